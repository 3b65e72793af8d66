"""One repeat of splitting: an unbiased estimate of the chance that a run meets one event by each time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.counts.advancing import States
from abm.runs import draws, run_record
from abm.runs.streams import Streams
from abm.splitting.grid import Grid
from abm.splitting.moving import EVENT_COUNT, move
from abm.splitting.stages import Stages
from meanfield.progress import Tick
from meanfield.scenario.scenario import Scenario

DRAWS_PER_REPEAT = 6  # the most draws of the uncertain values that one repeat follows
_MOST_TRACED = 4_000_000  # runs times stages; a larger repeat keeps no path
_NEGLIGIBLE_WEIGHT = 1e-300


@dataclass(frozen=True, eq=False)
class Plan:
    """All that the repeats for one event have in common."""

    scenario: Scenario
    stages: Stages
    grid: Grid
    score_tables: np.ndarray  # by the stages that remain, and by node
    event: int  # its column in a run's outcome
    times: np.ndarray  # at which the risk is wanted
    runs: int  # in each stage
    trust: float = 1.0  # multiplies the score; below 1, runs are copied more evenly

    @property
    def other_species_event(self) -> int:
        """The column of the same event for the other species. The two are neighbours, with the prey's first."""
        return self.event + 1 if self.event % 2 == 0 else self.event - 1

    def scores(self, stage: int, states: States, draw_of_run: np.ndarray) -> np.ndarray:
        """Return the scores of some runs at the start of a stage."""
        remaining = len(self.stages) - stage
        last_table = len(self.score_tables) - 1
        if remaining > last_table:  # take the earliest table for the same point in a period of weather
            remaining = last_table - (last_table - remaining) % self.stages.per_period
        positions = self.grid.positions(states, draw_of_run)
        return self.trust * self.grid.interpolate(self.score_tables[remaining], positions)


@dataclass(frozen=True, eq=False)
class Repeat:
    """The estimates from one repeat."""

    risk: np.ndarray  # by time
    risk_first: np.ndarray  # the part of it in which the other species had not met the event before; a tie counts half
    risk_together: float  # the part, by the horizon, in which both species met the event at once
    path: np.ndarray  # the totals of one run that met the event, by stage and species; empty if none was traced


class _Runs(NamedTuple):
    """The weighted runs between two stages. Every field has a row for each run."""

    states: States
    draws: np.ndarray
    weights: np.ndarray
    event_times: np.ndarray  # when the run met the plan's event in the last stage, or inf
    other_species_times: np.ndarray  # when the other species first met that event, or inf
    parents: np.ndarray  # the run that it was copied from, among those of the stage before


def repeat(plan: Plan, streams: Streams, traced: bool, tick: Tick) -> Repeat:
    """Estimate the risk once. If `traced`, also keep the path of one run that met the event."""
    rng = streams.generator(0)
    boundaries = len(plan.stages.times)
    totals = _RiskTotals(plan.times)
    tracer = _Tracer(enabled=traced and plan.runs * boundaries <= _MOST_TRACED)

    runs = _first_runs(plan, rng)
    for stage in range(boundaries):
        tracer.record(runs)
        met_event = np.isfinite(runs.event_times)
        if met_event.any():
            weights = runs.weights[met_event]
            totals.add(weights, runs.event_times[met_event], runs.other_species_times[met_event])
            # Reservoir sampling: of all the runs that have met the event, each is traced in proportion to its weight.
            if rng.random() * totals.total_weight() < weights.sum():
                chosen = _systematic_sample(weights, 1, rng)[0]
                tracer.choose(stage, int(np.flatnonzero(met_event)[chosen]))

        below_ceiling = np.isfinite(runs.states.counts[:, 0, 0])
        continuing = np.flatnonzero(~met_event & below_ceiling & (runs.weights > _NEGLIGIBLE_WEIGHT))
        if stage == len(plan.stages) or not len(continuing):
            break
        parents, weights = _resample(plan, stage, runs, continuing, rng)
        runs = _simulate_copies(plan, stage, runs, parents, weights, streams.spawn(1, stage))
        tick(stage / boundaries)
    return Repeat(totals.risk(), totals.risk_first(), totals.together, tracer.path())


def _first_runs(plan: Plan, rng: np.random.Generator) -> _Runs:
    """Return one run at time 0 for each draw that this repeat follows."""
    scenario = plan.scenario
    chosen_draws, weights = _choose_draws(plan, rng)
    state_rows = []
    outcome_rows = []
    for draw in chosen_draws.tolist():
        drawn = scenario.draw(draw) if scenario.uncertain else scenario
        outcomes = run_record.new_run_record(drawn, 1, sampled=False).outcomes
        draws.record_absences(scenario, drawn, outcomes)
        outcome_rows.append(outcomes[:, :EVENT_COUNT])
        state_rows.append(States.at_start(drawn, 1).rows)
    event_times = np.vstack(outcome_rows)
    return _Runs(
        states=States(np.vstack(state_rows), scenario.size),
        draws=chosen_draws,
        weights=weights,
        event_times=event_times[:, plan.event],
        other_species_times=event_times[:, plan.other_species_event],
        parents=np.arange(len(chosen_draws)),
    )


def _choose_draws(plan: Plan, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the draws to follow, and their weights. Among many draws, the dangerous ones are chosen more often."""
    draw_count = max(len(plan.scenario.draws), 1)
    all_draws = np.arange(draw_count)
    weights = np.full(draw_count, 1 / draw_count)
    if draw_count <= DRAWS_PER_REPEAT:
        return all_draws, weights

    scores = plan.scores(0, States.at_start(plan.scenario, draw_count), all_draws)
    shares = 0.9 * _shares_of_copies(weights, scores) + 0.1 * weights  # so that no draw is neglected
    by_danger = np.argsort(plan.grid.danger_of_draw, kind="stable")
    chosen = by_danger[_systematic_sample(shares[by_danger], DRAWS_PER_REPEAT, rng)]
    return chosen, weights[chosen] / (shares[chosen] * DRAWS_PER_REPEAT)


def _resample(
    plan: Plan, stage: int, runs: _Runs, continuing: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Choose the parent of each run of the next stage, and return the parents and the copies' weights.

    A copy's weight is its parent's, divided by the number of copies that the parent could expect.
    """
    scores = plan.scores(stage, runs.states[continuing], runs.draws[continuing])
    shares = _shares_of_copies(runs.weights[continuing], scores)
    chosen = _systematic_sample(shares, plan.runs, rng)
    parents = continuing[chosen]
    return parents, runs.weights[parents] / (shares[chosen] * plan.runs)


def _simulate_copies(
    plan: Plan, stage: int, runs: _Runs, parents: np.ndarray, weights: np.ndarray, streams: Streams
) -> _Runs:
    """Take copies through a stage. A copy starts with its parent's counts, weather and draw, and then goes its way."""
    draw_of_run = runs.draws[parents]
    span = plan.stages.times[stage : stage + 2]
    moved = move(plan.scenario, runs.states[parents], draw_of_run, span, streams)
    other_species_times = moved.event_times[:, plan.other_species_event]
    return _Runs(
        states=moved.states,
        draws=draw_of_run,
        weights=weights * moved.likelihood_ratios,
        event_times=moved.event_times[:, plan.event],
        other_species_times=np.minimum(runs.other_species_times[parents], other_species_times),
        parents=parents,
    )


def _shares_of_copies(weights: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Return each run's share of the copies. Some copies go by half the score, in case the score misleads."""
    log_weights = np.log(weights)
    return 0.85 * _softmax(log_weights + scores) + 0.15 * _softmax(log_weights + 0.5 * scores)


def _softmax(logs: np.ndarray) -> np.ndarray:
    """Return shares that are in proportion to exp(logs)."""
    values = np.exp(logs - logs.max())
    return values / values.sum()


def _systematic_sample(shares: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw `count` indices in proportion to `shares`, at evenly spaced points with one random offset."""
    cumulative = np.cumsum(shares)
    points = (rng.random() + np.arange(count)) / count * cumulative[-1]
    return np.searchsorted(cumulative, points * (1 - 1e-15), side="right")  # rounding must not pass the last share


class _RiskTotals:
    """The weights of the runs that have met the event, summed by the first of `times` that is not before it."""

    def __init__(self, times: np.ndarray) -> None:
        self._times = times
        self._all = np.zeros(len(times) + 1)  # the last place is for anything after the last time
        self._first = np.zeros(len(times) + 1)
        self.together = 0.0

    def add(self, weights: np.ndarray, event_times: np.ndarray, other_species_times: np.ndarray) -> None:
        """Add some runs that have just met the event."""
        places = np.searchsorted(self._times, event_times * (1 - 1e-12))  # rounding must not put a time one place on
        is_first = other_species_times > event_times
        is_tie = other_species_times == event_times
        self._all += np.bincount(places, weights, len(self._all))
        self._first += np.bincount(places, weights * (is_first + 0.5 * is_tie), len(self._first))
        self.together += weights[is_tie].sum()

    def total_weight(self) -> float:
        return self._all.sum()

    def risk(self) -> np.ndarray:
        return np.cumsum(self._all[:-1])

    def risk_first(self) -> np.ndarray:
        return np.cumsum(self._first[:-1])


class _Tracer:
    """Keeps every run's totals and parent, so that one run can be followed back to time 0."""

    def __init__(self, enabled: bool) -> None:
        self._enabled = enabled
        self._parents: list[np.ndarray] = []  # by stage
        self._totals: list[np.ndarray] = []
        self._chosen: tuple[int, int] | None = None

    def record(self, runs: _Runs) -> None:
        """Keep the runs as they are at the start of the next stage."""
        if self._enabled:
            self._parents.append(runs.parents.astype(np.int32))
            self._totals.append(runs.states.counts.sum(axis=1).astype(np.float32))

    def choose(self, stage: int, run: int) -> None:
        """Make this the run whose path is returned."""
        self._chosen = (stage, run)

    def path(self) -> np.ndarray:
        """Return the chosen run's totals, by stage and species."""
        if not self._enabled or self._chosen is None:
            return np.empty((0, 2))
        last_stage, run = self._chosen
        path = np.empty((last_stage + 1, 2))
        for stage in reversed(range(last_stage + 1)):
            path[stage] = self._totals[stage][run]
            run = self._parents[stage][run]
        return path
