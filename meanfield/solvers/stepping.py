"""Solutions in fixed steps: the map, and the Euler, midpoint and RK4 methods.

`take_steps` is the one driver. A `Stepper` gives it a single step, either on arrays or, for speed, on plain numbers.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, Protocol

import numpy as np

from meanfield.model.elementwise import maximum, minimum
from meanfield.model.equations import State, map_step, species_densities, state_after_losses, velocity
from meanfield.model.parameters import Parameters
from meanfield.model.system import System
from meanfield.progress import Tick, unwatched

Velocity = Callable[[State], State]

LARGEST_VALUE = 1e27  # of a count or a density; past it the rates would overflow


def _moved(state: State, slope: State, length: float) -> State:
    """Return the state after a straight step, kept between zero and the largest value."""
    return [
        minimum(maximum(value + length * change, 0.0), LARGEST_VALUE)
        for value, change in zip(state, slope, strict=True)
    ]


def _euler(velocity_at: Velocity, state: State, length: float) -> State:
    return _moved(state, velocity_at(state), length)


def _midpoint(velocity_at: Velocity, state: State, length: float) -> State:
    midpoint = _moved(state, velocity_at(state), length / 2)
    return _moved(state, velocity_at(midpoint), length)


def _rk4(velocity_at: Velocity, state: State, length: float) -> State:
    k1 = velocity_at(state)
    k2 = velocity_at(_moved(state, k1, length / 2))
    k3 = velocity_at(_moved(state, k2, length / 2))
    k4 = velocity_at(_moved(state, k3, length))
    mean_slope = [(a + 2 * b + 2 * c + d) / 6 for a, b, c, d in zip(k1, k2, k3, k4, strict=True)]
    return _moved(state, mean_slope, length)


FIXED_STEP_METHODS = {"euler": _euler, "midpoint": _midpoint, "rk4": _rk4}


class Stepper(Protocol):
    """One method of taking a step. The form of a state, and of a sample of it, depends on the kind."""

    steps_per_tick: int  # between two reports of progress

    def advance(self, state: Any, length: float) -> Any:
        """Return the state after one step, and after any removal that it brings. The map ignores `length`."""

    def sample(self, state: Any) -> Any:
        """Return what is kept of a state: its classes, added up by type. A species without types is one."""

    def largest_total(self, sample: Any) -> float:
        """Return the total count of the more numerous species."""

    def as_counts(self, samples: list[Any]) -> np.ndarray:
        """Return samples as counts by type, patch and time."""


class LandscapeStepper:
    """Steps for any classes and patches. A state is the counts by class, patch and one run."""

    steps_per_tick = 1

    def __init__(self, system: System, method: str) -> None:
        self._system = system
        self._method = method

    def advance(self, state: np.ndarray, length: float) -> np.ndarray:
        if self._method == "map":
            return self._system.step(state)
        new = FIXED_STEP_METHODS[self._method](self._velocity, [state], length)  # all the classes move as one value
        return self._system.after_losses(state, new[0])

    def sample(self, state: np.ndarray) -> np.ndarray:
        return self._system.classes.by_type(state)

    def largest_total(self, sample: np.ndarray) -> float:
        return self._system.classes.types.by_species(sample).sum(axis=1).max()

    def as_counts(self, samples: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(samples, axis=2)

    def _velocity(self, state: State) -> State:
        return [self._system.velocity(state[0])]


class OnePatchStepper:
    """The same steps for one patch without types, ten times as fast. A state is a list of densities by class."""

    steps_per_tick = 1024
    sample = staticmethod(species_densities)

    def __init__(self, p: Parameters, method: str) -> None:
        self._p = p
        self._method = method
        self._velocity = partial(velocity, p)

    def advance(self, state: State, length: float) -> State:
        p = self._p
        if self._method == "map":
            new = map_step(p, state)
            return state_after_losses(p, False, state, new) if p.cutoff else new
        moved = FIXED_STEP_METHODS[self._method](self._velocity, state, length)
        return state_after_losses(p, True, state, moved)

    def largest_total(self, sample: tuple[float, float]) -> float:
        prey, predators = sample
        return (prey if prey > predators else predators) * self._p.area

    def as_counts(self, samples: list[tuple[float, float]]) -> np.ndarray:
        densities = np.fromiter(chain.from_iterable(samples), float)  # twice as fast as np.array
        return densities.reshape(-1, 1, 2).T * self._p.area


class FixedSteps(NamedTuple):
    """A solution in fixed steps."""

    counts: np.ndarray  # by type, patch and time: at the start, after each step, and after each jump
    state: Any  # the last one, in the stepper's form
    escaped: bool  # whether it ends with a total past the ceiling


def take_steps(
    stepper: Stepper,
    state: Any,
    lengths: Sequence[float],
    ceiling: float,
    jumps: Mapping[int, Sequence[Callable[[Any], Any]]] | None = None,
    tick: Tick = unwatched,
) -> FixedSteps:
    """Take steps of these lengths, up to and including the first that takes a total past the ceiling.

    `jumps` gives the changes of the state, such as actions, that follow some steps. Steps are numbered from 1.
    """
    samples = [stepper.sample(state)]
    escaped = False
    for number, length in enumerate(lengths, start=1):
        state = stepper.advance(state, length)
        samples.append(stepper.sample(state))
        if jumps and number in jumps:
            for jump in jumps[number]:
                state = jump(state)
                samples.append(stepper.sample(state))
        if stepper.largest_total(samples[-1]) > ceiling:
            escaped = True
            break
        if number % stepper.steps_per_tick == 0:
            tick(number / len(lengths))
    return FixedSteps(stepper.as_counts(samples), state, escaped)


def one_patch_counts(p: Parameters, method: str, state: State, times: np.ndarray, ceiling: float) -> np.ndarray:
    """Return the counts of one patch by species and time, up to and including the first that passes the ceiling."""
    return take_steps(OnePatchStepper(p, method), state, np.diff(times).tolist(), ceiling).counts[:, 0]
