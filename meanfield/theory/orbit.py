"""The regime finder: one loop that follows an orbit, window by window, and tests whether it has met its end.

An orbit ends when it escapes, loses both species, or comes to rest at an equilibrium that attracts it. One that does
none of these is judged by the best test that its kind allows:

- `PlanarOrbit`, the differential equations of one patch, has a return map, which finds a cycle exactly.
- `MapOrbit`, the map of one patch, is cheap enough to follow until it repeats, and to have its Lyapunov exponent taken.
- `LinkedOrbit`, unlike patches on either clock, is too costly for that, and is judged by its last two windows.
- `TypeOrbit`, animals with types in any patches, is judged likewise, in windows that lengthen while types spread.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from meanfield.scenario.scenario import Scenario
from meanfield.theory.fate import BOTH_LOST, GROWING, UNBOUNDED, Fate, settled_on
from meanfield.theory.stability import Equilibrium


class Segment(NamedTuple):
    """The part of an orbit between two tests for its end."""

    logs: np.ndarray  # log counts by species (or type), patch and time
    state: Any  # at its end, in the form from which the orbit goes on
    escaped: bool = False


class Window(NamedTuple):
    """A part of an orbit that is long enough to show how it moves: one cycle or a dozen."""

    logs: np.ndarray
    state: Any
    ending: Fate | None  # if the orbit met its end here


class Orbit(ABC):
    """The long trajectory of a scenario that has no actions. `windows` holds all of it that has been followed."""

    max_windows: int

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.windows: list[Window] = []

    @abstractmethod
    def starting_state(self) -> Any:
        """Return the state from which the first window starts."""

    @abstractmethod
    def segments_from(self, state: Any) -> Iterable[Segment]:
        """Return the segments of one window."""

    @abstractmethod
    def attractor_reached(self, logs: np.ndarray) -> Equilibrium | None:
        """Return the stable equilibrium that a segment has come within reach of, if there is one."""

    @abstractmethod
    def judge_lasting_motion(self) -> Fate:
        """Return the fate of an orbit that has not met its end in its windows."""

    def has_settled_down(self) -> bool:
        """Return whether further windows would show nothing new."""
        return False

    def spiralled_out(self, ending: Fate) -> bool:
        """Return whether the orbit came to this end through ever wider cycles."""
        return False

    def fate(self) -> Fate:
        """Return what the orbit does in the long run. It is followed first, unless that has been done."""
        if not self.windows:
            self.follow()
        ending = self.windows[-1].ending
        if ending is None:
            return self.judge_lasting_motion()
        return GROWING if self.spiralled_out(ending) else ending

    def follow(self) -> None:
        """Add windows until the orbit ends or settles down, or until there are as many as it may have."""
        state = self.starting_state()
        for _ in range(self.max_windows):
            window = self.window_of(self.segments_from(state))
            self.windows.append(window)
            if window.ending or self.has_settled_down():
                return
            state = window.state

    def window_of(self, segments: Iterable[Segment]) -> Window:
        """Join segments, up to and including the first in which the orbit meets its end."""
        logs = []
        ending = None
        for segment in segments:
            logs.append(segment.logs)
            ending = self._ending(segment)
            if ending:
                break
        return Window(np.concatenate(logs, axis=2), segment.state, ending)

    def _ending(self, segment: Segment) -> Fate | None:
        if segment.escaped:
            return UNBOUNDED
        is_empty = segment.logs[..., -1].max() == -np.inf
        if is_empty and not any(self.scenario.immigration):
            return BOTH_LOST
        point = self.attractor_reached(segment.logs)
        return settled_on(point) if point else None
