"""Sudden changes in the counts: the cutoff, releases and removals, and starvation under `predator_growth=tanner`.

The equations and all engines call these functions. Like the rates, they run on every kind of number.
"""

from meanfield.model.elementwise import Value, maximum, where
from meanfield.model.parameters import TANNER, Parameters

_ABOVE_ROUNDING = 1 + 1e-12  # lifts a count by more than the error of multiplying a density by an area


def apply_cutoff(p: Parameters, before: Value, after: Value) -> Value:
    """Return a count after the cutoff, which removes a population as it falls below, not as immigrants build it up."""
    falls_below = (before >= p.cutoff) & (after < p.cutoff)
    return where(falls_below, 0.0, after)


def apply_action(p: Parameters, count: Value, change: float) -> Value:
    """Return a count after a release, or after a removal, which takes no more than there are."""
    return apply_cutoff(p, count, maximum(count + change, 0.0))


def predators_outlasting(p: Parameters, prey_before: Value, prey_after: Value, predators: Value) -> Value:
    """Return the predators that are left once an action or a catastrophe has changed the prey, on either clock.

    Under `tanner` growth they die at once if it took the last prey of their patch.
    """
    if p.growth == TANNER:
        return where((prey_before > 0) & (prey_after == 0), 0.0, predators)
    return predators


def counts_after_action(
    p: Parameters, X: Value, Y: Value, prey_change: float, predator_change: float
) -> tuple[Value, Value]:
    """Return both counts of a patch after an action. It changes the prey first, and then the predators."""
    new_X = apply_action(p, X, prey_change)
    predators_left = predators_outlasting(p, X, new_X, Y)
    return new_X, apply_action(p, predators_left, predator_change)


def apply_cutoff_and_starvation(
    p: Parameters, continuous: bool, X: Value, Y: Value, new_X: Value, new_Y: Value
) -> Value:
    """Return both counts once a change from (X, Y) has taken full effect.

    On the continuous clock, `tanner` predators die as soon as they have no prey. On the discrete one, their next
    step kills them.
    """
    if p.cutoff > 0:
        new_X = apply_cutoff(p, X, new_X)
        new_Y = apply_cutoff(p, Y, new_Y)
    if continuous and p.growth == TANNER:
        new_Y = where(new_X > 0, new_Y, 0.0)
    return new_X, new_Y


def counts_at_start(p: Parameters, continuous: bool, X: float, Y: float) -> tuple[float, float]:
    """Return the counts at time 0. A population that starts below the cutoff is removed, as if it had just fallen."""
    return apply_cutoff_and_starvation(p, continuous, p.cutoff, p.cutoff, X, Y)


def present_at_start(p: Parameters, continuous: bool, X: Value, Y: Value) -> tuple[Value, Value]:
    """Return whether the equations keep each species at time 0. A start of exactly the cutoff is kept."""
    prey, predators = counts_at_start(p, continuous, X * _ABOVE_ROUNDING, Y * _ABOVE_ROUNDING)
    return prey > 0, predators > 0
