"""The arguments and options that several verbs share, each declared once, in groups."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Option

from experiments.common.figure_options import FigureOptions

if TYPE_CHECKING:
    from meanfield import Scenario


def _whole(given: Any) -> int:
    try:
        number = Decimal(given)
        if number.is_finite() and number.adjusted() < 100 and number == int(number):
            return int(number)
    except InvalidOperation:
        pass
    raise BadParameter(f"{given} is not a whole number. Write it as 1000 or 1e3.")


def whole(help: str) -> Any:
    """An option that takes a whole number, also when it is written as 1e6."""
    return Option(parser=_whole, metavar="N", help=help)


Set = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a scenario key, as in --set C=2.5. Repeatable.")
]
Runs = Annotated[int, whole("How many runs to simulate.")]
Seed = Annotated[int | None, whole("Makes the runs repeatable. If left out, one is drawn and printed.")]
ByPatch = Annotated[bool, Option("--by-patch", help="Give a row for each patch, and not the totals.")]


@dataclass
class Method:
    exact: Annotated[bool, Option("--exact", help="Solve the master equation, with no sampling.")] = False
    rare: Annotated[bool, Option("--rare", help="Find a tiny risk, by copying the runs that near extinction.")] = False
    within: Annotated[
        float | None, Option(help="For --rare, an interval's half-width as a share of the risk; 0.25 by default.")
    ] = None


@dataclass
class Chosen:
    scenario: Annotated[str, Argument(metavar="[SCENARIO]", help="A preset's name or a TOML file.")] = "patch"
    settings: Set = None

    def load(self) -> "Scenario":
        from experiments.io.scenarios import load_scenario, parse_settings

        return load_scenario(self.scenario, **parse_settings(self.settings or []))


@dataclass
class Where:
    workers: Annotated[int | None, whole("Cores to use; by default all. It never changes the numbers.")] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Send the runs to this Dask scheduler.")] = None


@dataclass
class How(Where):
    seed: Seed = None
    engine: Annotated[
        str,
        Option(
            metavar="counts|mesa|equations", help="counts is fast; mesa runs real agents; equations has no individuals."
        ),
    ] = "counts"


@dataclass
class Output:
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The folder for the figure, tables and record; or a picture's name.")
    ] = None
    json: Annotated[bool, Option("--json", help="Print one JSON object, and save nothing unless --out is given.")] = (
        False
    )
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an existing result.")] = False
    width: Annotated[float | None, Option(metavar="MM", help="The figure's width, such as 85 or 180.")] = None
    panel: Annotated[list[str] | None, Option(metavar="NAME", help="Draw only this panel. Repeatable.")] = None
    log: Annotated[str | None, Option(metavar="x|y|xy", help="Make these axes logarithmic.")] = None
    format: Annotated[list[str] | None, Option(metavar="png|pdf|svg", help="The figure's format. Repeatable.")] = None

    def __post_init__(self) -> None:
        self.look: dict[str, Any] = vars(FigureOptions(self.width, self.panel or (), self.log or "", self.format or ()))
        self.styled = any(self.look.values())


@dataclass
class Reading:
    sheet: Annotated[str | None, Option(help="The sheet to read, in a workbook with several.")] = None
    decimal: Annotated[str | None, Option(metavar="point|comma", help="The file's decimal mark, if it is unclear.")] = (
        None
    )


def grouped(verb: Callable[..., None]) -> Callable[..., None]:
    """Let a verb take a group as one argument, while the command line shows each of its members."""
    own = inspect.signature(verb).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in own.items() if dataclasses.is_dataclass(each.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(verb)
    def command(**given: Any) -> None:
        made = {
            name: group(**{member: given.pop(member) for member in members[name]}) for name, group in groups.items()
        }
        verb(**made, **given)

    flat = [
        each.replace(kind=each.KEYWORD_ONLY) for name in own for each in members.get(name, {name: own[name]}).values()
    ]
    command.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in flat}
    return command
