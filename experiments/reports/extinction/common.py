"""The sentences, JSON and panels that the reports of `extinction` share, whatever the method."""

from __future__ import annotations

from functools import partial
from typing import Any, TypeVar

from abm.engines import ENGINES
from experiments.batches.warnings import step_notes, stray_value_words
from experiments.common.blocks import Block, sentences
from experiments.common.formatting import counted, in_points, listed, number
from experiments.reports.draws import lost_facts, lost_words
from experiments.reports.extinction.red_list import red_list_answer, red_list_blocks, red_list_methods
from experiments.reports.risks import below_mvp_words, species_words
from experiments.reports.sexes import missing_sexes_words
from experiments.results import methods
from experiments.results.command import value_word
from experiments.results.model_description import actions_phrase
from experiments.results.report import Captions, Panels, Report
from experiments.statistics.draws import certainly_lost
from experiments.statistics.risks import Risk, difference
from experiments.viability.deterministic import BySpecies
from experiments.viability.extinction_results import Extinction
from experiments.viability.scarcity import endangered_by_sexes, scarce_by_risk
from meanfield.scenario.labels import PLAIN_LABELS, Labels, capitalised
from meanfield.scenario.scenario import SPECIES
from meanfield.scenario.time_units import years_in

ExtinctionType = TypeVar("ExtinctionType", bound=Extinction)


class ExtinctionReport(Report[ExtinctionType]):
    """The base of the three reports. Each subclass puts these paragraphs together with its own in `summary`."""

    def json(self) -> dict[str, Any]:
        """Return the JSON keys that every method gives."""
        result = self.result
        keys: dict[str, Any] = {
            "extinction": result.extinction,
            "below_mvp": result.below_mvp,
            "mean_time": result.mean_time,
            "prey_first": result.prey_first,
            "first": result.first,
            "deterministic": result.deterministic,
        }
        if result.one_sex:
            keys["one_sex"] = result.one_sex
        if result.at_best_values:
            keys["at_best_values"] = result.at_best_values
            keys["uncertainty_adds"] = result.uncertainty_adds
        if result.red_list:
            keys["red_list"] = result.red_list
        keys |= lost_facts(self.scenario)
        keys["risk_over_time"] = self._extinction_curves()
        keys["notes"] = self.notes(PLAIN_LABELS)  # programs read the JSON, so it keeps the plain names
        return keys

    def panels(self) -> Panels:
        from experiments.figures import risk

        draw = partial(
            risk.over_time,
            curves=self.result._risk_over_time,
            horizon=self.horizon,
            mvp=self.scenario.mvp,
            labels=self.labels,
        )
        return {"extinction": draw, "below_mvp": partial(draw, event="below_mvp")}

    def with_red_list_panel(self, panels: Panels) -> Panels:
        """Return some panels after the one that shows the Red List's thresholds, if those were asked for."""
        from experiments.figures import risk

        listings = self.result.red_list
        if not listings:
            return panels
        thresholds = {
            species: {name: (risk.years, risk.threshold) for name, risk in listing.risks.items()}
            for species, listing in listings.items()
        }
        curves = self.result._risk_over_time
        in_years = curves.assign(time=curves.time * years_in(self.scenario.time_unit))
        return {
            "red_list": partial(risk.against_red_list, curves=in_years, thresholds=thresholds, labels=self.labels)
        } | panels

    def default_panels(self) -> list[str]:
        """Return the panels. The one for the Red List shows the risk over time, which is then not drawn again."""
        return [name for name in self.panels() if not (self.result.red_list and name == "extinction")]

    def captions(self) -> Captions:
        bands = "" if self.is_exact else " Bands are 95% intervals."
        return {
            "red_list": (
                "The risk of extinction by each time, against the thresholds of Red List criterion E. "
                "A species meets a "
                f"threshold if its curve passes on or above that mark.{bands}"
            ),
            "extinction": f"The risk that each species has died out by each time.{bands}",
            "below_mvp": f"The risk of {below_mvp_words(self.scenario)} by each time.{bands}",
            "sources": "The risk of extinction by each time, in separate simulations with different sources of chance.",
            "quasi_extinction": "The risk of ever falling below a given number of animals (quasi-extinction).",
            "quasi_stationary": "The probability of each count, given that no species has been lost for a long time.",
            "paths": "Some of the rare runs that lost a species. A cross marks the loss.",
        }

    def subject(self) -> str:
        subject = "Red List criterion E" if self.result.red_list else "extinction risk"
        return f"{subject}, with management" if self.scenario.actions else subject

    def purpose(self) -> str:
        return "estimate the risk of extinction"

    def command_arguments(self) -> list[str]:
        arguments = self._arguments_without("generation")
        for species, years in self.call.options.get("generation", {}).items():
            arguments += ["--generation", f"{species}={value_word(years)}"]
        return arguments

    @property
    def is_exact(self) -> bool:
        return bool(self.call.options.get("exact"))

    @property
    def escaped_runs(self) -> int:
        """The number of runs that were stopped at the ceiling."""
        return 0

    def opening(self) -> list[Block]:
        """Return the answer: the Red List's categories with all that goes with them, or else the risk."""
        listings = self.result.red_list
        if not listings:
            return [sentences(self.answer(), self._start_and_actions())]
        has_individuals = self.is_exact or ENGINES[self.call.options["engine"]].has_individuals
        answer = red_list_answer(listings, self.labels, self.is_exact)
        if self.escaped_runs:
            answer = (
                f"Warning: {counted(self.escaped_runs, 'run')} passed the ceiling and stopped early, so these risks "
                f"and categories may be too low. Raise ceiling, or give a finite K. {answer}"
            )
        return [
            sentences(answer, self._start_and_actions()),
            *red_list_blocks(self.scenario, listings, self.labels, self.is_exact, has_individuals),
            self.answer(),
        ]

    def _start_and_actions(self) -> str:
        """Return the numbers of animals at the start and any management, so that a reader can check the question."""
        scenario = self.scenario
        found = []
        if any(scenario.founders) and not {"area", *SPECIES} & set(scenario.uncertain):
            founders = zip(SPECIES, scenario.founders, strict=True)
            counts = listed(f"{count:,.0f} {self.labels.species(species)}" for species, count in founders if count)
            found.append(f"The start is {counts}.")
        if scenario.actions:
            found.append(f"In the simulation, {actions_phrase(scenario.actions, self.labels)}.")
        return " ".join(found)

    def closing_method_sentences(self) -> list[str]:
        """Return the methods that do not depend on how the risks were found."""
        found = [methods.threshold_sentence(self.scenario)]
        if self.result.red_list:
            found += red_list_methods(self.result.red_list, self.labels)
        return found + methods.draw_sentences(self.scenario)

    def time_headings(self) -> list[str]:
        """Return the headings of the median time to extinction and of the restricted mean."""
        unit = self.labels.time_units
        return [f"median time to extinction ({unit})", f"mean time survived (at most {self.horizon:g} {unit})"]

    def risk_text(self, risk: Risk) -> str:
        """Return a risk as the answer gives it."""
        return str(risk)

    def notes(self, labels: Labels) -> list[str]:
        """Return cautions on how to read the risk."""
        risk = self.result.extinction[self.result._at_stake]
        return step_notes(self.scenario, risk.probability)

    def scarce_species(self) -> list[str]:
        """Return the species that can fall to a few animals."""
        return scarce_by_risk(self.result.extinction)

    def missing_sexes_sentence(self) -> str:
        """Return that sexes would raise the risk, if a species without them can fall to a few animals."""
        endangered = endangered_by_sexes(self.scenario, self.scarce_species())
        return missing_sexes_words(self.call, endangered, self.labels)

    def answer(self) -> str:
        """Return the first paragraph: any species that is already lost, and then the risk."""
        subjects = []
        if not certainly_lost(self.scenario):
            subjects.append("either")
        if self.result._at_stake != "either":
            subjects.append(self.result._at_stake)

        found = [lost_words(self.scenario, self.labels)]
        for who in subjects:
            species = species_words(self.scenario, who, self.labels)
            risk = self.risk_text(self.result.extinction[who])
            found.append(f"The risk of losing {species} {self.within_horizon} is {risk}.")
        return sentences(*found)

    def uncertainty_paragraph(self) -> str:
        """Return how the risk over all draws differs from that at the best values, or "" if there are no draws."""
        if not self.result.at_best_values:
            return ""
        scenario = self.scenario
        who = self.result._at_stake
        at_best_values = self.result.at_best_values[who]
        stray_values = stray_value_words(scenario)
        if stray_values:
            conclusion = f"{stray_values} So the difference does not measure the uncertainty of the parameters."
        else:
            conclusion = _effect_of_uncertainty(self.result.extinction[who], at_best_values)
        return (
            f"These risks are an average over {counted(len(scenario.draws), 'draw')} of {listed(scenario.uncertain)}. "
            f"With the best estimates in every run, the risk for {species_words(scenario, who, self.labels)} is "
            f"{at_best_values}. "
            f"{conclusion}"
        )

    def deterministic_paragraph(self) -> str:
        """Return which species the equations lose, with no cutoff and with one at the MVP."""
        losses = self.result.deterministic
        if losses is None:
            return "The equations would take too long to solve to this horizon. To see what they do, use analyse."
        conditions = []
        if self.scenario.uncertain:
            conditions.append("at the best values")
        if self.scenario.meets_bad_years:
            conditions.append("in the average year")
        subject = capitalised(f"{' and '.join(conditions)} the equations".strip())
        without_cutoff = self._loss_clause(losses["without_cutoff"])
        with_cutoff = self._loss_clause(losses["with_cutoff"])
        outcome = f"{subject} {without_cutoff}{self._fraction_clause(losses['lowest'])}."
        removal = f"a species is removed when it falls below the MVP of {self.scenario.mvp:g}"
        if with_cutoff == without_cutoff:
            return f"{outcome} That also holds if {removal}."
        return f"{outcome} If {removal}, they {with_cutoff}."

    def _loss_clause(self, times: BySpecies) -> str:
        lost = [
            f"the {self.labels.species(species)} at {self.labels.at(number(time))}"
            for species, time in times.items()
            if time is not None
        ]
        return f"lose {listed(lost)}" if lost else f"lose no species {self.within_horizon}"

    def _fraction_clause(self, lowest_counts: BySpecies) -> str:
        """Return a clause on the species that the equations keep only as a fraction of an animal, if there are any."""
        fractions = [
            f"the {self.labels.species(species)} fall to {number(count, 2)}"
            for species, count in lowest_counts.items()
            if count and count < 1
        ]
        return f", although {listed(fractions)} of an animal" if fractions else ""

    def _extinction_curves(self) -> dict[str, dict[str, Any]]:
        """Return the risk of extinction over time, by species and column."""
        table = self.result._risk_over_time
        curves = {}
        for who, rows in table[table.event == "extinction"].groupby("species", sort=False):
            curves[who] = {column: rows[column] for column in ("time", "probability", "low", "high")}
        return curves


def _effect_of_uncertainty(over_draws: Risk, at_best_values: Risk) -> str:
    """Return a sentence on the difference between two risks, which claims no more than its interval allows."""
    change, low, high = difference(over_draws, at_best_values)
    if change == 0:
        sentence = "So no difference was measured."
        if low < high:
            largest = number(100 * max(-low, high), 2)
            sentence += f" Sampling error could hide one of up to {largest} percentage points."
        return sentence
    points = in_points(change, low, high)
    if low > 0:
        return f"So the uncertainty of the parameters adds {in_points(change, low, high, signed=False)}."
    if high < 0:
        return f"So the uncertainty of the parameters lowers the risk here: {points}."
    return f"So the uncertainty of the parameters changes the risk by no more than sampling error: {points}."
