"""What is known about extinction in a scenario, by either method."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from experiments.ensembles.risks import Risk, risk_table
from experiments.result import Panels, Result
from experiments.verdicts import step_notes
from experiments.words import listed, number
from meanfield import LimitError, Scenario
from meanfield.model.scenario import SPECIES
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
    _curves: pd.DataFrame

    @property
    def prey_first(self) -> float | None:
        return self.first["prey"].probability

    @cached_property
    def _notes(self) -> list[str]:
        return step_notes(self.scenario, self.extinction["either"].probability)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"risks": risk_table(self.extinction, self.below_mvp), "risk_over_time": self._curves}

    def _facts(self) -> dict[str, Any]:
        names = ("extinction", "below_mvp", "mean_time", "prey_first", "first", "deterministic")
        lost = self._curves[self._curves.event == "extinction"].groupby("species", sort=False)
        over_time = {who: {name: rows[name] for name in ("time", "probability", "low", "high")} for who, rows in lost}
        return {name: getattr(self, name) for name in names} | {"risk_over_time": over_time, "notes": self._notes}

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

        return (
            f"{'In the average year the' if self.scenario.has_bad_years else 'The'} equations "
            f"{losses(self.deterministic['without_cutoff'])}. With a cutoff at the MVP of "
            f"{self.scenario.mvp:g} they {losses(self.deterministic['with_cutoff'])}."
        )


def deterministic_losses(scenario: Scenario) -> Losses | None:
    """None if the equations cycle too often to be followed to the horizon."""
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
    return verdicts
