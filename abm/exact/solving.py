"""The exact answers for a scenario, on either clock."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.interpolate import CubicSpline

from abm.exact.continuous import ContinuousSolver
from abm.exact.discrete import DiscreteSolver
from abm.exact.questions import EXIT_COUNT, INSTEAD, LEAKED, PREDATORS, PREY, TOGETHER, Lifetime, Thresholds, risk_of
from abm.runs import run_record
from meanfield.errors import InputError
from meanfield.scenario.declaration import DIFFERENCES
from meanfield.scenario.scenario import Scenario
from meanfield.scenario.unused_values import refuse_world

Solver = ContinuousSolver | DiscreteSolver
Question = Thresholds | np.ndarray  # the thresholds to solve for, or the exits if they are known at time 0

_EVENTS = ("extinction", "below_mvp")
_SPECIES_ASKED = {"prey": (True, False), "predators": (False, True), "either": (True, True)}
FIRST_LOSS_LEAK = 1e-9  # an absolute limit, since a search needs no relative accuracy in a tiny risk
# If the risk rises steeply within the first few gaps between times, these are replaced by many short ones.
EARLY_GAPS = 20
STEEP_RISE = 0.02  # in one gap
REFINED_GAPS = 400


@dataclass(frozen=True, eq=False)
class Answers:
    """All that the master equation says about a scenario. A species is "prey", "predators" or "either"."""

    times: np.ndarray
    # By event and species, the probability of each exit (columns) by each time (rows).
    exits: dict[tuple[str, str], np.ndarray]
    lifetime: Lifetime | None  # None if it is past the solver's limits, or no species is present
    states: int
    median: dict[str, float | None]  # of each species' time to extinction; None if that lies past the horizon
    restricted_mean: dict[str, float]


def answers(scenario: Scenario, workers: int) -> Answers:
    """Return the risks of extinction and of falling below the MVP over time, and the times to extinction."""
    solver = _make_solver(scenario, workers)
    questions = _all_questions(scenario)
    lifetime = _lifetime(solver, questions.get(("extinction", "either")))
    exits = _exits_over_time(solver, questions)

    medians = {}
    restricted_means = {}
    for (event, species), question in questions.items():
        if event == "extinction":
            times, risk = _refined_risk(solver, question, exits[event, species])
            medians[species] = _median(times, risk, scenario.discrete)
            restricted_means[species] = _restricted_mean(times, risk, scenario.discrete)

    reported = slice(None, None, solver.report_every)
    reported_exits = {key: by_time[reported] for key, by_time in exits.items()}
    return Answers(solver.times[reported], reported_exits, lifetime, solver.states, medians, restricted_means)


def first_loss(scenario: Scenario) -> tuple[float, float]:
    """Return the probability that a species is lost by the horizon, and a bound on its error."""
    question = _question(scenario, "extinction", "either")
    assert question is not None
    if isinstance(question, Thresholds):
        solver = _make_solver(scenario, workers=1)
        (by_time,) = solver.exits_over_time([question], leak_limit=lambda exits: FIRST_LOSS_LEAK)
        exits = by_time[-1]
    else:
        exits = question
    return float(risk_of(exits)), float(exits[LEAKED])


def check_solvable(scenario: Scenario) -> None:
    """Raise an `InputError` unless the two counts are the whole state of the scenario."""
    refuse_world(scenario.changed(), "--exact", INSTEAD)
    if scenario.animals_differ:
        keys = [key for key in scenario.changed() if key in DIFFERENCES]
        raise InputError(f"--exact covers animals that are all alike, so it cannot take {', '.join(keys)}. {INSTEAD}")
    if scenario.conversion == "tally":
        raise InputError(
            "Under conversion=tally the state includes every predator's count of kills, which is too much to "
            f"solve exactly. {INSTEAD}"
        )


def _make_solver(scenario: Scenario, workers: int) -> Solver:
    check_solvable(scenario)
    if scenario.discrete:
        return DiscreteSolver(scenario)
    return ContinuousSolver(scenario, workers)


def _all_questions(scenario: Scenario) -> dict[tuple[str, str], Question]:
    """Return the question for each event and species. A species that is not present has none."""
    questions = {}
    for event in _EVENTS:
        for species in _SPECIES_ASKED:
            question = _question(scenario, event, species)
            if question is not None:
                questions[event, species] = question
    return questions


def _question(scenario: Scenario, event: str, species: str) -> Question | None:
    """Return the question for one event and species, or None if that species is not present."""
    is_asked = np.logical_and(_SPECIES_ASKED[species], scenario.present)
    if not is_asked.any():
        return None
    if event == "extinction":
        column = run_record.EXTINCT
        threshold = 1
    else:
        column = run_record.BELOW_MVP
        threshold = math.ceil(scenario.mvp)
    # A new record already has the time 0 for whatever the start itself settles.
    event_times = run_record.new_run_record(scenario, 1, sampled=False).outcomes[0, column : column + 2]
    prey_at_once, predators_at_once = (event_times == 0) & is_asked

    exits = np.zeros(EXIT_COUNT)
    if prey_at_once and predators_at_once and scenario.discrete:
        exits[TOGETHER] = 1
    elif prey_at_once:
        exits[PREY] = 1
    elif predators_at_once:
        exits[PREDATORS] = 1
    elif threshold > 0:
        return Thresholds(prey=threshold if is_asked[0] else 0, predators=threshold if is_asked[1] else 0)
    return exits


def _lifetime(solver: Solver, first_extinction: Question | None) -> Lifetime | None:
    if first_extinction is None:
        return None
    if isinstance(first_extinction, Thresholds):
        return solver.lifetime(first_extinction)
    return Lifetime.zero(first_extinction)


def _exits_over_time(solver: Solver, questions: dict[tuple[str, str], Question]) -> dict[tuple[str, str], np.ndarray]:
    """Return for each question its exits by each of the solver's times. Equal questions are solved only once."""
    to_solve = list(dict.fromkeys(question for question in questions.values() if isinstance(question, Thresholds)))
    solutions = solver.exits_over_time(to_solve) if to_solve else []
    exits = {}
    for key, question in questions.items():
        if isinstance(question, Thresholds):
            exits[key] = solutions[to_solve.index(question)]
        else:
            exits[key] = np.tile(question, (len(solver.times), 1))
    return exits


def _refined_risk(solver: Solver, question: Question, exits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return times, and the risk by each. A rise that is over within the first few is followed more closely."""
    times = solver.times
    risk = np.nan_to_num(risk_of(exits))
    if not (isinstance(solver, ContinuousSolver) and isinstance(question, Thresholds)):
        return times, risk
    while np.diff(risk[: EARLY_GAPS + 1]).max() > STEEP_RISE:
        early_times = np.linspace(0, times[EARLY_GAPS], REFINED_GAPS + 1)
        early_risk = np.nan_to_num(risk_of(solver.exits_at(question, early_times)))
        times = np.append(early_times, times[EARLY_GAPS + 1 :])
        risk = np.append(early_risk, risk[EARLY_GAPS + 1 :])
    return times, risk


def _median(times: np.ndarray, risk: np.ndarray, discrete: bool) -> float | None:
    """Return the time at which the risk reaches a half, or None if it has not by the horizon."""
    if risk[-1] < 0.5:
        return None
    after = int(np.argmax(risk >= 0.5))
    if discrete or after == 0:
        return float(times[after])
    return float(optimize.brentq(CubicSpline(times, risk - 0.5), times[after - 1], times[after]))


def _restricted_mean(times: np.ndarray, risk: np.ndarray, discrete: bool) -> float:
    """Return the mean time to extinction, where a run that lasts counts as the horizon."""
    horizon = times[-1]
    time_extinct = risk[:-1] @ np.diff(times) if discrete else CubicSpline(times, risk).integrate(0, horizon)
    return float(np.clip(horizon - time_extinct, 0, horizon))
