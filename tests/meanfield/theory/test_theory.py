import math

import numpy as np
import pytest
from helpers import CLOCKS
from pytest import approx

from experiments import analyse, ensemble
from meanfield import bifurcations, equilibria, linear_noise, preset, regime, trajectory

FLOW = preset(clock="continuous")


@pytest.mark.parametrize(
    ("scenario", "point", "eigenvalue"),
    [
        (FLOW, (120, 70.4), -0.012 + 0.132121j),
        (preset("rosenzweig-macarthur", area=1), (20, 32), 0.1 + 0.3j),
        (preset("refuge", area=1), (30, 42), -0.0625 + 0.356853j),
        (preset("holling-tanner"), (121.69906, 24.33981), -0.045717 + 0.110388j),
    ],
)
def test_an_equilibrium_and_its_eigenvalues(scenario, point, eigenvalue):
    found = equilibria(scenario)[-1]
    assert (found.prey, found.predators) == approx(point, abs=1e-5)
    assert found.eigenvalues == approx([eigenvalue, eigenvalue.conjugate()], abs=1e-6)


@pytest.mark.parametrize(
    ("s", "point", "stability"), [(0.3, (48.98925, 27.52494), "stable"), (0.2, (19.01665, 21.84959), "unstable")]
)
def test_the_hump_and_the_allee_threshold(s, point, stability):
    origin, threshold, _, shared = equilibria(preset("humped", area=1, s=s))
    assert (origin.stability, threshold.stability, shared.stability) == ("stable", "unstable", stability)
    assert threshold.prey == approx(1.064561, abs=1e-6)
    assert (shared.prey, shared.predators) == approx(point, abs=1e-5)
    assert (shared.jacobian[0, 0] > 0) == (stability == "unstable")


def test_the_tally_equilibrium():
    found = equilibria(FLOW.replace(conversion="tally"))[-1]
    assert (found.prey, found.predators) == approx((153.893, 67.689), abs=1e-3)
    assert 0.0025 * found.prey == approx(0.1 / (2 ** (1 / 3) - 1))


@pytest.mark.parametrize("cost", [0.5, 3, 24.9, 25.1])
def test_with_a_capacity_coexistence_is_stable_whenever_it_exists(cost):
    shared = [point for point in equilibria(FLOW.replace(C=cost)) if point.predators]
    assert [point.stability for point in shared] == ["stable"] * (1 / cost > 0.1 / 2.5)


def test_the_classic_model_is_a_centre():
    centre = equilibria(preset("classic"))[-1]
    assert (centre.stability, centre.kind, centre.period) == (
        "neutral",
        "centre",
        approx(2 * math.pi / math.sqrt(0.02)),
    )


def test_enrichment_feeds_only_the_predators():
    poor, rich = (equilibria(preset(K=K))[-1] for K in (1000, 1400))
    assert rich.prey == approx(poor.prey)
    assert rich.predators > poor.predators
    assert (poor.stability, rich.stability) == ("stable", "unstable")


@pytest.mark.parametrize(
    ("scenario", "name"),
    [
        (preset(C=1.5), "both-lost"),
        (preset(C=2), "limit-cycle"),
        (preset(), "damped-cycles"),
        (preset(C=20), "steady"),
        (preset(C=26), "predators-lost"),
        (preset(K=math.inf), "growing-cycles"),
        (preset(r=2.9, predators=0), "chaos"),
        (preset(r=2.9, C=20), "chaos"),
        (FLOW.replace(C=1.5), "damped-cycles"),
        (FLOW.replace(K=math.inf, predators=0), "unbounded"),
        (preset("attofox"), "neutral-cycles"),
        (preset("attofox", cutoff=1), "both-lost"),
        (preset("rosenzweig-macarthur"), "limit-cycle"),
        (preset("swart-concave"), "growing-cycles"),
    ],
    ids=repr,
)
def test_the_regime(scenario, name):
    assert regime(scenario).regime == name


def test_the_map_with_cheap_offspring_recovers_from_half_an_animal():
    assert regime(preset(C=2)).cycle.prey[0] == approx(0.519, abs=5e-4)
    audit = trajectory(preset(C=2, horizon=10_000)).audit["prey"]
    assert (audit.minimum, audit.recovered) == (approx(0.519, abs=5e-4), True)


def test_swarts_linear_and_sigmoid_modes():
    linear, sigmoid = (regime(preset(f"swart-{mode}", area=1)) for mode in ("linear", "sigmoid"))
    assert (linear.regime, linear.cycle.prey) == ("neutral-cycles", approx((8.236, 12), abs=5e-4))
    assert (sigmoid.regime, sigmoid.equilibrium.prey, sigmoid.equilibrium.predators) == (
        "damped-cycles",
        approx(10),
        approx(1),
    )


@pytest.mark.parametrize("prey", [10.5, 12, 18])
def test_swarts_limit_cycle_from_inside_and_outside(prey):
    fate = regime(preset("swart-cycle", area=1, prey=prey))
    assert (fate.regime, fate.cycle.prey) == ("limit-cycle", approx((6.641, 14.378), abs=1e-3))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "key", "span", "expected"),
    [
        (preset(), "C", (2.1, 30), {"Neimark-Sacker": 2.5 / 1.1, "loss of the predator": 25}),
        (preset(), "K", (900, 1450), {"Neimark-Sacker": 1320}),
        (preset("rosenzweig-macarthur"), "K", (50, 80), {"Hopf": 60}),
        (preset(C=30), "r", (1.5, 2.3), {"period doubling": 2}),
    ],
)
def test_where_the_regime_changes(scenario, key, span, expected):
    found = {change.kind: change.value for change in bifurcations(scenario, key, *span)}
    assert {kind: found[kind] for kind in expected} == approx(expected, rel=1e-6)


def test_closed_forms_stand_beside_the_numbers():
    forms = analyse().tables["closed_forms"].value.tolist()
    assert forms == approx([25, 120, 70.4, 2.5 / 1.1, 1320])


@pytest.mark.parametrize(
    ("clock", "covariance"),
    [("continuous", [[2500, -120], [-120, 475.022]]), ("discrete", [[8469.55, -358.92], [-358.92, 1647.51]])],
)
def test_linear_noise(clock, covariance):
    noise = linear_noise(preset(clock=clock))
    assert noise.covariance == approx(np.array(covariance), abs=0.006)
    frequency = np.linspace(0, 0.5, 50_001) if clock == "discrete" else np.append(0, np.geomspace(1e-5, 1e4, 50_000))
    assert np.trapezoid(noise.spectrum(frequency), frequency) == approx(np.diag(covariance), rel=1e-4)


def test_the_period_of_quasi_cycles():
    assert linear_noise(FLOW).period == approx(47.6, abs=0.05)
    assert linear_noise(preset("classic")) is None


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(
    "changes",
    [
        {"conversion": "tally"},
        {"predator_growth": "tanner", "predators_per_prey": 0.3, "handling": 0.3},
        {"C": 0.7, "b": 0.02, "s": 0.5, "refuge": 2, "immigration_predators": 0.3, "turnover": 0.1},
    ],
)
def test_linear_noise_matches_a_large_patch(clock, changes):
    scenario = preset("small-patch", clock=clock, area=60 if clock == "continuous" else 1e4, horizon=60, **changes)
    runs = ensemble(scenario, runs=2000, seed=1)
    predicted = np.sqrt(np.diag(linear_noise(scenario).covariance))
    assert runs.sd[:, -1] == approx(predicted, rel=4 / math.sqrt(2 * runs.runs))


@pytest.mark.slow
def test_an_equilibrium_that_goes_to_infinity_is_no_loss_of_the_predator():
    changes = bifurcations(preset("classic"), "interference", 0, 1)
    assert (changes[0].value, changes[0].kind) == (0, "Hopf")
    assert (changes[-1].value, changes[-1].kind) == (pytest.approx(0.0125), "equilibrium goes to infinity")
