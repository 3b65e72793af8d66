"""A whole adaptive solution as a curve in time, with the cutoff and the ceiling applied where they bite."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.integrate import OdeSolution

from meanfield.model.parameters import TANNER, Parameters
from meanfield.progress import Tick
from meanfield.solvers.audit import crossing, turning_times
from meanfield.solvers.flow import Flow, log_of

TOLERANCE = 1e-12


@dataclass(frozen=True)
class _Leg:
    """A stretch with no removal in it. Between neighbouring `times` each species only rises or only falls."""

    flow: Flow
    solution: OdeSolution
    times: np.ndarray

    def log(self, species: int, times: np.ndarray) -> np.ndarray:
        return self.flow.log(self.solution(times), species)


class Solution:
    """The log counts of both species from time 0 to `end`, which is the horizon unless they `escaped`."""

    def __init__(self, p: Parameters, start: tuple[float, float], horizon: float, ceiling: float, tick: Tick) -> None:
        self._tick = tick
        self._log_area = math.log(p.area)
        self._floor = log_of(p.cutoff) - self._log_area - 1e-12
        self._roof = math.log(ceiling) - self._log_area + 1e-12
        self._legs: list[_Leg] = []
        self.end, self.escaped = 0.0, False
        flow = Flow(p, [log_of(density) for density in start])
        while self.end < horizon and not self.escaped:
            leg = self._follow(flow, horizon)
            self.end, removed, self.escaped = self._first_stop(leg)
            self._legs.append(_Leg(flow, leg.solution, np.append(leg.times[leg.times < self.end], self.end)))
            point = leg.solution(self.end)
            logs = [float(flow.log(point, species)) for species in (0, 1)]
            if removed is not None:
                logs[removed] = -math.inf
                if removed == 0 and p.growth == TANNER:
                    logs[1] = -math.inf
            flow = Flow(p, logs, flow.shares(point))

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
            self._tick(solver.t / horizon)
            times.append(solver.t)
            pieces.append(solver.dense_output())
            logs.append((flow.log(solver.y, 0), flow.log(solver.y, 1)))
            if any(new > self._roof or new < self._floor <= old for old, new in zip(*logs[-2:], strict=True)):
                break
        leg = _Leg(flow, OdeSolution(times, pieces), np.array(times))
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
