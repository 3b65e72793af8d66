"""Cases in which a plausible sentence would contradict the numbers beside it."""

import subprocess
from pathlib import Path

import pytest
from helpers import COMMAND, ROOT

import attofox
from attofox import InputError

QUICK = {"seed": 1, "workers": 1}
WOLVES = {"prey_name": "moose", "predator_name": "wolves"}


def words(result):
    return " ".join(result.summary().split())


def test_the_equations_are_not_said_to_hold_where_many_runs_die_out():
    result = attofox.compare("small-patch", clock="continuous", area=4.7, horizon=20_000, dt=10, runs=32, **QUICK)
    assert result.prediction.sufficient_area < 4.7 and result.gap["prey"].extinction > 0.05 * 70.5
    assert "should hold" not in words(result) and "leaves out extinctions" in words(result)


def test_the_area_that_is_advised_is_enough():
    assert "you would need an area of 7.6 " in words(attofox.compare("foxes", runs=16, **QUICK))
    assert "should hold within 5% here" in words(attofox.compare("foxes", area=7.6, runs=16, **QUICK))


def test_the_equations_do_not_recover_from_a_low_that_they_end_on():
    result = attofox.compare(C=1.5, runs=16, **QUICK)
    assert result.meanfield.prey[-1] == 0 and result.meanfield.audit["prey"].recovered
    assert "recover from lows" not in words(result) and "The time step may cause" in words(result)


def test_the_gap_of_the_predators_is_given_at_the_horizon_although_prey_pass_the_ceiling():
    result = attofox.compare("classic", runs=200, **QUICK)
    assert result.gap["prey"].total is None and result.gap["predators"].total < 0
    assert "At t = 300 the runs average" in words(result) and "The gap in prey is unknown" in words(result)
    assert "The gap in predators comes mostly from runs that lost a species" in words(result)


def test_equations_that_end_on_a_fraction_of_an_animal_say_so():
    assert "lose none, but end with 0.058 predators" in words(attofox.compare(C=26, runs=16, **QUICK))


def test_a_red_list_category_starts_with_a_warning_if_runs_were_stopped():
    options = {"red_list": True, "generation": 5, "runs": 16, **QUICK}
    assert words(attofox.extinction("foxes", ceiling=120, **options)).startswith("Warning: ")
    assert words(attofox.extinction("foxes", **options)).startswith("Under Red List criterion E")


def test_the_answer_gives_the_start_and_the_releases():
    actions = [{"time": 5, "every": 5, "predators": 2}]
    answer = attofox.extinction("foxes", area=2, actions=actions, runs=16, **QUICK).verdict().split("\n\n")[0]
    assert "The start is 220 rabbits and 40 foxes. In the simulation, 2 foxes were released" in " ".join(answer.split())


def test_the_rates_of_a_preset_under_other_names_get_a_warning():
    assert "those of the preset foxes" in words(attofox.solve("foxes", horizon=1, **WOLVES))
    assert "preset" not in words(attofox.solve("foxes", horizon=1))
    assert "preset" not in words(attofox.solve("foxes", horizon=1, r=0.25, C=25, **WOLVES))


def test_the_methods_name_only_the_sources_that_the_scenario_has():
    methods = attofox.extinction("small-patch", spread_b=0.5, sources=True, runs=16, **QUICK).methods()
    assert "identical animals" in methods and "environmental" not in methods and "sexes" not in methods


@pytest.mark.slow
def test_the_methods_of_a_fit_give_intervals_and_its_report_the_typed_command():
    census = ROOT / "docs/examples/census.csv"
    subprocess.run([*COMMAND, "fit", census, "--model", "logistic", "--out", "fit"], check=True, capture_output=True)
    low, high = attofox.load("fit").result["intervals"]["s"]
    methods = " ".join(Path("fit/methods.txt").read_text().split())
    assert f"({low:.2f} to {high:.2f})" in methods and "Lotka-Volterra" in methods
    assert "<span>--model</span> <span>logistic</span>" in Path("fit/report.html").read_text(encoding="utf-8")


def test_wrong_names_get_useful_advice():
    with pytest.raises(InputError, match="Releases and removals go in the key actions"):
        attofox.load_scenario(releases=2)
    with pytest.raises(InputError, match=r"'wolves'\. Choose from"):
        attofox.load_scenario(wolves=12)
    with pytest.raises(TypeError, match="Did you mean 'predators'"):
        attofox.Scenario(predator=3)
    with pytest.raises(TypeError, match="Did you mean 'overwrite'"):
        attofox.solve(horizon=1).save("out", overwite=True)
