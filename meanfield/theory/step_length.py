"""Whether the length of the discrete clock's step is itself a large part of a risk, judged from the equations.

A species is lost when chance carries it from its equilibrium to zero. If that is z standard deviations away, the
risk goes about as exp(-z^2 / 2). The map overshoots, which widens the deviations and deepens the first troughs.
"""

import math

import numpy as np

from meanfield.model.equations import state_of
from meanfield.model.parameters import parameters
from meanfield.model.system import System
from meanfield.scenario.scenario import Scenario
from meanfield.scenario.variants import single_patch
from meanfield.solvers.stepping import one_patch_counts
from meanfield.theory.equilibria import equilibria
from meanfield.theory.noise import linear_noise, noise_covers_animals

RISK_FACTOR = 2  # by which the step must raise a risk
# Weather multiplies the counts, so zero is further away than it looks. There the ratio of the variances decides.
VARIANCE_FACTOR = 1.5
FEW_FOUNDERS = 10  # with fewer, the start decides a risk, and not the swings about the equilibrium
TROUGH_STEPS = 300  # the troughs are sought in so many steps
SUBSTEPS = 4  # and again with each step split into so many
CEILING = 1e15  # a trajectory is followed no higher


def step_effect(scenario: Scenario) -> str | None:
    """Return what the step does to the risk, as a clause. Return None if it is no large part of the risk."""
    if not (scenario.discrete and any(scenario.present)):
        return None
    if scenario.linked:
        scenario = _pooled_like_largest_patch(scenario)
    return _effect_on_swings(scenario) or _effect_on_troughs(scenario)


def _pooled_like_largest_patch(scenario: Scenario) -> Scenario:
    """Return one patch with the rates of the largest, and with about the area and the founders of them all."""
    areas = scenario.each("area")
    total_area = areas.sum()
    largest = int(np.argmax(areas))
    copies = max(round(total_area / areas[largest]), 1)
    pooled = single_patch(scenario.replace(ceiling=None), largest, copies)
    prey, predators = scenario.founders
    return pooled.replace(prey=prey / total_area, predators=predators / total_area)


def _effect_on_swings(scenario: Scenario) -> str | None:
    """Return a clause if the map swings much more widely about the equilibrium than continuous time does."""
    founders = [count for count, present in zip(scenario.founders, scenario.present, strict=True) if present]
    if min(founders) < FEW_FOUNDERS or not noise_covers_animals(scenario):
        return None
    continuous = _risk_exponent(scenario.replace(clock="continuous"))
    if continuous is None:
        return None
    if continuous <= math.log(RISK_FACTOR) and not scenario.has_weather:  # the risk is too high to rise so much
        return None
    discrete = _risk_exponent(scenario)
    if discrete is None:
        return "the steps overshoot an equilibrium that is stable in continuous time"
    if scenario.has_weather:
        is_much_wider = continuous > VARIANCE_FACTOR * discrete
    else:
        is_much_wider = continuous - discrete > math.log(RISK_FACTOR)
    if is_much_wider:
        return "disturbances die away more slowly than in continuous time, so chance causes wider swings"
    return None


def _risk_exponent(scenario: Scenario) -> float | None:
    """Return z^2 / 2 for the species that is nearer to zero, or None if those present have no stable equilibrium."""
    present = np.array(scenario.present)
    for point in reversed(equilibria(scenario)):
        counts = np.array([point.prey, point.predators])
        if ((counts > 0) != present).any():
            continue
        noise = linear_noise(scenario, point)
        if noise:
            variances = np.diag(noise.covariance)
            exponents = counts[present] ** 2 / np.maximum(2 * variances[present], 1e-300)
            return float(exponents.min())
    return None


def _effect_on_troughs(scenario: Scenario) -> str | None:
    """Return a clause if the map falls much lower at first than it does in shorter steps."""
    with_full_steps = _lowest_count(scenario, substeps=1)
    with_short_steps = _lowest_count(scenario, SUBSTEPS)
    if with_short_steps <= max(RISK_FACTOR * with_full_steps, 1):
        return None
    if scenario.r < 0 and not scenario.immigration_prey:
        return "the population declines faster than it does in shorter steps"
    return "the numbers fall lower than they do in shorter steps"


def _lowest_count(scenario: Scenario, substeps: int) -> float:
    """Return the lowest early count of any species that starts above zero, with each step split into `substeps`."""
    p = parameters(scenario)._replace(dt=scenario.dt / substeps)
    steps = substeps * min(scenario.steps, TROUGH_STEPS)
    if scenario.has_types:
        counts = _totals_of_types(scenario.replace(dt=p.dt, horizon=steps * p.dt, actions=()), steps)
    else:
        start = state_of(p, scenario.prey, scenario.predators)
        counts = one_patch_counts(p, "map", start, p.dt * np.arange(steps + 1), CEILING)
    starts_above_zero = counts[:, 0] > 0
    return float(counts[starts_above_zero].min(initial=math.inf))


def _totals_of_types(scenario: Scenario, steps: int) -> np.ndarray:
    """Return each species' count after each step of one patch's map, until one passes `CEILING`."""
    system = System(scenario)
    states = [system.start(whole=False)]
    while len(states) <= steps and states[-1].max() < CEILING:
        states.append(system.step(states[-1]))
    return system.classes.by_species(np.concatenate(states, axis=2))[:, 0]
