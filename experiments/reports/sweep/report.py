"""The report of `sweep`."""

import math
from typing import Any

import pandas as pd

from experiments.common.formatting import counted, grid, listed, number, paragraphs, percent
from experiments.reports.draws import lost_words
from experiments.results import methods
from experiments.results.report import Panels, Report
from experiments.statistics.draws import already_lost, species_at_stake
from experiments.sweeps.columns import risk_in
from experiments.sweeps.sweep_result import Sweep
from meanfield import Scenario
from meanfield.scenario.scenario import SPECIES

MOST_ROWS_IN_FULL = 30  # a summary shows only a sample of a longer table
SAMPLED_ROWS = 20


class SweepReport(Report[Sweep]):
    """The range of the risk, a grid of the points, and panels that suit the number of keys."""

    def summary(self) -> str:
        table = self.result.table
        shown = table
        if len(table) > MOST_ROWS_IN_FULL:
            shown = table.iloc[:: math.ceil(len(table) / SAMPLED_ROWS)]
        scenarios = [self.result._points.scenario(point) for point in shown.index]
        most_lost = max(scenarios, key=_total_share_lost)

        blocks = [self._answer(scenarios, most_lost), self._how_it_was_run(), self._grid(shown, most_lost)]
        if len(shown) < len(table):
            blocks.append(f"These are {len(shown)} of the rows; the table has them all.")
        return paragraphs(*blocks, *self._notes(scenarios))

    def json(self) -> dict[str, Any]:
        return {"points": self.result.table}

    def panels(self) -> Panels:
        from experiments.reports.sweep.panels import sweep_panels

        return sweep_panels(self.result, self.labels)

    def method_sentences(self) -> list[str]:
        """Return how the runs were made, and what was varied."""
        options = self.call.options
        varied_keys = {*options["vary"], *(options["table"] or ())}
        clock = "on each point's own clock" if "clock" in varied_keys else None
        sentences = [
            methods.simulation_sentence(self.call, options["runs"], " at each point", clock),
            methods.INTERVALS,
        ]
        if options["vary"]:
            values = [methods.values_phrase(key, values) for key, values in options["vary"].items()]
            sentences.append(f"We varied {listed(values)}.")
        if options["table"]:
            sentences.append("Each row of a table of scenarios, listed in the record, replaced some of the values.")
        if "plans" in options:
            plans = [f"{name} ({methods.value_phrase('actions', plan)})" for name, plan in options["plans"].items()]
            sentences.append(f"We compared the plans {listed(plans)} under the same weather.")
        return sentences + methods.draw_sentences(self.scenario, varied_keys)

    def value_sentences(self) -> list[str]:
        return methods.value_sentences(self.scenario, varied=True)

    def _answer(self, scenarios: list[Scenario], most_lost: Scenario) -> str:
        """Return any species that is already lost, and then the range of the risk. `scenarios` are those shown."""
        sentences = [lost_words(most_lost, self.labels)]
        if any(already_lost(scenario) != already_lost(most_lost) for scenario in scenarios):
            sentences.append("That holds at only some points of the sweep.")
        sentences.append(self._range_of_risk("either"))
        at_stake = species_at_stake(most_lost)
        if at_stake != "either":
            sentences.append(self._range_of_risk(at_stake))
        return " ".join(sentence for sentence in sentences if sentence)

    def _range_of_risk(self, who: str) -> str:
        """Return a sentence on the least and the greatest risk, or "" if every point leaves the species out."""
        risks = self.result.table[f"extinction_{who}"].dropna()
        if risks.empty:
            return ""
        species = "a species" if who == "either" else f"the {self.labels.species(who)}"
        if risks.nunique() == 1:
            return f"The risk of losing {species} is {percent(risks.min())} throughout."
        return f"The risk of losing {species} runs from {percent(risks.min())} to {percent(risks.max())}."

    def _how_it_was_run(self) -> str:
        options = self.call.options
        return (
            f"{counted(len(self.result.table), 'point')} of {counted(options['runs'], 'run')} each "
            f"({options['engine']} engine, seed {self.result.seed}). Means and risks are at the horizon, and risks "
            "are for either species, with 95% intervals."
        )

    def _grid(self, shown: pd.DataFrame, most_lost: Scenario) -> str:
        """Return the main columns of some rows as text."""
        points = self.result._points
        point_columns = self.result._point_columns()
        if points.plans:
            point_columns.remove("actions")  # the plan's name stands for them
        risk_headings = {"extinction_either": "extinct", "below_mvp_either": "below MVP"}
        at_stake = species_at_stake(most_lost)
        if at_stake != "either":
            risk_headings[f"extinction_{at_stake}"] = f"{self.labels.species(at_stake)} extinct"

        headings = [self.labels.with_time_unit(name) if name == "dt" else name for name in point_columns]
        headings += ["regime", f"mean {self.labels.prey}", f"mean {self.labels.predators}", *risk_headings.values()]
        if points.compares_plans:
            headings += ["absent", "extinct, less the first plan"]
        if points.has_sexes:
            headings.append("one sex left")

        lines = [headings]
        for row in shown.to_dict("records"):
            cells = [_value_cell(row[name]) for name in point_columns]
            cells += [row["regime"], number(row["mean_prey"]), number(row["mean_predators"])]
            cells += [_risk_cell(row, name) for name in risk_headings]
            if points.compares_plans:
                cells += [_absence_cell(row), _difference_cell(row)]
            if points.has_sexes:
                cells.append("" if pd.isna(row["one_sex_either"]) else _risk_cell(row, "one_sex_either"))
            lines.append(cells)
        return grid(lines)

    def _notes(self, scenarios: list[Scenario]) -> list[str]:
        """Return what the risks cover, where that is not plain from the table."""
        notes = []
        for species in SPECIES:
            left_out = self.result.table[f"extinction_{species}"].isna()
            if left_out.any() and not left_out.all():
                name = self.labels.species(species)
                notes.append(f"Some points start with no {name}. Their risks leave the {name} out.")
        if self.result._points.has_sexes:
            notes.append(
                "A species with one sex left is alive at the horizon, so it does not count as extinct. "
                "The regime is the same with and without sexes."
            )
        if any(scenario.uncertain for scenario in scenarios):
            notes.append(
                "Means and risks are averages over the draws. The regime is that of the scenario's own values."
            )
        return notes


def _total_share_lost(scenario: Scenario) -> float:
    """Return the share of the draws that have lost a species at the start, summed over both species."""
    return sum(already_lost(scenario).values())


def _value_cell(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()  # as in a scenario file
    return number(value, 6) if isinstance(value, float) else str(value)


def _risk_cell(row: dict[str, Any], name: str) -> str:
    return "left out" if pd.isna(row[name]) else str(risk_in(row, name))


def _absence_cell(row: dict[str, Any]) -> str:
    return "left out" if pd.isna(row["absent_either"]) else percent(row["absent_either"])


def _difference_cell(row: dict[str, Any]) -> str:
    """Return a plan's change in the risk, in percentage points. The first plan's cell is empty."""
    change = 100 * row["difference_either"]
    low = 100 * row["difference_either_low"]
    high = 100 * row["difference_either_high"]
    if low == high:
        return ""
    return f"{change:+.1f} points ({low:+.1f} to {high:+.1f})"
