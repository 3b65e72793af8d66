"""The differential equations of linked patches in log counts, so that every trough keeps its true depth.

A patch that is empty has no logarithm. If animals can reach it, it starts from the first term of its series in
time, a moment later. One that they cannot reach stays at zero, outside the solver.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import scipy

from meanfield.model.equations import predator_growth, prey_growth
from meanfield.model.linked import Linked
from meanfield.model.losses import apply_action, predators_outlasting
from meanfield.model.parameters import TANNER
from meanfield.model.rates import dispersal_rates
from meanfield.scenario.actions import reached
from meanfield.solvers.audit import crossing
from meanfield.solvers.flow import MAX_SOLVER_STEPS, log_of, too_fast

IMPLICIT = 200  # counts up to which the solver can afford a Jacobian, for stiff equations
POINTS = 8  # at which each of its steps is looked at
Stretch = tuple[np.ndarray, np.ndarray]  # rising times, and the log counts by species, patch and time


def log_total(logs: np.ndarray) -> np.ndarray:
    """The log of the sum over the patches."""
    top = np.maximum(logs.max(axis=1), -1e300)
    with np.errstate(divide="ignore"):
        return top + np.log(np.exp(logs - top[:, None]).sum(axis=1))


class LinkedFlow:
    """Log counts are by species, patch and one further axis, which holds times or trial points."""

    def __init__(self, system: Linked, ceiling: float, tolerance: float = 1e-10, steps: int = MAX_SOLVER_STEPS) -> None:
        self.system, self.p, self.tolerance, self.limit, self.taken = system, system.p, tolerance, steps, 0
        self.floor, self.roof = log_of(self.p.cutoff) - 1e-12, math.log(ceiling) + 1e-12
        self.escaped_at: float | None = None
        arriving = np.broadcast_arrays(
            self.p.immigration_prey, self.p.immigration_predators, np.empty((system.network.size, 1))
        )
        with np.errstate(divide="ignore"):
            self.immigrants = np.log(np.array(arriving[:2]) * self.p.area)

    def stretches(self, logs: np.ndarray, samples: np.ndarray) -> Iterator[Stretch]:
        """The solution from 0 on, with every sample among its times. At a jump, a time comes twice."""
        schedule, time = self.system.scenario.schedule, 0.0
        yield np.zeros(1), logs
        for goal in np.union1d(schedule[schedule[:, 0] > 0, 0], samples[-1:]).tolist():
            while time < goal and self.escaped_at is None:
                for times, found in self._leg(logs, time, goal, samples):
                    yield times, found
                time, logs = float(times[-1]), found[..., -1:]
            if self.escaped_at is not None:
                return
            logs = self._acted(logs, schedule[schedule[:, 0] == goal])
            yield np.array([goal]), logs

    def _acted(self, logs: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """The log counts after some actions. A species that none of them changes keeps its exact logarithm."""
        logs = logs.copy()
        for _, patch, prey_change, predator_change in actions:
            prey, predators = logs[:, reached(patch)]
            with np.errstate(divide="ignore"):
                if prey_change:
                    had_prey = prey > -np.inf
                    prey[:] = np.log(apply_action(self.p, np.exp(prey), prey_change))
                    predators += np.log(predators_outlasting(self.p, had_prey, prey > -np.inf, 1.0))
                if predator_change:
                    predators[:] = np.log(apply_action(self.p, np.exp(predators), predator_change))
        return self._starved(logs)

    def _starved(self, logs: np.ndarray) -> np.ndarray:
        if self.p.growth == TANNER:
            logs[1][logs[0] == -np.inf] = -np.inf
        return logs

    def _log_arrivals(self, logs: np.ndarray) -> np.ndarray:
        """The log of the rate at which animals come to each patch, from others and from outside."""
        system, found = self.system, []
        if not system.moving:
            return self.immigrants + np.zeros_like(logs)
        prey, predators = np.exp(np.minimum(logs, 100)) * self.p.per_area
        for out in logs + np.log(self.p.dispersal_survival * np.array(dispersal_rates(self.p, prey, predators))):
            top = max(out.max(), -1e300)
            if system.network.island or not (out[out > -np.inf] < top - 250).any():
                found.append(np.log(system.network.arrivals(np.exp(out - top))) + top)
            else:  # too far apart for one scale
                matrix = system.network.inward
                fed, sums = np.flatnonzero(np.diff(matrix.indptr)), np.full_like(out, -1e300)
                terms, first = out[matrix.indices], matrix.indptr[fed]
                sums[fed] = np.maximum(np.maximum.reduceat(terms, first), -1e300)
                terms = np.exp(terms - np.repeat(sums, np.diff(matrix.indptr), axis=0)) * matrix.data[:, None]
                sums[fed] += np.log(np.add.reduceat(terms, first))
                sums[sums == -1e300] = -np.inf
                found.append(sums)
        return np.logaddexp(found, self.immigrants) if self.immigrants.max() > -np.inf else np.array(found)

    def _own_growth(self, logs: np.ndarray) -> np.ndarray:
        p, densities = self.p, logs - np.log(self.p.area)
        lift = np.clip(-200 - densities.max(axis=0), 0, 1e300)  # near the origin only y / x still matters
        x, y = np.exp(np.clip(densities + lift, -450, 65))
        growth = np.array([prey_growth(p, x, y), predator_growth(p, x, y)])
        return growth - self.system.network.leaving[:, None] * np.array(dispersal_rates(p, x, y))

    def _growth(self, logs: np.ndarray) -> np.ndarray:
        """Per head. It means nothing where the count is zero."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._own_growth(logs) + np.exp(np.minimum(self._log_arrivals(logs) - logs, 200))

    def _seeded(self, logs: np.ndarray, span: float) -> tuple[float, np.ndarray]:
        """A moment, and the logs after it, with a first trace of animals in every patch that they can reach."""
        live, seeded = logs > -np.inf, logs.copy()
        growth = self._growth(logs)[live]
        moment = 1e-6 / (np.abs(growth).max(initial=0) + 1 / span)
        for links in range(1, logs.size + 1):
            with np.errstate(divide="ignore"):
                traces = self._log_arrivals(seeded) + math.log(moment / links)
            new = (seeded == -np.inf) & (traces > -np.inf)
            if self.p.growth == TANNER:
                new[1] &= seeded[0] > -np.inf
            if not new.any():
                break
            seeded[new] = traces[new]
        seeded[live] += moment * growth
        return moment, seeded

    def _leg(self, before: np.ndarray, start: float, goal: float, samples: np.ndarray) -> Iterator[Stretch]:
        """As far as the goal, the first removal or the ceiling. The solver's own time runs from `start`."""
        moment, logs = self._seeded(before, goal - start)
        live = np.flatnonzero(logs > -np.inf)

        def whole(points: np.ndarray) -> np.ndarray:
            full = np.full((logs.size, points.size // max(len(live), 1)), -np.inf)
            full[live] = points.reshape(len(live), full.shape[1])
            return full.reshape(2, logs.shape[1], -1)

        if not len(live):
            times = np.append(samples[(samples > start) & (samples < goal)], goal)
            yield times, np.repeat(logs, len(times), axis=2)
            return

        def velocity(_: float, points: np.ndarray) -> np.ndarray:
            return self._growth(whole(points)).reshape(logs.size, -1)[live].reshape(points.shape)

        def jacobian(time: float, point: np.ndarray) -> np.ndarray:
            slopes = velocity(time, point[:, None] + 1e-6 * np.eye(len(live), len(live) + 1, 1))
            return (slopes[:, 1:] - slopes[:, :1]) / 1e-6

        solver = (partial(scipy.integrate.LSODA, jac=jacobian) if len(live) <= IMPLICIT else scipy.integrate.DOP853)(
            *(velocity, moment, logs.ravel()[live], goal - start),
            first_step=moment / (10 * len(live)),
            rtol=self.tolerance / 100,
            atol=self.tolerance,
        )
        reached_time = start
        while solver.status == "running":
            self._step(solver, start)
            dense, end = solver.dense_output(), goal if solver.status == "finished" else min(start + solver.t, goal)
            if end <= reached_time:
                continue

            def curve(times: np.ndarray, dense: "scipy.integrate.DenseOutput" = dense) -> np.ndarray:
                return whole(dense(np.maximum(times - start, dense.t_min)))

            within = samples[slice(*np.searchsorted(samples, [reached_time, end], side="right"))]
            times = np.union1d(np.linspace(reached_time, end, POINTS + 1), within)
            found = curve(times)
            found[..., :1] = before
            if stop := self._first_stop(times, found, curve):
                yield from stop
                return
            yield times[1:], found[..., 1:]
            reached_time, before = end, found[..., -1:]

    def _step(self, solver: "scipy.integrate.OdeSolver", start: float) -> None:
        self.taken += 1
        with warnings.catch_warnings(), np.errstate(over="ignore", invalid="ignore"):
            warnings.simplefilter("ignore", UserWarning)  # a failure is reported below
            solver.step()
        if self.taken > self.limit or solver.status == "failed" or not math.isfinite(solver.y.sum()):
            raise too_fast(start + solver.t, self.limit)

    def _first_stop(self, times: np.ndarray, logs: np.ndarray, curve: Callable) -> list[Stretch]:
        """The last stretches of a leg, if the cutoff or the ceiling ends it among these times."""
        above = logs >= self.floor
        fallen, over = above[..., :-1] & ~above[..., 1:], log_total(logs)[:, 1:].max(axis=0) > self.roof
        if not (met := np.flatnonzero(fallen.any(axis=(0, 1)) | over)).size:
            return []
        i, falling = met[0], fallen[..., met[0]]

        def room(at: np.ndarray) -> np.ndarray:
            found = curve(at)
            lowest = found[falling].min(axis=0) - self.floor if falling.any() else np.inf
            return np.minimum(lowest, self.roof - log_total(found).max(axis=0))

        end = np.array([crossing(room, 0.0, times[i], times[i + 1])])
        last = curve(end)
        gone = falling[..., None] & (last <= max(self.floor, last[falling].min(initial=np.inf)) + 1e-9)
        if over[i] and log_total(last).max() > self.roof - 1e-9:
            self.escaped_at, gone = float(end[0]), np.zeros_like(gone)
        path = np.append(times[1 : i + 1], end), np.concatenate([logs[..., 1 : i + 1], last], axis=2)
        return [path, (end, self._starved(np.where(gone, -np.inf, last)))]
