"""Splitting, repeated until its intervals are narrow enough or its allowance of work is spent.

`abm/splitting/` makes one repeat. Work is counted in events of the continuous clock, so that a seed gives the same
repeats on any machine.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import stdtrit

from abm.jobs import Job
from abm.runs.streams import Streams
from abm.splitting.score import score_tables
from abm.splitting.splitting import DRAWS_PER_REPEAT, Plan, Repeat, repeat
from abm.splitting.stages import Stages
from abm.splitting.trials import Trials, trial_runs
from experiments.parallel.pool import Pool
from experiments.statistics.risks import EVENTS, Outcomes, Risk
from experiments.viability.extinction_results import relative_width
from experiments.viability.options import DEFAULT_WITHIN
from experiments.viability.simulated import run_outcomes
from meanfield import Scenario
from meanfield.progress import Tick, task, ticking
from meanfield.scenario.scenario import SPECIES

EVENTS_IN_ALL = 7e9  # the allowance at the default width: about a minute on two cores
EVENTS_PER_REPEAT = 2.5e7
_PYTHON_COST = 6e4  # of one stage of one draw, in events
_RESERVED_SHARE = 0.6  # of the allowance, which only the risk of losing either species may use
_FEWEST_REPEATS = 16
_TRACED_REPEATS = 8
_MOST_TIMES = 200  # on a curve of risk, before the horizon
_PLAIN_RUNS = 1000

_TRUSTS = (1.0, 0.8, 0.55)  # the values of `Plan.trust` that are tried
_TUNING_REPEATS = 4  # for each of them
_TUNING_HANDICAP = 0.3  # in log risk: how much better than the one before it a lower trust must do

# The labels of independent random streams.
_TRIAL_STREAMS, _TUNING_STREAMS, _REPEAT_STREAMS, _PLAIN_STREAMS = range(4)

Key = tuple[str, str]  # an event ("extinction" or "below_mvp") and a species
IsEnough = Callable[[Risk], bool]


@dataclass(frozen=True, eq=False)
class Repeats:
    """The repeats made so far. Those of the two species are independent, and together they give "either"."""

    by_key: dict[Key, list[Repeat]]
    times: np.ndarray  # at which the risks are estimated
    stage_times: np.ndarray
    runs_per_stage: int

    def of_event(self, event: str) -> dict[str, list[Repeat]]:
        """Return the repeats for one event, by species."""
        return {species: repeats for (name, species), repeats in self.by_key.items() if name == event}

    def risk(self, event: str, who: str) -> Risk:
        """Return a risk by the horizon. It is empty if no run met the event."""
        mean, low, high = self.curve(event, who)[:, -1].tolist()
        return Risk() if math.isnan(mean) else Risk(mean, low, high)

    def curve(self, event: str, who: str) -> np.ndarray:
        """Return a risk and the two ends of its interval (the rows) at each time.

        The copying aims at the horizon and neglects early losses. So the curve is NaN up to the last earlier time at
        which it is vague, or negligible beside its final value.
        """
        if who == "either":
            curve = self._curve_for_either(event)
        else:
            curve = mean_with_interval(np.array([repeat.risk for repeat in self.by_key[event, who]]))
        mean, low, high = curve
        is_negligible = np.isnan(mean) | (mean <= mean[-1] / 1000)
        is_vague = high > 10 * low
        unreliable = np.flatnonzero((is_negligible | is_vague)[:-1])
        if len(unreliable):
            curve[:, : unreliable[-1] + 1] = np.nan
        return curve

    def _curve_for_either(self, event: str) -> np.ndarray:
        """Add up each species' risk of meeting the event first. The arms of their intervals add in quadrature."""
        by_species = [
            mean_with_interval(np.array([repeat.risk_first for repeat in repeats]))
            for repeats in self.of_event(event).values()
        ]
        means, lows, highs = np.nan_to_num(by_species).swapaxes(0, 1)
        total = means.sum(axis=0)
        low = total - np.hypot.reduce(means - lows, axis=0)
        high = total + np.hypot.reduce(highs - means, axis=0)
        return _as_curve(total, low, high)


def mean_with_interval(estimates: np.ndarray) -> np.ndarray:
    """Return the mean of some repeats (the first axis) and its 95% interval. They are NaN where all repeats are zero.

    A few large estimates carry the mean, and a sample that lacks them looks too sure. So the interval is Student's on
    a log scale, at the variance that the repeats would have had with one more as far out as the furthest. Its upper
    arm is a fifth longer again.
    """
    count = len(estimates)
    mean = estimates.mean(axis=0)
    squared_errors = (estimates / np.where(mean > 0, mean, np.nan) - 1) ** 2
    variance = (squared_errors.sum(axis=0) + squared_errors.max(axis=0)) / (count - 1)
    margin = stdtrit(count - 1, 0.975) * np.sqrt(variance / count)
    return _as_curve(mean, mean * np.exp(-margin), mean * np.exp(1.2 * margin))


def _as_curve(mean: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return the three as rows that never pass 1, and that are NaN where the mean is zero."""
    return np.minimum(np.where(mean > 0, [mean, low, high], np.nan), 1)


def split(
    scenario: Scenario,
    seed: int,
    within: float,
    pool: Pool,
    events: Iterable[str] = EVENTS,
    is_enough: IsEnough | None = None,
) -> Repeats:
    """Repeat splitting in rounds, until each arm of every interval is `within` a share of its risk.

    A search, which needs many rough answers, passes `is_enough`. The repeats are then smaller and fewer. They serve
    only the risk for either species, and stop as soon as `is_enough` accepts that risk.
    """
    events_per_repeat = EVENTS_PER_REPEAT
    allowance = EVENTS_IN_ALL * max(DEFAULT_WITHIN / within, 1) ** 2
    if is_enough:
        events_per_repeat /= 3
        allowance /= 4

    streams = Streams(seed)
    times = _curve_times(scenario)
    with task("Finding what leads to a loss"):
        trials = trial_runs(scenario, streams.spawn(_TRIAL_STREAMS))
        runs = _runs_per_stage(trials.stages, events_per_repeat)
        plans = _plans(scenario, trials, events, times, runs, pool)
        for key, plan in plans.items():
            plans[key] = _with_best_trust(plan, streams.spawn(_TUNING_STREAMS, plan.event), pool)

    repeats = Repeats({key: [] for key in plans}, times, trials.stages.times, runs)
    repeats_left = allowance / _cost_of_repeat(scenario, trials.stages, runs)
    reserved = _RESERVED_SHARE * repeats_left
    wanted = dict.fromkeys(plans, _FEWEST_REPEATS)
    with ticking("Splitting") as tick:
        while wanted:
            _add_repeats(repeats, wanted, plans, streams, pool)
            repeats_left -= sum(wanted.values())
            wanted = _next_round(repeats, within, repeats_left, reserved, is_enough)
            tick(_share_done(repeats, wanted, within, repeats_left))
    return repeats


def _share_done(repeats: Repeats, wanted: dict[Key, int], within: float, repeats_left: float) -> float:
    """Estimate how much of the splitting is done. An interval narrows as the square root of its repeats."""
    made = sum(len(key_repeats) for key_repeats in repeats.by_key.values())
    needed = 0.0
    for key, next_round in wanted.items():
        risk = repeats.risk(*key)
        too_wide_by = relative_width(risk) / within if risk.probability else 1.0
        needed += max(len(repeats.by_key[key]) * (too_wide_by**2 - 1), next_round)
    return made / (made + min(needed, max(repeats_left, 0)))


def plain_runs(scenario: Scenario, seed: int, pool: Pool) -> Outcomes:
    """Simulate ordinary runs, which bound a risk that splitting never reached."""
    job = Job(scenario, Streams(seed).spawn(_PLAIN_STREAMS).short_seed(), sampled=False)
    return run_outcomes(job, pool, 0, _PLAIN_RUNS)


def _curve_times(scenario: Scenario) -> np.ndarray:
    stride = math.ceil(scenario.steps / _MOST_TIMES)
    return np.append(scenario.times[:-1:stride], scenario.times[-1])


def _runs_per_stage(stages: Stages, events_per_repeat: float) -> int:
    """Return the number of runs that one repeat can afford: a multiple of 16, from 256 to 8192."""
    affordable = events_per_repeat / (stages.cost * len(stages))
    return 16 * int(np.clip(affordable / 16, 16, 512))


def _cost_of_repeat(scenario: Scenario, stages: Stages, runs: int) -> float:
    draws = min(max(len(scenario.draws), 1), DRAWS_PER_REPEAT)
    return len(stages) * (runs * stages.cost + draws * _PYTHON_COST)


def _plans(
    scenario: Scenario, trials: Trials, events: Iterable[str], times: np.ndarray, runs: int, pool: Pool
) -> dict[Key, Plan]:
    """Return a plan, with its score, for each event and each species that takes part."""

    def plan_for(column: int, tick: Tick) -> Plan:
        tables = score_tables(scenario, trials, column)
        return Plan(scenario, trials.stages, trials.grid, tables, column, times, runs)

    tasks = {}
    for event in events:
        for index, species in enumerate(SPECIES):
            if scenario.present[index]:
                tasks[event, species] = partial(plan_for, EVENTS[event] + index)
    local_pool = replace(pool, scheduler=None)  # the trial runs are too large to send to a cluster
    plans = list(local_pool.results(tasks.values(), in_threads=True))
    return dict(zip(tasks, plans, strict=True))


def _with_best_trust(plan: Plan, streams: Streams, pool: Pool) -> Plan:
    """Return the plan with the trust at which a few small repeats have the highest mean log.

    Every trust gives the same mean, so that one gives the least skewed estimates.
    """
    tasks = []
    for index, trust in enumerate(_TRUSTS):
        small_plan = replace(plan, trust=trust, runs=max(plan.runs // 4, 128))
        for number in range(_TUNING_REPEATS):
            tasks.append(partial(repeat, small_plan, streams.spawn(index, number), False))
    estimates = np.array([result.risk[-1] for result in pool.results(tasks, in_threads=True)])
    mean_logs = np.log(estimates + 1e-300).reshape(len(_TRUSTS), _TUNING_REPEATS).mean(axis=1)
    best = np.argmax(mean_logs - _TUNING_HANDICAP * np.arange(len(_TRUSTS)))
    return replace(plan, trust=_TRUSTS[int(best)])


def _add_repeats(
    repeats: Repeats, wanted: dict[Key, int], plans: dict[Key, Plan], streams: Streams, pool: Pool
) -> None:
    """Make the wanted number of further repeats for each key, and add them to `repeats`."""
    keys = []
    tasks = []
    for key, count in wanted.items():
        event, _ = key
        plan = plans[key]
        already_made = len(repeats.by_key[key])
        for number in range(already_made, already_made + count):
            traced = event == "extinction" and number < _TRACED_REPEATS
            keys.append(key)
            tasks.append(partial(repeat, plan, streams.spawn(_REPEAT_STREAMS, plan.event, number), traced))
    with task("This round", len(tasks)) as advance:
        results = list(pool.results(tasks, in_threads=True, advance=advance))
    for key, result in zip(keys, results, strict=True):
        repeats.by_key[key].append(result)


def _next_round(
    repeats: Repeats, within: float, repeats_left: float, reserved: float, is_enough: IsEnough | None
) -> dict[Key, int]:
    """Return how many more repeats each key should get. The risk of losing either species comes first."""
    either = repeats.risk("extinction", "either")
    is_settled = not either.probability or relative_width(either) <= within
    if is_enough and not is_settled:
        is_settled = is_enough(either)

    if not is_settled:
        keys = [("extinction", _noisiest_species(repeats, either))]
    elif is_enough:
        return {}
    else:
        keys = [key for key in repeats.by_key if _is_too_wide(repeats, key, within)]
        repeats_left -= reserved

    wanted = {}
    for key in keys:
        half_as_many_again = len(repeats.by_key[key]) / 2
        count = int(min(half_as_many_again, repeats_left / len(keys)))
        if count >= 2:
            wanted[key] = count
    return wanted


def _noisiest_species(repeats: Repeats, either: Risk) -> str:
    """Return the species for which one more repeat would most reduce the variance of the risk for either."""
    gains = {}
    for species, species_repeats in repeats.of_event("extinction").items():
        estimates = np.array([repeat.risk_first[-1] for repeat in species_repeats])
        gains[species] = np.std(estimates / either.probability) / len(estimates)  # scaled, or squares could underflow
    return max(gains, key=lambda species: gains[species])


def _is_too_wide(repeats: Repeats, key: Key, within: float) -> bool:
    """Return whether a risk was reached, and its interval or that for either species is wider than was asked."""
    event, species = key
    risk = repeats.risk(event, species)
    if not risk.probability:
        return False
    return relative_width(risk) > within or relative_width(repeats.risk(event, "either")) > within
