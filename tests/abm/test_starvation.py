"""Holling-Tanner predators die with the last prey that an action or a catastrophe takes."""

import numpy as np
import pytest
from helpers import CLOCKS, strict_json

from experiments import ensemble
from meanfield import preset, trajectory

ENGINES = ("counts", "mesa", "equations")
REMOVAL = {"time": 5, "prey": -10_000}
RUNS = 6
LAST_PREY_TAKEN = {
    "removal": {"actions": [REMOVAL]},
    "removal to below the cutoff": {"r": 0, "b": 0, "prey": 100, "cutoff": 5, "actions": [{"time": 5, "prey": -97}]},
    "removal among immigrants": {"immigration_prey": 1, "actions": [REMOVAL]},
    "removal and then a release": {"actions": [REMOVAL, {"time": 5, "prey": 50}]},
    "removal from unlike patches": {"patches": [{}, {"area": 2}], "dispersal_predators": 0.1, "actions": [REMOVAL]},
}


def tanner(clock, **changes):
    return preset("holling-tanner", **{"clock": clock, "horizon": 5, "dt": 1} | changes)


def runs_of(scenario, engine):
    return ensemble(scenario, runs=RUNS, seed=1, engine=engine, workers=1)


def test_the_command_reports_the_loss_of_the_predators():
    settings = "--set", "horizon=5", "--set", "actions=[{time=5,prey=-10000}]"
    found = strict_json("extinction", "holling-tanner", *settings, "--runs", 100, "--seed", 1, "--workers", 1)
    assert found["extinction"]["predators"]["probability"] == 1


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("case", LAST_PREY_TAKEN)
def test_an_action_at_the_horizon_takes_the_predators_too(case, clock, engine):
    runs = runs_of(tanner(clock, **LAST_PREY_TAKEN[case]), engine)
    assert runs.extinction["predators"].probability == 1
    assert (runs.paths[:, 1, -2] > 0).all()
    assert (runs.paths[:, 1, -1] == 0).all()


@pytest.mark.parametrize(("clock", "method"), [("discrete", None), ("continuous", "adaptive"), ("continuous", "rk4")])
@pytest.mark.parametrize("case", LAST_PREY_TAKEN)
def test_so_it_does_in_the_equations(case, clock, method):
    predators = trajectory(tanner(clock, **LAST_PREY_TAKEN[case]), method).predators
    assert predators[-2] > 0
    assert predators[-1] == 0


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("clock", CLOCKS)
def test_only_the_patch_that_loses_its_prey_loses_its_predators(clock, engine):
    scenario = tanner(clock, patches=2, dispersal_predators=0.1, actions=[REMOVAL | {"patch": 1}])
    first, second = runs_of(scenario, engine).to_dict()["patches"]
    assert first["predators"]["occupancy"][-1] == 0
    assert second["predators"]["occupancy"][-1] == 1


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("changes", [{"catastrophe_prey": 1}, {"catastrophe_prey": 0.999, "cutoff": 5, "patches": 2}])
def test_no_sample_after_a_catastrophe_holds_predators_without_prey(changes, clock, engine):
    prey, predators = np.swapaxes(runs_of(tanner(clock, catastrophe_rate=0.5, **changes), engine).paths, 0, 1)
    assert (prey == 0).any()
    assert (predators[prey == 0] == 0).all()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("patches", [1, 2])
def test_predators_that_are_released_without_prey_are_lost_at_once(patches, engine):
    actions = [REMOVAL | {"time": 2}, {"time": 5, "predators": 3}]
    runs = runs_of(tanner("continuous", predators=0, patches=patches, actions=actions), engine)
    assert runs.extinction["predators"].probability == 1
    assert (runs.paths[:, 1] == 0).all()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("clock", CLOCKS)
def test_predators_that_are_released_together_with_prey_live(clock, engine):
    scenario = tanner(clock, prey=0, predators=0, actions=[{"time": 5, "predators": 3}, {"time": 5, "prey": 50}])
    assert (runs_of(scenario, engine).paths[..., -1] == [50, 3]).all()
    assert trajectory(scenario).counts[:, -1] == pytest.approx([50, 3])
