"""A whole adaptive solution as a curve in time, with the cutoff, the ceiling and the actions where they bite."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from meanfield.model.linked import Linked
from meanfield.model.parameters import TANNER, Parameters
from meanfield.progress import Tick
from meanfield.solvers.audit import crossing, turning_times
from meanfield.solvers.flow import Flow, log_of

TOLERANCE = 1e-12


@dataclass(frozen=True)
class _Leg:
    """A stretch with no removal in it. Between neighbouring `times` each species only rises or only falls."""

    flow: Flow
    solution: Callable
    times: np.ndarray

    def log(self, species: int, times: np.ndarray) -> np.ndarray:
        return self.flow.log(self.solution(times), species)


def _flow_from(p: Parameters, counts: np.ndarray) -> Flow:
    prey, classes = counts.flat[0], counts.ravel()[1:]
    shares = list(classes / classes.sum()) if p.tally and classes.sum() else []
    return Flow(p, [log_of(prey / p.area), log_of(classes.sum() / p.area)], shares)


def _still(point: np.ndarray, times: np.ndarray) -> np.ndarray:
    return np.multiply.outer(point, np.ones_like(times))


class Solution:
    """The log counts of both species from time 0 to `end`, which is the horizon unless they `escaped`."""

    def __init__(self, system: Linked, ceiling: float, tick: Tick) -> None:
        p, horizon, schedule = system.p, system.scenario.horizon, system.scenario.schedule
        self._tick: Tick = lambda time: tick(time / horizon)
        self._log_area = math.log(p.area)
        self._floor = log_of(p.cutoff) - self._log_area - 1e-12
        self._roof = math.log(ceiling) - self._log_area + 1e-12
        self._legs: list[_Leg] = []
        self.end, self.escaped = 0.0, False
        flow = _flow_from(p, system.start(whole=False))
        for time in np.unique(schedule[schedule[:, 0] > 0, 0]).tolist():
            flow = self._reach(flow, time)
            if self.escaped:
                return
            flow = self._act(
                system, flow, schedule[slice(*np.searchsorted(schedule[:, 0], [time, np.nextafter(time, np.inf)]))]
            )
            self._legs.append(_Leg(flow, partial(_still, flow.start), np.array([time])))
            self.escaped = max(flow.log(flow.start, 0), flow.log(flow.start, 1)) > self._roof
        self._reach(flow, horizon)

    def _reach(self, flow: Flow, goal: float) -> Flow:
        while self.end < goal and not self.escaped:
            leg = self._follow(flow, goal)
            self.end, removed, self.escaped = self._first_stop(leg)
            last = [np.nextafter(self.end, leg.times[0]), self.end]  # the first is the count before any jump
            self._legs.append(_Leg(flow, leg.solution, np.append(leg.times[leg.times < self.end], last)))
            point = leg.solution(self.end)
            logs = [float(flow.log(point, species)) for species in (0, 1)]
            if removed is not None:
                logs[removed] = -math.inf
                if removed == 0 and flow.p.growth == TANNER:
                    logs[1] = -math.inf
            flow = Flow(flow.p, logs, flow.shares(point))
        return flow

    def _act(self, system: Linked, flow: Flow, actions: np.ndarray) -> Flow:
        logs = [float(flow.log(flow.start, species)) for species in (0, 1)]
        prey, predators = np.exp(logs) * flow.p.area
        classes = flow.shares(flow.start) or np.arange(max(flow.p.tally, 1)) == 0
        counts = np.append(prey, predators * np.array(classes))[:, None, None]
        for action in actions:
            system.act(counts, action)
        counts = system.settled(counts, counts)
        new = _flow_from(flow.p, counts)
        touched = np.count_nonzero(actions[:, 2:], axis=0)  # the other keeps a depth that a plain count cannot hold
        touched[1] += predators > 0 and not counts[1:].any()  # they died with their prey
        logs = [float(new.log(new.start, i)) if touched[i] else logs[i] for i in (0, 1)]
        return Flow(flow.p, logs, new.shares(new.start))

    @property
    def times(self) -> np.ndarray:
        """Times that include every peak, trough and removal."""
        return np.unique(np.concatenate([leg.times for leg in self._legs]))

    def log_count(self, species: int, times: np.ndarray) -> np.ndarray:
        owner = np.searchsorted([leg.times[0] for leg in self._legs], times, side="right") - 1
        logs = np.empty(len(times))
        for index in np.unique(owner):
            logs[owner == index] = self._legs[index].log(species, times[owner == index])
        return logs + self._log_area

    def _follow(self, flow: Flow, horizon: float) -> _Leg:
        times, pieces, logs = [self.end], [], [(flow.log(flow.start, 0), flow.log(flow.start, 1))]
        for solver in flow.steps(self.end, horizon, TOLERANCE):
            self._tick(solver.t)
            times.append(solver.t)
            pieces.append(solver.dense_output())
            logs.append((flow.log(solver.y, 0), flow.log(solver.y, 1)))
            if any(new > self._roof or new < self._floor <= old for old, new in zip(*logs[-2:], strict=True)):
                break
        leg = _Leg(flow, scipy.integrate.OdeSolution(times, pieces), np.array(times))
        turns = [turning_times(leg.times, column, partial(leg.log, i)) for i, column in enumerate(np.array(logs).T)]
        return _Leg(flow, leg.solution, np.unique(np.concatenate([leg.times, *turns])))

    def _first_stop(self, leg: _Leg) -> tuple[float, int | None, bool]:
        """When a leg ends, which species the cutoff then removes, and whether it ends at the ceiling."""
        stops: list[tuple[float, int | None, bool]] = []
        for species in (0, 1):
            curve = partial(leg.log, species)
            logs = curve(leg.times)
            for i in np.flatnonzero((logs[:-1] >= self._floor) & (logs[1:] < self._floor))[:1]:
                stops.append((crossing(curve, self._floor, *leg.times[i : i + 2]), species, False))
            for i in np.flatnonzero(logs[1:] > self._roof)[:1]:
                stops.append((crossing(curve, self._roof, *leg.times[i : i + 2]), None, True))
        return min(stops, key=lambda stop: stop[0], default=(float(leg.times[-1]), None, False))
