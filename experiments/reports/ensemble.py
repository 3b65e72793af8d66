"""The summary, JSON, panels and methods text of an ensemble. The report of `compare` builds on it."""

from __future__ import annotations

from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from experiments.common.blocks import Block, sentences
from experiments.common.formatting import counted, number
from experiments.reports import landscapes
from experiments.reports.animal_types import type_blocks, type_captions, type_facts, type_panels
from experiments.reports.draws import lost_facts, lost_words
from experiments.reports.risks import risk_grid, runs_note, species_words
from experiments.reports.sexes import one_sex_cells, one_sex_words
from experiments.results import methods
from experiments.results.report import Captions, Panels, Report
from experiments.simulation.cautions import cautions
from experiments.simulation.ensemble_result import Ensemble
from experiments.statistics.draws import species_at_stake
from meanfield.scenario.scenario import SPECIES

if TYPE_CHECKING:
    from experiments.figures.ensembles import EnsembleSeries

EXAMPLE_RUNS = 3  # how many single runs the figure shows
EnsembleType = TypeVar("EnsembleType", bound=Ensemble)


class EnsembleReport(Report[EnsembleType]):
    """Presents an `Ensemble`."""

    def summary(self) -> list[Block]:
        """Return the risks and the final means, in plain words."""
        labels = self.labels
        who = species_at_stake(self.scenario)
        prey, predators = self.result.mean[:, -1]
        answer = sentences(
            lost_words(self.scenario, labels),
            f"The risk of losing {species_words(self.scenario, who, labels)} {self.within_horizon} is "
            f"{self.result.extinction[who]}.",
            f"At the end the means are {number(prey)} {labels.prey} and {number(predators)} {labels.predators}.",
        )
        return [
            answer,
            self.risk_grid(),
            one_sex_words(self.call, self.result.one_sex),
            self.turnover_grid(),
            *type_blocks(self.result, labels),
            *cautions(self.result.statistics.outcomes, labels),
        ]

    def risk_grid(self) -> Block:
        """Return the risks by the horizon, with how the runs were made beneath them."""
        result = self.result
        return risk_grid(
            self.scenario,
            result.extinction,
            result.below_mvp,
            result.absent,
            labels=self.labels,
            one_sex=one_sex_cells(self.scenario, result.one_sex),
            note=runs_note(self.call, result.runs),
        )

    def turnover_grid(self) -> Block:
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
        """Return each species over time, the phase plane, and the runs that have lost a species.

        Linked patches have no phase plane. They have a map and their counts patch by patch. A species with types has
        their shares and a mean trait.
        """
        from experiments.figures import ensembles  # Matplotlib is slow to import, so that waits until now

        result = self.result
        series = self.figure_series
        panels: Panels = {}
        for species in SPECIES:
            panels[species] = partial(ensembles.over_time, series=series, species=species)
        if not self.scenario.linked:
            panels["phase"] = partial(ensembles.phase_plane, series=series)
        panels["extinction"] = partial(ensembles.losses_over_time, series=series, curves=result.risk_over_time)
        panels |= type_panels(result, self.labels)
        if self.scenario.linked:
            panels |= landscapes.panels(self.scenario, self.counts_by_patch(), result.occupancy, labels=self.labels)
        return panels

    def default_panels(self) -> list[str]:
        """Return the panels that show something, with each of the prey's beside its like for the predators."""
        present = [species for species, present in zip(SPECIES, self.scenario.present, strict=True) if present]
        names = []
        for suffix in ("", "_gap"):
            names += [species + suffix for species in present or SPECIES]
        names.append("extinction")
        if len(present) == len(SPECIES):
            names.append("phase")
        for species in present:
            names += [f"{species}_types", f"{species}_trait"]
        if self.scenario.linked:
            names += landscapes.telling_panels(self.counts_by_patch(), self.result.occupancy, self.result.runs)
        panels = self.panels()
        return [name for name in names if name in panels]

    @cached_property
    def figure_series(self) -> EnsembleSeries:
        """What the panels draw."""
        from experiments.figures.ensembles import EnsembleSeries

        result = self.result
        surviving_examples, lost_examples = self._example_runs()
        return EnsembleSeries(
            time=result.time,
            mean=result.mean,
            band=result.statistics.surviving_quantiles((0.05, 0.95)),
            surviving_examples=surviving_examples,
            lost_examples=lost_examples,
            equations=self.equation_curves(),
            corrected=self.corrected_curve(),
            mvp=self.scenario.mvp,
            labels=self.labels,
            both_species=all(self.scenario.present),
        )

    def corrected_curve(self) -> np.ndarray | None:
        """Return the mean that theory predicts, to draw over the runs. An ensemble has none."""
        return None

    def equation_curves(self) -> dict[str, np.ndarray]:
        """Return deterministic counts to draw over the runs, by their label in the legend. An ensemble has none."""
        return {}

    def counts_by_patch(self) -> dict[str, np.ndarray]:
        """Return the counts to draw patch by patch, by their title. They are by species, patch and sample."""
        patches = self.result.statistics.patches
        return {"one run": patches.first_run} if patches else {}

    def _example_runs(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the first runs that lose no species and the first that lose one, in about their true proportion.

        There is at least one of each kind, if the kept runs have one.
        """
        paths = self.result.paths
        is_lost = np.isfinite(self.result.statistics.first_loss_of_paths)
        lost = max(round(EXAMPLE_RUNS * is_lost.mean()), 1)
        surviving = max(EXAMPLE_RUNS - lost, 1)
        return paths[np.flatnonzero(~is_lost)[:surviving]], paths[np.flatnonzero(is_lost)[:lost]]

    def captions(self) -> Captions:
        labels = self.labels
        captions = {
            "phase": f"The number of {labels.predators} against the number of {labels.prey} (the phase plane).",
            "extinction": "The share of the runs that have lost a species by each time. The band is a 95% interval.",
        }
        equations = ", beside the equations" if self.equation_curves() else ""
        for species in SPECIES:
            captions[species] = (
                f"The number of {labels.species(species)} over time: the mean of {counted(self.result.runs, 'run')}"
                f"{equations}. The grey band holds the middle 90% of the runs that have lost no species, and thin "
                "lines are single runs."
            )
        return captions | type_captions(labels) | landscapes.captions(labels)

    def subject(self) -> str:
        return "simulated populations"

    def purpose(self) -> str:
        return "simulate the populations and their risk of extinction"

    def method_sentences(self) -> list[str]:
        """Return how the runs were made, for a paper."""
        return [
            methods.simulation_sentence(self.call, methods.in_runs(self.result.runs)),
            methods.INTERVALS,
            methods.threshold_sentence(self.scenario),
            *methods.draw_sentences(self.scenario),
        ]
