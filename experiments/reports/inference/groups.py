"""The report of `fit --by` and `estimate --by`: the groups' estimates side by side."""

from functools import partial
from typing import Any

from experiments.common.formatting import grid, paragraphs
from experiments.inference.groups import Groups
from experiments.reports.inference.estimate import EstimateReport, as_warnings
from experiments.results.report import Panels, Report
from meanfield.scenario.labels import PLAIN_LABELS, Labels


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

    def summary(self) -> str:
        keys = list(self.result.table.key.unique())
        rows = [[self.result.by, *(self.labels.species(key) for key in keys)]]
        notes = []
        for group, report in self._group_reports(self.labels).items():
            cells = [report.worded(key) if key in report.result.parameters else "" for key in keys]
            rows.append([group, *cells])
            notes += report.notes()
        distinct_notes = dict.fromkeys(notes)
        return paragraphs(
            f"Each {self.result.by} was fitted on its own. In brackets are 95% intervals.",
            grid(rows),
            *as_warnings(self._warnings(self.labels)),
            " ".join(distinct_notes),
        )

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

    def method_sentences(self) -> list[str]:
        return self._first_report().method_sentences()

    def value_sentences(self) -> list[str]:
        return self._first_report().value_sentences()
