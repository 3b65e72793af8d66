"""Equilibria, linear noise and the other theory, where animals have types or sexes."""

import itertools
import math

import numpy as np
import pytest
from scipy import linalg

from meanfield import InputError, bifurcations, equilibria, linear_noise, preset, trajectory
from meanfield.model.system import System
from meanfield.solvers.scale import ceiling_of, is_unlimited
from meanfield.theory.closed_forms import closed_forms
from meanfield.theory.newton import system_jacobian
from meanfield.theory.step_length import step_effect
from meanfield.theory.type_equilibria import counts_by_type

CLOCKS = ["discrete", "continuous"]
EVOLVING = {
    "area": 4,
    "handling": 0.2,
    "types": 4,
    "spread_b": 0.5,
    "spread_s": 0.2,
    "spread_exposure": 0.4,
    "spread_r": 0.1,
    "inheritance_prey": 0.5,
    "inheritance_predators": 0.9,
}
TWINS = {"prey_types": [{"share": 1}, {"share": 3}], "predator_types": [{"share": 2}, {"share": 1}, {"share": 0}]}


def small(**changes):
    return preset("small-patch", **changes)


def stable_point(scenario):
    (point,) = [point for point in equilibria(scenario) if point.stability == "stable" and point.prey]
    return point


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_prey_settle_at_the_harmonic_mean_of_the_death_rates(clock):
    point = stable_point(small(clock=clock, predator_types=[{"s": 0.15}, {"s": 0.45}]))
    assert (point.prey, point.predators) == pytest.approx((11.25, 8.984375), rel=1e-10)
    assert point.state[1] / point.state[2] == pytest.approx(3)
    assert point.jacobian.shape == (3, 3)


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(
    "changes",
    [
        EVOLVING,
        EVOLVING | {"inheritance_prey": 1, "inheritance_predators": 1},
        {"spread_b": 0.3, "conversion": "tally", "C": 3, "inheritance_predators": 0.5, "types": 3},
        {"spread_s": 0.4, "predator_growth": "tanner", "predators_per_prey": 0.2},
        {"spread_exposure": 0.5, "predator_growth": "prey", "catastrophe_rate": 0.02, "immigration_predators": 0.1},
        {"s": 0.9, "spread_s": 0.6},  # predators with the mean traits would die out
        # Under full inheritance these two coexist, because one grows faster and the other hides better.
        {"prey_types": [{"K": 60, "exposure": 1.5}, {"K": 25, "exposure": 0.3}], "inheritance_prey": 1},
    ],
)
def test_the_stable_equilibrium_is_where_the_trajectory_ends(clock, changes):
    scenario = small(clock=clock, horizon=3000, **changes)
    solved = trajectory(scenario)
    for species, counts in counts_by_type(scenario, stable_point(scenario)).items():
        assert counts == pytest.approx(solved.by_type[species][:, -1], rel=1e-4, abs=1e-4)


def test_full_inheritance_leaves_the_best_of_many_hunters():
    scenario = small(clock="continuous", spread_b=0.3, types=200, inheritance_predators=1)
    point = stable_point(scenario)
    assert np.flatnonzero(counts_by_type(scenario, point)["predators"]).tolist() == [199]
    assert point.prey == pytest.approx(scenario.s * scenario.C / scenario.animal_types[1].traits["b"][-1])


def test_a_type_with_no_share_cannot_invade():
    types = [{"share": 1}, {"share": 0, "b": 0.2}]
    assert stable_point(small(predator_types=types, inheritance_predators=1)).prey == pytest.approx(15)


def test_identical_patches_have_the_leading_eigenvalue_of_the_whole_system():
    scenario = small(**EVOLVING, patches=4, layout="line", dispersal_prey=0.1, dispersal_predators=0.3, flight=0.02)
    point = equilibria(scenario)[-1]
    whole = np.linalg.eigvals(system_jacobian(System(scenario), point.state.ravel() * scenario.area))
    assert np.sort(np.abs(point.eigenvalues)) == pytest.approx(np.sort(np.abs(whole)))


def test_the_ceiling_allows_for_the_capacity_of_each_type():
    assert ceiling_of(small(prey_types=[{"K": 5000}, {"K": 10}])) == 500_000
    assert is_unlimited(small(prey_types=[{"K": math.inf}, {}]))
    assert not is_unlimited(small(K=math.inf, prey_types=[{"K": 50}]))


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(
    "changes",
    [
        {"C": 0.7, "b": 0.012, "immigration_prey": 0.5, "inheritance_predators": 0.6},
        {"predator_growth": "prey", "turnover": 0.1, "weather_prey": 0.05, "weather_predators": 0.03},
    ],
)
def test_types_that_are_alike_have_the_noise_of_identical_animals(clock, changes):
    identical = linear_noise(small(clock=clock, **changes))
    with_types = linear_noise(small(clock=clock, **changes, **TWINS))
    assert with_types.covariance == pytest.approx(identical.covariance, rel=1e-8)
    assert with_types.spectrum([0.03, 0.1]) == pytest.approx(identical.spectrum([0.03, 0.1]), rel=1e-8)


def _events_by_type_and_sex(scenario, counts):
    """Yield the rate and the change of every event of the core model. Counts are by species, type and sex."""
    prey, predators = scenario.animal_types
    unit = np.eye(counts.size).reshape(*counts.shape, -1)
    x = counts[0].sum() / scenario.area
    classes = list(itertools.product(range(2), range(2)))

    def young(species, mother):
        types = scenario.animal_types[species]
        for kind, sex in classes:
            chance = types.inheritance * (kind == mother) + (1 - types.inheritance) * types.shares[kind]
            yield chance / 2, unit[species, kind, sex]

    for kind, sex in classes:
        r = prey.traits["r"][kind]
        yield counts[0, kind, sex] * r * x / scenario.K, -unit[0, kind, sex]
        yield counts[1, kind, sex] * predators.traits["s"][kind], -unit[1, kind, sex]
        for chance, newborn in young(0, kind) if sex == 0 else ():
            yield counts[0, kind, sex] * 2 * r * chance, newborn
    for victim, (kind, sex) in itertools.product(classes, classes):
        rate = counts[0][victim] * counts[1, kind, sex] / scenario.area
        rate = rate * prey.traits["exposure"][victim[0]] * predators.traits["b"][kind]
        if sex == 1:
            yield rate, -unit[0][victim]
            continue
        second = 2 / predators.traits["C"][kind] - 1  # each C lies between 1 and 2
        for chance, newborn in young(1, kind):
            yield rate * chance * (1 - second), newborn - unit[0][victim]
            for other_chance, other in young(1, kind):
                yield rate * chance * second * other_chance, newborn + other - unit[0][victim]


def test_the_noise_of_types_and_sexes_is_that_of_their_events():
    scenario = small(
        clock="continuous",
        prey_types=[{"r": 0.6, "exposure": 1.4}, {"exposure": 0.7}],
        predator_types=[{"b": 0.02, "C": 1.2, "s": 0.4}, {"b": 0.03, "C": 1.7}],
        inheritance_prey=0.3,
        inheritance_predators=0.7,
        sexes_prey=True,
        sexes_predators=True,
    )
    counts = np.repeat(stable_point(scenario).state * scenario.area / 2, 2).reshape(2, 2, 2)

    def drift(counts):
        return sum(rate * change for rate, change in _events_by_type_and_sex(scenario, counts))

    jacobian = np.array([drift(counts + 1e-30j * step).imag / 1e-30 for step in np.eye(8).reshape(8, 2, 2, 2)]).T
    source = sum(rate * np.outer(change, change) for rate, change in _events_by_type_and_sex(scenario, counts))
    totals = np.repeat(np.eye(2), 4, axis=1)
    expected = totals @ linalg.solve_continuous_lyapunov(jacobian, -source) @ totals.T
    assert linear_noise(scenario).covariance == pytest.approx(expected, rel=1e-8)


def test_noise_is_left_out_where_it_is_not_worked_out():
    assert linear_noise(small(sexes_prey=True, conversion="tally", C=3, clock="continuous")) is None
    assert linear_noise(small(spread_b=0.2, types=200)) is None


def test_closed_forms_hold_with_sexes_but_not_with_types():
    assert closed_forms(small(sexes_predators=True)) == closed_forms(small())
    assert not closed_forms(small(spread_s=0.3))


def test_the_effect_of_the_step_follows_the_traits_of_the_types():
    overshooting = {"b": 0.004, "s": 0.1}
    assert step_effect(preset(**overshooting))
    assert step_effect(preset(b=0.0004, predator_types=[overshooting])) == step_effect(preset(**overshooting))
    assert step_effect(preset(b=0.0004)) != step_effect(preset(**overshooting))


@pytest.mark.slow
def test_a_spread_of_death_rates_saves_the_predators_where_theory_says():
    scenario = small(clock="continuous", s=0.9, types=2, spread_s=0.3)
    changes = bifurcations(scenario, "spread_s", 0, 0.6)
    # The two death rates are s (1 - v) and s (1 + v), so the predators persist where b K / C > s (1 - v^2).
    threshold = math.sqrt(1 - scenario.b * scenario.K / (scenario.C * scenario.s))
    assert (changes[0].kind, changes[0].below) == ("loss of the predator", "predators-lost")
    assert changes[0].value == pytest.approx(threshold, rel=1e-7)


@pytest.mark.parametrize(
    ("changes", "key", "message"),
    [
        ({"spread_b": 0.3}, "types", "whole number"),
        ({"inheritance_prey": 0.5}, "inheritance_prey", "only one type"),
        ({"predator_types": [{"b": 0.02}, {"b": 0.03}]}, "b", "has its own b"),
    ],
)
def test_a_key_that_cannot_be_varied_is_refused(changes, key, message):
    with pytest.raises(InputError, match=message):
        bifurcations(small(**changes), key)


@pytest.mark.parametrize("clock", CLOCKS)
def test_lineages_that_do_equally_well_are_neutral_and_have_no_noise(clock):
    scenario = small(clock=clock, K=37.3, b=0.001, spread_r=0.3, types=3, inheritance_prey=1)
    assert {point.stability for point in equilibria(scenario) if point.prey} == {"neutral"}
    assert linear_noise(scenario) is None
