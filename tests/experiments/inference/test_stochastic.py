"""`fit --stochastic`. `benchmarks/intervals.py` measures its coverage."""

import numpy as np
import pandas as pd
import pytest
from helpers import outside_data, strict_json
from pytest import approx
from scipy import stats

from experiments import extinction, fit, replay, run
from experiments.inference.stochastic.counting import LOGNORMAL, NORMAL, POISSON, weigh
from meanfield import InputError, preset

POND = preset("logistic", r=0.6, K=400, b=0.02, s=0.4, C=5, prey=200, predators=10, horizon=24)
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
