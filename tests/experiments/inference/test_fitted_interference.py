"""Interference among predators, from cage trials and from a census."""

import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, strict_json
from pytest import approx
from scipy.integrate import solve_ivp

from experiments import estimate, fit, load_scenario, replay, solve

TYPE_TWO = {"b": 0.4, "handling": 0.05, "interference": 0.4}


def mean_trials(b, handling=0.0, interference=0.0, hill=1, predators=(1, 2, 4, 8)):
    """Trials with the expected kills of Beddington and DeAngelis's response, written out here as a check."""
    trials = pd.DataFrame(
        2 * list(itertools.product((10, 20, 40, 80, 160), predators)), columns=["offered", "predators"]
    )
    cage = trials.predators.to_numpy()

    def change(_, prey):
        return -cage * b * prey**hill / (1 + b * handling * prey**hill + interference * (cage - 1))

    left = solve_ivp(change, (0, 1), trials.offered.to_numpy(float), rtol=1e-10, atol=1e-12).y[:, -1]
    return trials.assign(killed=trials.offered - left, duration=1)


def random_trials(seed, **response):
    trials = mean_trials(**response)
    return trials.assign(killed=np.random.default_rng(seed).binomial(trials.offered, trials.killed / trials.offered))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "response"),
    [
        ("linear with interference", {"b": 0.2, "interference": 0.4}),
        ("type II with interference", TYPE_TWO | {"hill": 1}),
        ("type III with interference", TYPE_TWO | {"b": 0.02, "hill": 2}),
    ],
)
def test_the_expected_kills_give_back_their_response_at_any_area(name, response):
    result = estimate("predation", mean_trials(**response), area=50)
    assert result.details["model"] == name and result.parameters == approx(response, rel=1e-4)
    assert list(result.tables["models"]) == ["model", "b", "handling", "hill", "aic", "interference"]


@pytest.mark.slow
def test_the_intervals_cover():
    """Each of 40 intervals misses with probability 0.05, so 6 misses or more have a probability of 1.4%."""
    results = [estimate("predation", random_trials(seed, **TYPE_TWO)) for seed in range(40)]
    for key, value in TYPE_TWO.items():
        assert sum(result.intervals[key][0] < value < result.intervals[key][1] for result in results) >= 35


@pytest.mark.slow
def test_it_is_seldom_chosen_where_it_is_absent():
    """The test is one-sided, so it errs with probability 0.025. Three errors in 12 have a probability of 0.3%."""
    results = [estimate("predation", random_trials(seed, b=0.4, handling=0.05)) for seed in range(12)]
    assert sum("interference" in result.parameters for result in results) <= 2


def test_it_is_not_tried_with_one_number_of_predators():
    result = estimate("predation", mean_trials(**TYPE_TWO, predators=[4]))
    assert "interference" not in result.summary() and "interference" not in result.tables["models"]


def test_without_a_predator_alone_strong_interference_leaves_b_open():
    result = estimate("predation", mean_trials(b=20, interference=100, predators=(4, 8, 16)))
    assert result.intervals["b"][1] == np.inf and "one predator alone" in result.warnings[0]


@pytest.mark.slow
def test_it_is_said_drawn_saved_and_reused():
    result = estimate("predation", random_trials(1, **TYPE_TWO))
    assert "so the model includes interference" in " ".join(result.summary().split())
    legend = result.figure().axes[0].get_legend_handles_labels()[1]
    assert legend == ["1 predator", "2 predators", "4 predators", "8 predators"]
    assert replay(result.save("saved")).identical
    result.save_scenario("cages.toml")
    strict_json("estimate", "reproduction", ROOT / "docs" / "examples" / "reproduction.csv", "--save", "cages.toml")
    assert load_scenario("cages.toml").interference == result.parameters["interference"]


def test_a_census_gives_it_back():
    rates = {"r": 0.55, "b": 0.028, "s": 0.8, "C": 1.15, "interference": 0.01}
    census = solve("classic", **rates, prey=34, predators=6, horizon=25, dt=1).table
    result = fit(census, free="interference")
    assert {key: result.parameters[key] for key in rates} == approx(rates, rel=1e-3)


@pytest.mark.slow
def test_a_census_without_it_gives_an_interval_from_zero():
    result = fit(ROOT / "docs" / "examples" / "census.csv", model="logistic", free=["interference"])
    low, high = result.intervals["interference"]
    assert low == 0 and result.parameters["interference"] < high < 0.1
    assert any("interference includes zero" in warning for warning in result.warnings)
    assert not any("not identified" in warning for warning in result.warnings)


def test_cages_whose_prey_rise_with_their_predators_cannot_tell_it_from_handling():
    trials = mean_trials(b=0.2, interference=0.4).query("offered == 20 * predators")
    trials = pd.concat([trials] * 3)
    trials["killed"] = np.random.default_rng(1).binomial(trials.offered, trials.killed / trials.offered)
    result = estimate("predation", trials)
    assert "interference" not in result.details["model"]
    assert any("cannot tell" in warning and "interference" in warning for warning in result.warnings)
