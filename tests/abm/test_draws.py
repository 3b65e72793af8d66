"""Uncertain parameters: each run takes one draw, and keeps it."""

from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from helpers import WEATHER, Z, line, small, strict_json, z_score

from abm import Patch
from abm.engines import ENGINES
from abm.jobs import Job
from abm.runs.draws import draw_of_runs, record_absences
from abm.runs.streams import Streams
from experiments import compare, extinction, load_scenario, mvp, replay, run, solve, sweep
from meanfield import InputError
from meanfield.solvers.scale import ceiling_of_draws

DRAWS = [{"s": 0.1}, {"s": 0.6, "r": 0.3}]


def test_the_risk_is_the_average_over_the_draws():
    scenario = small(horizon=15, draws=DRAWS)
    each = [extinction(scenario.draw(i), runs=40_000, seed=2).extinction["either"].probability for i in (0, 1)]
    result = extinction(scenario, runs=4000, seed=1)
    assert abs(z_score(result.extinction["either"].probability, np.mean(each), 3600)) < Z
    assert result.at_best_values == extinction(small(horizon=15), runs=4000, seed=1).extinction
    assert result.uncertainty_adds["low"] > 0 and "adds" in result.summary()
    assert replay(result.save("saved")).identical


@pytest.mark.parametrize("engine", ["counts", "mesa", "equations"])
def test_a_run_is_that_of_its_draw_whatever_the_batch(engine):
    scenario = small(horizon=5, draws=[{"prey": 10}, {"prey": 30, "weather_prey": 0.2}])
    whole = Job(scenario, 1, engine).run(0, 12).counts
    assert set(whole[:, 0, 0]) == {10, 30}
    assert np.array_equal(Job(scenario, 1, engine).run(7, 5).counts, whole[7:], equal_nan=True)
    for draw, prey in enumerate((10, 30)):
        own = whole[:, 0, 0] == prey
        assert np.allclose(Job(scenario.draw(draw), 1, engine).run(0, 12).counts[own], whole[own])


def random_draws(count, **ranges):
    """Return draws with each key between its two values. In the first draw, each has its lower one."""
    rng = np.random.default_rng(1)
    draws = [{key: rng.uniform(low, high) for key, (low, high) in ranges.items()} for _ in range(count - 1)]
    return [{key: low for key, (low, _) in ranges.items()}, *draws]


RATES = {"r": (-0.1, 0.8), "K": (20, 60), "b": (0.01, 0.05), "s": (0.1, 0.5), "C": (0.7, 3), "area": (1, 2)}
STARTS = {"prey": (5, 30), "predators": (0, 5)}
OPTIONS = dict.fromkeys(("handling", "interference", "turnover", "harvest_prey", "immigration_predators"), (0, 0.2))
OPTIONS |= {"refuge": (0, 3), "allee": (0, 3), "predator_crowding": (0, 0.01)}
YEARS = {"weather_prey": (0, 0.3), "weather_predators": (0, 0.2)}
SHOCKS = dict.fromkeys(("catastrophe_rate", "catastrophe_prey", "catastrophe_predators", "catastrophe_reach"), (0, 0.9))
SHOCKS |= dict.fromkeys(("weather_memory", "weather_correlation", "weather_synchrony"), (0, 0.9)) | {"cutoff": (0, 4)}
MOVES = {"dispersal_prey": (0, 0.3), "flight": (0, 0.02), "dispersal_survival": (0.5, 1), "hill": (1, 1.3)}
SPREADS = {"spread_r": (0.1, 0.5), "spread_b": (0.1, 0.5), "inheritance_prey": (0, 1)}
RELEASE = [{"time": 2, "predators": 2}]


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["discrete", "continuous"])
@pytest.mark.parametrize(
    ("engine", "keys", "ranges"),
    [
        ("counts", {}, RATES | STARTS),
        ("counts", {"actions": RELEASE, "cutoff": 3}, RATES | STARTS | OPTIONS | YEARS),
        ("equations", {"actions": RELEASE}, RATES | STARTS | OPTIONS | YEARS | SHOCKS),
        ("equations", {"patches": [{"r": 0.4}, {"prey": 9}, {}]}, RATES | STARTS | YEARS | SHOCKS | MOVES),
        ("equations", {"spread_r": 0.2, "spread_b": 0.2, "types": 2}, RATES | STARTS | OPTIONS | YEARS | SPREADS),
        ("equations", {"conversion": "tally", "C": 2}, {"b": (0.01, 0.05)} | STARTS | YEARS),
    ],
)
def test_runs_that_advance_together_are_those_of_their_own_draws(clock, engine, keys, ranges):
    scenario = small(clock=clock, horizon=4, draws=random_draws(5, **ranges), **keys)
    job = Job(scenario, 1, engine)
    together = job.run(0, 20)
    draw_of_run = draw_of_runs(scenario, Streams(1), 0, 20)
    assert len(set(draw_of_run)) == 5
    for index in range(5):
        alone = Job(scenario.draw(index), 1, engine).run(0, 20)
        record_absences(scenario, scenario.draw(index), alone.outcomes)
        own = draw_of_run == index
        assert together.counts[own] == pytest.approx(alone.counts[own], rel=1e-9, nan_ok=True)
        assert together.outcomes[own] == pytest.approx(alone.outcomes[own], rel=1e-6, nan_ok=True)
    assert np.array_equal(job.run(13, 1).counts, together.counts[13:14], equal_nan=True)


@pytest.mark.parametrize("engine", ["counts", "equations"])
def test_a_batch_takes_one_call_of_its_engine_however_many_draws_it_has(engine, monkeypatch):
    fill = Mock(wraps=ENGINES[engine].load())
    monkeypatch.setattr(f"abm.{engine}.engine.fill", fill)
    draws = random_draws(300, **RATES, **YEARS)[1:]
    Job(small(horizon=2, draws=draws), 1, engine).run(0, 200)
    assert fill.call_count == 1


def test_all_draws_share_a_ceiling_that_suits_the_largest():
    draws = [{"K": 1e5, "area": 1e-3}, {"K": 1e4, "area": 500}, {"K": 10, "area": 1000}]
    assert ceiling_of_draws(small(draws=draws)) == 100 * 1e4 * 500


def test_a_draw_without_a_species_has_lost_it():
    risk = extinction(small(horizon=1, area=10, draws=[{"predators": 0}, {}]), runs=2000, seed=1).extinction[
        "predators"
    ]
    assert abs(z_score(risk.probability, 0.5, 2000)) < Z


def test_a_species_takes_part_if_the_draws_give_its_start():
    lost = small(predators=0, draws=[{"prey": 20, "predators": 0}, {"prey": 30, "predators": 0}])
    prey_alone = small(predators=0, draws=[{"prey": 20}, {"prey": 30}])
    assert lost.present == (True, True)
    assert prey_alone.present == (True, False)


def test_draws_in_a_file_beside_the_scenario():
    Path("pond").mkdir()
    Path("pond/draws.csv").write_text("draw;r;K\n1;0,4;30\n2;0,6;50\n")
    Path("pond/mine.toml").write_text('draws = "draws.csv"\nhorizon = 3\n')
    scenario = load_scenario("pond/mine.toml")
    assert scenario.drawn("r").tolist() == [0.4, 0.6] and Patch(scenario, rng=1).parameters.K in (30, 50)
    assert strict_json("compare", "pond/mine.toml", "--set", "draws=none", "--runs", 2)["scenario"]["draws"] == []
    assert solve(scenario).table.equals(solve(scenario.replace(draws=None)).table)
    assert load_scenario("pond/mine.toml", r=0.5).uncertain == ("K",)  # a key that is set is held


def test_the_other_verbs_take_draws_or_refuse_them():
    scenario = line(horizon=4, draws=[{"r": 0.1, "weather_prey": 0.1}, {"r": 0.9}], **WEATHER)
    assert compare(scenario, runs=20, seed=1).patch_mean.sum(axis=1) == pytest.approx(
        compare(scenario, runs=20, seed=1).mean
    )
    assert run(scenario, runs=6, seed=1, by_patch=True, weather=True).tables["weather"].run.nunique() == 6
    swept = sweep(small(horizon=9, draws=DRAWS), vary={"s": [0, 0.9]}, runs=99, seed=1, workers=1).table
    assert swept.extinction_predators[0] == 0 and swept.extinction_predators[1] > 0.9
    assert (
        mvp(small(horizon=9, draws=DRAWS), runs=300, seed=1).minimum > mvp(small(horizon=9), runs=300, seed=1).minimum
    )
    with pytest.raises(InputError, match="cannot take draws"):
        extinction(small(draws=DRAWS), exact=True)
    with pytest.raises(InputError, match="Draw 2: horizon belongs to the whole scenario"):
        small(draws=[{}, {"horizon": 3}])
