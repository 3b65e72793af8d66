"""The risk of extinction from the master equation. `abm/exact/` solves it, and this module makes a result of that."""

from __future__ import annotations

import math

import numpy as np

from abm.exact.questions import ESCAPED, LEAKED, PREDATORS, PREY, TOGETHER, Lifetime, risk_of
from abm.exact.solving import answers
from experiments.batches.jobs import log_warnings
from experiments.common.lazy_pandas import pd
from experiments.io.record import Call
from experiments.parallel.pool import Pool
from experiments.statistics.censoring import Measure
from experiments.statistics.risks import EVENTS, WHO, Risk, curve, joined
from experiments.viability.deterministic import deterministic_losses
from experiments.viability.extinction_results import FIRST_LOST, ExactExtinction, Extinction
from meanfield import Scenario
from meanfield.scenario.unused_values import scenario_warnings

_NEGLIGIBLE_ESCAPE = 1e-7  # with a larger probability of passing the ceiling, there is no mean time to extinction


def solve_exactly(scenario: Scenario, pool: Pool) -> ExactExtinction:
    """Solve the master equation, and return its risks and times."""
    warnings = log_warnings(scenario_warnings(scenario))
    solution = answers(scenario, pool.cores)

    risks = {event: dict.fromkeys(WHO, Risk()) for event in EVENTS}
    curves = []
    error_bound = 0.0
    for (event, who), exit_probabilities in solution.exits.items():
        risk = np.minimum(risk_of(exit_probabilities), 1)
        leaked = exit_probabilities[:, LEAKED]
        risks[event][who] = _bounded_risk(risk[-1], leaked[-1])
        curves.append(curve(event, who, solution.times, risk, risk, np.minimum(risk + leaked, 1)))
        error_bound = max(error_bound, float(leaked[-1]))

    lifetime = solution.lifetime
    first = dict.fromkeys(FIRST_LOST, Risk())
    escape_probability = 0.0
    quasi_stationary = pd.DataFrame(columns=["prey", "predators", "probability"])
    if lifetime and lifetime.mean < math.inf:
        first = _first_lost(lifetime)
        escape_probability = float(lifetime.ends[ESCAPED])
        quasi_stationary = _quasi_stationary_table(lifetime)

    return ExactExtinction(
        _call=Call("extinction", scenario, {"exact": True}, warnings),
        extinction=risks["extinction"],
        below_mvp=risks["below_mvp"],
        mean_time=float(lifetime.mean) if lifetime and escape_probability < _NEGLIGIBLE_ESCAPE else None,
        first=first,
        deterministic=deterministic_losses(scenario),
        _risk_over_time=joined(curves).dropna(ignore_index=True),
        error_bound=error_bound,
        states=solution.states,
        median_time={who: _exact_measure(solution.median.get(who)) for who in WHO},
        restricted_mean_time={who: _exact_measure(solution.restricted_mean.get(who)) for who in WHO},
        quasi_stationary=quasi_stationary,
        _escape_probability=escape_probability,
    )


def exact_risk_by(result: Extinction, species: str, time: float, pool: Pool) -> Risk:
    """Return a species' exact risk of extinction by a time. Between two samples, that takes a solution of its own."""
    scenario = result.scenario
    if scenario.discrete:
        time = scenario.replace(horizon=time).times[-1]
    curves = result._risk_over_time
    rows = curves[(curves.event == "extinction") & (curves.species == species) & np.isclose(curves.time, time)]
    if len(rows):
        return Risk(*rows[["probability", "low", "high"]].iloc[0].tolist())
    shorter = scenario.replace(horizon=time, dt=min(scenario.dt, time))
    exit_probabilities = answers(shorter, pool.cores).exits["extinction", species]
    return _bounded_risk(risk_of(exit_probabilities)[-1], exit_probabilities[-1, LEAKED])


def _bounded_risk(probability: float, leaked: float) -> Risk:
    """Return a risk whose interval adds all the probability that left the grid."""
    low = min(float(probability), 1.0)
    high = min(float(probability + leaked), 1.0)
    return Risk(low, low, high)


def _exact_measure(value: float | None) -> Measure:
    return Measure(value, low=value, high=value)


def _first_lost(lifetime: Lifetime) -> dict[str, Risk]:
    """Return the probability that each species is lost first, however long that takes."""
    leaked = lifetime.ends[LEAKED]
    return {
        "prey": _bounded_risk(lifetime.ends[PREY], leaked),
        "predators": _bounded_risk(lifetime.ends[PREDATORS], leaked),
        "together": _bounded_risk(lifetime.ends[TOGETHER], leaked),
    }


def _quasi_stationary_table(lifetime: Lifetime) -> pd.DataFrame:
    prey, predators = lifetime.states
    table = pd.DataFrame({"prey": prey, "predators": predators, "probability": lifetime.quasi_stationary})
    return table[table.probability > 0].sort_values(["prey", "predators"], ignore_index=True)
