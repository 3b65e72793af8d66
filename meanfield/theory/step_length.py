"""Whether the length of the discrete clock's step is itself a large part of a risk, judged from the equations.

A species is lost when chance carries it from its equilibrium to zero. If that is z standard deviations away, the
risk goes about as exp(-z^2 / 2). The map overshoots, which widens the deviations and deepens the first troughs.
"""

import math

import numpy as np

from meanfield.model.equations import state_of
from meanfield.model.parameters import parameters
from meanfield.scenario.scenario import SPECIES, Scenario
from meanfield.scenario.variants import single_patch
from meanfield.solvers.stepping import stepped
from meanfield.theory.equilibria import equilibria
from meanfield.theory.noise import linear_noise

FACTOR = 2  # by which the step must raise a risk
WIDER = 1.5  # weather multiplies the counts, so zero is further than it looks, and the ratio of variances decides
FEW = 10  # with fewer founders the start decides a risk, and not the swings about the equilibrium
STEPS, SPLIT = 300, 4  # the troughs are sought in so many steps, and again with each split in so many


def _safety(scenario: Scenario) -> float | None:
    """z^2 / 2 of the species that is nearer to zero; None without a stable equilibrium of all who take part."""
    present = np.array(scenario.present)
    for point in equilibria(scenario)[::-1]:
        counts = np.array([point.prey, point.predators])
        if ((counts > 0) == present).all() and (noise := linear_noise(scenario, point)):
            return float((counts[present] ** 2 / np.maximum(2 * np.diag(noise.covariance)[present], 1e-300)).min())
    return None


def _trough(scenario: Scenario, split: int) -> float:
    p, steps = parameters(scenario)._replace(dt=scenario.dt / split), split * min(scenario.steps, STEPS)
    start = state_of(p, scenario.prey, scenario.predators)
    counts = stepped(p, "map", start, p.dt * np.arange(steps + 1), 1e15)
    return float(counts[counts[:, 0] > 0].min(initial=math.inf))


def step_effect(scenario: Scenario) -> str | None:
    """What the step does, as a clause; None if it is no large part of the risk."""
    if not (scenario.discrete and any(scenario.present)):
        return None
    if scenario.linked:  # judged by the largest patch, as if all were like it and pooled
        largest = int(np.argmax(scenario.each("area")))
        times = max(round(scenario.each("area").sum() / scenario.each("area")[largest]), 1)
        start = {name: n / scenario.each("area").sum() for name, n in zip(SPECIES, scenario.founders, strict=True)}
        scenario = single_patch(scenario.replace(ceiling=None), largest, times).replace(**start)
    coarse, smooth = _safety(scenario), _safety(scenario.replace(clock="continuous"))
    founders = min(count for count, there in zip(scenario.founders, scenario.present, strict=True) if there)
    if smooth is not None and founders >= FEW and (smooth > math.log(FACTOR) or scenario.has_weather):
        if coarse is None:
            return "the map overshoots an equilibrium that is stable in continuous time"
        if smooth > WIDER * coarse if scenario.has_weather else smooth - coarse > math.log(FACTOR):
            return "the map damps a disturbance less than continuous time does, so chance builds wider swings"
    deep, shallow = _trough(scenario, 1), _trough(scenario, SPLIT)
    if shallow > max(FACTOR * deep, 1):
        if scenario.r < 0 and not scenario.immigration_prey:
            return "the map declines faster than it does in shorter steps"
        return "the map overshoots into deeper troughs than shorter steps reach"
    return None
