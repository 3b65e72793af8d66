"""Where each species stops growing, and the points where both do."""

from collections.abc import Callable

import numpy as np
import scipy

from meanfield.model import tally
from meanfield.model.elementwise import Value, maximum
from meanfield.model.equations import predator_growth, prey_growth
from meanfield.model.parameters import TANNER, Parameters
from meanfield.model.rates import TINY, attack, predator_death

_GRID = np.geomspace(1e-15, 1e21, 1801)


def prey_change(p: Parameters, discrete: bool, x: Value, y: Value) -> Value:
    """The prey's net growth per head, immigrants included."""
    return _per_head(p, discrete, prey_growth(p, x, y), p.immigration_prey, x) - _toll(p, p.kept_prey)


def predator_change(p: Parameters, discrete: bool, x: Value, y: Value) -> Value:
    """The predators' net growth per head, immigrants included, with any tally classes in balance."""
    if not p.tally:
        return _per_head(p, discrete, predator_growth(p, x, y), p.immigration_predators, y) - _toll(p, p.kept_predators)
    death = predator_death(p, x, y, p.s)
    growth = tally.settled(p, discrete, x, y)[1] - (np.minimum(death, 1 / p.dt) if discrete else death)
    return _per_head(p, discrete, growth, p.immigration_predators, y) - _toll(p, p.kept_predators)


def _toll(p: Parameters, kept: float) -> float:
    """The growth per head that just makes up for what the map takes at the end of a step."""
    return (1 - kept) / (max(kept, TINY) * p.dt)


def _per_head(p: Parameters, discrete: bool, growth: Value, arrivals: float, density: Value) -> Value:
    return (maximum(growth, -1 / p.dt) if discrete else growth) + arrivals / maximum(density, TINY)


def prey_nullcline(p: Parameters, x: Value) -> Value:
    """The predator density that holds prey still; NaN where there is none."""
    risk = attack(p, x, 0.0, p.b) + 0.0 * x
    y = prey_change(p, False, x, 0.0) / maximum(risk, TINY)
    return np.where((risk > TINY) & (y > -1e-9), np.clip(y, 0, 1e50), np.nan)


def fixed_points(p: Parameters, discrete: bool) -> list[tuple[float, float]]:
    """Every isolated equilibrium, as densities."""
    alone = _roots(lambda x: prey_change(p, False, x, 0.0), _GRID)
    empty = [] if p.immigration_prey else [0.0]
    points = [] if p.immigration_predators else [(x, 0.0) for x in empty + alone]
    if p.growth == TANNER and empty and p.immigration_predators:
        points.append((0.0, p.kept_predators * p.immigration_predators * p.dt if discrete else 0.0))

    # Prey densities that any number of predators leaves alone: none, out of reach, or renewed by each step.
    pinned = [x for x in alone if attack(p, x, 0.0, p.b) == 0] + (empty if p.growth != TANNER else [])
    if discrete and p.immigration_prey:
        pinned.append(p.kept_prey * p.immigration_prey * p.dt)
    for x in pinned:
        points += [(x, y) for y in _roots(lambda y, x=x: predator_change(p, discrete, x + 0 * y, y), _GRID)]  # type: ignore[misc]

    edges = np.array([*alone, p.refuge, *(p.refuge + p.segments[:, 0]), *(p.refuge + p.segments[:, :2].sum(axis=1))])
    grid = np.unique(np.concatenate([_GRID, np.outer(edges[edges > 0], [1 - 1e-13, 1 + 1e-13]).ravel()]))
    for x in _roots(lambda x: predator_change(p, discrete, x, prey_nullcline(p, x)), grid, prey_nullcline(p, grid)):
        points.append((x, float(prey_nullcline(p, x))))

    found: list[tuple[float, float]] = []
    for x, y in points:
        held = x == 0 or abs(prey_change(p, discrete, x, y)) <= 1e-7 * (abs(p.r) + p.turnover + p.immigration_prey / x)
        if held and not any(np.allclose((x, y), other, rtol=1e-9, atol=1e-11 * x) for other in found):
            found.append((x, y))
    return sorted(found, key=lambda point: (point[1] > 0, point))


def _roots(function: Callable[[Value], Value], grid: np.ndarray, domain: Value = 0.0) -> list[float]:
    """The sign changes of a function along a grid, close pairs included, where `domain` is not NaN."""

    def scalar(point: float, sign: float = 1.0) -> float:
        return sign * float(np.nan_to_num(function(np.float64(point))))

    with np.errstate(all="ignore"):
        values = function(grid) + 0 * grid + 0 * domain
        keep = values != 0
        grid, values = grid[keep], values[keep]
        sign, size = np.sign(values), np.abs(values)
        brackets = [(grid[i], grid[i + 1]) for i in np.flatnonzero(sign[:-1] * sign[1:] < 0)]
        dips = (size[1:-1] <= np.minimum(size[:-2], size[2:])) & (2 * size[1:-1] < np.maximum(size[:-2], size[2:]))
        for i in np.flatnonzero(dips & (sign[:-2] == sign[1:-1]) & (sign[2:] == sign[1:-1]))[:20]:
            bounds, options = (grid[i], grid[i + 2]), {"xatol": 1e-12 * grid[i]}
            low = scipy.optimize.minimize_scalar(
                scalar, bounds=bounds, args=(sign[i],), method="bounded", options=options
            )
            if low.fun < 0:
                brackets += [(grid[i], low.x), (low.x, grid[i + 2])]
        return sorted(_narrowed(function, low, high) for low, high in brackets if scalar(low) * scalar(high) <= 0)


def _narrowed(function: Callable[[Value], Value], low: float, high: float) -> float:
    """A sign change to the last digit, on ever finer grids. That is quicker than importing SciPy's root finders."""
    while True:
        grid = np.linspace(low, high, 129)
        values = np.nan_to_num(function(grid) + 0 * grid)
        after = max(int(np.argmax(np.sign(values) != np.sign(values[0]))), 1)
        if not (values[0] and values[after]) or (grid[after - 1], grid[after]) == (low, high):
            return float(grid[after] if abs(values[after]) < abs(values[after - 1]) else grid[after - 1])
        low, high = grid[after - 1], grid[after]
