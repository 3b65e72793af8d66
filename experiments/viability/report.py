"""What is known about extinction in a scenario, by either method."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from experiments.common.formatting import counted, in_points, listed, number
from experiments.common.lazy_pandas import Frame, pd
from experiments.reports.equations import step_notes
from experiments.results.report import Panels
from experiments.results.result import Result
from experiments.statistics.draws import (
    certainly_lost,
    lost_at_best_values,
    lost_facts,
    lost_words,
    species_at_stake,
    stray_value_words,
)
from experiments.statistics.risks import Risk, difference, risk_table, species_words
from meanfield import LimitError, Scenario
from meanfield.scenario.scenario import SPECIES
from meanfield.solvers.trajectory import MAX_PATCH_SAMPLES, solved

Losses = dict[str, dict[str, float | None]]
ORDERS = ("prey", "predators", "together")


@dataclass(frozen=True, eq=False, repr=False)
class Extinction(Result):
    """Risks are by the horizon. `mean_time` and `first` concern the first extinction."""

    extinction: dict[str, Risk]
    below_mvp: dict[str, Risk]
    mean_time: float | None
    first: dict[str, Risk]  # which goes first: prey, predators, or both together in one step
    deterministic: Losses | None  # when the equations lose each species, if they do
    _curves: Frame
    _best: Extinction | None = field(default=None, kw_only=True)  # the same without the draws

    @property
    def at_best_values(self) -> dict[str, Risk] | None:
        """Where there are draws, the risks of extinction with the scenario's own values in every run."""
        return self._best.extinction if self._best else None

    @property
    def uncertainty_adds(self) -> dict[str, float] | None:
        """The risk for either species over all draws, less that at the best values, with its 95% interval."""
        if not self._best:
            return None
        change, low, high = difference(self.extinction["either"], self._best.extinction["either"])
        return {"difference": change, "low": low, "high": high}

    @cached_property
    def _at_stake(self) -> str:
        """Whose risk the sentences are about: a species, or `either` where that is all that the runs followed."""
        who = species_at_stake(self.scenario)
        return "either" if self.extinction[who] == Risk() else who

    def _answer(self) -> str:
        """Any species that is already lost, and then the risk."""
        subjects = ["either", self._at_stake]
        if certainly_lost(self.scenario):
            subjects = [who for who in subjects if who != "either"]
        risks = [
            f"The risk of losing {species_words(self.scenario, who)} by t = {self.scenario.times[-1]:g} is "
            f"{self._worded(self.extinction[who])}."
            for who in dict.fromkeys(subjects)
        ]
        return " ".join([lost_words(self.scenario), *risks]).strip()

    def _worded(self, risk: Risk) -> str:
        return str(risk)

    def _uncertainty_words(self) -> str:
        """How the risk over all draws differs from that at the best values."""
        if not self._best:
            return ""
        scenario, who = self.scenario, self._at_stake
        at_best = self._best.extinction[who]
        change, low, high = difference(self.extinction[who], at_best)
        points = in_points(change, low, high)
        if stray := stray_value_words(scenario):
            conclusion = f"{stray} So the difference does not measure the uncertainty of the parameters."
        elif low > 0:
            conclusion = f"So the uncertainty of the parameters adds {points.removeprefix('+')}."
        elif high < 0:
            conclusion = f"So the uncertainty of the parameters lowers the risk here: {points}."
        else:
            conclusion = (
                f"So the uncertainty of the parameters changes the risk by no more than sampling error: {points}."
            )
        return (
            f"These risks are an average over {counted(len(scenario.draws), 'draw')} of {listed(scenario.uncertain)}. "
            f"At the best values alone, the risk for {species_words(scenario, who)} is {at_best}. {conclusion}"
        )

    @property
    def prey_first(self) -> float | None:
        return self.first["prey"].probability

    @cached_property
    def _notes(self) -> list[str]:
        return step_notes(self.scenario, self.extinction[self._at_stake].probability)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        best = {"risks_at_best_values": self._best.table} if self._best else {}
        return {"risks": risk_table(self.extinction, self.below_mvp), "risk_over_time": self._curves} | best

    def _facts(self) -> dict[str, Any]:
        names: tuple[str, ...] = ("extinction", "below_mvp", "mean_time", "prey_first", "first", "deterministic")
        names += ("at_best_values", "uncertainty_adds") if self._best else ()
        lost = self._curves[self._curves.event == "extinction"].groupby("species", sort=False)
        over_time = {who: {name: rows[name] for name in ("time", "probability", "low", "high")} for who, rows in lost}
        facts = {name: getattr(self, name) for name in names}
        return facts | lost_facts(self.scenario) | {"risk_over_time": over_time, "notes": self._notes}

    def _panels(self) -> Panels:
        from experiments.figures import risk

        draw = partial(risk.over_time, curves=self._curves, horizon=self.scenario.times[-1], mvp=self.scenario.mvp)
        return {"extinction": draw, "below_mvp": partial(draw, event="below_mvp")}

    def _deterministic_words(self) -> str:
        if self.deterministic is None:
            return "The equations are too costly to follow to this horizon. See analyse and solve for what they do."

        def losses(times: dict[str, float | None]) -> str:
            lost = [f"the {name} at t = {number(time)}" for name, time in times.items() if time is not None]
            return f"lose {listed(lost)}" if lost else "lose no species by the horizon"

        conditions = []
        if self.scenario.uncertain:
            conditions.append("at the best values")
        if self.scenario.meets_bad_years:
            conditions.append("in the average year")
        subject = f"{' and '.join(conditions)} the equations".strip().capitalize()
        lowest = self.deterministic["lowest"].items()
        fractions = [f"the {name} fall to {number(count, 2)}" for name, count in lowest if count and count < 1]
        below_one = f", although {listed(fractions)} of an animal" if fractions else ""
        return (
            f"{subject} {losses(self.deterministic['without_cutoff'])}{below_one}. With a cutoff at the MVP of "
            f"{self.scenario.mvp:g} they {losses(self.deterministic['with_cutoff'])}."
        )


def deterministic_losses(scenario: Scenario) -> Losses | None:
    """When the equations lose each species, and its `lowest` count. None if they are too costly to follow."""
    verdicts = {}
    if scenario.size * scenario.steps > MAX_PATCH_SAMPLES / 4:
        return None
    for name, cutoff in (("without_cutoff", 0.0), ("with_cutoff", scenario.mvp)):
        try:
            audits = solved(
                scenario.rounded().replace(cutoff=cutoff), "map" if scenario.discrete else "adaptive", steps=5000
            ).audit
        except LimitError:
            return None
        verdicts[name] = {
            species: audits[species].time if founders and audits[species].log10_minimum == -np.inf else None
            for species, founders in zip(SPECIES, np.add(scenario.founders, scenario.released), strict=True)
        }
        verdicts[name] |= dict.fromkeys(lost_at_best_values(scenario), 0.0)
        if name == "without_cutoff":
            verdicts["lowest"] = {species: audits[species].minimum for species in SPECIES}
    return verdicts
