"""The report of a risk of extinction that was counted from simulated runs."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

from abm.engines import ENGINES
from abm.exact.questions import is_small
from experiments.common.blocks import Block, Grid
from experiments.common.formatting import counted, number
from experiments.common.lazy_pandas import pd
from experiments.reports.extinction.common import ExtinctionReport
from experiments.reports.extinction.differences import differences_paragraph
from experiments.reports.extinction.sources import source_methods, source_names, sources_grid, sources_paragraph
from experiments.reports.risks import risk_grid, row_name, runs_note, subjects
from experiments.reports.sexes import one_sex_cells, one_sex_words
from experiments.results import methods
from experiments.results.report import Panels
from experiments.simulation.cautions import cautions
from experiments.statistics.censoring import Measure
from experiments.statistics.draws import certainly_lost
from experiments.statistics.risks import Risk, taking_part
from experiments.viability.extinction_results import SimulatedExtinction
from experiments.viability.scarcity import scarce_in_runs
from experiments.viability.simulated import followed_species
from experiments.viability.warnings import only_demographic_chance
from meanfield.scenario.labels import Labels


class SimulatedReport(ExtinctionReport[SimulatedExtinction]):
    """Presents a `SimulatedExtinction`."""

    def summary(self) -> list[Block]:
        """Return the risks, the times to extinction, and what the equations say."""
        result = self.result
        extinction = self._risk_cells(result.extinction)
        below_mvp = self._risk_cells(result.below_mvp)
        one_sex = one_sex_cells(self.scenario, result.one_sex)
        grid = risk_grid(
            self.scenario,
            extinction,
            below_mvp,
            result.absent,
            labels=self.labels,
            one_sex=one_sex,
            note=runs_note(self.call, result.runs),
        )
        return [
            *self.opening(),
            grid,
            one_sex_words(self.call, result.one_sex),
            *self._source_blocks(),
            self.uncertainty_paragraph(),
            *([] if result.red_list else self._times_and_equations()),
            self.missing_sexes_sentence(),
            *cautions(result._outcomes, self.labels),
            *self.notes(self.labels),
        ]

    @property
    def escaped_runs(self) -> int:
        return self.result._outcomes.escaped

    def further_summary(self) -> list[Block]:
        return self._times_and_equations() if self.result.red_list else []

    def _times_and_equations(self) -> list[Block]:
        return [self._measure_grid(), self._first_loss_paragraph(), self.deterministic_paragraph()]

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
        return self.with_red_list_panel(panels)

    def method_sentences(self) -> list[str]:
        sentences = [methods.simulation_sentence(self.call, methods.in_runs(self.result.runs)), methods.INTERVALS]
        if self.result.sources:
            sentences += source_methods(self.scenario)
        return sentences + self.closing_method_sentences()

    def notes(self, labels: Labels) -> list[str]:
        """Return cautions on how to read the risk. If no run saw a loss, name a method that can measure it."""
        if self.result.extinction[self.result._at_stake].probability:
            return super().notes(labels)
        return [
            f"No run lost {self._species_at_stake(labels)}, so the runs give only an upper limit for the risk. "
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

    def _measure_grid(self) -> Block:
        """Return the times to extinction and the lowest counts."""
        result = self.result
        rows = [["species", *self.time_headings(), "lowest count in a run, on average"]]
        shown = [who for who in self._followed if who in subjects(self.scenario)]
        for who in shown or self._followed:
            median = self._median_text(result.median_time[who])
            means = (result.restricted_mean_time[who], result.expected_minimum[who])
            rows.append([row_name(who, self.labels), median, *map(str, means)])
        return Grid(rows)

    def _median_text(self, median: Measure) -> str:
        beyond_horizon = f"more than {self.horizon:g}"
        if median.value is None:
            return beyond_horizon
        if median.high is None:
            return f"{number(median.value, 3)} ({number(median.low, 3)} to {beyond_horizon})"
        return str(median)

    def _first_loss_paragraph(self) -> str:
        """Return which species went first, and the mean time to that or the reason why there is none."""
        if certainly_lost(self.scenario):
            return ""
        result, labels = self.result, self.labels
        sentences = []
        if result.prey_first is not None and all(self.scenario.present):
            sentences.append(
                f"Among the runs that lost a species, the {labels.prey} died out first in {result.first['prey']} "
                f"and the {labels.predators} in {result.first['predators']}."
            )
        if result.censored:
            remedy = "A longer horizon or --exact" if self._is_solvable else "A longer horizon"
            sentences.append(
                f"The mean time to extinction is unknown, because {counted(result.censored, 'run')} lost no species. "
                f"{remedy} may give it."
            )
        else:
            mean_time = result.restricted_mean_time["either"]
            sentences.append(f"The mean time to the first extinction is {mean_time} {labels.time_units}.")
        return " ".join(sentences)

    def _source_blocks(self) -> list[Block]:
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
