"""The option `interference`, against reference values and in every verb."""

import math

import pytest
from helpers import CLOCKS, Z, moving, small, strict_json
from pytest import approx

from experiments import ensemble, extinction, sensitivity
from experiments.app.controls import control_groups
from meanfield import InputError, equilibria, linear_noise, trajectory

KEYS = {"interference": 0.1, "handling": 0.2}


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_equilibrium(clock):
    (shared,) = (point for point in equilibria(small(clock, **KEYS)) if point.predators)
    assert (shared.prey, shared.predators) == approx((28.6146337, 6.7872518), rel=1e-7)


@pytest.mark.parametrize(
    ("clock", "counts"), [("discrete", (28.6145159, 6.7910852)), ("continuous", (28.6312025, 6.7869661))]
)
def test_the_equations(clock, counts):
    assert trajectory(small(clock, horizon=30, **KEYS)).counts[:, -1] == approx(counts, rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(("clock", "risk", "error"), [("discrete", 0.2715, 0.001), ("continuous", 0.3251, 0.003)])
def test_the_exact_risk(clock, risk, error):
    """The references come from independent simulations, so they have a sampling error."""
    exact = extinction(small(clock, horizon=20, **KEYS), exact=True).extinction["either"].probability
    assert exact == approx(risk, abs=2 * error)


def test_the_linear_noise_is_that_of_a_large_patch():
    scenario = small("continuous", area=100, horizon=40, **KEYS)
    runs = 2000
    measured = ensemble(scenario, runs=runs, seed=1).sd[:, -1]
    predicted = linear_noise(scenario).covariance.diagonal() ** 0.5
    assert measured == approx(predicted, rel=Z / math.sqrt(2 * runs))


def test_a_patch_may_have_its_own():
    patches = [{"interference": 0.1}, {}]
    by_patch = trajectory(small(patches=patches, handling=0.2, horizon=30)).by_patch
    assert by_patch[:, 0, -1] == approx((28.6145159, 6.7910852), rel=1e-7)
    assert by_patch[:, 1, -1] == approx(trajectory(small(handling=0.2, horizon=30)).counts[:, -1])
    assert ensemble(small(patches=patches, horizon=5, **moving(0.1)), runs=16, seed=1).mean.min() > 0


def test_it_is_refused_beside_a_response_table():
    with pytest.raises(InputError, match="Set interference=0, or set response=none"):
        small(interference=0.1, response=[[0, 0], [10, 1]])


@pytest.mark.slow
def test_sweeps_the_sensitivity_and_the_page_take_it_up():
    swept = strict_json("sweep", "small-patch", "--vary", "interference=0,0.1", "--runs", 16, "--seed", 1)
    assert swept["points"][0]["equilibrium_prey"] < swept["points"][1]["equilibrium_prey"]
    indices = sensitivity(small(horizon=10, **KEYS), points=8, runs=4, seed=1, workers=1).table
    assert "interference" in indices.key.tolist()
    controls = control_groups(small())["More about the animals"]
    assert "interference" in [control["key"] for control in controls]
