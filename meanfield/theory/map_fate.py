"""The fate of the map, read from a long orbit and its Lyapunov exponent."""

import math

import numpy as np

from meanfield.model.equations import State, state_of
from meanfield.model.parameters import parameters
from meanfield.solvers.flow import log_of
from meanfield.solvers.stepping import advance
from meanfield.theory.fate import GROWING, UNBOUNDED, Cycle, Destinations, Fate, settled

STRETCH = 15  # chaos is neighbouring orbits parting by more than exp(STRETCH) over the test


class MapFate:
    """Follows the orbit in windows of a dozen cycles, until it arrives somewhere or two windows look alike."""

    def __init__(self, destinations: Destinations) -> None:
        self.ends, self.p = destinations, parameters(destinations.scenario)
        slowest = max((e.period for e in destinations.points if e.period), default=50.0)
        self.window = int(np.clip(12 * slowest / self.p.dt, 1000, 200_000))
        self.windows = max(6, (20_000 if self.p.tally else 150_000) // self.window)

    def of(self, start: tuple[float, float]) -> Fate:
        state: State = state_of(self.p, *start)
        profiles: list[np.ndarray] = []
        peaks = 0
        for window in range(self.windows):
            state, logs, fate = self._follow(state)
            peaks += int(((logs[1:-1, 0] > logs[:-2, 0]) & (logs[1:-1, 0] > logs[2:, 0])).sum())
            if fate:
                return GROWING if self._spiralled_out(fate, peaks) else fate
            profiles.append(_profile(logs))
            if window >= 2 and np.allclose(profiles[-1], profiles[-2], rtol=2e-6, atol=1e-12):
                break
            if window == 9 and self._irregular(profiles):
                break
        else:
            if fate := self._drift(profiles, logs):
                return fate
        return self._attractor(state)

    def _follow(self, state: State, steps: int = 0) -> tuple[State, np.ndarray, Fate | None]:
        path, fate = [], None
        for step in range(steps or self.window):
            state = advance(self.p, "map", state, self.p.dt)
            logs = (log_of(state[0]), log_of(sum(state[1:])))
            path.append(logs)
            if max(logs) > self.ends.unbounded:
                fate = UNBOUNDED
            elif step % 25 == 0:
                fate = self.ends.arrival(logs)
            if fate:
                break
        return state, np.array(path), fate

    def _spiralled_out(self, fate: Fate, peaks: int) -> bool:
        """Without a capacity nothing stops widening cycles, so their crash is the end of a growing cycle."""
        repelled = any(e.kind == "focus" and e.stability == "unstable" for e in self.ends.points)
        ended = fate is UNBOUNDED or (fate.regime == "both-lost" and not self.p.cutoff)
        return ended and repelled and peaks >= 2 and self.ends.unlimited

    @staticmethod
    def _irregular(profiles: list[np.ndarray]) -> bool:
        """Whether the spread wanders up and down, as it does on an attractor and not on the way to one."""
        changes = np.sign(np.diff(np.array(profiles[-6:]), axis=0))
        return bool((np.abs(changes.sum(axis=0)) < 5).all())

    def _drift(self, profiles: list[np.ndarray], logs: np.ndarray) -> Fate | None:
        """Where an orbit that is still on its way is heading."""
        before, now = profiles[-3], profiles[-1]
        if now[1] < min(before[1], self.ends.negligible) and not self.p.immigration_predators:
            return Fate("predators-lost", "the predators dwindle steadily")
        if ((_steps(logs).min(axis=0) > -1e-14) | (_steps(logs).max(axis=0) < 1e-14)).all():
            return self._creep(logs)
        shrink = math.log(now[2] / before[2]) / (2 * self.window * self.p.dt) if now[2] and before[2] else 0.0
        for point, place in zip(self.ends.points, self.ends.logs, strict=True):
            circled = logs[:, 0].min() < place[0] < logs[:, 0].max()
            if circled and point.stability != "unstable" and shrink < min(0.3 * point.exponents[0].real, 0):
                return settled(point)
        return GROWING if shrink > 0 and self.ends.unlimited else None

    def _creep(self, logs: np.ndarray) -> Fate:
        """The end of a slow, one-way approach: the nearest equilibrium ahead that does not repel."""
        heading = np.sign(_steps(logs).sum(axis=0))
        here = np.exp(logs[-1]) * self.p.area
        ahead = []
        for point in self.ends.points:
            gap = np.array([point.prey, point.predators]) - here
            onward = (gap * heading >= 0) | (np.abs(gap) < 0.05 * here)
            if onward.all() and (point.stability != "unstable" or not here.all()) and not gap[here == 0].any():
                ahead.append((np.abs(gap).sum(), point))
        if ahead:
            return settled(min(ahead, key=lambda pair: pair[0])[1])
        return UNBOUNDED if heading.max() > 0 else self.ends.at_rest(logs[-1])

    def _attractor(self, state: State) -> Fate:
        steps = max(self.window, 3000 if self.p.tally else 10_000)
        state, logs, fate = self._follow(state, steps)
        if fate:
            return fate
        counts = np.exp(logs) * self.p.area
        low, high = counts.min(axis=0), counts.max(axis=0)
        if (high - low <= 1e-7 * high).all():
            return self.ends.at_rest(logs[-1])
        if high[1] < math.exp(self.ends.negligible) * self.p.area and self.ends.scenario.predators > 0:
            return Fate("predators-lost", "the predators die out, and the prey go on oscillating")
        stretch = self._stretch(state, steps)
        exponent = stretch / (steps * self.p.dt)
        ranges = (float(low[0]), float(high[0])), (float(low[1]), float(high[1]))
        densities = float(state[0]), float(sum(state[1:]))
        if stretch > STRETCH:
            evidence = f"neighbouring orbits part, with a Lyapunov exponent of {exponent:.3g}"
            return Fate("chaos", evidence, cycle=Cycle(*ranges, None), lyapunov=exponent, densities=densities)
        cycle = Cycle(*ranges, _period(counts[:, int(high[0] == low[0])], self.p.dt))
        evidence = "the orbit keeps cycling, and its neighbours do not part"
        return Fate("limit-cycle", evidence, cycle=cycle, lyapunov=exponent, densities=densities)

    def _stretch(self, state: State, steps: int) -> float:
        """The total log growth of a small disturbance, kept small by rescaling (Benettin's method)."""
        size, total = 1e-8, 0.0
        twin: State = [value * (1 + size) for value in state]
        for _ in range(steps // 5):
            for _ in range(5):
                state, twin = (advance(self.p, "map", each, self.p.dt) for each in (state, twin))
            scales = [state[0], *[sum(state[1:])] * (len(state) - 1)]
            gaps = [(b - a) / scale if scale else 0.0 for a, b, scale in zip(state, twin, scales, strict=True)]
            gap = math.hypot(*gaps)
            total += math.log(max(gap, 1e-16) / size)
            shifts = [part * size / gap for part in gaps] if gap else [size] * len(gaps)
            twin = [max(a + scale * shift, 0.0) for a, scale, shift in zip(state, scales, shifts, strict=True)]
        return total


def _steps(logs: np.ndarray) -> np.ndarray:
    return np.diff(np.maximum(logs, -800), axis=0)


def _profile(logs: np.ndarray) -> np.ndarray:
    """Mean log prey, mean log predators and the spread of log prey, tapered so that part cycles do not count."""
    logs, weights = np.maximum(logs, -800), np.hanning(len(logs)) ** 2
    mean = np.average(logs, axis=0, weights=weights)
    return np.array([*mean, math.sqrt(np.average((logs[:, 0] - mean[0]) ** 2, weights=weights))])


def _period(counts: np.ndarray, dt: float) -> float | None:
    for steps in range(2, 65):
        if np.allclose(counts[-128:], counts[-128 - steps : -steps], rtol=1e-7, atol=0):
            return steps * dt
    rises = np.flatnonzero((counts[:-1] < counts.mean()) & (counts[1:] >= counts.mean()))
    return float(np.diff(rises).mean() * dt) if len(rises) > 1 else None
