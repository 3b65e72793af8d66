"""The continuous clock: how often each kind of event happens on a patch of `X` prey and `Y` predators."""

from meanfield.model.elementwise import Value, maximum, where
from meanfield.model.parameters import KILLS, TANNER, Parameters
from meanfield.model.rates import (
    AVERAGE,
    Year,
    kill_rate,
    litter,
    predator_birth,
    predator_death,
    prey_birth,
    prey_death,
)


def event_rates(p: Parameters, X: Value, Y: Value, year: Year = AVERAGE) -> tuple[Value, Value, Value, Value, Value]:
    """Rates of: a prey gained, a prey lost otherwise, a kill, a predator gained otherwise, a predator lost."""
    x, y = X * p.per_area, Y * p.per_area
    predator_gain = p.immigration_predators * p.area
    if p.growth != KILLS:
        predator_gain = predator_gain + Y * predator_birth(p, x, p.b, p.C, p.s)
    return (
        X * prey_birth(p, x, p.r, year) + p.immigration_prey * p.area,
        X * prey_death(p, x, p.r, year),
        Y * kill_rate(p, x, p.b),
        predator_gain,
        Y * predator_death(p, x, y, p.s, year),
    )


def jumps(p: Parameters, X: Value, Y: Value, year: Year = AVERAGE) -> tuple[tuple[Value, float, float], ...]:
    """Every event under `chance` as its rate, its change in prey and its change in predators."""
    prey_gain, prey_loss, kill, predator_gain, predator_loss = event_rates(p, X, Y, year)
    certain, extra = litter(p, p.C)
    return (
        (prey_gain, 1.0, 0.0),
        (prey_loss, -1.0, 0.0),
        (kill * (1 - extra), -1.0, certain),
        (kill * extra, -1.0, certain + 1),
        (predator_gain, 0.0, 1.0),
        (predator_loss, 0.0, -1.0),
    )


def cut(p: Parameters, before: Value, after: Value) -> Value:
    """A count after the cutoff, which removes a population as it falls below, not as immigrants build it up."""
    return where((before >= p.cutoff) & (after < p.cutoff), 0.0, after)


def acted(p: Parameters, count: Value, change: float) -> Value:
    """A count after a release, or after a removal, which takes no more than there are."""
    return cut(p, count, maximum(count + change, 0.0))


def predators_outlasting(p: Parameters, prey_before: Value, prey_after: Value, predators: Value) -> Value:
    """The predators that are left once an action or a catastrophe has changed the prey, on either clock.

    Under `tanner` growth they die at once if it took the last prey of their patch.
    """
    if p.growth == TANNER:
        return where((prey_before > 0) & (prey_after == 0), 0.0, predators)
    return predators


def aftermath(p: Parameters, continuous: bool, X: Value, Y: Value, new_X: Value, new_Y: Value) -> Value:
    """The counts once a change from (X, Y) has taken full effect."""
    if p.cutoff > 0:
        new_X, new_Y = cut(p, X, new_X), cut(p, Y, new_Y)
    if continuous and p.growth == TANNER:
        new_Y = where(new_X > 0, new_Y, 0.0)
    return new_X, new_Y


def spared(p: Parameters, continuous: bool, X: Value, Y: Value) -> tuple[Value, Value]:
    """Whether the equations keep each species at time 0. A start of exactly the cutoff stays, whatever the rounding."""
    prey, predators = opening(p, continuous, X * (1 + 1e-12), Y * (1 + 1e-12))
    return prey > 0, predators > 0


def opening(p: Parameters, continuous: bool, X: float, Y: float) -> tuple[float, float]:
    """The counts at time 0: a population that starts below the cutoff is removed too."""
    return aftermath(p, continuous, p.cutoff, p.cutoff, X, Y)
