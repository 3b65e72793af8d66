"""The long-run fate of a trajectory, and the tests for having reached one that both clocks share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from meanfield.scenario.scenario import Scenario
from meanfield.solvers.flow import log_of
from meanfield.solvers.scale import is_unlimited, typical_count
from meanfield.theory.equilibria import Equilibrium, equilibria, restricted

CLOSE = 1e-4  # in log density


@dataclass(frozen=True)
class Cycle:
    """The lowest and highest counts on a lasting oscillation, and its mean period."""

    prey: tuple[float, float]
    predators: tuple[float, float]
    period: float | None


@dataclass(frozen=True)
class Fate:
    """The regime from a scenario's start, with the `evidence` that decided it."""

    regime: str
    evidence: str
    equilibrium: Equilibrium | None = None  # the one that the trajectory settles on
    cycle: Cycle | None = None
    lyapunov: float | None = None  # per unit time, where it was needed
    densities: tuple[float, float] | None = None  # of prey and predators at one point of a single patch's cycle


class Destinations:
    """The places where a trajectory can end. Points are log densities, -inf for a species that is gone."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.unlimited = is_unlimited(scenario)
        self.points = equilibria(scenario)
        self.logs = [(log_of(e.prey / scenario.area), log_of(e.predators / scenario.area)) for e in self.points]
        start = (log_of(scenario.prey), log_of(scenario.predators))
        known = [log for pair in (start, *self.logs) for log in pair if log > -math.inf]
        self.negligible = min(known, default=0.0) - 14
        self.unbounded = min(math.log(max(typical_count(scenario) / scenario.area, 1.0)) + 23, 60)

    def nudged(self, start: tuple[float, float]) -> tuple[float, float]:
        """A start that sits on an equilibrium, moved a little so that it shows what lies around it."""
        if any(_near(log_of(start[0]), x, 1e-9) and _near(log_of(start[1]), y, 1e-9) for x, y in self.logs):
            return start[0] * 1.001, start[1] * 1.001
        return start

    def arrival(self, logs: Sequence[float]) -> Fate | None:
        """The fate of a trajectory that has come within reach of an equilibrium that attracts it."""
        gone = [log == -math.inf and not m for log, m in zip(logs, self.scenario.immigration, strict=True)]
        if all(gone):
            return Fate("both-lost", "both species reach zero")
        for point, place in zip(self.points, self.logs, strict=True):
            pairs = zip(logs, place, strict=True)
            if all(log < self.negligible if at == -math.inf else _near(log, at, CLOSE) for log, at in pairs):
                seen = restricted(self.scenario, point, gone.index(False)) if any(gone) else point
                if seen.stability == "stable":
                    return settled(seen)
        return None

    def at_rest(self, logs: Sequence[float]) -> Fate:
        """The fate of a trajectory that has all but stopped where no eigenvalue could say that it would."""
        prey, predators = (log > self.negligible for log in logs)
        name = "steady" if predators else "predators-lost" if prey else "both-lost"
        return Fate(name, "the trajectory comes to rest, though no equilibrium there attracts at a steady rate")


def _near(a: float, b: float, within: float) -> bool:
    return a == b or abs(a - b) < within


UNBOUNDED = Fate("unbounded", "a population grows without limit")
GROWING = Fate("growing-cycles", "each cycle is wider than the last, until a population crashes or escapes")


def settled(point: Equilibrium) -> Fate:
    evidence = f"the trajectory settles on {point.prey:.6g} prey and {point.predators:.6g} predators"
    if point.predators == 0:
        return Fate("predators-lost" if point.prey else "both-lost", evidence, point)
    return Fate("damped-cycles" if point.period else "steady", evidence, point)
