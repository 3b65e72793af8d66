"""Files in the shapes that ecologists save. The censuses come from r=0.6 K=400 b=0.02 s=0.4 C=5."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, attofox, first_warning, invoke, outside_data, small, strict_json
from pytest import approx

from experiments import analyse, compare, estimate, extinction, fit, mvp, replay, run, solve, sweep
from experiments.io.spreadsheets.reader import Table
from experiments.io.spreadsheets.series import read_series
from meanfield import InputError

INPUTS = ROOT / "tests" / "inputs"
CLEAN = pd.read_csv(INPUTS / "clean.csv")


def read(data, time=None, dates=None, **options):
    return read_series(Table(data), {"prey": None, "predators": None}, time, None, dates, None, **options)


@pytest.mark.parametrize(
    ("name", "gap"),
    [
        ("month-year.csv", 30.43),
        ("two-digit-years.csv", 1),
        ("compact-dates.csv", 7),
        ("no-year.csv", 7),
        ("temperature.csv", 1),
        ("hash-heading.txt", 1),
    ],
)
def test_the_same_counts_in_another_shape(name, gap):
    found = read(INPUTS / name)
    assert found[["prey", "predators"]].equals(CLEAN[["prey", "predators"]])
    assert np.diff(found.time) == approx(gap, rel=0.08 * (gap > 7))


@pytest.mark.parametrize("time", [None, "1"])
def test_each_species_at_its_own_times(time):
    found = read(INPUTS / "two-time-columns.csv", time)
    assert (found.dropna(subset="prey").time % 1 == 0).all() and (
        found.dropna(subset="predators").time % 1 == 0.5
    ).all()


def test_different_units_are_said_and_can_be_converted():
    result = fit(INPUTS / "two-units.csv")
    assert "different units" in result.warnings[0] and "rounds to no animals" in result.warnings[1]
    scaled = fit(INPUTS / "two-units.csv", prey_scale=1e6)
    assert scaled.parameters["C"] == approx(1e6 * result.parameters["C"], rel=1e-4)
    assert not any("units" in warning for warning in scaled.warnings)


@pytest.mark.parametrize(
    "verb",
    [
        lambda s: compare(s, runs=5, seed=1),
        lambda s: run(s, seed=1),
        lambda s: extinction(s, runs=5, seed=1),
        lambda s: extinction(s.replace(clock="continuous", horizon=1), exact=True),
        lambda s: mvp(s, vary="predators", runs=5, seed=1, upto=3),
        lambda s: sweep(s, vary={"prey": [0.2, 20]}, runs=5, seed=1, workers=1),
        solve,
        analyse,
    ],
)
def test_every_verb_warns_of_a_start_that_rounds_to_none(verb):
    result = verb(small(prey=0.2, horizon=5))
    assert "WITHOUT prey" in result.to_dict()["warnings"][0] and first_warning(result).startswith(
        "Warning: The start of 0.2 prey"
    )


@pytest.mark.slow
def test_groups_that_differ_are_asked_about():
    with pytest.raises(InputError, match=r"column pond .* --series pond .* --by pond .* --where pond=north .* --pool"):
        fit(INPUTS / "two-ponds.csv")
    result = fit(INPUTS / "two-ponds.csv", model="logistic", series="pond")
    assert result.parameters["K"] == approx(400, rel=0.15) and list(result.details["starts"]) == ["north", "south"]
    assert replay(result.save("series")).identical


def test_groups_one_by_one_picked_or_pooled():
    file = INPUTS / "two-treatments.csv"
    with pytest.raises(InputError, match="--by food"):
        estimate("growth", file)
    groups = strict_json("estimate", "growth", file, "--by", "food", "--out", "groups")["groups"]
    assert {name: own["parameters"]["K"] for name, own in groups.items()} == approx(
        {"rich": 400, "poor": 100}, rel=0.05
    )
    assert replay("groups").identical
    assert estimate("growth", file, where={"Food": "POOR"}).parameters == approx(groups["poor"]["parameters"])
    assert estimate("growth", file, pool=True).parameters["K"] == approx(201, abs=1)
    with pytest.raises(InputError, match="--save writes one scenario"):
        invoke("estimate", "growth", file, "--by", "food", "--save", "one.toml")


@pytest.mark.parametrize("sigma", [0.05, 0.3])
def test_true_replicates_are_pooled_with_a_note(sigma):
    for seed in range(20):
        rows = pd.concat(CLEAN.assign(flask=flask) for flask in "ABC")
        rows[["prey", "predators"]] *= np.random.default_rng(seed).lognormal(0, sigma, (len(rows), 2))
        table = Table(rows)
        assert len(read_series(table, {"prey": None, "predators": None}, None, None, None, None)) == 72
        assert "pooled, as replicates" in table.notes[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "b"),
    [
        ("replicates-column.csv", {}, 0.0870),
        ("percent-killed.csv", {}, 0.2984),
        ("replaced-prey.csv", {"replaced": True}, 0.5733),
    ],
)
def test_predation_trials(name, options, b):
    result = estimate("predation", INPUTS / name, **options)
    assert result.parameters == approx({"b": b}, abs=5e-5) and replay(result.save("saved")).identical


def test_b_that_changes_with_the_predators_or_a_label_is_said():
    crowded = estimate("predation", INPUTS / "crowded-predators.csv")
    assert crowded.details["model"] == "linear with interference" and not crowded.warnings
    helping = {"offered": [200] * 6, "killed": [10, 12, 38, 42, 118, 122], "predators": [1, 1, 2, 2, 4, 4]}
    assert "rises with the number of predators, as y^1" in estimate("predation", helping, duration=1).warnings[0]
    trials = {"water": ["warm", "cold"] * 4, "offered": [100] * 8, "killed": [41, 20, 38, 22, 44, 17, 40, 21]}
    assert "column water" in estimate("predation", trials, predators=1, duration=1).warnings[0]


@pytest.mark.slow
def test_few_trials_that_vary_more_than_chance_are_covered():
    held = 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        trials = {"offered": [60] * 5, "killed": rng.binomial(60, rng.beta(3, 7, 5))}
        low, high = estimate("predation", trials, predators=1, duration=1).intervals["b"]
        held += low <= -np.log(0.7) <= high
    assert held >= 182


@pytest.mark.slow
def test_all_that_is_missing_is_asked_at_once_with_a_command_that_works():
    days = [f"{day:02}/03/2020" for day in range(1, 13)]
    pd.DataFrame({"date": days, "Lynx": CLEAN.predators[:12], "Snowshoe hare": CLEAN.prey[:12]}).to_csv(
        "my counts.csv", index=False
    )
    asked = attofox("fit", "my counts.csv", "--json")
    assert asked.returncode == 2 and "2 things" in asked.stderr
    words = shlex.split(asked.stderr.splitlines()[-1])
    assert words[-6:] == ["--prey", "Snowshoe hare", "--predators", "Lynx", "--dates", "dmy"]
    scenario = strict_json(*words[1:])["scenario"]
    assert [scenario[key] for key in ("prey_name", "predator_name", "time_unit")] == ["Snowshoe hare", "Lynx", "days"]


@pytest.mark.slow
def test_the_pelts_fit_no_worse_with_handling():
    assert fit(outside_data("Hare_Lynx.csv"), prey="hare", free="handling").details["aic"] < 3568.495


def test_a_model_fits_no_worse_than_one_inside_it_and_a_bound_is_said():
    inner, outer = fit(CLEAN), fit(CLEAN, free="handling")  # these cycles die away, which handling can only hinder
    assert outer.details["log_likelihood"] >= inner.details["log_likelihood"] - 1e-5
    assert outer.details["at_bound"] == {"handling": "zero"}
    assert "# Warning: The data set no limit" in outer.save_scenario("far.toml").read_text()


def test_kills_per_predator_are_multiplied_out():
    found = estimate("predation", {"offered": [100], "kills per predator": [20]}, predators=3, duration=1)
    assert found.parameters["b"] == approx(-np.log(0.4) / 3)


def test_a_placeholder_that_is_pasted_back_matches_no_column():
    Path("indexed.csv").write_text(",time,N\n0,1,40\n1,2,50\n2,3,70\n3,4,90\n")
    with pytest.raises(InputError, match="replace COLUMN with"):
        estimate("growth", "indexed.csv", prey="COLUMN")
