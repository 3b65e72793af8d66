"""Both engines against exact values, the equations and each other. Tolerances are in standard errors."""

import math

import numpy as np
import pandas as pd
import pytest
from helpers import CLOCKS, ENGINES, OPTIONS, Z, family, mean_z, outside_data, small, z_score
from hypothesis import given, settings
from hypothesis import strategies as st

from experiments import compare, ensemble, extinction, run
from meanfield import LimitError, preset, trajectory

EXACT = {"discrete": 0.3146861, "continuous": 0.2906933}  # the small patch loses a species by t = 20
RUNS = {"counts": 200_000, "mesa": 1500}


def small_patch_z(engine, clock, **wrong):
    result = extinction(
        small(clock, horizon=20, **wrong), runs=RUNS[engine], seed=1, engine=engine, until="first", workers=1
    )
    return z_score(result.extinction["either"].probability, EXACT[clock], RUNS[engine])


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("engine", ENGINES)
def test_the_small_patch_has_its_exact_risk(engine, clock):
    assert abs(small_patch_z(engine, clock)) < Z


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("key", ["r", "b", "s", "C"])
def test_that_check_sees_a_rate_that_is_5_percent_wrong(clock, key):
    assert abs(small_patch_z("counts", clock, **{key: 1.05 * getattr(small(), key)})) > Z


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
def test_the_engines_agree_and_would_not_with_a_rate_5_percent_wrong(clock):
    scenario = small(clock, area=12, horizon=4)
    agents = ensemble(scenario, runs=600, seed=2, engine="mesa", workers=1)
    counts = ensemble(scenario, runs=20_000, seed=2)
    assert mean_z(agents, counts) < Z
    assert agents.sd[:, 1:] == pytest.approx(counts.sd[:, 1:], rel=Z / math.sqrt(2 * agents.runs))
    for key in ("r", "b", "s", "C"):
        wrong = scenario.replace(**{key: 1.05 * getattr(scenario, key)})
        assert mean_z(agents, ensemble(wrong, runs=20_000, seed=2)) > Z, key


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("changes", [{"C": 4}, {"C": 11}, {"C": 5, "cutoff": 5, "immigration_predators": 1}], ids=str)
def test_the_engines_agree_on_counted_kills(clock, changes):
    scenario = small(clock, conversion="tally", r=1.5, K=60, prey=50, b=0.07, s=0.2, horizon=12, dt=0.5, **changes)
    agents = ensemble(scenario, engine="mesa", runs=250, seed=1, workers=1)
    assert mean_z(agents, ensemble(scenario, runs=10_000, seed=1)) < Z
    assert mean_z(agents, ensemble(scenario.replace(C=scenario.C + 2), runs=10_000, seed=1)) > Z


@pytest.mark.slow
def test_a_third_of_the_default_runs_lose_a_species():
    result = ensemble(runs=20_000, seed=3)
    measured = [*(risk.probability for risk in result.extinction.values()), result.below_mvp["either"].probability]
    assert measured == pytest.approx([0.235, 0.312, 0.321, 0.789], abs=Z * math.hypot(0.002, 0.0033))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"r": 2.5},
        {"r": 2.5, "prey": 45},
        {"r": 2.5, "prey": 70},
        {"s": 1.2},
        {"s": 1.6},
        {"s": 1.2, "predator_growth": "prey", "immigration_prey": 2},
        {"conversion": "tally", "C": 1, "s": 1.2},
        *(OPTIONS[name] for name in ("type III in a refuge", "table", "Allee", "Tanner", "litters")),
    ],
    ids=str,
)
def test_the_mean_of_one_step_is_the_map(engine, changes):
    scenario = small(**changes)
    result = compare(scenario.replace(horizon=scenario.dt), runs=RUNS[engine] // 4, seed=4, engine=engine, workers=1)
    gap = np.abs(result.mean - result.meanfield.counts)[:, 1]
    assert (gap <= Z * result.sd[:, 1] / math.sqrt(result.runs) + 1e-9).all()


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_gap_to_the_equations_shrinks_with_area(clock):
    results = (compare(small(clock, area=area, horizon=20), runs=10_000, seed=5) for area in (1, 5, 25))
    gaps = [np.abs(result.mean - result.meanfield.counts).max() / result.scenario.area for result in results]
    assert gaps[0] > 3 * gaps[1] > 9 * gaps[2]


@pytest.mark.slow
@settings(max_examples=20)
@given(family())
def test_across_the_family_the_engines_agree_and_a_large_patch_follows_the_equations(scenario):
    agents = ensemble(scenario, runs=200, seed=6, engine="mesa", workers=1)
    assert mean_z(agents, ensemble(scenario, runs=5000, seed=6)) < Z + 0.5  # for the 24 means of each of 20 draws
    large = ensemble(scenario.replace(area=1e7 if scenario.discrete else 1000), runs=64, seed=6)
    equations = trajectory(large.scenario).counts
    assert (np.abs(large.mean - equations) <= (Z + 1) * large.sd / 8 + 1e-6).all()


@settings(max_examples=60)
@given(family(), st.sampled_from(ENGINES), st.integers(0, 2**32), st.sampled_from([0, 2]))
def test_counts_are_whole_and_nothing_comes_back_from_zero(scenario, engine, seed, cutoff):
    scenario = scenario.replace(area=0.3, horizon=12, cutoff=cutoff, ceiling=200)
    paths = ensemble(scenario, runs=4, seed=seed, engine=engine, workers=1).paths
    known = paths[~np.isnan(paths)]
    assert (known >= 0).all() and (known == known.round()).all()
    for species in np.flatnonzero(np.array(scenario.immigration) == 0):
        counts = paths[:, species]
        assert not counts[np.logical_or.accumulate(counts == 0, axis=1)].any()
        assert not ((counts > 0) & (counts < cutoff)).any()


DSMTS = {
    "001-01": (0, {"r": 0.1, "K": math.inf, "harvest_prey": 0.11, "prey": 100, "predators": 0}),
    "002-01": (1, {"s": 0.1, "immigration_predators": 1, "prey": 0, "predators": 0}),
}


def dsmts_moments(model, time):
    """The closed forms for a birth-death process and an immigration-death process."""
    if model == "001-01":
        return 100 * np.exp(-0.01 * time), np.sqrt(2100 * (np.exp(-0.01 * time) - np.exp(-0.02 * time)))
    return 10 * -np.expm1(-0.1 * time), np.sqrt(10 * -np.expm1(-0.1 * time))


@pytest.mark.slow
@pytest.mark.parametrize("model", DSMTS)
@pytest.mark.parametrize(("engine", "runs"), [("counts", 10_000), ("mesa", 400)])
def test_the_discrete_stochastic_models_test_suite(model, engine, runs):
    species, keys = DSMTS[model]
    result = ensemble(preset(clock="continuous", horizon=50, **keys), runs=runs, seed=7, engine=engine, workers=1)
    mean, sd = dsmts_moments(model, result.time[1:])
    z = math.sqrt(runs) * (result.mean[species, 1:] - mean) / sd
    y = math.sqrt(runs / 2) * (result.sd[species, 1:] ** 2 / sd**2 - 1)
    assert (np.abs(z) > 3).sum() <= 2 and np.abs(y).max() < 5  # the suite's own limits


@pytest.mark.parametrize("model", DSMTS)
def test_those_closed_forms_are_the_suites_published_values(model):
    mean, sd = (pd.read_csv(outside_data(f"dsmts-{model}-{name}.csv")).iloc[:, -1] for name in ("mean", "sd"))
    assert np.array(dsmts_moments(model, np.arange(51.0))) == pytest.approx(np.array([mean, sd]), abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("engine", ENGINES)
def test_a_run_depends_only_on_the_seed_and_its_number(engine, clock):
    scenario, many = small(clock, horizon=10), 600 if engine == "counts" else 12
    alone, shared = (ensemble(scenario, runs=many, seed=8, engine=engine, workers=workers) for workers in (1, 2))
    pd.testing.assert_frame_equal(alone.table, shared.table, check_exact=True)
    assert (ensemble(scenario, runs=5, seed=8, engine=engine, workers=1).paths == alone.paths[:5]).all()
    neighbour = ensemble(scenario, runs=5, seed=9, engine=engine, workers=1).paths
    assert not any((path == other).all() for path in neighbour for other in alone.paths)


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("engine", ENGINES)
def test_unlimited_prey_escape_and_count_as_surviving(engine, clock):
    result = ensemble(small(clock, K=math.inf, predators=0, ceiling=300), runs=10, seed=1, engine=engine, workers=1)
    assert result.outcomes.escaped_at.notna().all()
    assert result.extinction["prey"].probability == 0 and result.extinction["predators"].probability is None
    assert np.isnan(result.mean[0, -1]) and result.mean[1, -1] == 0


@pytest.mark.parametrize("engine", ENGINES)
def test_events_are_timed_between_samples(engine):
    scenario = preset(clock="continuous", prey=0, predators=1, s=1, horizon=50, dt=50)
    result = extinction(scenario, runs=1000, seed=1, engine=engine, workers=1)
    assert result.mean_time == pytest.approx(1, abs=Z / math.sqrt(1000))


@pytest.mark.parametrize("engine", ENGINES)
def test_steps_with_a_kill_probability_above_one_are_counted(engine):
    result = compare(small(predators=30, s=0.9, C=10, horizon=3), runs=7, seed=1, engine=engine, workers=1)
    assert result.to_dict()["capped_steps"] == 7
    assert "In 7 steps the kill probability passed 1" in result.summary()


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({}, {"runs": 10**8}, "limit of 10,000,000"),
        ({"area": 1e4}, {"engine": "mesa"}, "1,000,000 agents"),
        ({"area": 1e9, "clock": "continuous"}, {}, "events"),
    ],
)
def test_work_past_a_limit_is_refused(changes, options, words):
    with pytest.raises(LimitError, match=words):
        run(preset(**changes), seed=1, **options)
