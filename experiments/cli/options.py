"""The arguments and options that several commands share. Each is declared once, most of them in a group.

A group is a dataclass. A command takes it as one argument, and `with_groups_expanded` shows Typer its fields.
"""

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
from meanfield.errors import InputError

if TYPE_CHECKING:
    from meanfield import Scenario


def _parse_whole(given: Any) -> int:
    try:
        number = Decimal(given)
        if number.is_finite() and number.adjusted() < 100 and number == int(number):
            return int(number)
    except InvalidOperation:
        pass
    raise BadParameter(f"{given} is not a whole number. Write it as 1000 or 1e3.")


def parse_generations(given: list[str]) -> float | dict[str, float] | None:
    """Return one generation time from a text such as "5", or one for each species from texts such as "prey=8"."""
    entries = [entry for text in given for entry in (text.split(",") if text.count("=") > 1 else [text])]
    times: dict[str, float] = {}
    for entry in entries:
        species, _, years = entry.rpartition("=")
        if species in times or (not species and len(entries) > 1):
            raise InputError("Give --generation once for both species, or once for each, as in --generation prey=8.")
        try:
            times[species] = float(years)
        except ValueError:
            raise InputError(
                f"--generation {entry} is not a number of years. Write --generation 4.5, with a decimal point; or, for "
                "each species, --generation prey=8 --generation predators=4.5."
            ) from None
    return times.get("", times or None)


def whole_number(help: str) -> Any:
    """Return an option that takes a whole number, also when it is written as 1e6."""
    return Option(parser=_parse_whole, metavar="N", help=help)


Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a scenario key, as in --set C=2.5. Repeatable.")
]
Runs = Annotated[int, whole_number("How many runs to simulate.")]
Seed = Annotated[int | None, whole_number("Makes the runs repeatable. If left out, one is drawn and printed.")]
ByPatch = Annotated[bool, Option("--by-patch", help="Give a row for each patch, and not the totals.")]
ByType = Annotated[bool, Option("--by-type", help="Give a row for each type, and not the totals.")]


@dataclass
class Method:
    """How a risk is found, if not by plain runs."""

    exact: Annotated[bool, Option("--exact", help="Compute the risk exactly, with no runs. For one small patch.")] = (
        False
    )
    rare: Annotated[
        bool, Option("--rare", help="Estimate a tiny risk, by copying the runs that come near extinction.")
    ] = False
    within: Annotated[
        float | None, Option(help="For --rare, the precision to aim at. The default, 0.25, is within 25% of the risk.")
    ] = None


@dataclass
class ScenarioChoice:
    """The scenario that a command works on."""

    scenario: Annotated[str, Argument(metavar="[SCENARIO]", help="A preset's name or a TOML file.")] = "patch"
    settings: Settings = None

    def load(self) -> "Scenario":
        from experiments.io.scenarios import load_scenario, parse_settings

        return load_scenario(self.scenario, **parse_settings(self.settings or []))


@dataclass
class Workers:
    """Where the work runs."""

    workers: Annotated[int | None, whole_number("Cores to use; by default all. It never changes the numbers.")] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Send the runs to this Dask scheduler.")] = None


@dataclass
class Simulation(Workers):
    """How the runs are made."""

    seed: Seed = None
    engine: Annotated[
        str,
        Option(
            metavar="counts|mesa|equations",
            help="counts is fast. mesa makes each animal an agent. equations has no demographic chance.",
        ),
    ] = "counts"


@dataclass
class Output:
    """What is printed and saved."""

    out: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="The folder to save in. NAME.html saves only the report, and NAME.png only the figure."
        ),
    ] = None
    json: Annotated[bool, Option("--json", help="Print one JSON object, and save nothing unless --out is given.")] = (
        False
    )
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an existing result.")] = False
    width: Annotated[float | None, Option(metavar="MM", help="The figure's width, such as 85 or 180.")] = None
    panel: Annotated[
        list[str] | None, Option(metavar="NAME", help="Draw only this panel of the figure. Repeatable.")
    ] = None
    log: Annotated[str | None, Option(metavar="x|y|xy", help="Make these axes of the figure logarithmic.")] = None
    format: Annotated[list[str] | None, Option(metavar="png|pdf|svg", help="The figure's format. Repeatable.")] = None

    def __post_init__(self) -> None:
        self.figure = FigureOptions(self.width, self.panel or (), self.log or "", self.format or ())
        self.asks_for_figure = any(vars(self.figure).values())


@dataclass
class Spreadsheet:
    """How a spreadsheet is read."""

    sheet: Annotated[str | None, Option(help="The sheet to read, in a workbook with several.")] = None
    decimal: Annotated[str | None, Option(metavar="point|comma", help="The file's decimal mark, if it is unclear.")] = (
        None
    )


def with_groups_expanded(command: Callable[..., None]) -> Callable[..., None]:
    """Return a command that takes each field of a group as an option of its own, as Typer needs."""
    groups: dict[str, Any] = {}
    expanded: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            expanded += inspect.signature(groups[name]).parameters.values()
        else:
            expanded.append(parameter)

    @functools.wraps(command)
    def call_with_groups(**given: Any) -> None:
        filled_groups = {}
        for name, group in groups.items():
            fields = {field.name: given.pop(field.name) for field in dataclasses.fields(group)}
            filled_groups[name] = group(**fields)
        command(**filled_groups, **given)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in expanded]
    call_with_groups.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    call_with_groups.__annotations__ = {parameter.name: parameter.annotation for parameter in keywords}
    return call_with_groups
