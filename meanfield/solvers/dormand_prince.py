"""One step of Dormand and Prince's Runge-Kutta method of order 5, with its estimate of the error.

The `equations` engine runs it on arrays, with a step length for each run. The fits compile it, so it uses nothing but
arithmetic: a state is anything that can be added, and multiplied by a length.
"""

from collections.abc import Callable
from typing import Any

from meanfield.model.elementwise import Value, maximum, minimum

SAFETY = 0.9  # a step is made a little shorter than the error would allow, so that few are rejected
LEAST_FACTOR = 0.1
GREATEST_FACTOR = 5.0
NO_ERROR = 1e-30  # stands in for an error of zero under a negative power


def dormand_prince_step(
    velocity: Callable[[Any, Value], Value], context: Any, state: Value, slope: Value, length: Value
) -> tuple[Value, Value, Value]:
    """Return the state after a step, the slope there, and the estimated error of that state.

    `velocity(context, state)` is the right-hand side of the equations, and `slope` is its value at the start.
    """
    k1 = slope
    k2 = velocity(context, state + length * (1 / 5 * k1))
    k3 = velocity(context, state + length * (3 / 40 * k1 + 9 / 40 * k2))
    k4 = velocity(context, state + length * (44 / 45 * k1 - 56 / 15 * k2 + 32 / 9 * k3))
    k5 = velocity(
        context, state + length * (19372 / 6561 * k1 - 25360 / 2187 * k2 + 64448 / 6561 * k3 - 212 / 729 * k4)
    )
    sixth_slope = 9017 / 3168 * k1 - 355 / 33 * k2 + 46732 / 5247 * k3 + 49 / 176 * k4 - 5103 / 18656 * k5
    k6 = velocity(context, state + length * sixth_slope)
    mean_slope = 35 / 384 * k1 + 500 / 1113 * k3 + 125 / 192 * k4 - 2187 / 6784 * k5 + 11 / 84 * k6
    new_state = state + length * mean_slope
    k7 = velocity(context, new_state)
    slope_error = (
        -71 / 57600 * k1 + 71 / 16695 * k3 - 71 / 1920 * k4 + 17253 / 339200 * k5 - 22 / 525 * k6 + 1 / 40 * k7
    )
    return new_state, k7, length * slope_error


def next_length(length: Value, error: Value) -> Value:
    """Return the length to try after a step whose error was this multiple of the tolerance. NaN counts as too large."""
    factor = SAFETY * (error + NO_ERROR) ** -0.2
    return length * minimum(maximum(factor, LEAST_FACTOR), GREATEST_FACTOR)
