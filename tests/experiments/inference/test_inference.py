import math
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import CLOCKS, ROOT, invoke, outside_data, strict_json
from pytest import approx
from scipy.integrate import solve_ivp

from experiments import estimate, fit, load_scenario
from experiments.inference.cages.responses import k_with_depletion, response_parameters
from experiments.inference.paths import log_paths
from meanfield import InputError, preset, trajectory
from meanfield.model.parameters import parameters

EXAMPLES = ROOT / "docs" / "examples"
CLASSIC = preset("classic", r=0.55, b=0.028, s=0.8, C=1.15, prey=34, predators=6, horizon=25, dt=1)


def census(scenario, sigma=0.15, seed=1):
    solved = trajectory(scenario)
    prey, predators = solved.counts * np.random.default_rng(seed).lognormal(0, sigma, solved.counts.shape)
    return pd.DataFrame({"time": solved.time, "prey": prey, "predators": predators})


def k_value(name, b, handling, offered, effort):
    p = response_parameters({"b": b, "handling": handling, "hill": 2 if name == "type III" else 1})
    return k_with_depletion(p, offered, 0.0, effort)


def covered(result, truth):
    return [low <= getattr(truth, key) <= high for key, (low, high) in result.intervals.items()]


def near(result, truth, within):
    return result.parameters == approx({key: getattr(truth, key) for key in result.parameters}, rel=within)


def test_lynx_and_hare():
    result = fit(outside_data("hudson-bay-lynx-hare.csv"), prey="Hare", predators="Lynx")
    expected = {"r": 0.5400, "b": 0.027156, "s": 0.7966, "C": 1.1457, "prey": 34.60, "predators": 5.844}
    assert result.parameters == approx(expected, rel=1e-4)
    assert result.details["sigma"] == approx({"prey": 0.218, "predators": 0.220}, abs=5e-4)


def test_reed_frogs():
    result = estimate("predation", outside_data("ReedfrogFuncresp.tab"), predators=3, duration=14)
    assert result.parameters == approx({"b": 0.016967, "handling": 0.80879, "hill": 1}, rel=5e-5)
    assert "does not fit" in " ".join(result.summary().split())


def test_one_trial():
    result = estimate("predation", {"offered": [100], "killed": [60]}, predators=1, duration=2)
    assert (result.tables["trials"].k_value[0], result.parameters["b"]) == approx((0.9163, 0.4581), abs=5e-5)


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("name", ["holling-tanner", "humped", "swart-cycle"])
def test_the_fits_own_solver_follows_the_equations(name, clock):
    scenario = preset(name, clock=clock, area=1, horizon=40, immigration_prey=0.1)
    starts = np.array([[scenario.prey, scenario.predators]])
    (logs,) = log_paths(parameters(scenario), {}, scenario.discrete, starts, scenario.times)
    assert np.exp(logs) == approx(trajectory(scenario).counts, rel=1e-6)


@pytest.mark.slow
def test_the_intervals_of_a_fit_cover():
    hits = [covered(fit(census(CLASSIC, seed=seed)), CLASSIC) for seed in range(40)]
    assert np.mean(hits) == approx(0.95, abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"horizon": 300},
        {"horizon": 120, "dt": 3},
        {"horizon": 6, "dt": 0.2},
        {"prey": 150, "predators": 2, "horizon": 80, "dt": 0.5},
        {"horizon": 500, "dt": 0.05},
    ],
    ids=["thirty cycles", "three counts a cycle", "half a cycle", "deep crashes", "ten thousand rows"],
)
def test_a_fit_finds_the_right_period(changes):
    truth = CLASSIC.replace(**changes)
    assert near(fit(census(truth, sigma=0.05)), truth, 0.25)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("patch", {"horizon": 150}),
        ("rosenzweig-macarthur", {"horizon": 80, "dt": 1}),
        ("holling-tanner", {"horizon": 100}),
    ],
)
def test_other_forms_and_the_discrete_clock(name, changes):
    truth = preset(name, area=1, **changes)
    result = fit(census(truth, sigma=0.01), model=name)
    assert near(result, truth, 0.1) and result.scenario.clock == truth.clock


def test_held_parameters_stay_and_lower_the_aic_if_right():
    data = census(CLASSIC)
    free, held = fit(data), fit(data, fixed={"S": 0.8})
    assert held.parameters["s"] == 0.8 and "s" not in held.intervals
    assert held.details["aic"] == approx(
        free.details["aic"] - 2 + 2 * (free.details["log_likelihood"] - held.details["log_likelihood"])
    )


def test_uneven_times_gaps_and_zeros_are_used_and_said():
    truth = CLASSIC.replace(prey=80, predators=3, horizon=40, dt=0.25)
    data = census(truth, sigma=0.1).sample(frac=0.6, random_state=1)
    data = pd.concat([data, census(truth, sigma=0.1)[:1]]).drop_duplicates("time")
    data["prey"] = data.prey.mask(data.prey < data.prey.quantile(0.05), 0)
    data.loc[data.index[:5], "predators"] = np.nan
    result = fit(data)
    assert near(result, truth, 0.25)
    assert all(word in " ".join(result.notes) for word in ("uneven", "gaps", "zeros among the prey"))


@pytest.mark.slow
def test_a_poor_fit_and_an_unidentified_parameter_are_said():
    noise = np.random.default_rng(1).lognormal(3, 0.5, (2, 60))
    assert "poor" in fit({"time": range(60), "prey": noise[0], "predators": noise[1]}).warnings[0]
    assert fit(census(CLASSIC.replace(horizon=60), seed=2), model="logistic").details["unidentified"] == ["K"]


@pytest.mark.slow
def test_growth_intervals_cover():
    truth = preset("logistic", r=0.5, K=300, prey=5, predators=0, horizon=16)
    hits = [covered(estimate("growth", census(truth, seed=seed)[["time", "prey"]]), truth) for seed in range(60)]
    assert np.mean(hits) == approx(0.95, abs=0.06)


def test_growth_that_does_not_level_off_has_no_capacity():
    result = estimate("growth", {"day": range(8), "n": 10 * np.exp(0.3 * np.arange(8))})
    assert result.parameters == {"r": approx(0.3), "K": math.inf}


@pytest.mark.parametrize(("name", "hill"), [("type II", 1), ("type III", 2)])
def test_depletion_formulas_solve_their_equation(name, hill):
    left = solve_ivp(
        lambda _, n: -0.05 * n**hill / (1 + 0.05 * 0.4 * n**hill), (0, 12), [5, 40, 3000], rtol=1e-10, atol=1e-12
    ).y[:, -1]
    assert k_value(name, 0.05, 0.4, np.array([5.0, 40, 3000]), np.array(12.0)) == approx(
        np.log([5, 40, 3000] / left), rel=1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "b", "handling"), [("linear", 0.2, 0), ("type II", 0.3, 0.2), ("type III", 0.01, 0.1)]
)
def test_predation_picks_the_right_response_and_covers_b(name, b, handling):
    offered, rng, hits = np.repeat([2.0, 5, 10, 20, 40, 80, 160], 5), np.random.default_rng(1), []
    for _ in range(20):
        killed = rng.binomial(offered.astype(int), -np.expm1(-k_value(name, b, handling, offered, np.array(6.0))))
        result = estimate("predation", {"offered": offered, "left": offered - killed}, predators=2, duration=3)
        hits.append(result.details["model"] == name and result.intervals["b"][0] < b < result.intervals["b"][1])
    assert sum(hits) >= 16


@pytest.mark.parametrize(
    ("killed", "b", "ends"), [(0, 0, (0, 1.9207 / 10)), (10, math.inf, (-math.log(1 - math.exp(-0.19207)), math.inf))]
)
def test_none_or_all_eaten_gives_a_one_sided_interval(killed, b, ends):
    result = estimate("predation", {"offered": [10], "killed": [killed]}, predators=1, duration=1)
    assert (result.parameters["b"], result.intervals["b"]) == (b, approx(ends, rel=1e-3))


def test_reproduction_and_its_warning():
    prey = np.arange(10.0, 200, 20)
    straight = estimate("reproduction", {"prey": prey, "rate": 0.001 * prey - 0.1}, b=0.003)
    assert straight.parameters == approx({"b/C": 0.001, "s": 0.1, "C": 3}) and not straight.warnings
    saturating = {"prey": prey, "rate": 0.003 * prey / (1 + 0.003 * 4 * prey) / 3 - 0.02}
    assert "levels off" in estimate("reproduction", saturating).warnings[0]
    assert estimate("reproduction", saturating, b=0.003, handling=4).parameters["C"] == approx(3)


def test_three_experiments_fill_one_scenario_file():
    with pytest.raises(InputError, match="needs b"):
        invoke("estimate", "reproduction", EXAMPLES / "reproduction.csv", "--save", "mine.toml")
    Path("mine.toml").write_text("# my pond\nhorizon = 20\n")
    for kind in ("growth", "predation", "reproduction"):
        strict_json("estimate", kind, EXAMPLES / f"{kind}.csv", "--save", "mine.toml")
    saved = load_scenario("mine.toml")
    assert [saved.r, saved.K, saved.b, saved.s, saved.C, saved.horizon] == approx([0.6, 400, 0.02, 0.4, 5, 20], rel=0.1)
    assert "# my pond" in Path("mine.toml").read_text()
    with pytest.raises(InputError, match="other values for r"):
        estimate("growth", {"t": [0, 1], "n": [1, 2]}).save_scenario("mine.toml")


def test_a_saved_fit_runs_as_it_is_with_its_area():
    result = strict_json("fit", EXAMPLES / "census.csv", "--model", "logistic", "--area", 10, "--save", "fit.toml")
    start = strict_json("compare", "fit.toml", "--runs", 5)["prey"]["mean"][0]
    assert start == round(10 * result["parameters"]["prey"])


def test_the_example_files_are_what_their_script_makes():
    for name, table in runpy.run_path(EXAMPLES / "simulate.py")["tables"]().items():
        pd.testing.assert_frame_equal(pd.read_csv(EXAMPLES / f"{name}.csv", comment="#"), table)


def test_a_saved_scenario_holds_no_rounding_noise():
    rates = {"prey": [10, 20, 30, 40, 50], "rate": [-0.3, -0.2, -0.1, 0.0, 0.1]}
    saved = estimate("reproduction", rates, b=0.02).save_scenario("cages.toml").read_text()
    assert "s = 0.4 " in saved and "C = 2 " in saved
    data = {"time": 2000.1 + 0.1 * np.arange(12), "prey": np.round(500 * 0.9 ** np.arange(12))}
    saved = fit(data, fixed={"predators": 0}, dates="numbers").save_scenario("fitted.toml").read_text()
    assert "horizon = 1.1 " in saved and "dt = 0.005 " in saved


def test_a_saved_response_replaces_the_whole_of_an_earlier_one():
    Path("cages.toml").write_text("b = 0.5\nhandling = 0.2\nhill = 2\nr = 0.7\n")
    trials = {"offered": [50, 100, 200] * 2, "killed": [10, 21, 39, 9, 20, 41]}
    linear = estimate("predation", trials, predators=1, duration=1)
    linear.save_scenario("cages.toml", overwrite=True)
    saved = load_scenario("cages.toml")
    assert (saved.b, saved.handling, saved.hill, saved.r) == (linear.parameters["b"], 0, 1, 0.7)
