"""The base class of all reports. A result holds numbers, and its report turns them into words, JSON and panels."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from experiments.results import methods
from meanfield.scenario.labels import Labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

    from experiments.results.result import Result

Panels = dict[str, Callable[["Axes"], object]]  # for each panel's name, a function that draws it
ResultType = TypeVar("ResultType", bound="Result")


class Report(ABC, Generic[ResultType]):
    """How one kind of result is presented. The subclasses are in `experiments/reports/`."""

    def __init__(self, result: ResultType) -> None:
        self.result = result
        self.call = result._call
        self.scenario = result.scenario
        self.labels = Labels.of(result.scenario)

    @abstractmethod
    def summary(self) -> str:
        """Return the verdict in plain words. A command prints this."""

    @abstractmethod
    def json(self) -> dict[str, Any]:
        """Return this result's own JSON keys. `Result.to_dict` adds those that all results share."""

    @abstractmethod
    def panels(self) -> Panels:
        """Return the panels of the figure."""

    @abstractmethod
    def method_sentences(self) -> list[str]:
        """Return what was done, for a paper. `methods.py` has the sentences that several verbs share."""

    def further_summary(self) -> str:
        """Return what the saved summary adds to the verdict."""
        return ""

    def default_panels(self) -> list[str]:
        """Return the names of the panels to draw unless the user chooses."""
        return list(self.panels())

    def headline(self) -> str:
        """Return a sentence to stand above the default panels, if they share a legend."""
        return ""

    def printed_table(self) -> DataFrame | None:
        """Return the table that the command prints as CSV in place of the summary, if there is one."""
        return None

    def task(self) -> str:
        """Return what the methods paragraph calls this use of attofox."""
        return self.call.verb

    def value_sentences(self) -> list[str]:
        """Return the scenario's values, for a paper."""
        return methods.value_sentences(self.scenario)

    def methods(self) -> str:
        """Return the whole methods paragraph."""
        return methods.paragraph(self.task(), [*self.method_sentences(), *self.value_sentences()], self.result.seed)
