"""The base class of all reports. A result holds numbers, and its report turns them into words, JSON and panels."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from experiments.common.blocks import Block
from experiments.common.invocation import typed_arguments
from experiments.results import command, methods
from experiments.results.assumptions import assumptions
from experiments.results.model_description import model_sentences
from experiments.verbs import VERBS
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.labels import Labels, capitalised

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

    from experiments.results.result import Result

Panels = dict[str, Callable[["Axes"], object]]  # for each panel's name, a function that draws it
Captions = dict[str, str]  # for each panel's name, what it shows, in full sentences
ResultType = TypeVar("ResultType", bound="Result")


class Report(ABC, Generic[ResultType]):
    """How one kind of result is presented. The subclasses are in `experiments/reports/`."""

    def __init__(self, result: ResultType) -> None:
        self.result = result
        self.call = result._call
        self.scenario = result.scenario
        self.labels = Labels.of(result.scenario)

    @property
    def horizon(self) -> float:
        """The time at which the runs end."""
        return self.scenario.times[-1]

    @property
    def within_horizon(self) -> str:
        """The time that a risk refers to, as in "within 100 years"."""
        return self.labels.within(self.horizon)

    # The verdict

    @abstractmethod
    def summary(self) -> list[Block]:
        """Return the verdict in plain words. Its first paragraph is the answer. A command prints this."""

    def further_summary(self) -> list[Block]:
        """Return what the saved files add to the verdict, such as the diagnostics of a method."""
        return []

    def doubts(self) -> list[str]:
        """Return the warnings that the scenario carries. They put the whole answer in doubt, so they go before it."""
        return [warning for warning in self.call.warnings if warning in self.scenario.warnings]

    def other_warnings(self) -> list[str]:
        """Return the other warnings about what was asked. They follow the answer."""
        return [warning for warning in self.call.warnings if warning not in self.scenario.warnings]

    def printed_table(self) -> DataFrame | None:
        """Return the table that the command prints as CSV in place of the verdict, if there is one."""
        return None

    @abstractmethod
    def json(self) -> dict[str, Any]:
        """Return this result's own JSON keys. `Result.to_dict` adds those that all results share."""

    # The figure

    @abstractmethod
    def panels(self) -> Panels:
        """Return the panels of the figure."""

    @abstractmethod
    def captions(self) -> Captions:
        """Return a caption for each panel."""

    def default_panels(self) -> list[str]:
        """Return the names of the panels to draw unless the user chooses."""
        return list(self.panels())

    def headline(self) -> str:
        """Return a sentence to stand above the default panels, if they share a legend."""
        return ""

    # The methods

    @abstractmethod
    def purpose(self) -> str:
        """Return what attofox was used for. It continues the sentence "We used attofox to ..."."""

    @abstractmethod
    def method_sentences(self) -> list[str]:
        """Return what was done, for a paper. `methods.py` has the sentences that several verbs share."""

    def varied_keys(self) -> Collection[str]:
        """Return the keys that took several values, in place of the scenario's."""
        return ()

    def value_sentences(self) -> list[str]:
        """Return the model and its values, for a paper."""
        return model_sentences(self.scenario, self.varied_keys())

    def methods(self) -> str:
        """Return the whole methods paragraph."""
        return methods.paragraph(self.purpose(), [*self.method_sentences(), *self.value_sentences()], self.result.seed)

    # What only the HTML report shows

    @abstractmethod
    def subject(self) -> str:
        """Return what the result is about, for a title, as in "extinction risk"."""

    def title(self) -> str:
        """Return the title of the page."""
        return f"{capitalised(self.subject())}: {methods.species_phrase(self.scenario)}"

    def assumptions(self) -> list[str]:
        """Return what the model assumes."""
        return assumptions(self.scenario, self.labels)

    def key_origins(self) -> dict[str, str]:
        """Return where the value of each key came from, in one word. A key that is left out is not shown."""
        origins = dict.fromkeys(KEYS, "default")
        origins |= dict.fromkeys(self.scenario.set_keys, "set")
        origins |= dict.fromkeys(self.scenario.uncertain, "drawn")
        return origins | dict.fromkeys(self.varied_keys(), "varied")

    def command_arguments(self) -> list[str] | None:
        """Return what follows the verb in the command that repeats the result, or None if it needs a file."""
        return self._arguments_without()

    def _arguments_without(self, *names: str) -> list[str]:
        """Return the scenario and the options as arguments. A subclass writes the options that it names itself."""
        options = {name: value for name, value in self.call.options.items() if name not in names}
        return [*command.scenario_words(self.scenario), *command.option_words(self.call.verb, options)]

    def command(self) -> str:
        """Return the command that repeats the result. It is "" if no command can."""
        if "patch_class" in self.call.options or not VERBS[self.call.verb].command_module:
            return ""
        arguments = self.command_arguments()
        if arguments is None:
            arguments = self._typed_arguments()
        return "" if arguments is None else command.command_line(self.call.verb, arguments)

    def _typed_arguments(self) -> list[str] | None:
        """Return what the user typed after the verb, with any seed that was drawn. It names the user's files."""
        verb, *arguments = typed_arguments.get() or ("",)
        if verb != self.call.verb:
            return None
        if self.result.seed is not None and not any(word.startswith("--seed") for word in arguments):
            arguments += ["--seed", str(self.result.seed)]
        return arguments
