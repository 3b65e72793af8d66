"""The `equations` engine with types and sexes."""

import numpy as np
import pytest
from helpers import CLOCKS, line, small
from pytest import approx

from abm.equations import engine
from abm.jobs import Job
from meanfield import trajectory
from meanfield.errors import LimitError

EVOLVING = {"types": 3, "spread_b": 0.5, "spread_exposure": 0.4, "inheritance_prey": 0.5, "inheritance_predators": 0.9}
BAD_YEARS = {"weather_prey": 0.3, "weather_predators": 0.1, "catastrophe_rate": 0.1, "catastrophe_predators": 0.5}


def batch_of(scenario, runs=1):
    return Job(scenario, 1, engine="equations").run(0, runs)


def solved_types(scenario):
    return np.vstack(list(trajectory(scenario).by_type.values()))


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(("make", "changes"), [(small, {"conversion": "tally"}), (line, {})])
def test_without_weather_a_run_is_the_trajectory(clock, make, changes):
    scenario = make(clock, horizon=8, actions=[{"time": 3, "prey": -4, "predators": 5}], **EVOLVING, **changes)
    batch = batch_of(scenario)
    assert batch.type_record.counts[0] == approx(solved_types(scenario), rel=1e-5)
    assert np.isnan(batch.type_record.females).all()


@pytest.mark.parametrize("clock", CLOCKS)
def test_types_that_are_alike_meet_the_bad_years_of_identical_animals(clock):
    scenario = small(clock, horizon=20, cutoff=2, **BAD_YEARS)
    expected = batch_of(scenario, 12)
    batch = batch_of(scenario.replace(predator_types=[{"share": 1}, {"share": 2}], inheritance_predators=0.5), 12)
    assert (expected.counts[:, 1, -1] == 0).any()
    assert batch.counts == approx(expected.counts, rel=1e-4, nan_ok=True)
    assert batch.type_record.counts[:, 0] == approx(batch.counts[:, 0], nan_ok=True)
    assert batch.type_record.counts[:, 2] == approx(batch.counts[:, 1] * 2 / 3, nan_ok=True)


@pytest.mark.parametrize("clock", CLOCKS)
def test_runs_do_not_depend_on_how_they_are_grouped(clock, monkeypatch):
    scenario = line(clock, horizon=3, **EVOLVING | {"types": 9}, **BAD_YEARS)
    together = batch_of(scenario, 3)
    monkeypatch.setattr(engine, "VALUES_PER_GROUP", 2 * 18 * 3)
    apart = batch_of(scenario, 3)
    assert np.array_equal(apart.type_record.counts, together.type_record.counts)
    assert np.array_equal(apart.outcomes, together.outcomes)
    assert apart.patch_record.sums == approx(together.patch_record.sums)


def test_a_rare_type_keeps_its_true_depth():
    prey_types = [{"exposure": 1, "K": 60}, {"exposure": 0.1, "K": 30}]
    keys = {"predator_growth": "prey", "r": 1, "b": 0.05, "C": 5, "s": 0.1, "predator_crowding": 0.002}
    scenario = small("continuous", horizon=100, dt=50, prey_types=prey_types, inheritance_prey=1, **keys)
    expected = solved_types(scenario)[0, -1]
    assert 0 < expected < 1e-30
    assert batch_of(scenario).type_record.counts[0, 0, -1] == approx(expected, rel=1e-3, abs=0)


@pytest.mark.parametrize("clock", CLOCKS)
def test_half_of_a_species_with_two_sexes_is_female(clock):
    batch = batch_of(small(clock, horizon=5, sexes_predators=True))
    assert np.array_equal(batch.counts, batch_of(small(clock, horizon=5)).counts)
    assert batch.type_record.females[0] == approx([np.nan, batch.counts[0, 1, -1] / 2], nan_ok=True)


def test_too_many_types_in_too_many_patches_are_refused():
    with pytest.raises(LimitError, match="201 types in 500 patches"):
        batch_of(small(horizon=1, patches=500, spread_b=0.5, types=200))
