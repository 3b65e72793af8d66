"""Finding the best fit with no starting values from the user.

A trial period that is a little wrong soon falls out of step with a long census, and then every direction looks
equally bad. So each start is fitted to its first cycle or so, and then to ever longer stretches. More starts are
scattered about the best so far. And a model also starts from the best fit of each model that it contains, so it can
never end worse than they do.
"""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from experiments.inference.census.forms import OFF
from experiments.inference.census.guesses import LONG_CENSUS, first_guess, guesses, periods, starting_point
from experiments.inference.census.likelihood import REACH, Solution, rough_fit, thorough_fit
from experiments.inference.census.problem import CensusProblem
from meanfield.progress import Advance, task

_PATIENCE = 24  # scattered starts in a row that may find nothing better
_CLOSE_FIT_PATIENCE = 4  # a close fit has no rival that is far away
_CLOSE_SIGMA = 0.2
_MOST_SOLUTIONS = 120
_LEAST_GAIN_OF_FINALIST = 0.1  # in the log likelihood; only the winner follows a ridge to its end
_STAGES = 3  # of the fit of one model: from the guesses, from scattered starts, and thorough

_Solved = dict[tuple[str, ...], Solution]  # the best fit for each set of free keys


class _NestedStarts(NamedTuple):
    """Solutions that come from the best fit with one option turned off."""

    option_off: Solution  # that fit, with the option too weak to matter
    option_on: list[Solution]  # rough fits that start from it with the option on


def best_fit(problem: CensusProblem) -> Solution:
    """Return the highest peak of the likelihood that any start leads to."""
    models = 2 ** sum(key in OFF for key in problem.free_keys)  # each option is fitted both on and off
    with task("Fitting", _STAGES * models) as advance:
        return _best_fit(problem, {}, advance)


def _ranked(solutions: Iterable[Solution]) -> list[Solution]:
    return sorted(solutions, key=lambda solution: solution.misfit)


def _best_fit(problem: CensusProblem, solved: _Solved, advance: Advance) -> Solution:
    """Make rough fits from every start, and thorough ones from the best of them."""
    free_keys = tuple(problem.free_keys)
    if free_keys in solved:
        return solved[free_keys]

    nested = [_from_nested_model(problem, key, solved, advance) for key in free_keys if key in OFF]
    solutions = _from_guesses(problem)
    for starts in nested:
        solutions += starts.option_on
    advance(1)
    solutions = _with_scattered_starts(problem, solutions)
    advance(1)

    leaders = solutions[:1] if problem.rows > LONG_CENSUS else solutions[:3]
    finalists = [solution for solution in leaders if solution.misfit < solutions[0].misfit + 0.1 * problem.rows]
    finalists += _ranked(starts.option_off for starts in nested)[:1]
    winner = _ranked(thorough_fit(problem, finalist, _LEAST_GAIN_OF_FINALIST) for finalist in finalists)[0]
    solved[free_keys] = thorough_fit(problem, winner)
    advance(1)
    return solved[free_keys]


def _from_guesses(problem: CensusProblem) -> list[Solution]:
    """Return rough fits from the guesses for every likely period."""
    solutions = []
    for period in periods(problem):
        points = [starting_point(problem, guess) for guess in guesses(problem, period)]
        starts = [Solution(point, origin=point, sigmas=np.ones(2)) for point in points]
        if problem.rows <= LONG_CENSUS:  # the first cycle alone can mislead, so also fit all of the census at once
            solutions += [rough_fit(problem, start, problem.rows) for start in starts]
        solutions += _fit_by_stretches(problem, starts, period)
    return solutions


def _fit_by_stretches(problem: CensusProblem, solutions: list[Solution], period: float) -> list[Solution]:
    """Fit the first cycle, and then twice as many rows again and again. Fewer solutions go on each time."""
    first_cycle = int(np.searchsorted(problem.times, 1.2 * period))
    rows = min(max(first_cycle, len(problem.unknowns) + 3), problem.rows)
    for kept in itertools.chain((4, 3, 2), itertools.repeat(1)):
        solutions = _ranked(rough_fit(problem, solution, rows) for solution in solutions)[:kept]
        if rows == problem.rows:
            break
        rows = min(2 * rows, problem.rows)
    return solutions


def _with_scattered_starts(problem: CensusProblem, solutions: list[Solution]) -> list[Solution]:
    """Add rough fits from near the best so far, until several in a row find nothing better. Return all, best first."""
    solutions = _ranked(solutions)
    if problem.rows > LONG_CENSUS or not problem.unknowns:
        return solutions

    patience = _CLOSE_FIT_PATIENCE if solutions[0].sigmas.max() < _CLOSE_SIGMA else _PATIENCE
    rng = np.random.default_rng(0)
    failures = 0
    while failures < patience and len(solutions) < _MOST_SOLUTIONS:
        rank = min(rng.geometric(0.5), len(solutions))
        parent = solutions[rank - 1]
        point = parent.point + rng.normal(size=len(parent.point)) * rng.choice([0.1, 0.3, 1.0])
        point = np.clip(point, parent.origin - REACH + 1, parent.origin + REACH - 1)
        found = rough_fit(problem, Solution(point, parent.origin, parent.sigmas), problem.rows)
        is_better = found.misfit < solutions[0].misfit - 0.1
        failures = 0 if is_better else failures + 1
        solutions = _ranked([*solutions, found])
    return solutions


def _from_nested_model(problem: CensusProblem, key: str, solved: _Solved, advance: Advance) -> _NestedStarts:
    """Fit the model without one option, and start from that fit with the option at several strengths."""
    nested = _best_fit(problem.without(key), solved, advance)
    index = problem.unknowns.index(key)
    guess = math.log(first_guess(problem)[key])
    towards_off = 1 if OFF[key] == math.inf else -1

    def with_option(weakening: float, origin_weakening: float = 0.0) -> Solution:
        """Insert the option's coordinate, moved from its guess towards off."""
        point = np.insert(nested.point, index, guess + towards_off * weakening)
        origin = np.insert(nested.origin, index, guess + towards_off * origin_weakening)
        return Solution(point, origin, nested.sigmas, nested.misfit)

    return _NestedStarts(
        option_off=with_option(REACH + 6, origin_weakening=6.001),  # just inside the side of its box
        option_on=[rough_fit(problem, with_option(weakening), problem.rows) for weakening in (0, 2, 4)],
    )
