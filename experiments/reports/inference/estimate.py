"""What the reports of all estimates and fits have in common: the layout of the summary, and of the JSON."""

import copy
from abc import abstractmethod
from typing import Any, Self, TypeVar

from experiments.common.blocks import Block, Grid, sentences
from experiments.common.formatting import listed, number, with_interval
from experiments.inference.result import Estimate
from experiments.results.model_description import key_name
from experiments.results.report import Report
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.labels import PLAIN_LABELS, Labels
from meanfield.scenario.scenario import SPECIES

EstimateType = TypeVar("EstimateType", bound=Estimate)

AREA_ADVICE = (
    "The data were taken to be individuals (area = 1). If they are in thousands or per millilitre, give --area: "
    "the risk of extinction depends on the true number of animals."
)


class EstimateReport(Report[EstimateType]):
    """Lays out the sentences that a subclass gives."""

    def with_labels(self, labels: Labels) -> Self:
        """Return this report under other names for the species."""
        report = copy.copy(self)
        report.labels = labels
        return report

    def with_plain_labels(self) -> Self:
        """Return this report as programs and scenario files get it, with the words "prey" and "predators"."""
        return self.with_labels(PLAIN_LABELS)

    @abstractmethod
    def heading(self) -> str:
        """Return what was fitted to what."""

    @abstractmethod
    def findings(self) -> list[Block]:
        """Return the paragraphs and grids that follow the table of estimates."""

    @abstractmethod
    def details(self) -> dict[str, Any]:
        """Return the JSON keys that only this kind of estimate has."""

    def first_findings(self) -> list[str]:
        """Return any findings that matter more than the estimates."""
        return []

    def data_warnings(self) -> list[str]:
        """Return the doubts about the data."""
        return list(self.result._file_remarks.warnings)

    def scenario_warnings(self) -> list[str]:
        """Return the warnings that put everything in doubt, and that the fitted scenario carries."""
        return []

    @abstractmethod
    def fit_warnings(self) -> list[str]:
        """Return the lesser doubts about the estimates."""

    def warnings(self) -> list[str]:
        """Return all the warnings."""
        return [*self.data_warnings(), *self.scenario_warnings(), *self.fit_warnings()]

    def notes(self) -> list[str]:
        """Return how the data were read."""
        return list(self.result._file_remarks.notes)

    def worded(self, key: str) -> str:
        """Return a parameter and its interval, with the digits that the interval supports."""
        value = self.result.parameters[key]
        if key not in self.result.intervals:
            return f"{number(value, 5)} (not estimated)"
        low, high = self.result.intervals[key]
        return with_interval(value, low, high)

    def summary(self) -> list[Block]:
        return [
            sentences(*self.first_findings(), self._answer()) or self.heading(),
            self._estimates_grid(),
            *self.findings(),
            *as_warnings(self.data_warnings() + self.fit_warnings()),
            " ".join(self.notes()),
        ]

    def doubts(self) -> list[str]:
        return self.scenario_warnings()

    def subject(self) -> str:
        return "estimated parameters"

    def key_origins(self) -> dict[str, str]:
        estimated = [key for key in self.result.intervals if key in KEYS]
        # The fitted scenario is given every key that it needs, so only a changed one counts as set.
        chosen = self.scenario.changed().keys() | self.call.options.get("fixed", {}).keys()
        origins = {key: "set" if key in chosen else "default" for key in KEYS}
        return origins | dict.fromkeys(estimated, "estimated")

    def estimates_sentence(self) -> str:
        """Return the estimates with their intervals, for a paper."""
        estimates = []
        for key in self.result.intervals:
            name = key
            if key in SPECIES:
                name = self._meaning(key)
            elif len(key) > 1:
                name = key_name(key, self.labels)
            estimates.append(f"{name} = {self.worded(key)}")
        if not estimates:
            return ""
        return f"The estimates, with 95% intervals and with rates {self.rate_unit()}, were {listed(estimates)}."

    def rate_unit(self) -> str:
        """Return the unit of the estimated rates, as in "per year"."""
        return self.labels.per_time if self.labels.time_unit else "per unit of the data's time"

    def command_arguments(self) -> None:
        """Return None, because a command would need the user's file. The record holds the data."""

    def heading_of(self, role: str, usual: str) -> str:
        """Return the user's heading for a column of the data, such as "time", or else a usual one."""
        return self.result._file_remarks.headings.get(role) or usual

    def json(self) -> dict[str, Any]:
        plain = self.with_plain_labels()
        return {
            "parameters": self.result.parameters,
            "intervals": self.result.intervals,
            "warnings": plain.warnings(),
            "notes": plain.notes(),
            **plain.details(),
        }

    def _answer(self) -> str:
        """Return the estimated rates in one sentence, without their intervals."""
        values = []
        for key in self.result.intervals:
            if key not in SPECIES:
                value, _ = self.worded(key).split(" (")
                values.append(f"{key} = {value}")
        if not values:
            return ""
        return f"The data give {listed(values)}, with rates {self.rate_unit()}."

    def _estimates_grid(self) -> Block:
        rows = [[self.labels.species(key), self.worded(key), self._meaning(key)] for key in self.result.parameters]
        return Grid([["parameter", "estimate (95% interval)", "meaning"], *rows], note=self.heading())

    def _meaning(self, key: str) -> str:
        if key in SPECIES:
            return f"density of {self.labels.species(key)}"
        if key == "b/C":
            return f"births per head of the {self.labels.predators}, for each unit of {self.labels.prey} density"
        return KEYS[key].meaning if key in KEYS else ""


def as_warnings(sentences: list[str]) -> list[str]:
    """Return each sentence as a paragraph of warning."""
    return [f"Warning: {sentence}" for sentence in sentences]
