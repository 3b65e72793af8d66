"""Sudden changes in the counts: the cutoff, releases and removals, and starvation under `predator_growth=tanner`."""

from meanfield.model.elementwise import Value, maximum, where
from meanfield.model.parameters import TANNER, Parameters


def apply_cutoff(p: Parameters, before: Value, after: Value) -> Value:
    """A count after the cutoff, which removes a population as it falls below, not as immigrants build it up."""
    return where((before >= p.cutoff) & (after < p.cutoff), 0.0, after)


def apply_action(p: Parameters, count: Value, change: float) -> Value:
    """A count after a release, or after a removal, which takes no more than there are."""
    return apply_cutoff(p, count, maximum(count + change, 0.0))


def predators_outlasting(p: Parameters, prey_before: Value, prey_after: Value, predators: Value) -> Value:
    """The predators that are left once an action or a catastrophe has changed the prey, on either clock.

    Under `tanner` growth they die at once if it took the last prey of their patch.
    """
    if p.growth == TANNER:
        return where((prey_before > 0) & (prey_after == 0), 0.0, predators)
    return predators


def apply_cutoff_and_starvation(
    p: Parameters, continuous: bool, X: Value, Y: Value, new_X: Value, new_Y: Value
) -> Value:
    """The counts once a change from (X, Y) has taken full effect."""
    if p.cutoff > 0:
        new_X, new_Y = apply_cutoff(p, X, new_X), apply_cutoff(p, Y, new_Y)
    if continuous and p.growth == TANNER:
        new_Y = where(new_X > 0, new_Y, 0.0)
    return new_X, new_Y


def present_at_start(p: Parameters, continuous: bool, X: Value, Y: Value) -> tuple[Value, Value]:
    """Whether the equations keep each species at time 0. A start of exactly the cutoff stays, whatever the rounding."""
    prey, predators = counts_at_start(p, continuous, X * (1 + 1e-12), Y * (1 + 1e-12))
    return prey > 0, predators > 0


def counts_at_start(p: Parameters, continuous: bool, X: float, Y: float) -> tuple[float, float]:
    """The counts at time 0: a population that starts below the cutoff is removed too."""
    return apply_cutoff_and_starvation(p, continuous, p.cutoff, p.cutoff, X, Y)
