"""Every verb that gives a result, registered once. The command line and `replay` read this table.

A verb is the public function of its name. It returns a `Result`, whose report holds its words and its methods text.
"""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Verb:
    """Where a verb's function and its command lie. Each is imported only when it is needed."""

    name: str
    command_module: str | None  # the module in `cli/` that has a command of this name, if there is one
    takes_any_option: bool = False  # whether its `**` keywords are recorded options, and not scenario keys

    def function(self) -> Callable[..., Any]:
        """Return the Python function."""
        return pkgutil.resolve_name(f"experiments:{self.name}")

    def command(self) -> Any:
        """Return the command: a function for Typer, or a Typer group."""
        return pkgutil.resolve_name(f"experiments.cli.{self.command_module}:{self.name}")


VERBS = {
    verb.name: verb
    for verb in (  # in the order of `attofox --help`
        Verb("compare", "simulating"),
        Verb("ensemble", None),
        Verb("run", "simulating"),
        Verb("solve", "tools"),
        Verb("analyse", "tools"),
        Verb("extinction", "simulating"),
        Verb("mvp", "simulating"),
        Verb("sweep", "simulating"),
        Verb("sensitivity", "simulating"),
        Verb("study", "simulating"),
        Verb("estimate", "data", takes_any_option=True),
        Verb("fit", "data"),
    )
}
