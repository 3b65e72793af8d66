"""Equilibria for rates that depend on both densities, and the searches that find them."""

import numpy as np
import pytest
from helpers import OPTIONS, small
from pytest import approx
from scipy import optimize

from experiments import analyse
from meanfield import linear_noise
from meanfield.model import equations, rates
from meanfield.model.parameters import parameters
from meanfield.solvers import nullclines
from meanfield.solvers.grid_roots import roots_in_brackets, roots_on_grid
from meanfield.solvers.nullclines import DENSITIES, fixed_points, predator_change, prey_change, prey_nullcline
from meanfield.solvers.scale import equilibrium_densities
from meanfield.solvers.zero_curves import common_zeros

# Kills per predator, divided by the prey density, for an attack rate b and a strength w.
ATTACKS = {
    "Beddington-DeAngelis": lambda x, y, b, w: b / (1 + 0.2 * b * x + w * y),
    "Hassell-Varley": lambda x, y, b, w: b / (w * y + 1e-100) ** 0.6,
    "ratio dependence": lambda x, y, b, w: b / (w * y + 0.2 * b * x + 1e-100),
    "a vertical nullcline": lambda x, y, b, w: b / (w * y + 1e-100),
    "a folded nullcline": lambda x, y, b, w: b / (1 + (w * y) ** 2),
    "cooperation": lambda x, y, b, w: b * (1 + w * y),
}


@pytest.fixture
def use_attack(monkeypatch):
    """Replace the attack rate for one test. Equilibria are cached by scenario, so the cache is emptied around it."""

    def use(name, w):
        for module in (rates, equations):
            monkeypatch.setattr(module, "attack", lambda p, x, y, b: ATTACKS[name](x, y, b, w), raising=False)
        equilibrium_densities.cache_clear()

    yield use
    equilibrium_densities.cache_clear()


def newton_roots(p):
    """The equilibria of both species that Newton's method reaches from a grid of starts."""

    def growth(logs):
        x, y = np.exp(logs)
        return [prey_change(p, False, x, y), predator_change(p, False, x, y)]

    roots = []
    with np.errstate(all="ignore"):
        for log_x in np.linspace(-1, 4, 6):
            for log_y in np.linspace(-6, 6, 7):
                logs = optimize.root(growth, [log_x, log_y], tol=1e-13).x
                is_root = np.abs(logs).max() < 15 and np.abs(growth(logs)).max() < 1e-12
                if is_root and not any(np.allclose(logs, other, atol=1e-6) for other in roots):
                    roots.append(logs)
    return np.exp(sorted(roots, key=lambda logs: logs[1])).reshape(-1, 2)


def test_the_known_equilibrium_under_interference(use_attack):
    use_attack("Beddington-DeAngelis", 0.1)
    p = parameters(small())
    assert fixed_points(p, True)[-1] == approx((28.6146337, 6.7872518), abs=5e-8)
    assert prey_nullcline(p, np.array([28.6146337, 1e6])) == approx([6.7872518, np.nan], abs=1e-6, nan_ok=True)
    assert linear_noise(small()).equilibrium.prey == approx(28.6146337)


@pytest.mark.parametrize("name", ATTACKS)
@pytest.mark.parametrize("w", [0.03, 0.4, 20])
@pytest.mark.parametrize("changes", [{}, {"allee": 3, "turnover": 0.2, "immigration_predators": 0.1}])
def test_the_search_finds_what_newtons_method_does(use_attack, name, w, changes):
    use_attack(name, w)
    p = parameters(small("continuous", **changes))
    found = sorted((point for point in fixed_points(p, False) if min(point) > 0), key=lambda point: point[1])
    for root in newton_roots(p):
        assert sum(point == approx(root, rel=1e-7) for point in found) == 1
    for x, y in found:
        assert [prey_change(p, False, x, y), predator_change(p, False, x, y)] == approx([0, 0], abs=1e-10)


def test_an_equilibrium_far_up_an_asymptote(use_attack):
    use_attack("Beddington-DeAngelis", 0.5)
    scenario = small("continuous", predator_growth="tanner", predators_per_prey=1e15)
    prey = scenario.K * (1 - scenario.b / 0.5 / scenario.r)  # so many predators kill at the rate b / w in all
    assert fixed_points(parameters(scenario), False)[2:] == [approx((prey, 1e15 * prey), rel=1e-12)]


@pytest.mark.parametrize("name", OPTIONS)
def test_the_general_search_agrees_with_the_shortcut_for_linear_kills(monkeypatch, name):
    p = parameters(small(**OPTIONS[name]))
    expected = fixed_points(p, True)
    monkeypatch.setattr(nullclines, "_prey_change_is_linear", lambda p: False)
    assert np.array(fixed_points(p, True)) == approx(np.array(expected), rel=1e-10)


def test_the_response_panel_says_how_many_predators_its_curve_is_for(use_attack):
    def legend(scenario):
        return analyse(scenario).figure(panels=["response"]).axes[0].get_legend_handles_labels()[1]

    assert legend(small()) == ["at equilibrium"]
    use_attack("Beddington-DeAngelis", 0.1)
    assert legend(small(predator_name="lynx")) == ["with 6.787 lynx, as at equilibrium", "at equilibrium"]
    assert legend(small(C=50)) == ["with 6 predators, as at the start"]


@pytest.mark.parametrize("slope", [0, 1e-4, 1, 1e4])
def test_a_line_meets_a_closed_curve_twice(slope):
    def circle(x, y):
        return np.log(x / 7) ** 2 + np.log(y / 3) ** 2 - 1

    def line(x, y):
        return np.log(y / 3) - slope * np.log(x / 7)

    direction = np.array([1, slope]) / np.hypot(1, slope)
    found = np.array(common_zeros(circle, line, DENSITIES))
    assert np.unique(np.round(np.log(found / [7, 3]), 8), axis=0) == approx(np.array([-direction, direction]), abs=1e-7)


def test_a_close_pair_of_roots_between_two_points_of_the_grid():
    assert roots_on_grid(lambda x: (x - 3) * (x - 3.0001), DENSITIES) == approx([3, 3.0001], rel=1e-14)


def test_many_roots_at_once():
    powers = np.array([0.1, 1, 3, 40])
    roots = roots_in_brackets(lambda x: x**powers - 1.05, np.ones(4), np.full(4, 2.0))
    assert roots == approx(1.05 ** (1 / powers), rel=1e-14)
