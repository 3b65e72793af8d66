"""Splitting, repeated until its intervals are narrow enough or its allowance of work is spent."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import stdtrit

from abm.jobs import Job
from abm.runs.streams import Streams
from abm.splitting.score import trial_runs
from abm.splitting.splitting import Plan, Repeat, repeat
from experiments.parallel.pool import Pool
from experiments.statistics.risks import EVENTS, Outcomes, Risk
from experiments.viability.simulated import count_outcomes
from meanfield import Scenario
from meanfield.progress import task
from meanfield.scenario.scenario import SPECIES

WITHIN = 0.25
ALLOWANCE = 7e9  # events in all, at the default width: about a minute on two cores
REPEAT = 2.5e7  # events in one repeat
SPARE = 0.6  # the share of the allowance that only the risk of losing either species may use
FEWEST, TRACED = 16, 8  # repeats
_TRUST = (1.0, 0.8, 0.55)


def spread(estimates: np.ndarray) -> np.ndarray:
    """The mean of some repeats (the first axis) and its 95% interval, which is NaN where they are all zero.

    A few large estimates carry the mean, and a sample that lacks them looks too sure. So the interval is Student's on
    a log scale, at the variance that the repeats would have had with one more as far out as the furthest.
    """
    count, mean = len(estimates), estimates.mean(axis=0)
    shares = estimates / np.where(mean > 0, mean, np.nan) - 1
    variance = ((shares**2).sum(axis=0) + (shares**2).max(axis=0)) / (count - 1)
    margin = stdtrit(count - 1, 0.975) * np.sqrt(variance / count)
    return np.minimum(np.where(mean > 0, [mean, mean * np.exp(-margin), mean * np.exp(1.2 * margin)], np.nan), 1)


def width(risk: Risk) -> float:
    """The longer arm of an interval, as a share of the risk."""
    return (
        math.inf
        if not risk.probability
        else max((risk.high or 0) / risk.probability - 1, 1 - (risk.low or 0) / risk.probability)
    )


@dataclass(frozen=True, eq=False)
class Repeats:
    """By event and species. Those of the two species are independent, and together they give `either`."""

    times: np.ndarray
    stages: np.ndarray
    made: dict[tuple[str, str], list[Repeat]]
    size: int

    def curve(self, event: str, who: str) -> np.ndarray:
        """The risk and its interval, by time. The copying aims at the horizon, so times that it neglects are NaN."""
        found = self._curve(event, who)
        vague = ~(found[0] > found[0, -1] / 1000) | (found[2] > 10 * found[1])
        found[:, :-1][:, np.logical_or.accumulate(vague[-2::-1])[::-1]] = np.nan
        return found

    def _curve(self, event: str, who: str) -> np.ndarray:
        if who != "either":
            return spread(np.array([each.risk for each in self.made[event, who]]))
        parts = [
            spread(np.array([each.first for each in own])) for (name, _), own in self.made.items() if name == event
        ]
        mean, low, high = np.nan_to_num(parts).swapaxes(0, 1)
        total = mean.sum(axis=0)
        ends = total, total - np.hypot.reduce(mean - low, axis=0), total + np.hypot.reduce(high - mean, axis=0)
        return np.minimum(np.where(total > 0, ends, np.nan), 1)

    def risk(self, event: str, who: str) -> Risk:
        """It is empty if no run met the event."""
        found = self.curve(event, who)[:, -1]
        return Risk() if np.isnan(found[0]) else Risk(*found.tolist())


def _tuned(plan: Plan, streams: Streams, pool: Pool) -> Plan:
    """The trust at which a few trial repeats come out highest. All have one mean, so that is the least skewed."""
    plans = [replace(plan, trust=trust, size=max(plan.size // 4, 128)) for trust in _TRUST]
    tasks = (partial(repeat, own, streams.spawn(i, k), False) for i, own in enumerate(plans) for k in range(4))
    found = np.reshape([each.risk[-1] for each in pool.results(tasks, compiled=True)], (len(plans), -1))
    return replace(
        plan, trust=_TRUST[int(np.argmax(np.log(found + 1e-300).mean(axis=1) - 0.3 * np.arange(len(plans))))]
    )


def split(
    scenario: Scenario,
    seed: int,
    within: float,
    pool: Pool,
    events: Iterable[str] = EVENTS,
    enough: Callable[[Risk], bool] | None = None,
) -> Repeats:
    """With `enough`, which judges the risk for either species, nothing else is made precise."""
    streams, times = Streams(seed), scenario.times
    times = np.append(times[: -1 : math.ceil(scenario.steps / 200)], times[-1])
    with task("Finding what leads to a loss"):
        trials = trial_runs(scenario, streams.spawn(0))
        cost = trials.stages.cost * len(trials.stages)
        size = 16 * int(np.clip(REPEAT / (1 + 2 * bool(enough)) / cost / 16, 16, 512))
        keys = [(event, who) for event in events for who, there in zip(SPECIES, scenario.present, strict=True) if there]
        columns = [EVENTS[event] + SPECIES.index(who) for event, who in keys]
        tables = replace(pool, scheduler=None).results(
            (lambda _, own=own: trials.scores(scenario, own) for own in columns), compiled=True
        )
        plans = {
            key: Plan(scenario, trials.stages, trials.grid, table, column, times, size)
            for key, column, table in zip(keys, columns, list(tables), strict=True)
        }
        plans = {key: _tuned(plan, streams.spawn(1, plan.column), pool) for key, plan in plans.items()}
    each = size * cost + 6e4 * len(trials.stages) * min(len(scenario.draws) or 1, 6)
    found, left = (
        Repeats(times, trials.stages.times, {key: [] for key in keys}, size),
        ALLOWANCE * max(WITHIN / within, 1) ** 2 / (1 + 3 * bool(enough)) / each,
    )
    wanted, reserve = dict.fromkeys(keys, FEWEST), SPARE * left
    with task("Splitting"):
        while wanted:
            work = [(key, len(found.made[key]) + k) for key, count in wanted.items() for k in range(count)]
            tasks = (
                partial(
                    repeat, plans[key], streams.spawn(2, plans[key].column, k), k < TRACED and key[0] == "extinction"
                )
                for key, k in work
            )
            with task("This round", len(work)) as done:
                for (key, _), made in zip(work, list(pool.results(tasks, compiled=True, advance=done)), strict=True):
                    found.made[key].append(made)
            left -= len(work)
            wanted = _next_round(found, within, left, reserve, enough)
    return found


def _next_round(
    found: Repeats, within: float, left: float, reserve: float, enough: Callable[[Risk], bool] | None
) -> dict[tuple[str, str], int]:
    """The risk that either species is lost comes first. The others take what is left."""
    either, keys = found.risk("extinction", "either"), []
    if either.probability and width(either) > within and not (enough and enough(either)):
        errors = {
            key: np.std([each.first[-1] / either.probability for each in own]) / len(own)
            for key, own in found.made.items()
            if key[0] == "extinction"
        }
        keys = [max(errors, key=errors.__getitem__)]
    elif not enough:
        left -= reserve
        keys = [
            key
            for key in found.made
            if (own := found.risk(*key)).probability and max(width(own), width(found.risk(key[0], "either"))) > within
        ]
    wanted = {key: int(min(len(found.made[key]) / 2, left / len(keys))) for key in keys}
    return {key: count for key, count in wanted.items() if count >= 2}


def plain_runs(scenario: Scenario, seed: int, pool: Pool) -> Outcomes:
    """They bound a risk that splitting never reached."""
    return Outcomes(
        scenario, count_outcomes(Job(scenario, Streams(seed).spawn(3).short_seed(), sampled=False), pool, 0, 1000)
    )
