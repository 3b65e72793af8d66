"""The report of `sensitivity`."""

from functools import partial
from typing import Any

from experiments.common.blocks import Block, Grid
from experiments.common.formatting import listed, percent, with_interval
from experiments.reports.draws import lost_facts, lost_words
from experiments.reports.risks import species_words
from experiments.results import methods
from experiments.results.report import Captions, Panels, Report
from experiments.statistics.draws import certainly_lost
from experiments.sweeps.ranges import Range, has_followers, moves_by_difference
from experiments.sweeps.sensitivity_chunks import TORNADO_RUN_FACTOR
from experiments.sweeps.sensitivity_result import Sensitivity
from meanfield.scenario.labels import PLAIN_LABELS, Labels, capitalised
from meanfield.scenario.table_keys import TRAITS
from meanfield.scenario.unused_type_values import table_that_sets

NEGLIGIBLE_RISK = 1e-3  # a mean risk that is this near to 0 or to 1 leaves nothing to explain


class SensitivityReport(Report[Sensitivity]):
    """The range of the risk, a grid of the keys, and advice on which key to measure better."""

    def summary(self) -> list[Block]:
        return [self._answer(), self._grid(), *self._notes(), self._advice(self.labels)]

    def json(self) -> dict[str, Any]:
        result = self.result
        return {
            "indices": result.indices,
            "middle": result.middle,
            "species": result.species,
            **lost_facts(result._middle_scenario),
            "verdict": self._advice(PLAIN_LABELS),
            "notes": self._notes(),
        }

    def panels(self) -> Panels:
        from experiments.figures import sensitivity as figures

        table = self.result.table
        effect = (table.high - table.low).abs()
        rows = table.loc[effect.sort_values(kind="stable").index]  # the last row is drawn at the top
        middle = self.result.middle.probability or 0
        panels: Panels = {"tornado": partial(figures.tornado, rows=rows, middle=middle, species=self._species())}
        if self.result._has_indices:
            panels["indices"] = partial(figures.sobol_indices, rows=rows)
        return panels

    def method_sentences(self) -> list[str]:
        """Return how the runs were made, and what was varied."""
        options = self.call.options
        ranges = []
        for key, (low, high, logarithmic) in options["vary"].items():
            scale = " (on a log scale)" if logarithmic else ""
            ranges.append(f"{methods.named_key(key, self.labels)} from {low:.6g} to {high:.6g}{scale}")
        return [
            methods.simulation_sentence(
                self.call, f"{methods.in_runs(options['runs'])} for each set of values", options["vary"]
            ),
            methods.INTERVALS,
            f"We varied {listed(ranges)}.",
            f"Sobol's indices were estimated from Saltelli's design with a base sample of {options['points']:,}.",
            *self._type_sentences(),
            *methods.draw_sentences(self.scenario, options["vary"]),
        ]

    def varied_keys(self) -> list[str]:
        return list(self.call.options["vary"])

    def subject(self) -> str:
        return "sensitivity of the extinction risk"

    def purpose(self) -> str:
        return "find which parameters matter most for the risk of extinction"

    def captions(self) -> Captions:
        return {
            "tornado": (
                "The risk with one parameter at either end of its range, and the others in the middle of theirs. "
                "Black lines are 95% intervals."
            ),
            "indices": "Sobol's indices: the share of the variance of the risk that each parameter causes.",
        }

    def command_arguments(self) -> list[str]:
        arguments = self._arguments_without("vary")
        for key, (low, high, logarithmic) in self.call.options["vary"].items():
            arguments += ["--vary", f"{key}={low!r}:{high!r}" + (":log" if logarithmic else "")]
        return arguments

    def further_summary(self) -> list[Block]:
        runs = self.call.options["runs"]
        return [
            f"Each risk in the table is from {TORNADO_RUN_FACTOR * runs:,} runs. The indices are from "
            f"{len(self.result.tables['design']):,} sets of values, with {runs:,} runs each "
            f"({self.call.options['engine']} engine, seed {self.result.seed})."
        ]

    def _species(self) -> str:
        """Return whose risk was measured, as in "either species"."""
        return species_words(self.result._middle_scenario, self.result.species, self.labels)

    def _answer(self) -> str:
        """Return the range of the risk, from the tornado. The points of the design have too few runs to give one."""
        result = self.result
        risk = f"the risk of losing {self._species()} {self.within_horizon}"
        sentences = [lost_words(result._middle_scenario, self.labels)]
        if result._has_indices and len(result.table) > 1:
            strongest = methods.named_key(result.table.key[result.table.total.idxmax()], self.labels)
            sentences.append(f"{capitalised(strongest)} matters most for {risk}.")
            risk = "that risk"
        if result._keys_with_clear_effect():
            least, greatest = result._risk_range(result.indices)
            sentences.append(
                f"As one key at a time goes through its range, {risk} lies between {percent(least)} and "
                f"{percent(greatest)}."
            )
        else:
            sentences.append(f"In the middle of these ranges, {risk} is {result.middle}.")
        return " ".join(sentences).strip()

    def _grid(self) -> Block:
        """Return a row of text for each key, with the largest total index first."""
        index_names = ["first", "total"] if self.result._has_indices else []
        headings = ["key", "range tried", "risk at the low end", "risk at the high end"]
        note = "Brackets hold 95% intervals."
        if index_names:
            headings += ["first-order Sobol index", "total Sobol index"]
            note += (
                " The first-order index is the share of the risk's variance that a key causes alone. The total index "
                "adds what it causes together with other keys."
            )
        lines = [headings]
        for row in self.result.table.sort_values("total", ascending=False).to_dict("records"):
            risks = self.result._risks_of(row["key"])
            cells = [row["key"], f"{row['from']:.3g} to {row['to']:.3g}", str(risks.low), str(risks.high)]
            cells += [with_interval(row[name], row[f"{name}_low"], row[f"{name}_high"]) for name in index_names]
            lines.append(cells)
        return Grid(lines, note)

    def _notes(self) -> list[str]:
        """Return a paragraph on how the scenario's draws and types were used, or no paragraph."""
        drawn = self.scenario.uncertain
        still_drawn = [key for key in drawn if key not in self.result.indices]
        sentences = []
        if len(drawn) > 1 and len(still_drawn) < len(drawn):
            sentences.append("The keys vary independently here, though the draws may tie them together.")
        if still_drawn:
            sentences.append(f"Each risk is an average over the draws of {listed(still_drawn)}.")
        sentences += self._type_sentences()
        return [" ".join(sentences)] if sentences else []

    def _type_sentences(self) -> list[str]:
        """Return what happened to each trait of which some types have their own value."""
        scenario = self.scenario
        ranges = {key: Range(*ends) for key, ends in self.call.options["vary"].items()}
        sentences = []
        held = []
        for trait in (*TRAITS["prey"], *TRAITS["predators"]):
            table_key = table_that_sets(scenario, trait)
            if table_key is None:
                continue
            if trait not in ranges or not has_followers(scenario, trait, ranges[trait]):
                held.append(trait)
                continue
            value = getattr(scenario, trait)
            if moves_by_difference(scenario, trait, ranges[trait]):
                sentences.append(f"Each {trait} in {table_key} moves by as much as {trait} moves from {value:g}.")
            else:
                sentences.append(f"Each {trait} in {table_key} is multiplied by {trait} / {value:g} as {trait} varies.")
        if held:
            sentences.append(f"The types' own values of {listed(held)} do not vary.")
        return sentences

    def _advice(self, labels: Labels) -> str:
        """Return what to do next, from the strongest evidence that the runs give."""
        if self.result._has_indices:
            return self._advice_from_indices()
        if self.result._keys_with_clear_effect():
            return self._advice_from_tornado()
        return self._advice_for_flat_risk(labels)

    def _advice_from_indices(self) -> str:
        """Return the key that is most worth measuring, and any that the intervals cannot tell from it."""
        ranked = self.result.table.sort_values("total", ascending=False)
        strongest = ranked.iloc[0]
        others = ranked.iloc[1:]
        if strongest.first_low > 0:
            advice = (
                f"Measure {strongest.key} better: knowing it exactly would take away about "
                f"{strongest['first']:.0%} of the variance of the risk."
            )
        else:
            advice = (
                f"{strongest.key} has the largest total effect. Use more --points to learn how much measuring it "
                "alone would help."
            )
        rivals = list(others.key[others.total_high >= strongest.total])
        if rivals:
            advice += f" {listed(rivals)} may matter as much."
        return advice

    def _advice_from_tornado(self) -> str:
        """Return the keys that clearly move the risk, when the runs are too few for the indices."""
        strongest, *others = self.result._keys_with_clear_effect()
        low, middle, high = (percent(risk.probability or 0) for risk in self.result._risks_of(strongest))
        sentences = [
            f"The risk changes with {strongest}: it is {low} at the low end, {middle} in the middle and {high} at "
            "the high end."
        ]
        if others:
            sentences.append(f"It also changes with {listed(others)}.")
        sentences.append("There are too few runs for Sobol's indices, so give more --points or --runs.")
        return " ".join(sentences)

    def _advice_for_flat_risk(self, labels: Labels) -> str:
        """Return what to do when no key is seen to change the risk."""
        result = self.result
        species = "a species" if result.species == "either" else f"the {labels.species(result.species)}"
        design_risks = result.tables["design"].risk
        least, greatest = result._risk_range(result.indices)
        if design_risks.mean() < NEGLIGIBLE_RISK:
            runs = "Hardly any run" if design_risks.any() or greatest > 0 else "No run"
            return (
                f"{runs} lost {species} anywhere in these ranges, so no key stands out. "
                "Lengthen horizon, or measure the risk with extinction --rare."
            )
        if design_risks.mean() > 1 - NEGLIGIBLE_RISK:
            runs = "Nearly every run" if design_risks.min() < 1 or least < 1 else "Every run"
            finding = f"{runs} lost {species} everywhere in these ranges, so no key stands out."
            if result.species == "either" and certainly_lost(result._middle_scenario):
                return finding  # the loss is at the start, so no horizon or area can help
            return f"{finding} Shorten horizon, or raise area."
        return (
            "The risk varies over these ranges by no more than sampling error, so no key stands out. "
            "Widen them, or give more --runs."
        )
