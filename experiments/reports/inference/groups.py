"""The report of `fit --by` and `estimate --by`: the groups' estimates side by side."""

from functools import partial
from typing import Any

from experiments.common.blocks import Block, Grid
from experiments.common.formatting import listed
from experiments.inference.groups import Groups
from experiments.reports.inference.estimate import EstimateReport, as_warnings
from experiments.results.report import Captions, Panels, Report
from meanfield.scenario.labels import PLAIN_LABELS, Labels
from meanfield.scenario.scenario import SPECIES


class GroupsReport(Report[Groups]):
    """Gathers the reports of the groups."""

    def _group_reports(self, labels: Labels) -> dict[str, EstimateReport]:
        return {group: estimate._report().with_labels(labels) for group, estimate in self.result.groups.items()}

    def _first_report(self) -> EstimateReport:
        return next(iter(self._group_reports(self.labels).values()))

    def _warnings(self, labels: Labels) -> list[str]:
        warnings = []
        for group, report in self._group_reports(labels).items():
            warnings += [f"{group}: {warning}" for warning in report.warnings()]
        return warnings

    def _name(self, key: str) -> str:
        return f"the density of {self.labels.species(key)}" if key in SPECIES else key

    def summary(self) -> list[Block]:
        keys = list(self.result.table.key.unique())
        rows = [[self.result.by, *(f"estimate of {self._name(key)}" for key in keys)]]
        notes = []
        for group, report in self._group_reports(self.labels).items():
            cells = [report.worded(key) if key in report.result.parameters else "" for key in keys]
            rows.append([group, *cells])
            notes += report.notes()
        distinct_notes = dict.fromkeys(notes)
        return [
            f"Each {self.result.by} was fitted on its own. {self._differences()}",
            Grid(rows, f"Rates are {self._first_report().rate_unit()}. Brackets hold 95% intervals."),
            *as_warnings(self._warnings(self.labels)),
            " ".join(distinct_notes),
        ]

    def _differences(self) -> str:
        """Return the estimates whose intervals do not overlap, in some two groups."""
        with_intervals = self.result.table.dropna(subset="low").groupby("key", sort=False)
        differing = [self._name(key) for key, rows in with_intervals if rows.low.max() > rows.high.min()]
        if not differing:
            return "Their 95% intervals overlap for every estimate."
        return f"They differ in {listed(differing)}: there, some of their 95% intervals do not overlap."

    def json(self) -> dict[str, Any]:
        return {
            "by": self.result.by,
            "groups": {group: estimate.to_dict() for group, estimate in self.result.groups.items()},
            "warnings": self._warnings(PLAIN_LABELS),
        }

    def panels(self) -> Panels:
        """Return a panel for each key that has intervals; or for every key, if none has any."""
        from experiments.figures import fits

        table = self.result.table
        if table.low.notna().any():
            table = table.dropna(subset="low")
        return {
            key: partial(fits.by_group, rows=rows, by=self.result.by, name=self.labels.species(key))
            for key, rows in table.groupby("key", sort=False)
        }

    def captions(self) -> Captions:
        return {
            key: f"The estimate of {self.labels.species(key)} for each {self.result.by}, with its 95% interval."
            for key in self.result.table.key.unique()
        }

    def subject(self) -> str:
        return f"estimated parameters for each {self.result.by}"

    def purpose(self) -> str:
        return self._first_report().purpose()

    def method_sentences(self) -> list[str]:
        found = [f"Each {self.result.by} was fitted on its own."]
        for group, report in self._group_reports(self.labels).items():
            found += [f"For {self.result.by} {group}:", *report.method_sentences(), *report.value_sentences()]
        return found

    def value_sentences(self) -> list[str]:
        return []

    def assumptions(self) -> list[str]:
        return self._first_report().assumptions()

    def key_origins(self) -> dict[str, str]:
        origins = self._first_report().key_origins()
        return {key: "varied" if origin == "estimated" else origin for key, origin in origins.items()}

    def command_arguments(self) -> None:
        """Return None, because a command would need the user's file. The record holds the data."""
