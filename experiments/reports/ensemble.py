"""The summary, JSON, panels and methods text of an ensemble. The report of `compare` builds on it."""

from __future__ import annotations

from functools import partial
from typing import Any, TypeVar

import numpy as np

from experiments.common.formatting import counted, number, paragraphs
from experiments.reports import landscapes
from experiments.reports.animal_types import type_blocks, type_facts, type_panels
from experiments.reports.draws import lost_facts, lost_words
from experiments.reports.risks import risk_grid
from experiments.reports.sexes import one_sex_cells, one_sex_words
from experiments.results import methods
from experiments.results.report import Panels, Report
from experiments.simulation.cautions import cautions
from experiments.simulation.ensemble_result import Ensemble
from meanfield.scenario.scenario import SPECIES

EXAMPLE_RUNS = 3  # how many single runs the figure shows
EnsembleType = TypeVar("EnsembleType", bound=Ensemble)


class EnsembleReport(Report[EnsembleType]):
    """Presents an `Ensemble`."""

    def summary(self) -> str:
        """Return the final means and the risks, in plain words."""
        labels = self.labels
        prey, predators = self.result.mean[:, -1]
        means = f"At the end the means are {number(prey)} {labels.prey} and {number(predators)} {labels.predators}."
        return paragraphs(
            lost_words(self.scenario, labels),
            f"{self.runs_sentence()} {means}",
            self.risk_grid(),
            one_sex_words(self.call, self.result.one_sex),
            self.turnover_grid(),
            *type_blocks(self.result, labels),
            *cautions(self.result.statistics.outcomes, labels),
        )

    def runs_sentence(self) -> str:
        """Return how many runs were made, and how."""
        runs = counted(self.result.runs, "run")
        engine = self.call.options["engine"]
        return f"{runs} on the {self.scenario.clock} clock ({engine} engine, seed {self.result.seed})."

    def risk_grid(self) -> str:
        """Return the risks by the horizon as a grid of text."""
        result = self.result
        one_sex = one_sex_cells(self.scenario, result.one_sex)
        return risk_grid(
            self.scenario, result.extinction, result.below_mvp, result.absent, labels=self.labels, one_sex=one_sex
        )

    def turnover_grid(self) -> str:
        """Return how linked patches are lost and resettled as a grid of text, or "" for one patch."""
        patches = self.result.statistics.patches
        return landscapes.turnover_grid(patches, self.labels) if patches else ""

    def json(self) -> dict[str, Any]:
        """Return each species' series over time, the risks, and the same for any types and linked patches."""
        result = self.result
        series = result.series()
        facts: dict[str, Any] = {"time": result.time}
        for row, species in enumerate(SPECIES):
            facts[species] = {name: values[row] for name, values in series.items()}
        facts["extinction"] = result.extinction
        facts["below_mvp"] = result.below_mvp
        facts["escaped"] = result.statistics.outcomes.escaped
        facts["capped_steps"] = result.statistics.outcomes.capped_steps
        if result.absent:
            facts["absent"] = result.absent
        if result.one_sex:
            facts["one_sex"] = result.one_sex
        facts |= type_facts(result)
        facts |= lost_facts(self.scenario)
        if result.statistics.patches:
            facts |= landscapes.facts(self.scenario, result.patch_series(), result.statistics.patches)
        return facts

    def panels(self) -> Panels:
        """Return each species over time, the phase plane, and the risk of extinction.

        Linked patches have no phase plane. They have a map and their counts patch by patch. A species with types has
        their shares and a mean trait.
        """
        from experiments.figures import populations, risk  # Matplotlib is slow to import, so that waits until now

        result = self.result
        labels = self.labels
        low, _, high = result.quantiles
        series = populations.EnsembleSeries(
            time=result.time,
            mean=result.mean,
            mean_alive=result.mean_alive,
            band=np.array([low, high]),
            example_runs=self._example_runs(),
            equations=self.equation_curves(),
            mvp=self.scenario.mvp,
        )

        panels: Panels = {}
        for species in SPECIES:
            panels[species] = partial(populations.over_time, series=series, species=species, labels=labels)
        if not self.scenario.linked:
            panels["phase"] = partial(populations.phase_plane, series=series, labels=labels)
        panels["extinction"] = partial(
            risk.over_time, curves=result.risk_over_time, horizon=result.time[-1], mvp=self.scenario.mvp, labels=labels
        )
        panels |= type_panels(result, labels)
        if self.scenario.linked:
            panels |= landscapes.panels(self.scenario, self.counts_by_patch(), result.occupancy, labels=labels)
        return panels

    def equation_curves(self) -> dict[str, np.ndarray]:
        """Return deterministic counts to draw over the runs, by their label in the legend. An ensemble has none."""
        return {}

    def counts_by_patch(self) -> dict[str, np.ndarray]:
        """Return the counts to draw patch by patch, by their title. They are by species, patch and sample."""
        patches = self.result.statistics.patches
        return {"one run": patches.first_run} if patches else {}

    def _example_runs(self) -> np.ndarray:
        """Return the first runs that lose a species and the first that do not, in about their true proportion.

        At least one of them loses a species, if any of the kept runs does.
        """
        paths = self.result.paths
        extinction_times = self.result.statistics.outcomes.times("extinction", "either")
        loses_a_species = np.isfinite(extinction_times[: len(paths)])
        wanted_with_loss = max(round(EXAMPLE_RUNS * loses_a_species.mean()), 1)
        with_loss = np.flatnonzero(loses_a_species)[:wanted_with_loss]
        without_loss = np.flatnonzero(~loses_a_species)[: EXAMPLE_RUNS - len(with_loss)]
        return paths[np.concatenate([with_loss, without_loss])]

    def method_sentences(self) -> list[str]:
        """Return how the runs were made, for a paper."""
        return [
            methods.simulation_sentence(self.call, self.result.runs),
            methods.INTERVALS,
            *methods.draw_sentences(self.scenario),
        ]
