"""The points at which two functions of positive x and y are both zero, whatever the shape of their zero curves.

The search follows the zero curve of the first function, and looks for changes of sign in the second. That curve may
have several branches over one x, or none. Each branch is followed as y(x). Where the curve turns vertical (at an
asymptote, a fold or a vertical line), the search also follows it as x(y), within a narrow strip of x.

A closed loop of the curve can be missed if it fits between two neighbouring values of `COARSE_Y`.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from meanfield.solvers.grid_roots import roots_in_brackets, roots_on_grid

Surface = Callable[[np.ndarray, np.ndarray], np.ndarray]  # its result has the shape of both arguments, broadcast
Point = tuple[float, float]

COARSE_Y = np.geomspace(1e-21, 1e21, 169)  # these only tell the branches apart
FINE_Y = np.geomspace(1e-21, 1e21, 2101)
STRIP_MARGIN = 1.25  # a strip reaches this factor to either side, since the tip of a fold hides between coarse values


def common_zeros(first: Surface, second: Surface, x_grid: np.ndarray) -> list[Point]:
    """Return the points at which both functions are zero. A point may be listed more than once.

    `x_grid` needs a value just to either side of each kink, and of each point at which the curve meets y = 0.
    """
    with np.errstate(all="ignore"):
        positive = first(x_grid[:, None], COARSE_Y) > 0
        points = _zeros_on_branches(first, second, x_grid, COARSE_Y, positive)
        for strip in _vertical_strips(x_grid, positive):
            steep = _zeros_in_strip(first, second, strip)
            points = steep + [point for point in points if not _is_rough_copy(point, steep)]
        return [point for point in points if _changes_sign_around(second, point)]


def branch_of_curve(surface: Surface, u: np.ndarray, v_grid: np.ndarray, branch: int = 0) -> np.ndarray:
    """Return for each `u` one root `v` of `surface(u, v)`, or NaN where there is no such root.

    Branch 0 is the lowest root on `v_grid`, and branch 1 the next. Branch -1 is the highest.
    """
    return _branch_from_signs(surface, u, v_grid, branch, surface(u[:, None], v_grid) > 0)


def _branch_from_signs(
    surface: Surface, u: np.ndarray, v_grid: np.ndarray, branch: int, positive: np.ndarray
) -> np.ndarray:
    """Do the work of `branch_of_curve`, given where the surface is `positive`, by `u` and `v`."""
    rows, gaps = np.nonzero(positive[:, :-1] != positive[:, 1:])
    # The rows come in order, so a crossing's rank is its distance from the first or last crossing in its row.
    origin = np.searchsorted(rows, rows, side="left" if branch >= 0 else "right")
    chosen = np.arange(len(rows)) - origin == branch
    rows = rows[chosen]
    gaps = gaps[chosen]
    v = np.full(len(u), np.nan)
    v[rows] = roots_in_brackets(partial(surface, u[rows]), v_grid[gaps], v_grid[gaps + 1])
    return v


def _branch_counts(positive: np.ndarray) -> np.ndarray:
    """Return the number of changes of sign in each row."""
    return np.count_nonzero(positive[:, :-1] != positive[:, 1:], axis=1)


def _zeros_on_branches(
    first: Surface, second: Surface, u_grid: np.ndarray, v_grid: np.ndarray, positive: np.ndarray
) -> list[Point]:
    """Return each (u, v) at which `second` changes sign along a branch v(u) of the zero curve of `first`."""

    def second_at(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        defined = ~np.isnan(v)
        values = np.full(len(u), np.nan)
        values[defined] = second(u[defined], v[defined])
        return values

    def second_on_branch(branch: int, u: np.ndarray) -> np.ndarray:
        return second_at(u, branch_of_curve(first, u, v_grid, branch))

    # Where one branch ends, those above it change their numbers. So several are also counted from the top.
    count = int(_branch_counts(positive).max())
    branches = range(-count, count) if count > 1 else range(count)
    points: list[Point] = []
    for branch in branches:
        values = second_at(u_grid, _branch_from_signs(first, u_grid, v_grid, branch, positive))
        roots = roots_on_grid(partial(second_on_branch, branch), u_grid, values)
        if roots:
            heights = branch_of_curve(first, np.array(roots), v_grid, branch)
            points += zip(roots, heights.tolist(), strict=True)
    return points


def _vertical_strips(x_grid: np.ndarray, positive: np.ndarray) -> list[np.ndarray]:
    """Return the parts of the grid around each place where a branch y(x) ends between two of its values."""
    leaves_through_top = positive[:-1, -1] != positive[1:, -1]
    leaves_through_bottom = positive[:-1, 0] != positive[1:, 0]
    leaves_through_bottom &= np.diff(x_grid) > 1e-9 * x_grid[1:]  # otherwise y(x) has followed it all the way down
    folds = np.abs(np.diff(_branch_counts(positive))) >= 2
    in_strip = np.zeros(len(x_grid), bool)
    for gap in np.flatnonzero(leaves_through_top | leaves_through_bottom | folds):
        in_strip |= (x_grid > x_grid[gap] / STRIP_MARGIN) & (x_grid < x_grid[gap + 1] * STRIP_MARGIN)
    places = np.flatnonzero(in_strip)
    runs = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    return [x_grid[run] for run in runs if len(run)]


def _zeros_in_strip(first: Surface, second: Surface, strip: np.ndarray) -> list[Point]:
    """Return the common zeros within a strip of x, by following the curve as x(y)."""

    def first_swapped(y: np.ndarray, x: np.ndarray) -> np.ndarray:
        return first(x, y)

    def second_swapped(y: np.ndarray, x: np.ndarray) -> np.ndarray:
        return second(x, y)

    positive = first_swapped(FINE_Y[:, None], strip) > 0
    return [(x, y) for y, x in _zeros_on_branches(first_swapped, second_swapped, FINE_Y, strip, positive)]


def _is_rough_copy(point: Point, steep_points: list[Point]) -> bool:
    """Return whether a point was also found as x(y). On a steep curve, y(x) gives x well but y only roughly."""
    x, y = point
    return any(abs(x - other_x) <= 1e-9 * x and abs(y - other_y) <= 1e-2 * y for other_x, other_y in steep_points)


def _changes_sign_around(surface: Surface, point: Point) -> bool:
    """Return whether a surface passes through zero at a point. A jump between branches only looks like a root."""
    x, y = point
    nearby = np.array([1 - 1e-6, 1.0, 1 + 1e-6])
    values = surface(x * nearby[:, None], y * nearby)
    return bool(values.min() <= 0 <= values.max())
