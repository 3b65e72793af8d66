"""The verbs that turn data into parameters."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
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


@dataclass
class Dating:
    dates: Annotated[str | None, Option(metavar="dmy|mdy", help="Day or month first, if the dates leave it open.")] = (
        None
    )
    time_unit: Annotated[
        str | None, Option(metavar="hours|days|weeks|years", help="The unit of time to turn dates into.")
    ] = None


@dataclass
class Fitting:
    area: Annotated[float | None, Option(help="Individuals in one unit of the data: 1000 for counts in thousands.")] = (
        None
    )
    save: Annotated[Path | None, Option(metavar="FILE", help="Put the parameters in this scenario file.")] = None


estimate = Typer(help="Estimate parameters from cage experiments.", no_args_is_help=True, rich_markup_mode=None)


def _finish(verb: Callable[..., Any], asked: dict[str, Any], fitting: Fitting, output: o.Output) -> None:
    def compute_and_save() -> Any:
        result = verb(area=fitting.area, **asked)
        if save:
            result.save_scenario(save, output.overwrite)
        return result

    if save := fitting.save:
        folders.check(save.parent, overwrite=True)
    deliver(compute_and_save, output)
    if save:
        print(f"Saved the scenario in {save}. Next: attofox extinction {save}", file=sys.stderr)


@estimate.command()
@o.grouped
def growth(
    file: File,
    *,
    time: Time = None,
    prey: Prey = None,
    count: Count = None,
    fitting: Fitting,
    dating: Dating,
    reading: o.Reading,
    output: o.Output,
) -> None:
    """r and K, from prey counted over time without predators."""
    asked = {"time": time, "prey": prey, "count": count} | vars(dating)
    _finish(partial(experiments.estimate, "growth", file), asked | vars(reading), fitting, output)


@estimate.command()
@o.grouped
def predation(
    file: File,
    *,
    offered: Annotated[str | None, Option(metavar="COLUMN", help="The prey at the start of a trial.")] = None,
    killed: Annotated[str | None, Option(metavar="COLUMN", help="The prey that were killed.")] = None,
    survivors: Annotated[str | None, Option(metavar="COLUMN", help="The prey left, in place of --killed.")] = None,
    predators: Annotated[str | None, Option(metavar="N|COLUMN", help="The predators in a trial.")] = None,
    duration: Annotated[str | None, Option(metavar="T|COLUMN", help="The length of a trial.")] = None,
    fitting: Fitting,
    reading: o.Reading,
    output: o.Output,
) -> None:
    """b, and any handling time, from prey offered and killed."""
    asked = {"offered": offered, "killed": killed, "survivors": survivors, "predators": predators, "duration": duration}
    _finish(partial(experiments.estimate, "predation", file), asked | vars(reading), fitting, output)


@estimate.command()
@o.grouped
def reproduction(
    file: File,
    *,
    prey: Annotated[str | None, Option(metavar="COLUMN", help="The column of prey densities.")] = None,
    rate: Annotated[str | None, Option(metavar="COLUMN", help="The predators' growth rate per head.")] = None,
    b: Annotated[float | None, Option("--b", help="b, to turn b/C into C; by default from the --save file.")] = None,
    fitting: Fitting,
    reading: o.Reading,
    output: o.Output,
) -> None:
    """b/C and s, from the predators' growth rate against prey density."""
    from experiments.files.scenarios import stored_response

    stored = stored_response(fitting.save) if fitting.save else {}
    asked = {"prey": prey, "rate": rate} | stored | ({} if b is None else {"b": b})
    _finish(partial(experiments.estimate, "reproduction", file), asked | vars(reading), fitting, output)


def fit(
    file: File,
    *,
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
    fitting: Fitting,
    dating: Dating,
    reading: o.Reading,
    output: o.Output,
) -> None:
    """Fit the equations to a census of both species."""
    from experiments.files.scenarios import check_target, parse_settings

    fixed = parse_settings(settings or [])
    if fitting.save:
        check_target(fitting.save, output.overwrite)
    asked = {"time": time, "prey": prey, "predators": predators, "count": count} | vars(dating) | vars(reading)
    _finish(partial(experiments.fit, file, model=model, fixed=fixed, free=free or ()), asked, fitting, output)
