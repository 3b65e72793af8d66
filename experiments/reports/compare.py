"""The summary, JSON and panels of `compare`: those of an ensemble, with the equations added."""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from abm.engines import ENGINES
from experiments.batches.warnings import average_year_notes, step_advice, step_notes, stray_value_words
from experiments.common.blocks import Block, sentences
from experiments.common.formatting import listed, number
from experiments.reports.animal_types import selection_words, type_blocks
from experiments.reports.draws import lost_words
from experiments.reports.ensemble import EnsembleReport
from experiments.reports.equations import (
    atto_fox_words,
    audit_words,
    can_lose_a_type_for_good,
    fate_words,
    type_audit_words,
    unseen_sexes_words,
)
from experiments.reports.gap import GapWords
from experiments.reports.sexes import one_sex_words
from experiments.results.report import Captions, Panels
from experiments.simulation.cautions import cautions, ceiling_caution, long_step_caution
from experiments.simulation.compare_result import Comparison
from experiments.statistics.draws import certainly_lost, lost_at_best_values, species_at_stake
from meanfield.scenario.labels import PLAIN_LABELS, Labels, capitalised
from meanfield.scenario.scenario import SPECIES

_SAME_TOTALS = 1e-5  # two solutions that differ by a smaller share may differ only by the solver's error
_PREDICTION_KEYS = ("valid_until", "log10_sufficient_area", "log10_sufficient_animals", "reason")
_LEGEND_LABELS = {
    "map": "equations (discrete time)",
    "ode": "equations (continuous time)",
    "core": "equations without tallies",
    "identical": "equations of identical animals",
}


class ComparisonReport(EnsembleReport[Comparison]):
    """Presents a `Comparison`. `EnsembleReport.panels` lists the panels of its figure."""

    # The figure

    def panels(self) -> Panels:
        """Return the panels of an ensemble, and each species' gap."""
        from experiments.figures.ensembles import gap_over_time

        panels = super().panels()
        for species in SPECIES:
            panels[f"{species}_gap"] = partial(
                gap_over_time, series=self.figure_series, species=species, gap=self.result.gap_series
            )
        return panels

    def captions(self) -> Captions:
        captions = super().captions()
        for species in SPECIES:
            captions[f"{species}_gap"] = (
                f"The mean number of {self.labels.species(species)} minus that in the equations. The shading shows "
                "how much of this gap comes from runs that have lost a species, and how much from the others."
            )
        return captions

    def subject(self) -> str:
        return "simulations compared with the equations"

    def purpose(self) -> str:
        return "compare stochastic simulations with the deterministic equations"

    def headline(self) -> str:
        """Return the first sentence of the verdict."""
        return self._answer()

    def equation_curves(self) -> dict[str, np.ndarray]:
        """Return the counts in each solution of the equations, by its label in the legend."""
        curves = {_LEGEND_LABELS["map" if self.scenario.discrete else "ode"]: self.result.meanfield.counts}
        for name, solved in self.result.others.items():
            curves[_LEGEND_LABELS[name]] = solved.counts
        return curves

    def corrected_curve(self) -> np.ndarray | None:
        """Return the mean that theory predicts, if the prediction lasts beyond the start."""
        corrected = self.result.prediction.corrected
        return corrected if np.isfinite(corrected[:, 1:]).any() else None

    def counts_by_patch(self) -> dict[str, np.ndarray]:
        """Return one run and the equations, to be drawn patch by patch."""
        return super().counts_by_patch() | {"the equations": self.result.meanfield.by_patch}

    # The JSON

    def json(self) -> dict[str, Any]:
        """Return the ensemble's JSON, with what the equations do and where the runs differ from them."""
        result = self.result
        facts = super().json()
        for species, audits in (result.meanfield.patch_audit or {}).items():
            for patch, audit in zip(facts["patches"], audits, strict=True):
                patch[species]["attofox"] = audit
        for species, audits in (result.meanfield.type_audit or {}).items():
            for animal_type, audit in zip(facts["types"][species], audits, strict=True):
                animal_type["attofox"] = audit
        for name, values in result.predicted_series().items():
            for row, species in enumerate(SPECIES):
                facts[species][name] = values[row]
        prediction = result.prediction
        return facts | {
            "gap": result.gap,
            "sufficient_area": prediction.sufficient_area,
            "prediction": {name: getattr(prediction, name) for name in _PREDICTION_KEYS},
            "attofox": result.meanfield.audit,
            "regime": result.fate.regime,
            "departure": result.departure,
            "spread": result.spread,
            "founders": dict(zip(SPECIES, self.scenario.founders, strict=True)),
            "notes": self._notes(PLAIN_LABELS),  # programs read the JSON, so it does not take the user's names
        }

    # The verdict, and the details that the saved summary adds

    def summary(self) -> list[Block]:
        """Return the answer, the risks, the gap, and any notes that change what the user should do."""
        result = self.result
        labels = self.labels
        answer = sentences(
            lost_words(self.scenario, labels),
            self._answer(),
            atto_fox_words(self.scenario, result.meanfield, labels),
            self._type_audit() if can_lose_a_type_for_good(self.scenario) else "",
            selection_words(result, labels),
        )
        return [answer, self.risk_grid(), *self.gap_blocks(), sentences(*self._advice(labels))]

    def _type_audit(self) -> str:
        return type_audit_words(self.scenario, self.result.meanfield, self.labels)

    def gap_blocks(self) -> list[Block]:
        """Return how large the gap is, where it comes from, and what theory predicts."""
        gap = GapWords(self.result, self.labels)
        return [
            sentences(gap.final_counts(), gap.cause(), gap.reason()),
            gap.parts_grid(),
            sentences(gap.prediction(), gap.sufficient_size()),
        ]

    def further_summary(self) -> list[Block]:
        """Return what the equations do, more on the runs, and the notes that the verdict leaves out."""
        result = self.result
        labels = self.labels
        audit = audit_words(self.scenario.rounded(), result.meanfield, labels)
        advice = self._advice(labels)
        return [
            fate_words(self.scenario, result.fate, labels),
            f"Lowest counts in the equations. {audit}",
            sentences("The gap over time.", self._departure(), GapWords(result, labels).last_prediction()),
            one_sex_words(self.call, result.one_sex),
            self.turnover_grid(),
            *type_blocks(result, labels),
            "" if can_lose_a_type_for_good(self.scenario) else self._type_audit(),
            self._identical_animals(),
            self._spread(),
            *(note for note in self._notes(labels) if note not in advice),
        ]

    def _answer(self) -> str:
        """Return how many runs lose a species, and whether the equations do. It is "" if all start without one."""
        who = species_at_stake(self.scenario)
        lost_by_equations = self._species_lost_by_equations()
        if who == "either":
            if certainly_lost(self.scenario):
                return ""
            species = "a species"
            equations = "lose one too" if lost_by_equations else f"lose none{self._fractions_at_the_end()}"
        else:
            species = f"the {self.labels.species(who)}"
            equations = "lose them too" if who in lost_by_equations else "keep them"

        risk = self.result.extinction[who]
        if risk.probability:
            return f"{capitalised(self.within_horizon)}, {risk} of the runs lose {species}. The equations {equations}."
        return f"No run lost {species} {self.within_horizon}. The equations {equations.removesuffix(' too')}."

    def _fractions_at_the_end(self) -> str:
        """Return a clause on the species of which the equations end with less than one animal, if there are any."""
        fractions = [
            f"{number(count, 2)} {self.labels.species(species)}"
            for species, count in zip(SPECIES, self.result.meanfield.counts[:, -1], strict=True)
            if 0 < count < 1
        ]
        return f", but end with {listed(fractions)}" if fractions else ""

    def _species_lost_by_equations(self) -> set[str]:
        """Return the species that reach exactly zero in the equations. One that the best values lack counts as lost."""
        lost = set(lost_at_best_values(self.scenario))
        for species, founders in zip(SPECIES, self.scenario.founders, strict=True):
            if founders and self.result.meanfield.audit[species].log10_minimum == -math.inf:
                lost.add(species)
        return lost

    def _departure(self) -> str:
        """Return whether the mean of the runs parts from the equations, and when."""
        if self.result.runs < 2:
            return "One run cannot tell a real gap from chance."
        departures = self.result.departure
        for species, departure in departures.items():
            if self._lost_before_a_gap_shows(species, departure):
                return self._lost_in_every_run(species)

        times = []
        for species, departure in departures.items():
            if departure is not None:
                time = self.labels.at(f"{departure:g}")
                times.append(f"{time} for {self.labels.species(species)}")
        if not times:
            return "The means stay within sampling error of the equations."
        return f"The mean and the equations first differ by more than sampling error at {' and '.join(times)}."

    def _lost_before_a_gap_shows(self, species: str, departure: float | None) -> bool:
        """Return whether every run lost a species that recovers in the equations, before its mean showed a gap."""
        last_loss = self.result.statistics.outcomes.times("extinction", species).max()
        gap_shows = math.inf if departure is None else departure
        return last_loss < gap_shows and self.result.meanfield.audit[species].recovered

    def _lost_in_every_run(self, species: str) -> str:
        """Return when the runs lost a species, and why the equations did not."""
        times = self.result.statistics.outcomes.times("extinction", species)
        median = self.labels.at(number(np.median(times), 3))
        last = self.labels.at(number(times.max(), 3))
        return (
            f"Every run lost its {self.labels.species(species)}, half of them by {median} and the last at {last}. "
            "The equations keep a fraction of an animal, which is too little to show in a mean. A new population "
            "then grows from it."
        )

    def _identical_animals(self) -> str:
        """Return how the totals in the equations would differ without types, or "" if there are none."""
        result = self.result
        labels = self.labels
        if "identical" not in result.others:
            return ""
        identical = result.others["identical"].counts
        with_types = result.meanfield.counts
        start = "Identical animals. If every animal had the mean traits, the equations would"
        if np.allclose(identical, with_types, rtol=_SAME_TOTALS, atol=0, equal_nan=True):
            return f"{start} give the same totals."
        last = np.flatnonzero(np.isfinite(identical + with_types).all(axis=0))[-1]
        prey, predators = identical[:, last]
        prey_with_types, predators_with_types = with_types[:, last]
        return (
            f"{start} have {number(prey)} {labels.prey} and {number(predators)} {labels.predators} at "
            f"{labels.at(f'{result.time[last]:g}')}. With the types they have {number(prey_with_types)} and "
            f"{number(predators_with_types)}."
        )

    def _spread(self) -> str:
        """Return the predicted and the measured standard deviations, or "" if they are unknown."""
        spread = self.result.spread
        if not spread:
            return ""
        prey = spread["prey"]
        predators = spread["predators"]
        return (
            "Variation among runs. The theory of small fluctuations (linear noise) predicts standard deviations of "
            f"{number(prey['predicted'], 3)} {self.labels.prey} and "
            f"{number(predators['predicted'], 3)} {self.labels.predators} about the equilibrium. "
            "Near the end of the runs that keep both species, the measured ones are "
            f"{number(prey['measured'], 3)} and {number(predators['measured'], 3)}."
        )

    # The notes, which are also in the JSON

    def _advice(self, labels: Labels) -> list[str]:
        """Return short forms of the notes that change what the user should do."""
        outcomes = self.result.statistics.outcomes
        advice = [ceiling_caution(outcomes)]
        if self._step_notes:
            risk = self.result.extinction[species_at_stake(self.scenario)]
            advice.append(step_advice(self.scenario, risk.probability or 0))
        else:
            advice.append(long_step_caution(outcomes, labels))
        if average_year_notes(self.scenario.replace(draws=())):
            advice.append("The equations show the average year. To see what bad years add, use extinction --sources.")
        if self.scenario.uncertain:
            advice.append(
                "Each run takes one draw of the parameters, and the equations take the scenario's own values."
            )
            advice.append(stray_value_words(self.scenario))
        return advice

    def _notes(self, labels: Labels) -> list[str]:
        """Return what a reader must know to interpret this comparison."""
        result = self.result
        notes = [
            *cautions(result.statistics.outcomes, labels),
            *self._step_notes,
            *average_year_notes(self.scenario),
            *self._rounding_notes(labels),
        ]
        if result.meanfield.escaped_at is not None:
            time = labels.at(number(result.meanfield.escaped_at))
            notes.append(f"The equations pass the ceiling at {time} and stop there.")
        if "core" in result.others:
            prey, predators = result.others["core"].counts[:, -1]
            notes.append(
                "These equations allow for the counting of kills. The usual equations, without it, "
                f"end with {number(prey)} {labels.prey} and {number(predators)} {labels.predators}."
            )
        if self.scenario.has_sexes and ENGINES[self.call.options["engine"]].has_individuals:
            notes.append(f"{unseen_sexes_words(self.scenario)} To measure that risk, use extinction --sources.")
        if "patch_class" in self.call.options:
            notes.append("The equations use the scenario's values, and know nothing of your model's own rules.")
        return notes

    @cached_property
    def _step_notes(self) -> list[str]:
        risk = self.result.extinction[species_at_stake(self.scenario)]
        return step_notes(self.scenario, risk.probability)

    def method_sentences(self) -> list[str]:
        """Return how the runs were made, and how the gap was divided and predicted."""
        found = super().method_sentences()
        found.append(
            "The difference between the mean and the deterministic equations was divided into the parts from runs "
            "that had lost a species and from the others."
        )
        if not self.result.prediction.reason:
            found.append("It was predicted to first order in 1/area by van Kampen's system-size expansion.")
        return found

    def _rounding_notes(self, labels: Labels) -> list[str]:
        """Return a note if the starting densities did not give whole numbers of animals."""
        scenario = self.scenario
        exact_starts = scenario.starts(whole=False)  # by species and patch
        if np.allclose(exact_starts, scenario.starts(whole=True), rtol=1e-12, atol=0):
            return []
        exact_prey, exact_predators = exact_starts.sum(axis=1)
        prey, predators = scenario.founders
        start_is_drawn = any(key in scenario.uncertain for key in (*SPECIES, "area"))
        applies_to = "the equations" if start_is_drawn else "the individuals and the equations alike"
        return [
            f"The start of {exact_prey:.10g} {labels.prey} and {exact_predators:.10g} {labels.predators} was rounded "
            f"to {prey} and {predators}, for {applies_to}."
        ]
