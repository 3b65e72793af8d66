"""The fate of the differential equations, read from the trajectory and its return map.

Prey fall through their equilibrium density only above the equilibrium, so that half-line meets each cycle
once. A cycle's amplitude is how far above it passes, in log predator density, and a limit cycle is an
amplitude that one more turn leaves unchanged.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from meanfield.errors import LimitError
from meanfield.model.parameters import TANNER, parameters
from meanfield.solvers.audit import crossing
from meanfield.solvers.flow import Flow, log_of
from meanfield.theory.fate import GROWING, UNBOUNDED, Cycle, Destinations, Fate, settled

TOLERANCE = 1e-10
CLOSED = 5e-8  # a change of amplitude per turn that the solver cannot tell from none
STRIDE = 1.15


@dataclass(frozen=True)
class _Turn:
    focus: int
    amplitude: float
    time: float
    flow: Flow  # from the crossing onward
    logs: np.ndarray  # along the way


class _Ended(Exception):
    """The trajectory met its fate before it came round again."""

    def __init__(self, fate: Fate) -> None:
        self.fate = fate


class FlowFate:
    def __init__(self, destinations: Destinations) -> None:
        self.ends, self.p = destinations, parameters(destinations.scenario)
        self.foci = [
            i for i, e in enumerate(destinations.points) if e.prey and e.predators and (e.signs > 0).sum() != 1
        ]

    def of(self, start: tuple[float, float]) -> Fate:
        turn = None
        try:
            turn = self._turn(Flow(self.p, [log_of(density) for density in start]), self.foci)
            for _ in range(2):
                turn = self._turn(turn.flow, self.foci)
            return self._search(turn.focus, turn.amplitude)
        except _Ended as end:
            spiralled = turn is not None and self.ends.points[turn.focus].kind == "focus"
            return GROWING if end.fate is UNBOUNDED and spiralled else end.fate

    def _turn(self, flow: Flow, foci: list[int], detail: int = 0) -> _Turn:
        """Follow the flow until prey next fall through the density of one of the foci."""
        floor = log_of(self.p.cutoff / self.p.area)
        path = [[flow.log(flow.start, 0), flow.log(flow.start, 1)]]
        before = path[0]
        for count, solver in enumerate(flow.steps(0.0, 1e16, TOLERANCE)):
            logs = [flow.log(solver.y, 0), flow.log(solver.y, 1)]
            fallen = [new < floor <= old for old, new in zip(before, logs, strict=True)]
            if any(fallen):
                fallen[1] |= fallen[0] and self.p.growth == TANNER
                left = [-math.inf if gone else log for gone, log in zip(fallen, logs, strict=True)]
                return self._turn(Flow(self.p, left, flow.shares(solver.y)), foci, detail)
            if max(logs) > self.ends.unbounded:
                raise _Ended(UNBOUNDED)
            if count % 8 == 0 and (fate := self.ends.arrival(logs)):
                raise _Ended(fate)
            if detail:
                points = solver.dense_output()(np.linspace(solver.t_old, solver.t, detail))
                path += np.array([flow.log(points, 0), flow.log(points, 1)]).T.tolist()
            for focus in foci:
                x, y = self.ends.logs[focus]
                if before[0] - 1e-13 > x >= logs[0] and logs[1] > y:
                    dense = solver.dense_output()
                    time = crossing(lambda t, dense=dense: flow.log(dense(t), 0), x, solver.t_old, solver.t)  # type: ignore[misc]
                    height = float(flow.log(dense(time), 1))
                    onward = Flow(self.p, [x, height], flow.shares(dense(time)))
                    return _Turn(focus, height - y, time, onward, np.array([*path, logs]))
            before = logs
            if count > 50_000:
                break
        raise _Ended(self.ends.at_rest(before))

    def _lap(self, focus: int, amplitude: float, detail: int = 0) -> tuple[float, _Turn]:
        """How much one turn from `amplitude` widens the cycle."""
        x, y = self.ends.logs[focus]
        classes = self.ends.points[focus].state[1:]
        flow = Flow(self.p, [x, y + amplitude], list(classes / classes.sum()) if self.p.tally else [])
        for _ in range(2 if self.p.tally else 0):  # tally classes need time to fall in with the cycle
            flow = Flow(self.p, [x, y + amplitude], flow.shares(self._turn(flow, [focus]).flow.start))
        turn = self._turn(flow, [focus], detail)
        return turn.amplitude - amplitude, turn

    def _search(self, focus: int, amplitude: float) -> Fate:
        """Stride the way that the cycles drift, until they drift the other way."""
        point = self.ends.points[focus]
        drift, _ = self._lap(focus, amplitude)
        noise = CLOSED * max(1, amplitude) ** 2
        may_be_closed = point.stability == "neutral" or amplitude > 0.05
        if may_be_closed and abs(drift) < noise and abs(self._lap(focus, 0.8 * amplitude)[0]) < noise:
            return self._cycling("neutral-cycles", "the cycles neither grow nor fade", focus, amplitude)
        outward, barrier = drift > 0, None
        for _ in range(400):
            pick = max if outward else min
            ahead = pick(amplitude + drift, amplitude * (STRIDE if outward else 1 / STRIDE))
            if barrier is not None:
                ahead = (amplitude + barrier) / 2
            if ahead < 1e-3 and not outward and point.stability != "unstable":
                return settled(point)
            try:
                new_drift, turn = self._lap(focus, ahead)
            except _Ended:
                if abs(ahead - amplitude) <= max(abs(drift), 1e-6 * amplitude) * 1.001:
                    raise
                barrier = ahead  # the stride may have jumped a cycle that lies just short of it
                continue
            if (new_drift > 0) != outward:
                if not outward and point.stability != "unstable" and abs(new_drift) < noise and ahead < 0.05:
                    return settled(point)
                size = scipy.optimize.brentq(lambda a: self._lap(focus, a)[0], amplitude, ahead, xtol=1e-9)
                return self._cycling("limit-cycle", "nearby orbits close in on one cycle", focus, size)
            if outward and self.ends.unlimited and turn.amplitude > 12:
                return GROWING
            amplitude, drift = ahead, new_drift
        raise LimitError("The cycles of these equations could not be classified. Look at them with solve.")

    def _cycling(self, regime: str, evidence: str, focus: int, amplitude: float) -> Fate:
        """The fate of a trajectory that keeps to the cycle of this amplitude."""
        _, turn = self._lap(focus, amplitude, detail=12)
        low, high = ((np.exp(logs) * self.p.area).tolist() for logs in (turn.logs.min(axis=0), turn.logs.max(axis=0)))
        cycle = Cycle((low[0], high[0]), (low[1], high[1]), turn.time)
        prey, predators = np.exp(turn.logs[0]).tolist()
        return Fate(regime, evidence, cycle=cycle, densities=(prey, predators))
