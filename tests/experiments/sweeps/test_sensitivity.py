"""Sobol's indices and the tornado."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, WEATHER, Z, small, strict_json, z_score
from pytest import approx

from abm.exact.solving import first_loss
from experiments import replay, sensitivity
from experiments.common.formatting import percent
from experiments.sweeps.ranges import Range, ranges_of
from experiments.sweeps.sobol import saltelli_design, sobol_indices
from meanfield import InputError
from meanfield.scenario.declaration import DEFAULTS, NEEDS_PREDATORS, OPTIONS

QUICK = {"points": 32, "runs": 32, "seed": 1, "workers": 1}


def test_noise_does_not_inflate_the_indices():
    rng = np.random.default_rng(1)
    points = saltelli_design(3, 4096, rng)
    risk = 0.2 + 0.4 * points[..., 0] + 0.2 * points[..., 1]  # the variances are as 4 to 1 to 0
    found = sobol_indices(rng.binomial(40, risk[..., None], (*risk.shape, 2)) / 40, rng)
    first, total = found.first[0], found.total[0]
    assert first == approx([0.8, 0.2, 0], abs=0.05) and total == approx([0.8, 0.2, 0], abs=0.05)


@pytest.mark.slow
def test_the_indices_agree_with_those_of_exact_risks():
    scenario, (nodes, weights) = small("continuous", horizon=20), np.polynomial.legendre.leggauss(5)
    risk = np.array([[first_loss(scenario.replace(r=0.5 + 0.2 * u, s=0.3 + 0.1 * v))[0] for v in nodes] for u in nodes])
    weights, risk = weights / 2, risk - weights @ risk @ weights / 4
    by_r, by_s = np.array([weights @ (risk @ weights) ** 2, weights @ (weights @ risk) ** 2]) / (
        weights @ risk**2 @ weights
    )
    found = sensitivity(scenario, vary=["r=0.3:0.7", "s=0.2:0.4", "mvp=5:20"], seed=1).indices
    assert [found[key]["first"] for key in found] == approx([by_r, by_s, 0], abs=0.05)
    assert [found[key]["total"] for key in found] == approx([1 - by_s, 1 - by_r, 0], abs=0.05)
    assert found["r"]["low"] == approx(first_loss(scenario.replace(r=0.3))[0], abs=0.03)


@pytest.mark.slow
def test_it_names_the_key_to_measure_resumes_and_replays():
    asked = {"vary": {"s": (0.1, 0.6), "mvp": "2:20:log"}, "out": "kept"} | QUICK
    result = sensitivity(small(horizon=10), **asked)
    assert result.verdict().splitlines()[-1].startswith("Measure s better")
    assert result.indices["mvp"]["total"] == 0 and result.indices["mvp"]["low"] == result.indices["mvp"]["high"]
    assert replay("kept", workers=1).identical
    Path("kept/record.json").unlink()
    with closing(sqlite3.connect("kept/.work/pieces.sqlite")) as database, database:
        database.execute("DELETE FROM pieces WHERE first > 3")
    assert sensitivity(small(horizon=10), **asked | {"seed": None}).table.equals(result.table)


@pytest.mark.parametrize(("setting", "words"), [("area=50", "No run lost"), ("s=5", "Every run lost")])
def test_a_risk_that_never_varies_gets_a_sentence(setting, words):
    options = ["--set", setting, "--set", "horizon=5", "--vary", "r=0.4:0.6", "--points", 8, "--workers", 1]
    found = strict_json("sensitivity", "small-patch", *options, "--seed", 1)
    assert found["verdict"].startswith(words) and found["indices"]["r"]["total"] is None


@pytest.mark.slow
def test_the_ranges_by_default():
    assert list(ranges_of(small(**WEATHER), None)) == ["r", "K", "b", "s", "C", "weather_prey", "weather_predators"]
    assert ranges_of(small(predators=0), None) == {"r": Range(0.4, 0.6), "K": Range(32, 48)}
    drawn = small(horizon=10, draws=[{"r": 0.4 + i / 200, "s": 0.3 + i / 400} for i in range(41)])
    assert ranges_of(drawn, None)["r"][:2] == approx((0.405, 0.595))
    assert "draws of s" in sensitivity(drawn, vary="r=0.1:0.9", **QUICK).to_dict()["notes"][0]


@pytest.mark.parametrize(
    "vary", ["r=0.5", "r=0.7:0.3", "r=0:1:log", "r=0.3:0.7:5", "patches=1:4", "clock=a:b", "s=-1:1"]
)
def test_a_bad_range_is_refused(vary):
    with pytest.raises(InputError, match=vary.split("=")[0]):
        sensitivity(small(), vary=vary)


def test_with_draws_the_verdict_gives_the_range_of_its_own_table():
    result = sensitivity(ROOT / "tests/inputs/many-draws.toml", vary="r=0.45:0.55", points=8, seed=1, workers=1)
    low, middle, high = result.indices["r"]["low"], result.middle.probability, result.indices["r"]["high"]
    for risk, right in zip((low, middle, high), (0.282, 0.253, 0.227), strict=True):
        assert abs(z_score(risk, right, 4096)) < Z
    said = " ".join(result.summary().split())
    assert f"lies between {percent(high)} and {percent(low)}." in said
    assert result.to_dict()["verdict"].startswith("The risk changes with r")
    assert "no more than sampling error" not in said


def test_each_point_of_the_design_is_an_average_over_the_draws():
    doomed_or_safe = small(horizon=2, area=20, draws=[{"s": 5}, {"s": 0}, {"s": 0}, {"s": 0}])
    result = sensitivity(doomed_or_safe, vary="r=0.4:0.6", **QUICK | {"points": 8})
    assert set(result.tables["design"].risk) == {0.25}
    assert result.summary().startswith("In the middle of these ranges")


def test_the_design_counts_a_draw_without_a_species_as_lost():
    draws = [{"predators": predators, "r": r} for predators, r in [(0, 0.4), (6, 0.5), (7, 0.5), (8, 0.6)]]
    result = sensitivity(small(horizon=1, area=20, draws=draws), **QUICK | {"points": 8})
    assert list(result.indices) == ["r"]
    assert set(result.tables["design"].risk) == {0.25}


@pytest.mark.parametrize("key", [key for key in OPTIONS if DEFAULTS[key] == 0])
def test_every_declared_option_is_varied_once_it_is_on(key):
    assert key not in ranges_of(small(), None)
    assert ranges_of(small(**{key: 0.1}), None)[key] == Range(0.08, 0.12)


def test_keys_that_need_predators_are_not_varied_without_them():
    switched_on = {key: 0.1 for key in OPTIONS if key in NEEDS_PREDATORS and DEFAULTS[key] == 0}
    assert list(ranges_of(small(predators=0, **switched_on, **WEATHER), None)) == ["r", "K", "weather_prey"]
