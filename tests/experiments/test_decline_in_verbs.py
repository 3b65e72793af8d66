"""What the verbs make of a negative `r`."""

import math

import pytest
from helpers import CLOCKS, small
from pytest import approx

from experiments import analyse, compare, extinction, mvp, study
from experiments.app.controls import control_groups
from experiments.sweeps.ranges import Range, ranges_of, scenario_at_shares
from meanfield import InputError, Scenario, bifurcations, preset, regime

DECLINE = Scenario(r=-0.074, prey=270, predators=0, horizon=100)


def words(result):
    return " ".join(result.summary().split())


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_decline_has_only_the_empty_equilibrium_and_no_textbook_formulas(clock):
    found = analyse(r=-0.05, clock=clock)
    assert found.regime == "both-lost"
    assert [(point.prey, point.predators, point.stability) for point in found.equilibria] == [(0, 0, "stable")]
    assert found.noise is None
    assert "closed_forms" not in found.tables


def test_predators_that_were_never_there_are_not_said_to_be_lost():
    assert "predict the loss of the prey." in words(analyse(DECLINE))
    assert "predict that the prey persist on their own." in words(analyse(DECLINE, r=0.1))


@pytest.mark.parametrize("K", [5, math.inf])
def test_immigrants_keep_up_a_sink_with_poisson_noise(K):
    alone = analyse(DECLINE, clock="continuous", r=-0.1, K=K, immigration_prey=40)
    assert alone.fate.equilibrium.prey == approx(400)
    assert alone.noise.covariance[0, 0] == approx(400)
    shared = regime(preset(r=-0.1, K=K, immigration_prey=40)).equilibrium
    assert (shared.prey, shared.predators) == approx((120, (40 / 120 - 0.1) / 0.0025))


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_source_keeps_up_a_sink_and_two_sinks_empty(clock):
    scenario = small(clock, predators=0, dispersal_prey=0.1, patches=[{}, {"r": -0.9}])
    assert (regime(scenario).equilibrium.state[0] > 0).all()
    assert regime(scenario.replace(r=-0.01)).regime == "both-lost"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        (preset(predators=0), (0, "loss of the prey", "both-lost", "predators-lost")),
        (preset("classic"), (0, "loss of the prey", "both-lost", "neutral-cycles")),
        (preset("logistic", harvest_prey=0.1), (0.1, "loss of the prey", "both-lost", "predators-lost")),
        (preset("logistic", immigration_prey=12), (-0.1, "loss of the predator", "predators-lost", "steady")),
    ],
    ids=["prey alone", "classic", "harvest", "immigrants"],
)
def test_the_first_bifurcation_in_a_range_of_r_across_zero(scenario, expected):
    first = bifurcations(scenario, "r", -0.3, 0.5)[0]
    assert (first.value, first.kind, first.below, first.above) == (approx(expected[0]), *expected[1:])


def test_the_default_range_of_a_negative_value_runs_upwards():
    assert "The regime does not change as r rises from -0.74 to -0.0074:" in words(analyse(DECLINE, vary="r"))


def test_the_methods_say_what_a_negative_r_means():
    for r, is_said in ((-0.074, True), (0.2, False)):
        text = analyse(DECLINE.replace(r=r)).methods()
        assert ("K has no effect" in " ".join(text.split())) == is_said


def test_sensitivity_varies_a_negative_r_and_leaves_out_the_idle_capacity():
    assert ranges_of(DECLINE, None) == {"r": Range(-0.0888, -0.0592)}


def test_sensitivity_keeps_a_sink_below_its_source():
    scenario = small(patches=[{}, {"r": -0.2}])
    ranges = {"r": Range(-0.1, 0.9)}
    assert scenario_at_shares(scenario, ranges, [0]).each("r") == approx([-0.1, -0.8])
    assert scenario_at_shares(scenario, ranges, [1]).each("r") == approx([0.9, 0.2])


def test_the_fewest_founders_that_outlast_a_decline():
    dead_by_then = 1 - (1 - 0.074) ** 40
    found = mvp(DECLINE, prey=20, K=10, horizon=40, vary="prey", exact=True, workers=1)
    assert found.minimum == math.ceil(math.log(0.05) / math.log(dead_by_then))


def test_no_sentence_speaks_of_overshoot_or_of_which_species_goes_first():
    assert "declines faster" in words(compare(DECLINE, r=-0.3, horizon=16, runs=100, seed=1, workers=1))
    assert "go first" not in words(extinction(DECLINE, exact=True, workers=1))


@pytest.mark.parametrize("name", ["enrichment", "system-size", "volterra-principle", "tally"])
def test_a_study_of_growing_prey_refuses_a_decline(name):
    with pytest.raises(InputError, match="r cannot be negative"):
        study(name, r=-0.1)


@pytest.mark.parametrize("r", [-0.074, 0, 0.2, 3])
def test_the_slider_holds_the_value_and_reaches_both_signs_through_zero(r):
    (slider,) = (control for control in control_groups(DECLINE.replace(r=r))[""] if control["key"] == "r")
    assert slider["least"] < min(r, 0) and max(r, 0) < slider["most"]
    assert (slider["most"] - slider["least"]) / slider["step"] < 1000
    steps_to_zero = slider["least"] / slider["step"]
    assert steps_to_zero == approx(round(steps_to_zero))
