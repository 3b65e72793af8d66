"""The stripes and equilibria in the figure of a sweep over one key."""

import pytest
from matplotlib.figure import Figure
from pytest import approx

from experiments import sweep


def drawn(panel, scenario="patch", **options):
    ax = Figure().subplots()
    sweep(scenario, horizon=2, runs=2, seed=1, workers=1, **options).plot(ax, panel=panel)
    return ax


def stripes(ax):
    return [(patch.get_label(), patch.get_x(), patch.get_x() + patch.get_width()) for patch in ax.patches]


@pytest.mark.slow
@pytest.mark.parametrize("values", ["2:20:10", "2:20:5:log"])
def test_the_limit_cycle_ends_at_its_bifurcation(values):
    cycle, damped, steady = stripes(drawn("risk", vary={"C": values}))
    assert cycle == ("limit cycle", 2, approx(2.5 / 1.1, abs=1e-4))
    assert damped[:2] == ("damped cycles", approx(cycle[2]))
    assert steady == ("steady state", approx(25 * (3**0.5 - 1), abs=1e-3), approx(20))


def test_a_regime_between_two_points_gets_its_stripe():
    found = stripes(drawn("risk", "logistic", vary={"C": [10, 30]}))
    assert [name for name, *_ in found] == ["damped cycles", "steady state", "loss of the predators"]
    assert found[-1][1] == approx(25, abs=1e-3)


def test_a_boundary_that_is_not_sought_is_left_blank():
    low, high = stripes(drawn("risk", "logistic", patches=2, vary={"C": [10, 30]}))
    assert low == ("damped cycles", 10, approx(10.2))
    assert high == ("loss of the predators", approx(29.8), approx(30))


def test_prey_alone_rest_at_zero_or_at_their_capacity():
    options = {"vary": {"r": "-0.1:0.2:3"}, "predators": 0}
    assert stripes(drawn("risk", **options))[0] == ("loss of both species", -0.1, approx(0, abs=1e-6))
    (stable,) = (line for line in drawn("prey", **options).lines if line.get_label() == "stable equilibrium")
    assert stable.get_ydata() == approx(1000 * (stable.get_xdata() > 0))
