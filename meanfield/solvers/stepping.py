"""Trajectories in fixed steps: the map, and the Euler, midpoint and RK4 methods."""

from collections.abc import Callable

import numpy as np

from meanfield.model.equations import State, map_step, velocity
from meanfield.model.events import aftermath
from meanfield.model.parameters import Parameters
from meanfield.progress import ticking

Stepper = Callable[[Parameters, State, float], State]


def _along(state: State, slope: State, length: float) -> State:
    """A straight step, floored at zero and capped where the rates would overflow."""
    return [min(max(value + length * change, 0.0), 1e27) for value, change in zip(state, slope, strict=True)]


def _euler(p: Parameters, state: State, length: float) -> State:
    return _along(state, velocity(p, state), length)


def _midpoint(p: Parameters, state: State, length: float) -> State:
    return _along(state, velocity(p, _euler(p, state, length / 2)), length)


def _rk4(p: Parameters, state: State, length: float) -> State:
    slopes = [velocity(p, state)]
    for part in (0.5, 0.5, 1.0):
        slopes.append(velocity(p, _along(state, slopes[-1], part * length)))
    return _along(state, [(a + 2 * b + 2 * c + d) / 6 for a, b, c, d in zip(*slopes, strict=True)], length)


STEPPERS: dict[str, Stepper] = {
    "map": lambda p, state, length: map_step(p, state),
    "euler": _euler,
    "midpoint": _midpoint,
    "rk4": _rk4,
}


def advance(p: Parameters, method: str, state: State, length: float) -> State:
    """One step, and then any removal that it brings."""
    new = STEPPERS[method](p, state, length)
    if method == "map" and not p.cutoff:
        return new
    counts = [density * p.area for density in (state[0], sum(state[1:]), new[0], sum(new[1:]))]
    prey, predators = aftermath(p, method != "map", *counts)
    return [new[0] if prey else 0.0, *(density if predators else 0.0 for density in new[1:])]


def stepped(p: Parameters, method: str, state: State, times: np.ndarray, ceiling: float) -> np.ndarray:
    """The counts (one row a species) at `times`, up to and including the first that passes the ceiling."""
    rows = [(state[0], sum(state[1:]))]
    with ticking("Solving the equations") as tick:
        for length in np.diff(times).tolist():
            state = advance(p, method, state, length)
            rows.append((state[0], sum(state[1:])))
            if max(rows[-1]) * p.area > ceiling:
                break
            if not len(rows) % 1024:
                tick(len(rows) / len(times))
    return np.array(rows).T * p.area
