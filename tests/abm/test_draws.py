"""Uncertain parameters: each run takes one draw, and keeps it."""

from pathlib import Path

import numpy as np
import pytest
from helpers import WEATHER, Z, line, small, strict_json, z_score

from abm import Patch
from abm.jobs import Job
from experiments import compare, extinction, load_scenario, mvp, replay, run, solve, sweep
from meanfield import InputError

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
