"""Falling counts in the plain fit and in `estimate growth`, and which intervals are flagged as wide."""

import numpy as np
import pytest
from helpers import ROOT
from pytest import approx

from experiments import estimate, extinction, fit, load_scenario, solve
from experiments.inference.intervals import wide_keys
from experiments.reports.inference.fit import interval_warnings
from meanfield import InputError

DECLINE = ROOT / "tests" / "inputs" / "decline.csv"


def test_growth_saves_a_decline():
    result = estimate("growth", DECLINE, prey="N")
    assert result.parameters["r"] == approx(-0.074, abs=0.001) and not result.warnings
    assert load_scenario(result.save_scenario("cages.toml")).r == result.parameters["r"]


@pytest.mark.parametrize("model", ["classic", "logistic"])
def test_the_plain_fit_of_one_species_is_the_straight_line_through_its_log_counts(model):
    line = estimate("growth", DECLINE, prey="N")
    result = fit(DECLINE, prey="N", model=model, fixed={"predators": 0})
    assert result.parameters["r"] == approx(line.parameters["r"], rel=1e-4)
    assert result.intervals["r"] == approx(line.intervals["r"], rel=0.01)
    assert result.scenario.predators == 0 and result.figure().axes


@pytest.mark.parametrize("clock", ["continuous", "discrete"])
def test_the_plain_fit_finds_prey_that_decline_even_without_their_predators(clock):
    rates = {"r": -0.05, "b": 0.002, "s": 0.2, "C": 2}
    census = solve("classic", **rates, prey=500, predators=10, horizon=25, clock=clock).table
    result = fit(census, fixed={"clock": clock})
    assert {key: result.parameters[key] for key in rates} == approx(rates, rel=1e-3)


def test_a_poor_plain_fit_is_repeated_with_the_risk():
    noise = np.random.default_rng(0).lognormal(4, 0.3, 30)
    result = fit({"time": range(30), "prey": noise}, fixed={"predators": 0})
    assert result.summary().startswith("Warning: The fit is poor")
    assert "The fit is poor" in extinction(result.save_scenario("poor.toml"), runs=20, seed=1).to_dict()["warnings"][0]


@pytest.mark.parametrize(
    ("intervals", "wide", "words"),
    [
        ({"b": (1, 9.9), "r": (-0.5, -0.1), "predators": (0, 0)}, [], None),
        ({"b": (1, 10.1)}, ["b"], "b spans more than a factor of ten"),
        ({"r": (-0.5, -0.01), "predators": (0, 3)}, ["r", "predators"], "r and predators each span"),
        ({"r": (-0.01, 0.02)}, ["r"], "includes zero"),
    ],
)
def test_an_interval_that_spans_more_than_a_factor_of_ten_is_flagged(intervals, wide, words):
    assert wide_keys(intervals) == wide
    warnings = interval_warnings(intervals, unidentified=[])
    assert [words in warning for warning in warnings] == ([True] if words else [])


def test_the_plain_fit_of_a_decline_says_that_its_scenario_starts_before_it():
    (warning,) = fit(DECLINE, prey="N", fixed={"predators": 0}).scenario.warnings
    assert "fall from 840 to 278" in warning and "--set prey=278" in warning


def test_the_ends_of_an_interval_are_not_offered_as_predators():
    counts = np.array([41, 77, 120, 151, 170, 198])
    with pytest.raises(InputError, match="--set predators=0"):
        fit({"Year": range(2001, 2007), "N": counts, "N_lo": counts - 9, "N_hi": counts + 9}, prey="N")
