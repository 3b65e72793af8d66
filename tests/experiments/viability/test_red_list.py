"""Red List criterion E. Prey that only decline have a risk in closed form."""

import math
import re

import pytest
from helpers import Z, invoke, small, strict_json, z_score

from experiments import extinction, replay
from experiments.statistics.risks import Risk
from experiments.viability.red_list import red_listings
from meanfield import InputError, Scenario
from meanfield.scenario.time_units import years_in

FOUNDERS = 10
RUNS = 20_000


def declining(rate_per_year, unit="years", **changes):
    r = -rate_per_year * years_in(unit)
    return Scenario(r=r, prey=FOUNDERS, predators=0, clock="continuous", time_unit=unit, **changes)


def exact_risk(rate_per_year, years):
    return (1 - math.exp(-rate_per_year * years)) ** FOUNDERS


def words(result):
    return " ".join(result.verdict().split())


@pytest.mark.parametrize(
    ("rate", "generation", "category", "years"),
    [
        (0.3, 1, "CR", [10, 20, 100]),
        (0.1, 1, "EN", [10, 20, 100]),
        (0.1, 10.5, "CR", [31.5, 52.5, 100]),
        (0.03, 4.5, "VU", [13.5, 22.5, 100]),
        (0.01, 40, None, [100, 100, 100]),
    ],
)
@pytest.mark.parametrize("unit", ["years", "weeks"])
def test_the_category_follows_from_the_three_risks(rate, generation, category, years, unit):
    result = extinction(declining(rate, unit), red_list=True, generation=generation, runs=RUNS, seed=1, workers=1)
    listing = result.red_list["prey"]
    assert listing.category == category
    assert [risk.years for risk in listing.risks.values()] == years
    for risk in listing.risks.values():
        assert abs(z_score(risk.probability, exact_risk(rate, risk.years), RUNS)) < Z
    assert result.red_list["predators"].category is None and not result.red_list["predators"].risks


def test_exact_risks_between_two_samples():
    listing = extinction(declining(0.1), red_list=True, generation=4.5, exact=True).red_list["prey"]
    for risk in listing.risks.values():
        assert risk.probability == pytest.approx(exact_risk(0.1, risk.years), abs=1e-6)


def test_discrete_time_counts_the_steps_that_fit():
    scenario = declining(0.1).replace(clock="discrete")
    risk = extinction(scenario, red_list=True, generation=4.5, exact=True).red_list["prey"].risks["CR"]
    assert risk.probability == pytest.approx((1 - 0.9**13) ** FOUNDERS, abs=1e-6)


def test_a_risk_on_the_threshold_meets_it_and_straddles_it():
    listing = red_listings(declining(0.1), {"prey": 1}, lambda species, time: Risk.counted(20, 100))["prey"]
    assert (listing.category, listing.straddles) == ("EN", ["EN"])


def test_the_verdict_says_what_is_unsure_and_what_is_left_out():
    scenario = declining(0.1, prey_name="voles", weather_prey=0.001)
    text = words(extinction(scenario, red_list=True, generation=1, runs=40, seed=1))
    assert text.startswith("Under Red List criterion E, the voles qualify as")
    assert "straddles the threshold of 20% for EN" in text and "as high as EN, or as low as VU" in text
    assert "leaves out these sources of risk: catastrophes; uncertainty" in text
    assert "one input to a Red List assessment, and not an assessment" in text


def test_the_command_takes_a_generation_time_for_each_species_and_replays():
    names = ("--set", "prey_name=moose", "--set", "time_unit=years")
    times = ("--generation", "moose=8", "--generation", "predators=2")
    content = strict_json("extinction", "small-patch", *names, "--red-list", *times, "--runs", 50, "--out", "kept")
    prey, predators = content["red_list"].values()
    assert (prey["risks"]["CR"]["years"], predators["risks"]["CR"]["years"]) == (24, 10)
    assert content["scenario"]["horizon"] == 100
    assert predators["risks"]["VU"]["probability"] == content["extinction"]["predators"]["probability"]
    assert replay("kept").identical


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_unit": ""}, "has no time_unit"),
        ({"time_unit": "seasons"}, "'seasons' is not known"),
        ({"time_unit": "m"}, "'m' is not known"),
        ({"generation": None}, "needs the generation time"),
        ({"generation": 0}, "positive number of years"),
        ({"generation": {"prey": 2}}, "predators have no generation time"),
        ({"generation": {"wolfs": 2}}, "Unknown species"),
        ({"red_list": False}, "--generation belongs to --red-list"),
        ({"rare": True}, "Leave out --rare"),
        ({"until": "first"}, "leave out --until first"),
        ({"dt": 25}, "smaller dt"),
    ],
)
def test_what_cannot_be_assessed_is_refused(options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        extinction(small(), **{"red_list": True, "generation": 2, "time_unit": "years"} | options)


def test_a_comma_in_a_generation_time_is_not_guessed_at():
    with pytest.raises(InputError, match="decimal point"):
        invoke("extinction", "foxes", "--red-list", "--generation", "4,5")


@pytest.mark.parametrize(
    ("unit", "years"), [("Year", 1), ("yrs", 1), ("months", 1 / 12), ("10 days", 10 / 365.25), ("0 days", None)]
)
def test_the_length_of_a_unit(unit, years):
    assert years_in(unit) == pytest.approx(years)
