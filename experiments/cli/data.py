"""The verbs that turn data into parameters."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

import experiments
from experiments.cli import options as o
from experiments.cli.terminal import deliver
from experiments.files import folders

File = Annotated[Path, Argument(help="A table: CSV, tabs, semicolons, spaces or xlsx.")]
Time = Annotated[str | None, Option(metavar="COLUMN", help="The column of times or dates.")]
Prey = Annotated[str | None, Option(metavar="COLUMN", help="The column of prey, or their name in a species column.")]
Count = Annotated[str | None, Option(metavar="COLUMN", help="The column of counts, beside a species column.")]
Dates = Annotated[str | None, Option(metavar="dmy|mdy", help="Day or month first, if the dates leave it open.")]
Unit = Annotated[str | None, Option(metavar="hours|days|weeks|years", help="The unit of time to turn dates into.")]
Area = Annotated[float | None, Option(help="Individuals in one unit of the data: 1000 for counts in thousands.")]
Save = Annotated[Path | None, Option(metavar="FILE", help="Put the parameters in this scenario file.")]

estimate = Typer(help="Estimate parameters from cage experiments.", no_args_is_help=True, rich_markup_mode=None)


def _finish(compute: Callable[[], Any], save: Path | None, out: Path | None, json: bool, overwrite: bool) -> None:
    def compute_and_save() -> Any:
        result = compute()
        if save:
            result.save_scenario(save, overwrite)
        return result

    if save:
        folders.check(save.parent, overwrite=True)
    deliver(compute_and_save, out, json, overwrite)
    if save:
        print(f"Saved the scenario in {save}. Next: attofox extinction {save}", file=sys.stderr)


@estimate.command()
def growth(
    file: File,
    time: Time = None,
    prey: Prey = None,
    count: Count = None,
    area: Area = None,
    save: Save = None,
    dates: Dates = None,
    time_unit: Unit = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    out: o.Out = None,
    json: o.Json = False,
    overwrite: o.Overwrite = False,
) -> None:
    """r and K, from prey counted over time without predators."""
    asked = {"time": time, "prey": prey, "count": count, "dates": dates, "time_unit": time_unit}
    _estimate("growth", file, asked, area, sheet, decimal, save, out, json, overwrite)


@estimate.command()
def predation(
    file: File,
    offered: Annotated[str | None, Option(metavar="COLUMN", help="The prey at the start of a trial.")] = None,
    killed: Annotated[str | None, Option(metavar="COLUMN", help="The prey that were killed.")] = None,
    survivors: Annotated[str | None, Option(metavar="COLUMN", help="The prey left, in place of --killed.")] = None,
    predators: Annotated[str | None, Option(metavar="N|COLUMN", help="The predators in a trial.")] = None,
    duration: Annotated[str | None, Option(metavar="T|COLUMN", help="The length of a trial.")] = None,
    area: Area = None,
    save: Save = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    out: o.Out = None,
    json: o.Json = False,
    overwrite: o.Overwrite = False,
) -> None:
    """b, and any handling time, from prey offered and killed."""
    asked = {"offered": offered, "killed": killed, "survivors": survivors, "predators": predators, "duration": duration}
    _estimate("predation", file, asked, area, sheet, decimal, save, out, json, overwrite)


@estimate.command()
def reproduction(
    file: File,
    prey: Annotated[str | None, Option(metavar="COLUMN", help="The column of prey densities.")] = None,
    rate: Annotated[str | None, Option(metavar="COLUMN", help="The predators' growth rate per head.")] = None,
    b: Annotated[float | None, Option("--b", help="b, to turn b/C into C; by default from the --save file.")] = None,
    area: Area = None,
    save: Save = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    out: o.Out = None,
    json: o.Json = False,
    overwrite: o.Overwrite = False,
) -> None:
    """b/C and s, from the predators' growth rate against prey density."""
    from experiments.files.scenarios import stored_response

    asked = {"prey": prey, "rate": rate} | (stored_response(save) if save else {}) | ({} if b is None else {"b": b})
    _estimate("reproduction", file, asked, area, sheet, decimal, save, out, json, overwrite)


def _estimate(
    kind: str, file: Path, asked: dict[str, Any], area: float | None, sheet: str | None, decimal: str | None, *end: Any
) -> None:
    _finish(lambda: experiments.estimate(kind, file, area=area, sheet=sheet, decimal=decimal, **asked), *end)


def fit(
    file: File,
    time: Time = None,
    prey: Prey = None,
    predators: Annotated[
        str | None, Option(metavar="COLUMN", help="The column of predators, or their name in a species column.")
    ] = None,
    count: Count = None,
    model: Annotated[str, Option(metavar="PRESET", help="The preset whose form is fitted.")] = "classic",
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Hold a key fixed, as in --set s=0.8 or --set clock=discrete."),
    ] = None,
    free: Annotated[list[str] | None, Option(metavar="KEY", help="Fit this key too, as in --free K.")] = None,
    area: Area = None,
    save: Save = None,
    dates: Dates = None,
    time_unit: Unit = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    out: o.Out = None,
    json: o.Json = False,
    overwrite: o.Overwrite = False,
) -> None:
    """Fit the equations to a census of both species."""
    from experiments.files.scenarios import check_target, parse_settings

    fixed = parse_settings(settings or [])
    if save:
        check_target(save, overwrite)
    reading: dict[str, Any] = {"time": time, "prey": prey, "predators": predators, "count": count}
    reading |= {"dates": dates, "time_unit": time_unit, "sheet": sheet, "decimal": decimal}
    _finish(
        lambda: experiments.fit(file, model=model, fixed=fixed, free=free or (), area=area, **reading),
        save,
        out,
        json,
        overwrite,
    )
