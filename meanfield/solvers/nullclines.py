"""Where each species stops growing, and the points where both do. `x` and `y` are the densities of the two."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from meanfield.model import rates, tally
from meanfield.model.elementwise import Value, maximum
from meanfield.model.equations import predator_growth, prey_growth
from meanfield.model.parameters import TANNER, Parameters
from meanfield.model.rates import TINY
from meanfield.solvers.grid_roots import roots_on_grid
from meanfield.solvers.zero_curves import COARSE_Y, Point, branch_of_curve, common_zeros

DENSITIES = np.geomspace(1e-15, 1e21, 1801)  # the grid on which equilibria are sought
BESIDE = (1 - 1e-13, 1 + 1e-13)  # factors that give a density just to either side of a kink
MOST_PREDATORS = 1e50  # a cap that keeps the rates finite
# The densities at which the prey's rates are tested for any effect of the predators' density.
SAMPLE_X = DENSITIES[::50]
SAMPLE_Y = np.array([0.0, 1e-12, 1e-6, 1.0, 1e6, 1e12, MOST_PREDATORS])[:, None]


def prey_change(p: Parameters, discrete: bool, x: Value, y: Value) -> Value:
    """Return the prey's net growth per head, immigrants included."""
    growth = prey_growth(p, x, y)
    return _net_growth(p, discrete, growth, x, p.immigration_prey, p.kept_prey)


def predator_change(p: Parameters, discrete: bool, x: Value, y: Value) -> Value:
    """Return the predators' net growth per head, immigrants included, with any tally classes in balance."""
    if p.tally:
        _, births = tally.balanced_shares(p, discrete, x, y)
        deaths = rates.predator_death(p, x, y, p.s)
        if discrete:
            deaths = np.minimum(deaths, 1 / p.dt)
        growth = births - deaths
    else:
        growth = predator_growth(p, x, y)
    return _net_growth(p, discrete, growth, y, p.immigration_predators, p.kept_predators)


def _net_growth(p: Parameters, discrete: bool, growth: Value, density: Value, immigration: float, kept: float) -> Value:
    """Return a growth per head with immigrants added, and the catastrophes' mean mortality taken away.

    `kept` is the share that catastrophes leave at the end of the map's step.
    """
    if discrete:
        growth = maximum(growth, -1 / p.dt)  # a step cannot lose more than all
    needed_for_catastrophes = (1 - kept) / (max(kept, TINY) * p.dt)
    return growth + immigration / maximum(density, TINY) - needed_for_catastrophes


def _predator_surface(p: Parameters, discrete: bool, x: Value, y: Value) -> np.ndarray:
    """Return `predator_change` in the shape of both densities, and NaN where either is NaN."""
    x, y = np.broadcast_arrays(x, y)
    return predator_change(p, discrete, x, y) + 0.0 * (x + y)


def prey_nullcline(p: Parameters, x: np.ndarray) -> np.ndarray:
    """Return the lowest predator density that holds the prey still at each `x`, or NaN where there is none."""
    if _prey_change_is_linear(p):
        return _linear_nullcline(p, x)
    return branch_of_curve(partial(prey_change, p, False), x, COARSE_Y)


def _prey_change_is_linear(p: Parameters) -> bool:
    """Return whether each predator takes the same from the prey's growth, however many predators there are."""
    for rate, trait in ((rates.attack, p.b), (rates.prey_birth, p.r), (rates.prey_death, p.r)):
        values = rate(p, SAMPLE_X, SAMPLE_Y, trait)
        has_row_for_each_y = np.ndim(values) == 2
        if has_row_for_each_y and (values != values[0]).any():
            return False
    return True


def _linear_nullcline(p: Parameters, x: Value) -> np.ndarray:
    """Return the prey's nullcline by one division. It is right only if `_prey_change_is_linear`."""
    loss_per_predator = rates.attack(p, x, 0.0, p.b)
    y = prey_change(p, False, x, 0.0) / maximum(loss_per_predator, TINY)
    exists = (loss_per_predator > TINY) & (y > -1e-9)  # rounding can take a density of zero below it
    return np.where(exists, np.clip(y, 0, MOST_PREDATORS), np.nan)


def fixed_points(p: Parameters, discrete: bool) -> list[Point]:
    """Return every isolated equilibrium as densities (x, y). Those without predators come first."""
    prey_alone = roots_on_grid(lambda x: prey_change(p, False, x, 0.0), DENSITIES)
    candidates = [
        *_boundary_points(p, discrete, prey_alone),
        *_points_at_fixed_prey(p, discrete, prey_alone),
        *_points_on_prey_nullcline(p, discrete, prey_alone),
    ]
    points: list[Point] = []
    for x, y in candidates:
        is_new = not any(_same_point((x, y), other) for other in points)
        if is_new and _prey_are_still(p, discrete, x, y):
            points.append((x, y))
    return sorted(points, key=lambda point: (point[1] > 0, point))


def _boundary_points(p: Parameters, discrete: bool, prey_alone: Sequence[float]) -> list[Point]:
    """Return the equilibria at which no predators live for longer than a step."""
    if not p.immigration_predators:
        empty = [] if p.immigration_prey else [(0.0, 0.0)]
        return empty + [(x, 0.0) for x in prey_alone]
    if p.growth == TANNER and not p.immigration_prey:  # without prey, the immigrants die at once
        newly_arrived = p.kept_predators * p.immigration_predators * p.dt if discrete else 0.0
        return [(0.0, newly_arrived)]
    return []


def _points_at_fixed_prey(p: Parameters, discrete: bool, prey_alone: Sequence[float]) -> list[Point]:
    """Return the candidates at prey densities that more predators would not change."""
    densities = [x for x in prey_alone if not np.any(rates.attack(p, x, SAMPLE_Y, p.b))]  # all are out of reach
    if not p.immigration_prey and p.growth != TANNER:
        densities.append(0.0)
    if p.immigration_prey and discrete:  # all die in every step, and immigrants replace them
        densities.append(p.kept_prey * p.immigration_prey * p.dt)
    points = []
    for x in densities:
        for y in roots_on_grid(partial(_predator_surface, p, discrete, x), DENSITIES):
            points.append((x, y))
    return points


def _points_on_prey_nullcline(p: Parameters, discrete: bool, prey_alone: Sequence[float]) -> list[Point]:
    """Return the candidates at which the predators' growth changes sign along the prey's nullcline."""
    grid = _prey_grid(p, prey_alone)
    predator_surface = partial(_predator_surface, p, discrete)
    if not _prey_change_is_linear(p):
        return common_zeros(partial(prey_change, p, False), predator_surface, grid)
    # The general search would find the same points, but it takes ten times as long.
    roots = roots_on_grid(lambda x: predator_surface(x, _linear_nullcline(p, x)), grid)
    return [(x, float(_linear_nullcline(p, x))) for x in roots]


def _prey_grid(p: Parameters, prey_alone: Sequence[float]) -> np.ndarray:
    """Return `DENSITIES`, with a value just to either side of each end and each kink of the prey's nullcline."""
    segment_starts = p.segments[:, 0]
    segment_ends = segment_starts + p.segments[:, 1]
    edges = np.concatenate([prey_alone, [p.refuge], p.refuge + segment_starts, p.refuge + segment_ends])
    beside_edges = np.outer(edges[edges > 0], BESIDE)
    return np.unique(np.concatenate([DENSITIES, beside_edges.ravel()]))


def _same_point(point: Point, other: Point) -> bool:
    """Return whether two points differ only by rounding. A `y` near zero is no more exact than `x` is."""
    margin = 1e-11 * point[0]
    return all(abs(a - b) <= margin + 1e-9 * abs(b) for a, b in zip(point, other, strict=True))


def _prey_are_still(p: Parameters, discrete: bool, x: float, y: float) -> bool:
    """Return whether a candidate holds the prey still. Unlike the search, this heeds the map's floor."""
    if x == 0:
        return True
    size_of_rates = abs(p.r) + p.turnover + p.immigration_prey / x
    return bool(abs(prey_change(p, discrete, x, y)) <= 1e-7 * size_of_rates)
