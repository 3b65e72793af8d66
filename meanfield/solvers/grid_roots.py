"""Roots of a function of one variable, found from its signs on a grid. Every function here works on arrays."""

from collections.abc import Callable

import numpy as np
import scipy

Function = Callable[[np.ndarray], np.ndarray]

MAX_DIPS = 20  # rounding noise can make many, and each takes a minimisation
POINTS_PER_ROUND = 129  # on the finer grid that replaces a bracket
MAX_ITERATIONS = 100  # plain bisection would need about half as many
EPSILON = float(np.finfo(float).eps)


def roots_on_grid(function: Function, grid: np.ndarray, values: np.ndarray | None = None) -> list[float]:
    """Return the points at which a function changes sign along a rising grid of positive numbers, in order.

    A pair of roots between two points of the grid is found too. The function may be NaN where it is not defined.
    Give its `values` on the grid if they are already known.
    """
    with np.errstate(all="ignore"):
        if values is None:
            values = function(grid)
        nonzero = values != 0
        grid = grid[nonzero]
        values = values[nonzero]
        signs = np.sign(values)
        brackets = [(grid[i], grid[i + 1]) for i in np.flatnonzero(signs[:-1] * signs[1:] < 0)]
        brackets += _brackets_in_dips(function, grid, values)
        roots = [_narrow_bracket(function, low, high) for low, high in brackets]
    return sorted(root for root in roots if root is not None)


def _brackets_in_dips(function: Function, grid: np.ndarray, values: np.ndarray) -> list[tuple[float, float]]:
    """Return a bracket for each root of a close pair, which shows on the grid only as a sharp dip towards zero."""
    signs = np.sign(values)
    sizes = np.abs(values)
    same_sign = (signs[:-2] == signs[1:-1]) & (signs[2:] == signs[1:-1])
    lowest = sizes[1:-1] <= np.minimum(sizes[:-2], sizes[2:])
    sharp = 2 * sizes[1:-1] < np.maximum(sizes[:-2], sizes[2:])

    def height(point: float, sign: float) -> float:
        return sign * float(np.nan_to_num(function(np.array([point]))[0]))

    brackets = []
    for i in np.flatnonzero(same_sign & lowest & sharp)[:MAX_DIPS]:
        low = grid[i]
        high = grid[i + 2]
        bottom = scipy.optimize.minimize_scalar(
            height, bounds=(low, high), args=(signs[i],), method="bounded", options={"xatol": 1e-12 * low}
        )
        if bottom.fun < 0:
            brackets += [(low, bottom.x), (bottom.x, high)]
    return brackets


def _narrow_bracket(function: Function, low: float, high: float) -> float | None:
    """Return a change of sign to the last digit, or None if it was only rounding noise.

    It uses ever finer grids, which is quicker than importing SciPy's root finders.
    """
    grid = np.linspace(low, high, POINTS_PER_ROUND)
    values = np.nan_to_num(function(grid))
    if values[0] * values[-1] > 0:
        return None
    while True:
        after = max(int(np.argmax(np.sign(values) != np.sign(values[0]))), 1)
        before = after - 1
        is_exact = values[0] == 0 or values[after] == 0
        is_narrowest = grid[before] == grid[0] and grid[after] == grid[-1]
        if is_exact or is_narrowest:
            nearer = after if abs(values[after]) < abs(values[before]) else before
            return float(grid[nearer])
        grid = np.linspace(grid[before], grid[after], POINTS_PER_ROUND)
        values = np.nan_to_num(function(grid))


def roots_in_brackets(function: Function, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return a root in each of many brackets at once. The function takes an array with a point in each bracket.

    This is Chandrupatla's method. It interpolates through three points where that is safe, and otherwise bisects.
    The root always lies between the `newest` point and the `opposite` one, whose value has the other sign.
    """
    newest, opposite = low, high
    f_newest = function(newest)
    f_opposite = function(opposite)
    fraction = np.full(len(low), 0.5)  # of the way from the newest point to the opposite one
    with np.errstate(all="ignore"):
        for _ in range(MAX_ITERATIONS):
            trial = newest + fraction * (opposite - newest)
            f_trial = function(trial)
            same_side = (f_trial > 0) == (f_newest > 0)
            dropped = np.where(same_side, newest, opposite)
            f_dropped = np.where(same_side, f_newest, f_opposite)
            opposite = np.where(same_side, opposite, newest)
            f_opposite = np.where(same_side, f_opposite, f_newest)
            newest, f_newest = trial, f_trial

            least_fraction = 2 * EPSILON * np.abs(newest / (opposite - newest))
            finished = (least_fraction > 0.5) | (f_newest == 0)
            if finished.all():
                break
            fraction = _next_fraction((newest, opposite, dropped), (f_newest, f_opposite, f_dropped))
            fraction = np.where(finished, 0.0, np.clip(fraction, least_fraction, 1 - least_fraction))
    return np.where(np.abs(f_newest) <= np.abs(f_opposite), newest, opposite)


def _next_fraction(points: tuple[np.ndarray, ...], values: tuple[np.ndarray, ...]) -> np.ndarray:
    """Return how far from `a` to `b` the parabola x(f) through three points has f = 0, or a half if it turns back."""
    a, b, c = points
    f_a, f_b, f_c = values
    position = (a - b) / (c - b)
    height = (f_a - f_b) / (f_c - f_b)
    is_monotonic = (height**2 < position) & ((1 - height) ** 2 < 1 - position)
    weight_of_b = f_a / (f_b - f_a) * f_c / (f_b - f_c)
    weight_of_c = f_a / (f_c - f_a) * f_b / (f_c - f_b)
    return np.where(is_monotonic, weight_of_b + weight_of_c * (c - a) / (b - a), 0.5)
