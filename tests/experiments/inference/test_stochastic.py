"""`fit --stochastic`. `benchmarks/intervals.py` measures its coverage."""

import re
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, outside_data, strict_json
from pytest import approx
from scipy import stats

from experiments import extinction, fit, replay, run
from experiments.inference.stochastic import correction
from experiments.inference.stochastic.counting import LOGNORMAL, NORMAL, POISSON, weigh
from meanfield import InputError, preset
from meanfield.progress import shown_on, unwatched

POND = preset("logistic", r=0.6, K=400, b=0.02, s=0.4, C=5, prey=200, predators=10, horizon=24)
INPUTS = ROOT / "tests" / "inputs"
CALM = {"weather_prey": 0, "weather_predators": 0}


def census(truth, seed=1, sigma=0.1):
    rows = run(truth, seed=seed).table.drop(columns="run").astype(float)
    rows[["prey", "predators"]] *= np.random.default_rng(seed).lognormal(0, sigma, (len(rows), 2)) / truth.area
    return rows


def near(result, truth, keys):
    """Whether each true value is within twice its interval, which a right fit misses about once in 10,000."""
    spans = {key: np.log(result.intervals[key]) for key in keys}
    return all(abs(np.log(getattr(truth, key)) - span.mean()) < np.ptp(span) for key, span in spans.items())


@pytest.mark.parametrize(
    ("error", "count", "density"),
    [
        (LOGNORMAL, 12.0, lambda x: stats.lognorm.pdf(12, 0.4, scale=x)),
        (LOGNORMAL, 0.0, lambda x: stats.lognorm.cdf(1, 0.4, scale=x)),
        (NORMAL, 7.0, lambda x: stats.norm.pdf(7, x, 0.4)),
        (POISSON, 12.0, lambda x: stats.poisson.pmf(12, x)),
        (POISSON, 0.0, lambda x: stats.poisson.pmf(0, x)),
    ],
)
def test_the_filter_weighs_a_count_as_an_integral_does(error, count, density):
    u = np.linspace(-4, 7, 40_001)
    joint = stats.norm.pdf(u, 1.5, 0.6) * density(np.exp(u))
    mean = np.average(u, weights=joint)
    exact = np.log(np.trapezoid(joint, u)), mean, np.average((u - mean) ** 2, weights=joint)
    assert weigh(error, count, 1.0, 0.4, 1.5, 0.36) == approx(exact, rel=0.005)


@pytest.mark.slow
def test_the_usual_test_of_stochastic_inference():
    result = fit(
        outside_data("lv-noise-10.csv"), stochastic=True, fixed={"C": 1} | CALM, error="normal", sigma=10, seed=1
    )
    for key, (mean, deviation) in {"r": (0.955, 0.034), "b": (0.004862, 0.030), "s": (0.615, 0.034)}.items():
        assert abs(np.log(result.parameters[key] / mean)) < deviation / 2
        assert np.ptp(np.log(result.intervals[key])) == approx(3.92 * deviation, rel=0.25)
    assert result.details["diagnostics"]["status"] == "corrected"


@pytest.mark.slow
def test_from_a_census_with_gaps_to_a_risk():
    truth = POND.replace(clock="discrete", r=0.3, b=0.01, s=0.2, area=3, horizon=30)
    data = census(truth).drop(index=[4, 5, 11])
    data.loc[7, "prey"] = np.nan
    data.to_csv("census.csv", index=False)
    options = [
        "--model",
        "logistic",
        "--set",
        "clock=discrete",
        "--area",
        3,
        "--seed",
        1,
        "--save",
        "pond.toml",
        "--out",
        "saved",
    ]
    found = strict_json("fit", "census.csv", "--stochastic", *options)
    assert all(
        low / 1.3 < getattr(truth, key) < 1.3 * high for key in "rbsC" for low, high in [found["intervals"][key]]
    )
    assert found["diagnostics"]["status"] == "corrected"
    assert sum(source["share"] for source in found["variance"]["prey"].values()) == approx(1)
    risk = extinction("pond.toml", runs=500, seed=1)
    assert len(risk.scenario.draws) == 500 and risk.scenario.prey == approx(data.prey.iloc[-1], rel=0.25)
    assert risk.uncertainty_adds is not None


@pytest.mark.slow
def test_weather_is_found_and_a_seed_repeats_on_any_workers():
    truth = POND.replace(area=3, weather_prey=0.3, horizon=39)
    result = fit(census(truth, sigma=0.03), model="logistic", stochastic=True, area=3, sigma=0.03, seed=1)
    assert near(result, truth, ["r", "b", "s", "C", "weather_prey"])
    assert result.details["variance"]["prey"]["weather"]["low"] > 0.7
    assert replay(result.save("saved"), workers=1).identical


@pytest.mark.slow
def test_series_with_poisson_counts_and_zeros():
    truth, rng = POND.replace(area=4, horizon=20, predators=3), np.random.default_rng(1)
    data = pd.concat(census(truth.replace(prey=prey), prey, 0).assign(pond=f"p{prey}") for prey in (40, 200))
    data[["prey", "predators"]] = rng.poisson(data[["prey", "predators"]])
    result = fit(data, model="logistic", stochastic=True, series="pond", error="poisson", area=4, fixed=CALM, seed=1)
    assert near(result, truth, ["r", "b", "s", "C", "K"])
    assert result.figure().axes


@pytest.mark.slow
def test_one_species_counted_alone():
    hidden = fit(
        census(POND)[["time", "prey"]], model="logistic", stochastic=True, fixed={"b": 0.02, "C": 5} | CALM, seed=1
    )
    assert near(hidden, POND, ["r", "s"]) and any("never counted" in warning for warning in hidden.warnings)
    assert "never counted" in hidden.scenario.warnings[0]
    truth = POND.replace(prey=10, predators=0)
    alone = fit(census(truth)[["time", "prey"]], model="logistic", stochastic=True, fixed={"predators": 0}, seed=1)
    assert near(alone, truth, ["r", "K"]) and "b" not in alone.parameters


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sigma": 0.1}, "belongs to --stochastic"),
        ({"fixed": {"weather_prey": 0.1}}, "give --stochastic"),
        ({"stochastic": True, "fixed": {"patches": 2}}, "cannot take patches"),
        ({"stochastic": True, "error": "poisson"}, "needs whole counts"),
    ],
)
def test_what_would_be_ignored_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        fit(census(POND), **options)


@pytest.mark.slow
def test_a_decline_is_fitted_as_one_and_is_not_safe():
    options = ["--prey", "N", "--set", "predators=0", "--area", 1, "--stochastic", "--seed", 1, "--save", "d.toml"]
    found = strict_json("fit", INPUTS / "decline.csv", *options)
    assert found["parameters"]["r"] == approx(-0.074, abs=0.003) and found["intervals"]["r"][1] < 0
    assert not found["scenario"]["warnings"]
    assert not re.search(r"\.\d{10}", Path("d.toml").read_text())
    risk = extinction("d.toml", horizon=100, runs=4000, seed=1)
    assert risk.extinction["prey"].probability == approx(0.85, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prey", "fixed", "fault", "advice"),
    [
        (np.round(820 * np.exp(-0.074 * np.arange(16))), {"r": 0.003}, "mostly lower", "leave r free"),
        (np.round(400 / (1 + 39 * np.exp(-0.4 * np.arange(30)))), {}, "fall below", "--model logistic"),
        ([510, 495, 520, 488, 505, 515, 492, 500, 508, 497, 512, 503, 490, 506, 330, 200], {}, "last few", "early"),
    ],
)
def test_a_model_that_cannot_follow_the_census_says_so_first_and_again_with_the_risk(prey, fixed, fault, advice):
    data = {"time": range(len(prey)), "prey": prey}
    result = fit(data, fixed={"predators": 0} | fixed, area=1, stochastic=True, seed=1)
    (warning,) = result.scenario.warnings
    assert fault in warning and advice in warning
    assert result.summary().startswith("Warning: The fitted model cannot follow the census")
    risk = extinction(result.save_scenario("doubtful.toml"), horizon=3, runs=50, seed=1)
    assert risk.summary().startswith("Warning: The fitted model cannot follow the census")


@pytest.mark.slow
def test_lost_predators_stay_lost():
    options = {"model": "logistic", "area": 1, "error": "poisson", "fixed": CALM}
    result = fit(INPUTS / "predators-died.csv", stochastic=True, seed=1, **options)
    assert result.scenario.predators == 0 and not result.scenario.drawn("predators").any()
    assert result.summary().startswith("The predators are already lost")
    risk = extinction(result.save_scenario("p.toml"), horizon=10, runs=500, seed=1)
    assert risk.extinction["predators"].probability == 1 and "already" in risk.summary()[:300]


@pytest.mark.slow
def test_lost_predators_stay_lost_among_too_many_prey_to_simulate():
    data = pd.read_csv(INPUTS / "predators-died.csv")
    result = fit(data.assign(prey=3000 * data.prey), model="logistic", area=1, fixed=CALM, stochastic=True, seed=1)
    assert result.details["already_lost"] == {"prey": 0, "predators": 1}
    assert any("only a linear approximation" in warning for warning in result.scenario.warnings)


@pytest.mark.slow
def test_where_the_correction_fails_an_exact_method_goes_on(monkeypatch):
    data = {"time": range(12), "prey": [30, 22, 17, None, 9, 4, 3, 1, 1, 0, 0, 0]}
    options = {"fixed": {"predators": 0}, "area": 1, "error": "poisson", "stochastic": True, "seed": 1}
    corrected = fit(data, **options)
    monkeypatch.setattr(correction, "SMALLEST_SHARE", 2.0)  # which no correction reaches
    bars = []
    with shown_on(lambda description, total: bars.append((description, total)) or nullcontext(unwatched)):
        exact = fit(data, **options, workers=2)
    assert exact.details["diagnostics"]["status"] == "exact" and "particle MCMC" in exact.methods()
    assert any("particle MCMC" in description and total for description, total in bars)
    assert exact.intervals["r"] == approx(corrected.intervals["r"], abs=np.ptp(corrected.intervals["r"]) / 4)
    assert exact.details["already_lost"]["prey"] > 0.9 and not exact.scenario.warnings
    assert fit(data, **options, workers=1).intervals == exact.intervals


@pytest.mark.slow
def test_final_zeros_after_large_counts_are_a_loss():
    data = {"time": range(13), "prey": [820, 700, 610, 500, 420, 330, 260, 0, 0, 0, 0, 0, 0]}
    result = fit(data, fixed={"predators": 0}, area=1, stochastic=True, seed=1)
    assert result.details["already_lost"] == {"prey": 1} and "took them to be lost" in result.scenario.warnings[0]
