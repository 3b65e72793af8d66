"""The equations of animals that differ: known answers, equations written out by hand, and every solver."""

import math

import numpy as np
import pytest
from helpers import CLOCKS, OPTIONS, line, small
from pytest import approx
from scipy.integrate import solve_ivp

from meanfield import trajectory
from meanfield.errors import LimitError
from meanfield.model.rates import Weather
from meanfield.model.system import System, first_counts

SPREADS = {"types": 4, "spread_b": 0.5, "spread_s": 0.2, "spread_exposure": 0.4, "spread_r": 0.1}
EVOLVING = SPREADS | {"inheritance_prey": 0.5, "inheritance_predators": 0.9}
ALIKE = {
    "prey_types": [{"share": 1}, {"share": 0}, {"share": 2}],
    "predator_types": [{"share": 3}, {"share": 4}],
    "inheritance_prey": 0.3,
    "inheritance_predators": 1,
}
ACTIONS = [{"time": 2, "prey": -5, "predators": 2}, {"time": 3, "prey": 4, "predators": -1}]
TALLY = {"conversion": "tally"}


def all_types(solution):
    return np.vstack([solution.by_type["prey"], solution.by_type["predators"]])


@pytest.mark.parametrize(
    ("clock", "prey", "predators"),
    [
        ("discrete", (28.7001317, 18.1498135, 12.8229454, 8.1958226), (2.2453827, 2.7763287, 4.349583, 18.7402307)),
        ("continuous", (28.8386205, 18.3127852, 13.0224457, 8.4207255), (2.2209389, 2.7282416, 4.2201091, 18.0107347)),
    ],
)
def test_the_known_answers_of_evolving_animals(clock, prey, predators):
    solution = trajectory(small(clock, area=4, handling=0.2, horizon=30, **EVOLVING))
    assert all_types(solution)[:, -1] == approx(prey + predators, abs=1e-7)
    assert solution.counts[:, -1] == approx([sum(prey), sum(predators)], abs=1e-6)


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_spread_in_b_that_is_not_inherited_leaves_the_totals_alone(clock):
    assert trajectory(small(clock, spread_b=0.8)).counts == approx(trajectory(small(clock)).counts, rel=1e-8)


@pytest.mark.parametrize("clock", CLOCKS)
def test_sexes_leave_the_equations_alone(clock):
    solution = trajectory(small(clock, sexes_prey=True, sexes_predators=True))
    assert (solution.counts == trajectory(small(clock)).counts).all()
    assert solution.by_type is None and solution.type_audit is None


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(
    ("make", "changes"),
    [(small, changes) for changes in OPTIONS.values()]
    + [(line, OPTIONS[name]) for name in ("Tanner", "immigrants and cutoff")]
    + [(small, TALLY), (small, TALLY | OPTIONS["immigrants only"]), (small, TALLY | OPTIONS["immigrants and cutoff"])],
)
def test_types_that_are_alike_add_up_to_identical_animals(clock, make, changes):
    scenario = make(clock, horizon=6, actions=ACTIONS, catastrophe_rate=0.05, catastrophe_prey=0.3, **changes)
    expected = trajectory(scenario)
    solution = trajectory(scenario.replace(**ALIKE))
    assert solution.by_patch == approx(expected.by_patch, rel=1e-6, abs=1e-12, nan_ok=True)
    assert solution.escaped_at == approx(expected.escaped_at)
    assert solution.by_type["prey"] == approx(np.outer([1, 0, 2], solution.prey) / 3, rel=1e-6, nan_ok=True)
    for species in ("prey", "predators"):
        assert solution.audit[species].minimum == approx(expected.audit[species].minimum, rel=1e-5, abs=1e-9)
    assert solution.type_audit["prey"][2].minimum == approx(expected.audit["prey"].minimum * 2 / 3, rel=1e-5)


TABLES = {
    "prey_types": [{"share": 1, "r": 0.8, "K": 30, "exposure": 2}, {"share": 3, "r": 0.3, "K": 90, "exposure": 0.5}],
    "predator_types": [
        {"share": 4, "b": 0.08, "C": 2, "s": 0.4, "handling": 0.5},
        {"share": 1, "b": 0.02, "C": 4, "s": 0.1, "handling": 0},
    ],
    "inheritance_prey": 0.4,
    "inheritance_predators": 0.7,
}


@pytest.mark.parametrize("growth", ["kills", "prey", "tanner"])
@pytest.mark.parametrize("dt", [0.5, 2.5], ids=["short step", "excess deaths"])
def test_the_equations_are_those_of_the_specification(growth, dt):
    prey = np.array([25.0, 14.0])
    predators = np.array([3.0, 2.0])
    x = prey.sum()
    y = predators.sum()
    r, K, exposure = np.array([[0.8, 0.3], [30, 90], [2, 0.5]])
    b, C, s, handling = np.array([[0.08, 0.02], [2, 4], [0.4, 0.1], [0.5, 0]])
    exposed = exposure @ prey
    f = b * (exposed - 3) / (1 + b * handling * (exposed - 3) + 0.1 * y)
    prey_births = r * x / (x + 2) + 0.05
    prey_deaths = r * x / K + exposure * (f @ predators) / exposed + 0.02
    births = {"kills": f / C, "prey": b * x / C, "tanner": s}[growth]
    deaths = 1.2 * s * (y / (0.12 * x) if growth == "tanner" else 1) + 0.01 * y

    def newcomers(young_of_prey, young_of_predators, time):
        new_prey = 0.4 * young_of_prey + np.array([0.25, 0.75]) * (0.6 * young_of_prey.sum() + 0.3 * time)
        new_predators = 0.7 * young_of_predators + np.array([0.8, 0.2]) * (0.3 * young_of_predators.sum() + 0.2 * time)
        return np.append(new_prey, new_predators)

    densities = np.append(prey, predators)
    all_deaths = np.append(prey_deaths, deaths)
    velocity = newcomers(prey_births * prey, births * predators, 1) - all_deaths * densities
    excess = np.maximum(all_deaths * dt - 1, 0)
    young = np.maximum(np.append(prey_births, births) * dt - excess, 0) * densities
    step = np.maximum(1 - all_deaths * dt, 0) * densities + newcomers(young[:2], young[2:], dt)
    assert list(excess > 0) == [dt > 1, False, dt > 1, False]

    options = {"refuge": 3, "interference": 0.1, "allee": 2, "predator_crowding": 0.01, "predator_growth": growth}
    options |= {"immigration_prey": 0.3, "immigration_predators": 0.2, "area": 2, "dt": dt}
    if growth == "tanner":
        options["predators_per_prey"] = 0.12
    system = System(small(**TABLES, **options))
    counts = 2 * densities[:, None, None]
    weather = Weather(births=0.05, deaths=0.02, stress=1.2)
    assert system.velocity(counts, weather).ravel() == approx(2 * velocity, rel=1e-12)
    assert system.step(counts, weather).ravel() == approx(2 * step, rel=1e-12)


def test_a_tally_step_gives_the_young_of_each_type_by_its_own_kills():
    """With C = 2 and m kills on average, a predator with no kills has an odd number with probability odd(m)."""
    scenario = small(C=2, dt=1, predator_types=[{"b": 0.02}, {"b": 0.08}], inheritance_predators=0.6, **TALLY)
    counts = np.array([20.0, 3, 0, 5, 0])
    kills = np.array([0.02, 0.08]) * 20
    odd = (1 - np.exp(-2 * kills)) / 2
    young = counts[[1, 3]] * (kills - odd) / 2
    survivors = counts[[1, 3]] * (1 - scenario.s)
    new = System(scenario).step(counts[:, None, None]).ravel()
    assert new[[2, 4]] == approx(survivors * odd)
    assert new[[1, 3]] == approx(survivors * (1 - odd) + 0.6 * young + 0.4 * young.sum() / 2)


VARIED = {
    "one patch": lambda clock: small(clock, **TABLES, refuge=3, hill=1.2),
    "patches": lambda clock: line(clock, **TABLES, immigration_predators=0.1),
    "Tanner": lambda clock: line(clock, **EVOLVING, **OPTIONS["Tanner"]),
    "tally": lambda clock: small(clock, **EVOLVING, **TALLY, handling=0.2, immigration_prey=0.2),
    "tally from none": lambda clock: small(clock, **EVOLVING, **TALLY, **OPTIONS["immigrants only"]),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", VARIED)
def test_the_solvers_agree(name):
    scenario = VARIED[name]("continuous").replace(horizon=4, dt=0.05, actions=ACTIONS)
    expected = all_types(trajectory(scenario))
    for method, tolerance in [("rk4", 1e-5), ("midpoint", 1e-2), ("euler", 0.1)]:
        assert all_types(trajectory(scenario, method)) == approx(expected, rel=tolerance)


@pytest.mark.parametrize("name", VARIED)
def test_complex_steps_give_the_derivatives(name):
    system = System(VARIED[name]("discrete"))
    counts = system.step(system.step(system.start(whole=False))) + 0.1
    direction = np.random.default_rng(1).random(counts.shape)
    for equations in (system.step, system.velocity):
        difference = (equations(counts + 1e-6 * direction) - equations(counts - 1e-6 * direction)) / 2e-6
        assert equations(counts + 1e-80j * direction).imag * 1e80 == approx(difference, abs=1e-7)


def test_a_patch_multiplies_the_traits_of_the_types():
    scenario = small(horizon=5, patches=[{}, {"b": 0.08, "K": 80}], b=0.04, K=40, **TABLES)
    doubled = {
        "prey_types": [row | {"K": 2 * row["K"]} for row in TABLES["prey_types"]],
        "predator_types": [row | {"b": 2 * row["b"]} for row in TABLES["predator_types"]],
    }
    assert trajectory(scenario).patches[:, 1] == approx(trajectory(small(horizon=5, **TABLES | doubled)).counts)


@pytest.mark.parametrize("clock", CLOCKS)
def test_identical_patches_hold_as_many_of_each_type_as_one_large_patch(clock):
    solution = trajectory(small(clock, horizon=5, patches=3, dispersal_prey=0.1, **EVOLVING))
    assert all_types(solution) == approx(all_types(trajectory(small(clock, horizon=5, area=3, **EVOLVING))))


def hidden_type(clock, exposure):
    """Predators wipe out the exposed prey, and are then removed. That type has the higher K, so it takes over."""
    prey_types = [{"exposure": exposure, "K": 60}, {"exposure": 0.1, "K": 30}]
    keys = {"prey_types": prey_types, "inheritance_prey": 1, "predator_growth": "prey", "r": 1, "b": 0.05, "C": 5}
    return small(clock, predator_crowding=0.002, **keys)


@pytest.mark.parametrize(("exposure", "deeper_than"), [(1, -30), (10, -400)])
def test_a_type_keeps_its_true_depth_and_takes_over_later(exposure, deeper_than):
    actions = [{"time": 100, "prey": -1, "predators": -1000}]
    scenario = hidden_type("continuous", exposure).replace(horizon=6000, dt=100, s=0.1, actions=actions)

    def growth(time, logs):
        exposed, hidden, y = np.exp(logs)
        x = exposed + hidden
        return [1 - x / 60 - exposure * 0.05 * y, 1 - x / 30 - 0.1 * 0.05 * y, 0.01 * x - 0.1 - 0.002 * y]

    start = np.log([scenario.prey / 2, scenario.prey / 2, scenario.predators])
    logs = solve_ivp(growth, (0, 100), start, rtol=1e-11, atol=1e-11).y[:, -1]
    log_after_removal = logs[0] + math.log(1 - 1 / math.exp(logs[1]))

    solution = trajectory(scenario)
    exposed, hidden = solution.type_audit["prey"]
    assert exposed.log10_minimum == approx(log_after_removal / math.log(10), abs=1e-6)
    assert exposed.log10_minimum < deeper_than and exposed.time == 100 and exposed.recovered
    assert not hidden.recovered and not solution.audit["prey"].recovered
    assert solution.by_type["prey"][:, -1] == approx([60, 0], abs=1e-6)


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_cutoff_takes_a_whole_species_and_no_single_type(clock):
    solution = trajectory(small(clock, horizon=5, cutoff=3, spread_b=0.5))
    assert (solution.by_type["predators"] < 3).all() and (solution.predators > 3).all()


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("types", [3, 7, 10, 49])
def test_founders_divided_among_types_are_not_below_a_cutoff_that_they_equal(clock, types):
    scenario = small(clock, horizon=2, prey=0, predators=7, cutoff=7, spread_b=0.5, types=types)
    assert first_counts(scenario).ravel().tolist() == [0, 7]
    assert trajectory(scenario).predators[:2].tolist() == [7, 0]


def test_predators_released_after_others_have_starved_have_the_founders_shares():
    system = System(small(predator_types=[{}, {}], **OPTIONS["Tanner"]))
    counts = system.after_action(np.array([5.0, 9, 1])[:, None, None], np.array([0, 0, -5, 4]))
    assert counts.ravel().tolist() == [0, 2, 2]


@pytest.mark.parametrize("clock", CLOCKS)
def test_two_hundred_copies_of_two_types_follow_those_two(clock):
    copies = {key: TABLES[key] * 100 for key in ("prey_types", "predator_types")}
    many = trajectory(small(clock, horizon=5, **TABLES | copies))
    two = trajectory(small(clock, horizon=5, **TABLES))
    assert len(many.type_audit["predators"]) == 200
    assert 100 * many.by_type["prey"][-2:] == approx(two.by_type["prey"], rel=1e-8)
    assert many.counts == approx(two.counts, rel=1e-8)


def test_too_many_types_in_too_many_patches_are_refused():
    many = EVOLVING | {"types": 200, "layout": "line", "dispersal_prey": 0.1, "dispersal_survival": 0.9}
    with pytest.raises(LimitError, match="400 types in 251 patches need 100,400 equations"):
        trajectory(small(patches=251, **many))
    with pytest.raises(LimitError, match="400 types in 100 patches at 1,001 times"):
        trajectory(small(patches=100, horizon=1000, dt=1, **many))
