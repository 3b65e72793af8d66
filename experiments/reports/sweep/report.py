"""The report of `sweep`."""

import math
from operator import itemgetter
from typing import Any

import pandas as pd

from experiments.common.blocks import Block, Grid, sentences
from experiments.common.formatting import counted, listed, number, percent, with_interval
from experiments.common.regimes import regime_name
from experiments.reports.draws import lost_words
from experiments.reports.sweep.plans import best_plan_words, best_plans_words
from experiments.results import methods
from experiments.results.command import value_word
from experiments.results.model_description import actions_phrase
from experiments.results.report import Captions, Panels, Report
from experiments.statistics.draws import already_lost, species_at_stake
from experiments.sweeps.columns import risk_in
from experiments.sweeps.sweep_result import Sweep
from meanfield import Scenario
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.scenario import SPECIES

MOST_ROWS_IN_FULL = 30  # a summary shows only a sample of a longer table
SAMPLED_ROWS = 20
_LONGEST_PLACE = 60  # characters; a point whose values take more is named by its row


class SweepReport(Report[Sweep]):
    """The range of the risk, a grid of the points, and panels that suit the number of keys."""

    def summary(self) -> list[Block]:
        table = self.result.table
        shown = table
        if len(table) > MOST_ROWS_IN_FULL:
            shown = table.iloc[:: math.ceil(len(table) / SAMPLED_ROWS)]
        scenarios = [self.result._points.scenario(point) for point in shown.index]
        most_lost = max(scenarios, key=_total_share_lost)

        return [self._answer(scenarios, most_lost), self._grid(shown, most_lost), *self._notes(scenarios)]

    def json(self) -> dict[str, Any]:
        return {"points": self.result.table}

    def panels(self) -> Panels:
        from experiments.reports.sweep.panels import sweep_panels

        return sweep_panels(self.result, self.labels)

    def captions(self) -> Captions:
        from experiments.reports.sweep.panels import sweep_captions

        return sweep_captions(self.labels, self.result._points.compares_plans)

    def subject(self) -> str:
        return "management plans compared" if self.result._points.compares_plans else "parameter sweep"

    def purpose(self) -> str:
        if self.result._points.compares_plans:
            return "compare the risk of extinction under several management plans"
        return "find how the risk of extinction depends on the parameters"

    def varied_keys(self) -> list[str]:
        options = self.call.options
        keys = [*options["vary"], *(key for key in options["table"] or () if key in KEYS)]
        return [*keys, "actions"] if "plans" in options else keys

    def method_sentences(self) -> list[str]:
        """Return how the runs were made, and what was varied."""
        options = self.call.options
        runs = f"{methods.in_runs(options['runs'])} for each of {counted(len(self.result.table), 'case')}"
        found = [
            methods.simulation_sentence(self.call, runs, self.varied_keys()),
            methods.INTERVALS,
            methods.threshold_sentence(self.scenario),
        ]
        if options["vary"]:
            values = [methods.values_phrase(key, values, self.labels) for key, values in options["vary"].items()]
            found.append(f"We varied {listed(values)}.")
        if options["table"]:
            found.append("Each row of a table of scenarios replaced some of the values.")
        if "plans" in options:
            found.append("All plans were simulated with the same random numbers.")
            for name, plan in options["plans"].items():
                found.append(f"Under the plan '{name}', {actions_phrase(plan, self.labels)}.")
        for place, plan in enumerate(options["vary"].get("actions", ()), start=1):
            found.append(f"Under plan number {place}, {actions_phrase(plan, self.labels)}.")
        if self.result._points.compares_plans:
            found.append("Differences from the first plan have Bonett and Price's 95% intervals for paired data.")
        return found + methods.draw_sentences(self.scenario, self.varied_keys())

    def command_arguments(self) -> list[str] | None:
        """Return the arguments, unless the points come from a table or from values that are tables themselves."""
        options = self.call.options
        all_values = [value for values in options["vary"].values() for value in values]
        if options["table"] or any(isinstance(value, tuple) for value in all_values):
            return None
        arguments = self._arguments_without("vary", "table", "plans")
        for key, values in options["vary"].items():
            arguments += ["--vary", f"{key}={','.join(map(value_word, values))}"]
        for name, plan in options.get("plans", {}).items():
            arguments += ["--plan", f"{name}={value_word(plan)}"]
        return arguments

    def _answer(self, scenarios: list[Scenario], most_lost: Scenario) -> str:
        """Return any species that is already lost, and then the best plan or the range of the risk."""
        found = [lost_words(most_lost, self.labels)]
        if any(already_lost(scenario) != already_lost(most_lost) for scenario in scenarios):
            found.append("That holds at only some points of the sweep.")
        at_stake = species_at_stake(most_lost)
        if self.result._points.compares_plans and self.result.table[f"extinction_{at_stake}"].notna().all():
            return sentences(*found, self._best_plan(at_stake))
        found.append(self._range_of_risk("either"))
        if at_stake != "either":
            found.append(self._range_of_risk(at_stake))
        return sentences(*found)

    def _risk_of(self, who: str) -> str:
        """Return what a risk is of, as in "risk of losing a species within 30 years"."""
        species = "a species" if who == "either" else f"the {self.labels.species(who)}"
        within = "by the horizon" if "horizon" in self.varied_keys() else self.within_horizon
        return f"risk of losing {species} {within}"

    def _best_plan(self, who: str) -> str:
        """Return the best plan; or, if other keys were varied too, how often each plan is best."""
        groups: dict[int, list[dict[str, Any]]] = {}
        for point, row in enumerate(self.result.table.to_dict("records")):
            group = groups.setdefault(self.result._points.baseline(point), [])
            name = f"'{row['plan']}'" if self.result._points.plans else f"in place {len(group) + 1} of the list"
            group.append(row | {"plan": name})
        if len(groups) == 1:
            return best_plan_words(groups[0], who, self._risk_of(who), itemgetter("plan"))
        return best_plans_words(list(groups.values()), who, self._risk_of(who), itemgetter("plan"))

    def _range_of_risk(self, who: str) -> str:
        """Return a sentence on the least and the greatest risk, or "" if every point leaves the species out."""
        risks = self.result.table[f"extinction_{who}"].dropna()
        if risks.empty:
            return ""
        if risks.nunique() == 1:
            return f"The {self._risk_of(who)} is {percent(risks.min())} throughout."
        return (
            f"The {self._risk_of(who)} is lowest {self._place(risks.idxmin(), risks)}, and highest "
            f"{self._place(risks.idxmax(), risks)}."
        )

    def _place(self, point: int, risks: pd.Series) -> str:
        """Return a point and its risk, as in "at C = 4 (12%)". Other points with the same risk are counted."""
        row = self.result.table.iloc[[point]].to_dict("records")[0]
        values = ", ".join(f"{name} = {_value_cell(row[name])}" for name in self._point_columns())
        place = f"at {values}" if len(values) <= _LONGEST_PLACE else f"in row {point + 1}"
        ties = int((risks == risks[point]).sum()) - 1
        if ties:
            place += f" and {counted(ties, 'other point')}"
        return f"{place} ({percent(risks[point])})"

    def _point_columns(self) -> list[str]:
        """Return the columns that say which point a row is. A plan's name stands for its actions."""
        columns = self.result._point_columns()
        return [name for name in columns if name != "actions"] if self.result._points.plans else columns

    def _grid(self, shown: pd.DataFrame, most_lost: Scenario) -> Grid:
        """Return the main columns of some rows as text."""
        rows = shown.to_dict("records")
        columns = self._plan_columns if self.result._points.compares_plans else self._sweep_columns
        cells = {
            self.labels.with_time_unit(name) if name == "dt" else name: [_value_cell(row[name]) for row in rows]
            for name in self._point_columns()
        }
        measured = columns(rows, species_at_stake(most_lost))
        if self.result._points.has_sexes:
            measured["risk of ending with only one sex"] = [
                "" if pd.isna(row["one_sex_either"]) else _risk_cell(row, "one_sex_either") for row in rows
            ]
        options = self.call.options
        note = (
            f"Each row is from {counted(options['runs'], 'run')} ({options['engine']} engine, seed "
            f"{self.result.seed}). "
            "Brackets hold 95% intervals."
        )
        if len(shown) < len(self.result.table):
            note += f" These are {len(shown)} of the {len(self.result.table):,} rows; summary.csv has them all."
        return Grid([[*cells, *measured], *zip(*cells.values(), *measured.values(), strict=True)], note)

    def _sweep_columns(self, rows: list[dict[str, Any]], at_stake: str) -> dict[str, list[str]]:
        """Return the regime, the means and the risks, by their headings."""
        labels = self.labels
        columns = {"regime of the equations": [regime_name(row["regime"], labels) for row in rows]}
        for species in SPECIES:
            columns[f"mean {labels.species(species)} at the end"] = [number(row[f"mean_{species}"]) for row in rows]
        columns["risk of losing a species"] = [_risk_cell(row, "extinction_either") for row in rows]
        columns["risk of falling below the MVP"] = [_risk_cell(row, "below_mvp_either") for row in rows]
        if at_stake != "either":
            heading = f"risk of losing the {labels.species(at_stake)}"
            columns[heading] = [_risk_cell(row, f"extinction_{at_stake}") for row in rows]
        return columns

    def _plan_columns(self, rows: list[dict[str, Any]], at_stake: str) -> dict[str, list[str]]:
        """Return the risks and their change from the first plan, by their headings."""
        plans = self.result._points.plans
        first = f"'{next(iter(plans))}'" if plans else "the first plan"
        species = "a species" if at_stake == "either" else f"the {self.labels.species(at_stake)}"
        columns = {
            f"risk of losing {species}": [_risk_cell(row, f"extinction_{at_stake}") for row in rows],
            f"change in risk from {first} (percentage points)": [_difference_cell(row, at_stake) for row in rows],
        }
        if at_stake == "either":
            for name in SPECIES:
                risks = [_share_cell(row[f"extinction_{name}"]) for row in rows]
                columns[f"risk of losing the {self.labels.species(name)}"] = risks
        columns["risk that a species is absent at the end"] = [_share_cell(row["absent_either"]) for row in rows]
        return columns

    def _notes(self, scenarios: list[Scenario]) -> list[str]:
        """Return what the risks cover, where that is not plain from the table."""
        notes = []
        if self.result._points.compares_plans:
            notes.append(
                "A species counts as lost from the first time that it has no animals. A later release can bring it "
                "back, so it may be present again at the end."
            )
        for species in SPECIES:
            left_out = self.result.table[f"extinction_{species}"].isna()
            if left_out.any() and not left_out.all():
                name = self.labels.species(species)
                notes.append(f"Some points start with no {name}. Their risks leave the {name} out.")
        if self.result._points.has_sexes:
            notes.append("A species with one sex left is alive at the horizon, so it does not count as extinct.")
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


def _share_cell(share: float) -> str:
    return "left out" if pd.isna(share) else percent(share)


def _difference_cell(row: dict[str, Any], who: str) -> str:
    """Return a plan's change in the risk, in percentage points. The first plan's cell is empty."""
    change, low, high = (100 * row[f"difference_{who}{end}"] for end in ("", "_low", "_high"))
    if low == high:
        return ""
    return ("+" if change > 0 else "") + with_interval(change, low, high)
