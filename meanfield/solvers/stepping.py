"""Trajectories in fixed steps: the map, and the Euler, midpoint and RK4 methods."""

from collections.abc import Callable
from functools import partial

import numpy as np

from meanfield.model.elementwise import maximum, minimum
from meanfield.model.equations import State, map_step, velocity
from meanfield.model.linked import Linked, by_species
from meanfield.model.losses import apply_cutoff_and_starvation
from meanfield.model.parameters import Parameters
from meanfield.progress import Tick, unwatched

Slope = Callable[[State], State]


def _along(state: State, slope: State, length: float) -> State:
    """A straight step, floored at zero and capped where the rates would overflow."""
    return [minimum(maximum(value + length * change, 0.0), 1e27) for value, change in zip(state, slope, strict=True)]


def _euler(slope: Slope, state: State, length: float) -> State:
    return _along(state, slope(state), length)


def _midpoint(slope: Slope, state: State, length: float) -> State:
    return _along(state, slope(_euler(slope, state, length / 2)), length)


def _rk4(slope: Slope, state: State, length: float) -> State:
    slopes = [slope(state)]
    for part in (0.5, 0.5, 1.0):
        slopes.append(slope(_along(state, slopes[-1], part * length)))
    return _along(state, [(a + 2 * b + 2 * c + d) / 6 for a, b, c, d in zip(*slopes, strict=True)], length)


STEPPERS = {"euler": _euler, "midpoint": _midpoint, "rk4": _rk4}


def advance(p: Parameters, method: str, state: State, length: float) -> State:
    """One step of one patch, and then any removal that it brings."""
    new = map_step(p, state) if method == "map" else STEPPERS[method](partial(velocity, p), state, length)
    if method == "map" and not p.cutoff:
        return new
    counts = [density * p.area for density in (state[0], sum(state[1:]), new[0], sum(new[1:]))]
    prey, predators = apply_cutoff_and_starvation(p, method != "map", *counts)
    return [new[0] if prey else 0.0, *(density if predators else 0.0 for density in new[1:])]


def stepped(
    p: Parameters, method: str, state: State, times: np.ndarray, ceiling: float, tick: Tick = unwatched
) -> np.ndarray:
    """The counts (one row a species) at `times`, up to and including the first that passes the ceiling."""
    rows = [(state[0], sum(state[1:]))]
    for length in np.diff(times).tolist():
        state = advance(p, method, state, length)
        rows.append((state[0], sum(state[1:])))
        if max(rows[-1]) * p.area > ceiling:
            break
        if not len(rows) % 1024:
            tick(len(rows) / len(times))
    return np.array(rows).T * p.area


def stepped_together(
    system: Linked, method: str, counts: np.ndarray, times: np.ndarray, ceiling: float, tick: Tick = unwatched
) -> tuple[np.ndarray, np.ndarray]:
    """For any patches: times, and the counts by species, patch and time. An action's time comes before and after it."""
    schedule, nodes, rows = system.scenario.schedule, [times[0]], [by_species(counts)]
    taken = np.searchsorted(schedule[:, 0], times, side="right")
    for index, length in enumerate(np.diff(times).tolist()):
        if method == "map":
            counts = system.step(counts)
        else:
            new = STEPPERS[method](lambda state: list(system.velocity(np.array(state))), list(counts), length)
            counts = system.settled(counts, np.array(new))
        for action in schedule[taken[index] : taken[index + 1]]:
            nodes.append(times[index + 1])
            rows.append(by_species(counts).copy())
            system.act(counts, action)
        if taken[index] < taken[index + 1]:
            counts = system.settled(counts, counts)
        nodes.append(times[index + 1])
        rows.append(by_species(counts))
        if rows[-1].sum(axis=1).max() > ceiling:
            break
        tick(index / len(times))
    return np.array(nodes), np.concatenate(rows, axis=2)
