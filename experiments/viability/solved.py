"""Extinction from the master equation, as a result."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from abm.exact.questions import ESCAPED, LEAKED, risk_of
from abm.exact.solving import answers
from experiments.batches.jobs import warned
from experiments.common.formatting import grid, number, paragraphs, percent
from experiments.common.lazy_pandas import Frame, pd
from experiments.io.record import Call
from experiments.parallel.pool import Pool
from experiments.results.report import Panels
from experiments.statistics.censoring import Measure
from experiments.statistics.risks import EVENTS, WHO, Risk, curve, joined, risk_grid, taking_part
from experiments.viability.report import ORDERS, Extinction, deterministic_losses
from meanfield import Scenario
from meanfield.scenario.unused_values import scenario_warnings

_TIMES = ("median_time", "restricted_mean_time")


@dataclass(frozen=True, eq=False, repr=False)
class ExactExtinction(Extinction):
    """Each risk runs from `low`, which is the answer, to `high`, which adds all that left the grid."""

    error_bound: float
    states: int
    median_time: dict[str, Measure]
    restricted_mean_time: dict[str, Measure]
    quasi_stationary: Frame
    _escape: float  # the probability of passing the ceiling before any species is lost

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        rows = [
            {"measure": name, "species": who, **vars(own)}
            for name in _TIMES
            for who, own in getattr(self, name).items()
        ]
        return super().tables | {"quasi_stationary": self.quasi_stationary, "measures": pd.DataFrame(rows)}

    def _facts(self) -> dict[str, Any]:
        return super()._facts() | {name: getattr(self, name) for name in ("error_bound", "states", *_TIMES)}

    def _panels(self) -> Panels:
        from experiments.figures import risk

        lasting = {"quasi_stationary": partial(risk.quasi_stationary, table=self.quasi_stationary)}
        return super()._panels() | (lasting if len(self.quasi_stationary) else {})

    def _summary(self) -> str:
        extinct, below = (
            {who: "left out" if r.probability is None else f"{r.probability:.7g}" for who, r in risks.items()}
            for risks in (self.extinction, self.below_mvp)
        )
        times = [
            [
                who,
                *(
                    "not reached" if own.value is None else number(own.value, 6)
                    for own in (self.median_time[who], self.restricted_mean_time[who])
                ),
            ]
            for who in taking_part(self.scenario)
        ]
        return paragraphs(
            self._answer(),
            f"These are exact probabilities on the {self.scenario.clock} clock, from {self.states:,} states. "
            f"The error bound is {self.error_bound:.2g}, the probability that left the grid.",
            risk_grid(self.scenario, extinct, below),
            grid([["", "median time", "restricted mean time"], *times]),
            self._lifetime_words(),
            self._deterministic_words(),
            *self._notes,
        )

    def _worded(self, risk: Risk) -> str:
        return f"{risk.probability:.7g}"

    def _lifetime_words(self) -> str:
        if self.mean_time == math.inf:
            return "A first extinction may never come, or its mean time is past 1e290."
        if self.prey_first is None:
            return "The mean time to the first extinction needs more than the solver's limits allow."
        prey, predators, together = (percent(self.first[order].probability or 0, 4) for order in ORDERS)
        both = f", and both go in one step with {together}" if self.first["together"].probability else ""
        order = f"However long it takes, prey go first with probability {prey} and predators with {predators}{both}."
        if not all(self.scenario.present):  # one species alone has no order of loss
            order = ""
        if self.mean_time is None:
            escape = f"A run passes the ceiling before it loses a species with probability {percent(self._escape)}"
            return f"{escape}, so there is no mean time. {order}".strip()
        return f"The mean time to the first extinction is {number(self.mean_time, 7)}. {order}".strip()


def _bounded(probability: float, leaked: float) -> Risk:
    return Risk(*(min(float(value), 1.0) for value in (probability, probability, probability + leaked)))


def solve_exactly(scenario: Scenario, pool: Pool) -> ExactExtinction:
    warnings, found = warned(scenario_warnings(scenario)), answers(scenario, pool.cores)
    risks, curves = {event: dict.fromkeys(WHO, Risk()) for event in EVENTS}, []
    for (event, who), ends in found.courses.items():
        risk = np.minimum(risk_of(ends), 1)
        risks[event][who] = _bounded(risk[-1], ends[-1, LEAKED])
        curves.append(curve(event, who, found.times, risk, risk, np.minimum(risk + ends[:, LEAKED], 1)))
    life, first, escape = found.lifetime, dict.fromkeys(ORDERS, Risk()), 0.0
    lasting = pd.DataFrame(columns=["prey", "predators", "probability"])
    if life and life.mean < math.inf:
        first = {order: _bounded(life.ends[way], life.ends[LEAKED]) for way, order in enumerate(ORDERS)}
        escape = float(life.ends[ESCAPED])
        lasting = pd.DataFrame(dict(zip(lasting.columns, (*life.states, life.quasi_stationary), strict=True)))
        lasting = lasting[lasting.probability > 0].sort_values(["prey", "predators"], ignore_index=True)
    return ExactExtinction(
        Call("extinction", scenario, {"exact": True}, warnings),
        risks["extinction"],
        risks["below_mvp"],
        float(life.mean) if life and escape < 1e-7 else None,
        first,
        deterministic_losses(scenario),
        joined(curves).dropna(ignore_index=True),
        error_bound=max(float(ends[-1, LEAKED]) for ends in found.courses.values()),
        states=found.states,
        median_time={who: Measure(*[found.median.get(who)] * 3) for who in WHO},
        restricted_mean_time={who: Measure(*[found.restricted_mean.get(who)] * 3) for who in WHO},
        quasi_stationary=lasting,
        _escape=escape,
    )
