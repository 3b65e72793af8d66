"""The exact answers for a scenario, on either clock."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize
from scipy.interpolate import CubicSpline

from abm.exact.continuous import ContinuousSolver
from abm.exact.discrete import DiscreteSolver
from abm.exact.questions import LEAKED, PREDATORS, PREY, TOGETHER, Lifetime, Watch, risk_of
from abm.runs import run_record
from meanfield.errors import InputError
from meanfield.scenario.scenario import Scenario
from meanfield.scenario.unused_values import refuse_world

INSTEAD = "Leave out --exact to simulate, or give --rare for a tiny risk."
_MEMBERS = {"prey": (True, False), "predators": (False, True), "either": (True, True)}


@dataclass(frozen=True, eq=False)
class Answers:
    """`courses` holds, by event and species, the probability of each way out (columns) by each time (rows)."""

    times: np.ndarray
    courses: dict[tuple[str, str], np.ndarray]
    lifetime: Lifetime | None
    states: int
    median: dict[str, float | None]  # of the time to extinction; None if that lies past the horizon
    restricted_mean: dict[str, float]


def check_solvable(scenario: Scenario) -> None:
    refuse_world(scenario.changed(), "--exact", INSTEAD)
    if scenario.conversion == "tally":
        raise InputError(
            "Under conversion=tally the state includes every predator's count of kills, which is too much to "
            f"solve exactly. {INSTEAD}"
        )


def _solver(scenario: Scenario, workers: int) -> ContinuousSolver | DiscreteSolver:
    check_solvable(scenario)
    return (DiscreteSolver if scenario.discrete else ContinuousSolver)(scenario, workers)


def _question(scenario: Scenario, event: str, who: str) -> Watch | np.ndarray | None:
    """What to watch for; or the answer, if it is known at time 0; or None for a species that is left out."""
    members = np.logical_and(_MEMBERS[who], scenario.present)
    if not members.any():
        return None
    column, count = (
        (run_record.EXTINCT, 1) if event == "extinction" else (run_record.BELOW_MVP, math.ceil(scenario.mvp))
    )
    at_once = (run_record.new_run_record(scenario, 1, sampled=False).outcomes[0, column : column + 2] == 0) & members
    ends = np.zeros(LEAKED + 1)
    if at_once.any():
        ends[TOGETHER if at_once.all() and scenario.discrete else PREY if at_once[0] else PREDATORS] = 1
    return ends if at_once.any() or not count else Watch(*(count * members).tolist())


def answers(scenario: Scenario, workers: int) -> Answers:
    solver = _solver(scenario, workers)
    asked = {(event, who): _question(scenario, event, who) for event in ("extinction", "below_mvp") for who in _MEMBERS}
    first, lifetime = asked["extinction", "either"], None
    if isinstance(first, Watch):
        lifetime = solver.lifetime(first)
    elif first is not None:
        lifetime = Lifetime(0.0, first, np.empty((2, 0), int), np.empty(0))
    watches = list(dict.fromkeys(question for question in asked.values() if isinstance(question, Watch)))
    solved = dict(zip(watches, solver.courses(watches) if watches else [], strict=True))
    courses = {
        key: solved[question] if isinstance(question, Watch) else np.tile(question, (len(solver.times), 1))
        for key, question in asked.items()
        if question is not None
    }
    lost = {who: asked[event, who] for event, who in courses if event == "extinction"}
    fine = {who: _finely(solver, question, courses["extinction", who]) for who, question in lost.items()}
    medians, means = (
        {who: measure(*course, scenario.discrete) for who, course in fine.items()}
        for measure in (_median, _restricted_mean)
    )
    shown = slice(None, None, solver.parts)
    return Answers(
        solver.times[shown],
        {key: ends[shown] for key, ends in courses.items()},
        lifetime,
        solver.states,
        medians,
        means,
    )


def _finely(
    solver: ContinuousSolver | DiscreteSolver, question: Any, ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Times, and the risk by each. A rise that is over within the first few of them is followed more closely."""
    times, risk = solver.times, np.nan_to_num(risk_of(ends))
    while isinstance(solver, ContinuousSolver) and isinstance(question, Watch) and np.diff(risk[:21]).max() > 0.02:
        early = np.linspace(0, times[20], 401)
        times, risk = (
            np.append(early, times[21:]),
            np.append(np.nan_to_num(risk_of(solver.course(question, early))), risk[21:]),
        )
    return times, risk


def _median(times: np.ndarray, risk: np.ndarray, discrete: bool) -> Any:
    if risk[-1] < 0.5:
        return None
    after = int(np.argmax(risk >= 0.5))
    if discrete or not after:
        return float(times[after])
    return float(optimize.brentq(CubicSpline(times, risk - 0.5), times[after - 1], times[after]))


def _restricted_mean(times: np.ndarray, risk: np.ndarray, discrete: bool) -> float:
    lost = risk[:-1] @ np.diff(times) if discrete else CubicSpline(times, risk).integrate(0, times[-1])
    return float(np.clip(times[-1] - lost, 0, times[-1]))


def first_loss(scenario: Scenario) -> tuple[float, float]:
    """The probability that a species is lost by the horizon, and a bound on its error."""
    ends = _question(scenario, "extinction", "either")
    if isinstance(ends, Watch):
        ends = _solver(scenario, 1).courses([ends], lambda ends: 1e-9)[0][-1]
    assert ends is not None
    return float(risk_of(ends)), float(ends[LEAKED])
