"""The words of `extinction` and `mvp`: the user's names, and no claim that the numbers do not support."""

import re

import pytest
from helpers import small

from experiments import extinction, mvp

QUICK = {"seed": 1, "workers": 1}
NAMED = small(horizon=5, prey_name="hares", predator_name="lynx", time_unit="years")
CALLS = {
    "simulated": lambda: extinction(NAMED, runs=200, **QUICK),
    "no loss": lambda: extinction(NAMED, predators=0, area=20, runs=20, **QUICK),
    "sources": lambda: extinction(NAMED, weather_prey=0.3, sources=True, runs=50, **QUICK),
    "exact": lambda: extinction(NAMED, clock="continuous", exact=True, workers=1),
    "area": lambda: mvp(NAMED, runs=100, **QUICK),
    "founders": lambda: mvp(NAMED, vary="predators", upto=10, runs=100, **QUICK),
}


def words(result):
    return " ".join(result.summary().split())


@pytest.mark.parametrize("call", CALLS)
def test_the_summary_and_the_figure_use_the_given_names(call):
    result = CALLS[call]()
    texts = [words(result)]
    for ax in result.figure().axes:
        texts += [ax.get_title("left"), ax.get_xlabel(), ax.get_ylabel(), *ax.get_legend_handles_labels()[1]]
    assert "within 5 years" in texts[0]
    without_keys = re.sub("sexes_(prey|predators)=true", "", " ".join(texts))  # a key must be typed as it is
    assert not re.search("prey|predator", without_keys, re.IGNORECASE)
    assert "time" not in texts


def test_keys_keep_their_spelling_under_the_given_names():
    result = extinction(NAMED, draws=[{"prey": 15}, {"prey": 25}], runs=20, **QUICK)
    assert "2 draws of prey." in words(result)


def test_equal_risks_are_not_given_as_a_change_of_zero():
    result = extinction(small(horizon=2, area=20, draws=[{"r": 0.4}, {"r": 0.6}]), runs=200, **QUICK)
    assert result.uncertainty_adds["difference"] == 0
    assert "no difference was measured. Sampling error could hide one of up to 1.8 percentage points" in words(result)
    assert "+0" not in words(result)


def test_declining_prey_with_no_capacity_are_said_to_fall_to_a_fraction_of_an_animal():
    result = extinction("classic", r=-0.074, prey=270, predators=0, clock="continuous", horizon=100, runs=20, **QUICK)
    assert "although the prey fall to 0.17 of an animal" in words(result)


@pytest.mark.parametrize(("vary", "warnings"), [("area", 0), ("prey", 0), ("predators", 1)])
def test_mvp_warns_of_a_start_that_rounds_to_zero_only_if_the_search_keeps_it(vary, warnings):
    result = mvp(small(horizon=2, prey=0.2), vary=vary, upto=5, runs=20, **QUICK)
    assert sum("rounds to no animals" in warning for warning in result.to_dict()["warnings"]) == warnings
