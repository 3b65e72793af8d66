"""The counts engine with types and sexes, against reference values, the plain engine, the map and exact laws."""

import math

import numpy as np
import pytest
from helpers import (
    CATASTROPHES,
    CLOCKS,
    INHERITED_SKILL,
    OPTIONS,
    RISK_WITH_INHERITED_SKILL,
    WEATHER,
    Z,
    line,
    moving,
    small,
)
from scipy import stats

from abm.counts import engine
from abm.counts.advancing import States, advance
from abm.jobs import Job
from abm.runs import run_record
from abm.runs.streams import Streams
from abm.splitting import trials
from experiments import extinction
from experiments.viability import repeats
from meanfield.errors import LimitError
from meanfield.solvers.trajectory import trajectory

TWO_HUNTERS = {"predator_types": [{"b": 0.02, "share": 2}, {"b": 0.08, "share": 1}]}
BOTH_SEXES = {"sexes_prey": True, "sexes_predators": True}
EVOLVING = {
    "handling": 0.2,
    "types": 4,
    "spread_b": 0.5,
    "spread_s": 0.2,
    "spread_exposure": 0.4,
    "spread_r": 0.1,
    "inheritance_prey": 0.5,
    "inheritance_predators": 0.9,
}
TABLES = {
    "prey_types": [{"r": 0.9, "K": 20, "exposure": 0.5}, {"r": -0.1, "exposure": 2}, {"K": math.inf, "exposure": 0}],
    "predator_types": [{"b": 0.1, "C": 0.6, "handling": 1}, {"s": 0.6, "C": 5}],
    "inheritance_prey": 0.3,
    "inheritance_predators": 0.6,
}
STILL = {"r": 0, "b": 0, "s": 0}  # nobody is born, and nobody dies
ACTIONS = {"actions": [{"time": 2, "prey": -6, "predators": 3}, {"time": 4, "prey": 5, "predators": -4}]}
TALLY = {"conversion": "tally", "C": 3, "b": 0.08}


def run(scenario, runs, seed=1, **options):
    return Job(scenario, seed, **options).run(0, runs)


def assert_same_means(one, other):
    """Compare the means of two samples by run, wherever both are known."""
    error = np.sqrt(np.nanvar(one, axis=0) / len(one) + np.nanvar(other, axis=0) / len(other)) + 1 / len(one)
    assert np.max(np.abs(np.nanmean(one, axis=0) - np.nanmean(other, axis=0)) / error) < Z


def assert_mean(sample, expected):
    error = sample.std(axis=0) / math.sqrt(len(sample)) + 1e-9
    assert np.max(np.abs(sample.mean(axis=0) - expected) / error) < Z


def summary(batch):
    """Return some numbers of each run, whose means show its law."""
    final = batch.counts[:, :, -1]
    lowest = batch.outcomes[:, run_record.MINIMUM : run_record.ESCAPED]
    happened = np.isfinite(batch.outcomes[:, [*range(run_record.MINIMUM), run_record.ESCAPED]])
    overkill = batch.outcomes[:, run_record.OVERKILL]
    numbers = [batch.counts[:, :, 2], final, final**2, final.prod(axis=1), lowest, happened, overkill]
    return np.nan_to_num(np.column_stack(numbers))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("clock", "changes", "known", "error"),
    [
        ("discrete", {"sexes_predators": True, "horizon": 20}, 0.6728, 0.001),
        ("continuous", {"sexes_predators": True, "horizon": 20}, 0.6505128, 0),
        ("discrete", TWO_HUNTERS | {"horizon": 20}, 0.4129, 0.001),
        ("continuous", TWO_HUNTERS | {"horizon": 20}, 0.3830870, 0),
        ("discrete", BOTH_SEXES | {"area": 4, "horizon": 50}, 0.211, 0.002),
        ("discrete", INHERITED_SKILL, *RISK_WITH_INHERITED_SKILL),
        ("discrete", {"patches": 3, **moving(0.05), "sexes_predators": True, "horizon": 30}, 0.4424, 0.002),
    ],
    ids=str,
)
def test_known_risks(clock, changes, known, error):
    runs = 10_000
    outcomes = run(small(clock, **changes), runs, sampled=False, until="first").outcomes
    risk = np.isfinite(outcomes[:, : run_record.BELOW_MVP]).any(axis=1).mean()
    assert abs(risk - known) < Z * math.hypot(error, math.sqrt(known * (1 - known) / runs))


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("types", [1, 20])
@pytest.mark.parametrize(
    "changes",
    [
        *OPTIONS.values(),
        TALLY | CATASTROPHES | ACTIONS,
        WEATHER | CATASTROPHES | ACTIONS | {"cutoff": 3},
        {"C": 0.03, "b": 0.001, "s": 0.6},
        OPTIONS["Tanner"] | {"actions": [{"time": 2, "prey": -999, "predators": 3}, {"time": 3, "prey": 9}]},
    ],
    ids=str,
)
def test_types_that_are_alike_have_the_law_of_identical_animals(clock, types, changes):
    plain = small(clock, horizon=5, **changes)
    typed = plain.replace(prey_types=[{}] * types, predator_types=[{}] * types, inheritance_predators=0.5)
    batch = run(typed, 3000)
    assert_same_means(summary(batch), summary(run(plain, 12_000, seed=2)))
    by_species = np.add.reduceat(batch.type_record.counts, [0, types], axis=1)
    np.testing.assert_array_equal(by_species, batch.counts)
    assert not (batch.type_record.counts < 0).any()


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("changes", [{}, {"layout": "island", "cutoff": 2}, WEATHER | CATASTROPHES | ACTIONS], ids=str)
def test_types_that_are_alike_disperse_like_identical_animals(clock, changes):
    plain = line(clock, horizon=5, **changes)
    typed = plain.replace(prey_types=[{}] * 3, predator_types=[{}] * 18)
    runs = 3000
    one, other = (Job(scenario, seed).run(0, runs, whole_runs=runs) for seed, scenario in enumerate((typed, plain)))
    assert_same_means(summary(one), summary(other))
    assert_same_means(one.patch_record.paths[:, -1], other.patch_record.paths[:, -1])
    np.testing.assert_array_equal(np.add.reduceat(one.type_record.counts, [0, 3], axis=1), one.counts)
    times_occupied = [batch.patch_record.turnover[:, 2] for batch in (one, other)]
    np.testing.assert_allclose(*times_occupied, rtol=0.03)


def equations_by_type(scenario):
    return np.concatenate([counts[..., -1] for counts in trajectory(scenario).by_type.values()])


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(
    "changes",
    [
        EVOLVING,
        EVOLVING | {"types": 40},
        EVOLVING | TALLY | {"sexes_prey": True},
        TABLES | BOTH_SEXES,
        TABLES | BOTH_SEXES | {"predator_growth": "prey", "immigration_prey": 2, "immigration_predators": 1},
        TABLES | BOTH_SEXES | {"predator_growth": "tanner", "predators_per_prey": 0.3},
        TABLES | BOTH_SEXES | {"patches": [{"b": 0.02}, {"r": 0.2, "predators": 1}], **moving(0.3)},
    ],
    ids=range(7),
)
def test_each_type_follows_its_equation_in_a_large_patch(clock, changes):
    area = 1e6 if clock == "discrete" else 200
    scenario = small(clock, horizon=3, area=area, ceiling=1e12, **changes)
    assert_mean(run(scenario, 100).type_record.counts[..., -1], equations_by_type(scenario))


@pytest.mark.slow
def test_the_reference_risk_with_inherited_skill_follows_from_the_rules_of_a_step():
    """Simulate rules 1 to 4 of docs/model.md with NumPy alone. Many steps here have a kill probability above 1."""
    runs = 500_000
    rng = np.random.default_rng(1)
    scenario = small(**INHERITED_SKILL)
    b = scenario.animal_types[1].traits["b"]
    shares = np.full(len(b), 1 / len(b))
    prey = np.full(runs, scenario.founders[0])
    predators = rng.multinomial(scenario.founders[1], shares, size=runs)
    for _ in range(int(scenario.horizon)):
        risk_by_type = predators * b / scenario.area + 1e-300
        kill_risk = risk_by_type.sum(axis=1)
        other_risk = scenario.r * prey / (scenario.K * scenario.area)
        excess = np.maximum(kill_risk + other_risk - 1, 0)
        kills = rng.binomial(prey, np.minimum(kill_risk, 1))
        other_deaths = rng.binomial(prey - kills, np.minimum(other_risk / np.maximum(1 - kill_risk, 1e-300), 1))
        prey = prey - kills - other_deaths + rng.poisson(prey * np.maximum(scenario.r - excess, 0))

        young = rng.binomial(rng.multinomial(kills, risk_by_type / kill_risk[:, None]), 1 / scenario.C)
        heirs = rng.binomial(young, scenario.inheritance_predators)
        others = rng.multinomial((young - heirs).sum(axis=1), shares)
        predators = rng.binomial(predators, 1 - scenario.s) + heirs + others

    known, error = RISK_WITH_INHERITED_SKILL
    assert abs(np.mean((prey == 0) | (predators.sum(axis=1) == 0)) - known) < Z * error


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("growth", ["kills", "prey", "tanner"])
def test_one_animal_cannot_breed(clock, growth):
    patches = {"patches": 3, "prey": 1, "predators": 1, "predator_growth": growth, "predators_per_prey": 5}
    batch = Job(small(clock, horizon=5, b=0.3, C=1, **patches, **BOTH_SEXES), 1).run(0, 200, whole_runs=200)
    assert batch.patch_record.paths.max() == 1


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("time", [0, 1])
def test_founders_and_each_release_are_split_evenly(clock, time):
    actions = [{"time": time, "prey": -4, "predators": 3}]
    scenario = small(clock, horizon=2, prey=10, predators=5, actions=actions, **STILL, **BOTH_SEXES)
    prey, predators = run(scenario, 4000).type_record.females.T
    assert_mean(predators[:, None] == [3, 4, 5], [0.25, 0.5, 0.25])
    assert_mean(prey[:, None] == np.arange(1, 6), stats.hypergeom(10, 5, 6).pmf(np.arange(1, 6)))


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("founders", [6, 600])
def test_founders_draw_their_types_independently(clock, founders):
    types = [{"share": 1}, {"share": 0}, {"share": 3}]
    counts = run(small(clock, horizon=1, prey=founders, prey_types=types, **STILL), 4000).type_record.counts[:, :3, 0]
    assert_mean(counts, founders * np.array([0.25, 0, 0.75]))
    assert_mean((counts[:, 0] - founders / 4) ** 2, founders * 0.25 * 0.75)


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_large_litter_is_split_between_the_sexes_and_the_types(clock):
    changes = {"C": 0.02, "b": 0.02, "predators": 2, "sexes_predators": True, "inheritance_predators": 1}
    scenario = small(clock, horizon=1, prey=1, predator_types=[{}, {}], **STILL | changes)
    batch = run(scenario, 4000)
    had_litter = batch.counts[:, 1, -1] > 2
    assert (batch.counts[had_litter, 1, -1] == 102).all()
    assert (batch.type_record.counts[had_litter, 1:, -1].max(axis=1) >= 101).all()
    assert_mean(batch.type_record.females[had_litter, 1], 51)


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_run_depends_only_on_the_seed_and_its_number(clock, monkeypatch):
    job = Job(line(clock, horizon=6, **EVOLVING, **BOTH_SEXES, **WEATHER, **CATASTROPHES, **ACTIONS), 5)
    whole = job.run(0, 30)
    monkeypatch.setattr(engine, "FIRST_SLICE_CLASS_MOVES", 1)
    monkeypatch.setattr(engine, "MOST_SLICE_GROWTH", 1)
    part = job.run(27, 3)
    np.testing.assert_array_equal(part.outcomes, whole.outcomes[27:])
    np.testing.assert_array_equal(part.type_record.counts, whole.type_record.counts[27:])
    np.testing.assert_array_equal(part.type_record.females, whole.type_record.females[27:])


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_run_that_stops_early_has_its_types_until_then_and_no_females(clock):
    batch = run(small(clock, horizon=20, sexes_predators=True, **TWO_HUNTERS), 300, until="first")
    np.testing.assert_array_equal(np.add.reduceat(batch.type_record.counts, [0, 1], axis=1), batch.counts)
    stopped = batch.outcomes[:, : run_record.BELOW_MVP].min(axis=1) < 20
    np.testing.assert_array_equal(np.isnan(batch.type_record.females[:, 1]), stopped)
    assert np.isnan(batch.type_record.females[:, 0]).all()


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("changes", [BOTH_SEXES | {"patches": 2, **moving(0.2)} | ACTIONS, TALLY], ids=str)
def test_saved_states_keep_their_classes(clock, changes):
    scenario = small(clock, horizon=7, **EVOLVING | changes)
    states = States.at_start(scenario, 4000)
    for start in range(7):
        states, _ = advance(scenario, states, start, start + 1, Streams(1).spawn(start))
    totals = states.counts.sum(axis=1)
    whole = run(scenario, 4000, seed=2).counts[:, :, -1]
    assert_same_means(np.hstack([totals, totals**2]), np.hstack([whole, whole**2]))


def test_too_many_classes_are_refused():
    with pytest.raises(LimitError, match="separate counts"):
        run(small(patches=3000, layout="ring", types=200, spread_b=0.1, sexes_predators=True), 1, sampled=False)
    with pytest.raises(LimitError, match="--rare would need"):
        trials.trial_runs(small(patches=30, types=200, spread_b=0.1, sexes_predators=True), Streams(1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("clock", "changes", "known", "error"),
    [
        ("continuous", {"sexes_predators": True, "horizon": 20}, 0.6505128, 0),
        ("discrete", {"sexes_predators": True, "horizon": 50, "area": 6}, 0.019, 0.001),
        ("discrete", INHERITED_SKILL, *RISK_WITH_INHERITED_SKILL),
    ],
    ids=str,
)
def test_splitting_finds_known_risks(clock, changes, known, error, monkeypatch):
    monkeypatch.setattr(repeats, "EVENTS_PER_REPEAT", 4e6)
    monkeypatch.setattr(repeats, "EVENTS_IN_ALL", 2e8)
    monkeypatch.setattr(trials, "MAX_TRIALS", 30_000)
    risk = extinction(small(clock, mvp=0, **changes), rare=True, seed=1, workers=1).extinction["either"]
    standard_error = (risk.high - risk.low) / 4
    assert abs(risk.probability - known) < Z * math.hypot(error, standard_error) < known / 2
