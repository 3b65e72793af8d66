"""The report of a risk of extinction that was counted from simulated runs."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

from abm.engines import ENGINES
from abm.exact.questions import is_small
from experiments.common.formatting import counted, grid, paragraphs
from experiments.common.lazy_pandas import pd
from experiments.reports.extinction.common import ExtinctionReport
from experiments.reports.extinction.differences import differences_paragraph
from experiments.reports.extinction.sources import source_names, sources_grid, sources_paragraph
from experiments.reports.risks import risk_grid
from experiments.reports.sexes import one_sex_cells, one_sex_words
from experiments.results import methods
from experiments.results.report import Panels
from experiments.simulation.cautions import cautions
from experiments.statistics.draws import certainly_lost
from experiments.statistics.risks import Risk, taking_part
from experiments.viability.extinction_results import SimulatedExtinction
from experiments.viability.scarcity import scarce_in_runs
from experiments.viability.simulated import followed_species
from experiments.viability.warnings import only_demographic_chance
from meanfield.scenario.labels import Labels


class SimulatedReport(ExtinctionReport[SimulatedExtinction]):
    """Presents a `SimulatedExtinction`."""

    def summary(self) -> str:
        """Return the risks, the times to extinction, and what the equations say."""
        result = self.result
        extinction = self._risk_cells(result.extinction)
        below_mvp = self._risk_cells(result.below_mvp)
        one_sex = one_sex_cells(self.scenario, result.one_sex)
        return paragraphs(
            self.answer(),
            f"That is from {counted(result.runs, 'run')} on the {self.scenario.clock} clock "
            f"({self.call.options['engine']} engine, seed {result.seed}), with 95% intervals in brackets.",
            *self._source_blocks(),
            risk_grid(self.scenario, extinction, below_mvp, result.absent, labels=self.labels, one_sex=one_sex),
            one_sex_words(self.call, result.one_sex),
            self.uncertainty_paragraph(),
            self._measure_grid(),
            self._first_loss_paragraph(),
            self.deterministic_paragraph(),
            self.missing_sexes_sentence(),
            *cautions(result._outcomes, self.labels),
            *self.notes(self.labels),
        )

    def json(self) -> dict[str, Any]:
        result = self.result
        keys = super().json()
        if result.absent:
            keys["absent"] = result.absent
        if result.sources:
            keys["sources"] = result.sources
        keys |= result._measures
        keys["runs"] = result.runs
        keys["censored"] = result.censored
        keys["escaped"] = result._outcomes.escaped
        keys["quasi_extinction"] = result.quasi_extinction
        return keys

    def panels(self) -> Panels:
        """Return the risks over time and against a threshold, after those by source if there are any."""
        from experiments.figures import risk

        panels: Panels = {}
        if self.result.sources:
            panels["sources"] = partial(
                risk.by_source,
                table=self._source_curves(),
                names=source_names(self.scenario),
                horizon=self.horizon,
                species=self._species_at_stake(self.labels),
                labels=self.labels,
            )
        panels |= super().panels()
        panels["quasi_extinction"] = partial(
            risk.against_threshold, table=self.result.quasi_extinction, mvp=self.scenario.mvp, labels=self.labels
        )
        return panels

    def method_sentences(self) -> list[str]:
        sentences = [methods.simulation_sentence(self.call, self.result.runs), methods.INTERVALS]
        if self.result.sources:
            sentences.append("Two more ensembles had demographic chance alone, and weather and catastrophes alone.")
        if self.result.sources and self.scenario.animals_differ:
            sentences.append(
                "Three further ones, in the average year, had identical animals with the mean traits, those animals "
                "with any sexes, and any types without sexes. Differences between risks have Newcombe's 95% intervals."
            )
        return sentences + methods.draw_sentences(self.scenario)

    def notes(self, labels: Labels) -> list[str]:
        """Return cautions on how to read the risk. If no run saw a loss, name a method that can measure it."""
        if self.result.extinction[self.result._at_stake].probability:
            return super().notes(labels)
        return [
            f"No run lost {self._species_at_stake(labels)}, so the runs only bound the risk. "
            f"To measure it, use {self._method_for_small_risk()}."
        ]

    def scarce_species(self) -> list[str]:
        return scarce_in_runs(self.result._outcomes)

    def _method_for_small_risk(self) -> str:
        engine = self.call.options["engine"]
        if self._has_custom_rules or not ENGINES[engine].has_individuals:
            return "more --runs"
        method = "--exact" if self._is_solvable else "--rare"
        if ENGINES[engine].has_agents:
            return f"{method}, without --engine {engine}"
        return method

    @property
    def _has_custom_rules(self) -> bool:
        return "patch_class" in self.call.options

    @cached_property
    def _is_solvable(self) -> bool:
        """Whether the exact solver could take this scenario."""
        return not (self._has_custom_rules or self.scenario.animals_differ) and is_small(self.scenario)

    @property
    def _followed(self) -> list[str]:
        return followed_species(self.scenario, self.call.options["until"])

    def _species_at_stake(self, labels: Labels) -> str:
        who = self.result._at_stake
        return "a species" if who == "either" else f"the {labels.species(who)}"

    def _risk_cells(self, risks: dict[str, Risk]) -> dict[str, str]:
        cells = {who: str(risk) for who, risk in risks.items()}
        for who in taking_part(self.scenario):
            if who not in self._followed:
                cells[who] = "not followed"
        return cells

    def _measure_grid(self) -> str:
        """Return the times to extinction and the lowest counts, with a note beneath them."""
        result, labels = self.result, self.labels
        median_heading = labels.with_time_unit("median time")
        mean_heading = labels.with_time_unit("restricted mean time")
        rows = [["", median_heading, mean_heading, "mean lowest count"]]
        for who in self._followed:
            measures = (result.median_time[who], result.restricted_mean_time[who], result.expected_minimum[who])
            rows.append([labels.species(who), *(str(measure) for measure in measures)])
        return f"{grid(rows)}\n  (a restricted mean counts a run that lasts as the whole horizon)"

    def _first_loss_paragraph(self) -> str:
        """Return which species went first, and the mean time to that or the reason why there is none."""
        if certainly_lost(self.scenario):
            return ""
        result, labels = self.result, self.labels
        sentences = []
        if result.prey_first is not None and all(self.scenario.present):
            sentences.append(
                f"Where a species was lost, {labels.prey} went first in {result.first['prey']} "
                f"and {labels.predators} in {result.first['predators']}."
            )
        if result.censored:
            remedy = "A longer horizon or --exact" if self._is_solvable else "A longer horizon"
            sentences.append(
                f"There is no mean time to extinction, because {counted(result.censored, 'run')} lost no species. "
                f"{remedy} may give one."
            )
        else:
            sentences.append(f"The mean time to the first extinction is {result.restricted_mean_time['either']}.")
        return " ".join(sentences)

    def _source_blocks(self) -> list[str]:
        sources = self.result.sources
        if not sources:
            return []
        scenario = self.scenario
        without_chance = self.result._without_chance
        if scenario.animals_differ and not (scenario.meets_bad_years or without_chance):
            years = only_demographic_chance(scenario)
        else:
            years = sources_paragraph(scenario, sources, without_chance, self.labels)
        return [
            differences_paragraph(scenario, sources, self.labels),
            years,
            sources_grid(scenario, sources, self.labels),
        ]

    def _source_curves(self) -> pd.DataFrame:
        """Return the risk over time of the species at stake, for each source of chance."""
        curves = {source: result._risk_over_time for source, result in self.result._by_source.items()}
        rows = pd.concat(curves, names=["source", None]).reset_index("source")
        return rows[(rows.event == "extinction") & (rows.species == self.result._at_stake)]
