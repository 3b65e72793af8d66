"""One repeat: an unbiased estimate of the chance that one species meets one event by each time."""

from dataclasses import dataclass

import numpy as np

from abm.counts.advancing import States
from abm.runs import draws, run_record
from abm.runs.streams import Streams
from abm.splitting.score import Grid
from abm.splitting.stages import Stages, move
from meanfield.progress import Tick
from meanfield.scenario.scenario import Scenario

DRAWS_AT_ONCE = 6
MOST_REMEMBERED = 4_000_000  # runs times stages


@dataclass(frozen=True, eq=False)
class Plan:
    scenario: Scenario
    stages: Stages
    grid: Grid
    scores: np.ndarray
    column: int  # the event's, in the ledger
    times: np.ndarray  # at which the risk is wanted
    size: int  # runs at a time
    trust: float = 1.0  # the power of the score by which runs are copied

    def score(self, stage: int, states: States, taken: np.ndarray) -> np.ndarray:
        left, last = len(self.stages) - stage, len(self.scores) - 1
        table = self.scores[left if left <= last else last - (last - left) % self.stages.per_period]
        return self.trust * self.grid.read(table, self.grid.places(states, taken))


@dataclass(frozen=True, eq=False)
class Repeat:
    risk: np.ndarray  # by time
    first: np.ndarray  # the part of it in which the other species had not met the event before; a tie counts half
    together: float
    path: np.ndarray  # the totals of one run that met it, by stage and species, if it was asked for


def _shares(weights: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """How the copies are shared out. A part of them goes by a milder score, in case this one misleads."""
    logs = np.log(weights) + np.outer([1, 0.5], scores)
    both = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.array([0.85, 0.15]) @ (both / both.sum(axis=1, keepdims=True))


def _chosen(shares: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    sums = np.cumsum(shares)
    return np.searchsorted(sums, (rng.random() + np.arange(count)) / count * sums[-1] * (1 - 1e-15), side="right")


def _founders(plan: Plan, rng: np.random.Generator) -> tuple[States, np.ndarray, np.ndarray, np.ndarray]:
    """The states at time 0, their draws and weights, and the events that they have met.

    Dangerous draws come up more.
    """
    scenario, count = plan.scenario, max(len(plan.scenario.draws), 1)
    taken, weights = np.arange(count), np.full(count, 1 / count)
    if count > DRAWS_AT_ONCE:
        shares = 0.9 * _shares(weights, plan.score(0, States.at_start(scenario, count), taken)) + 0.1 * weights
        order = np.argsort(plan.grid.danger, kind="stable")
        taken = order[_chosen(shares[order], DRAWS_AT_ONCE, rng)]
        weights = weights[taken] / (shares[taken] * DRAWS_AT_ONCE)
    own = [scenario.draw(draw) if scenario.uncertain else scenario for draw in taken.tolist()]
    met = np.vstack([run_record.new_run_record(each, 1, sampled=False).outcomes for each in own])
    for each, row in zip(own, met, strict=True):
        draws.enter_absences(scenario, each, row[None])
    return (
        States(np.vstack([States.at_start(each, 1).rows for each in own]), scenario.size),
        taken,
        weights,
        met[:, : run_record.MINIMUM],
    )


def repeat(plan: Plan, streams: Streams, traced: bool, tick: Tick) -> Repeat:
    """A copy keeps the counts, weather and draw of its parent, and has a future of its own."""
    rng, column, times = streams.generator(0), plan.column, plan.stages.times
    states, taken, weights, met = _founders(plan, rng)
    other, gained, together = np.full(len(taken), np.inf), np.zeros((2, len(plan.times) + 1)), 0.0
    traced, history, victim = traced and plan.size * len(times) <= MOST_REMEMBERED, [], (0, -1)
    parents = np.arange(len(taken))
    for stage in range(len(times)):
        other, hit = np.minimum(other, met[:, column ^ 1]), np.isfinite(met[:, column])
        if traced:
            history.append((parents.astype(np.int32), states.counts.sum(axis=1).astype(np.float32)))
        if hit.any():
            when, own = met[hit, column], weights[hit]
            place = np.searchsorted(plan.times, when * (1 - 1e-12))
            gained[0] += np.bincount(place, own, gained.shape[1])
            gained[1] += np.bincount(place, own * (np.sign(other[hit] - when) + 1) / 2, gained.shape[1])
            together += own[other[hit] == when].sum()
            if rng.random() * gained[0].sum() < own.sum():
                victim = stage, int(np.flatnonzero(hit)[_chosen(own, 1, rng)[0]])
        going = np.flatnonzero(~hit & np.isfinite(states.counts[:, 0, 0]) & (weights > 1e-300))
        if stage == len(plan.stages) or not len(going):
            break
        shares = _shares(weights[going], plan.score(stage, states[going], taken[going]))
        chosen = _chosen(shares, plan.size, rng)
        parents = going[chosen]
        weights, taken, other = weights[parents] / (shares[chosen] * plan.size), taken[parents], other[parents]
        states, met, ratio = move(
            plan.scenario, states[parents], taken, times[stage : stage + 2], streams.spawn(1, stage)
        )
        weights *= ratio
        tick(stage / len(times))
    path, (stage, run) = [], victim
    while traced and run >= 0 and stage >= 0:
        path.append(history[stage][1][run])
        stage, run = stage - 1, history[stage][0][run]
    risk, first = np.cumsum(gained[:, :-1], axis=1)
    return Repeat(risk, first, together, np.reshape(path[::-1], (-1, 2)).astype(float))
