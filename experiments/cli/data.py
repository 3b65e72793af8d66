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
from experiments.io import folders
from meanfield.errors import InputError

File = Annotated[Path, Argument(help="A table: CSV, tabs, semicolons, spaces or xlsx.")]
Time = Annotated[str | None, Option(metavar="COLUMN", help="The column of times or dates.")]
Prey = Annotated[str | None, Option(metavar="COLUMN", help="The column of prey, or their name in a species column.")]
Count = Annotated[str | None, Option(metavar="COLUMN", help="The column of counts, beside a species column.")]


@dataclass
class Dating:
    dates: Annotated[
        str | None,
        Option(metavar="ORDER", help="dmy, mdy, ymd, my, ym, dm or md, if the dates leave it open; or numbers."),
    ] = None
    time_unit: Annotated[
        str | None, Option(metavar="hours|days|weeks|months|years", help="The unit of time to turn dates into.")
    ] = None


@dataclass
class Fitting:
    area: Annotated[float | None, Option(help="Individuals in one unit of the data: 1000 for counts in thousands.")] = (
        None
    )
    save: Annotated[Path | None, Option(metavar="FILE", help="Put the parameters in this scenario file.")] = None


@dataclass
class Rows(o.Reading):
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The file's code page, such as cp1251, if it is not UTF-8.")
    ] = None
    where: Annotated[list[str] | None, Option(metavar="COLUMN=VALUE", help="Use only these rows. Repeatable.")] = None
    by: Annotated[str | None, Option(metavar="COLUMN", help="Fit each group of rows on its own.")] = None
    pool: Annotated[bool, Option("--pool", help="Pool the rows even if their groups differ.")] = False

    def __post_init__(self) -> None:
        self.where = self.where or []


@dataclass
class Chance(o.Where):
    stochastic: Annotated[
        bool, Option("--stochastic", help="Fit individuals, weather and counting error together.")
    ] = False
    error: Annotated[
        str | None, Option(metavar="lognormal|normal|poisson", help="The counting error; lognormal by default.")
    ] = None
    sigma: Annotated[float | None, Option(help="Its deviation, if that is known.")] = None
    seed: o.Seed = None


estimate = Typer(help="Estimate parameters from cage experiments.", no_args_is_help=True, rich_markup_mode=None)


def _finish(verb: Callable[..., Any], asked: dict[str, Any], fitting: Fitting, output: o.Output) -> None:
    def compute_and_save() -> Any:
        result = verb(area=fitting.area, **asked)
        if save:
            result.save_scenario(save, output.overwrite)
        return result

    if fitting.save and asked["by"]:
        raise InputError("--save writes one scenario, and --by fits several. Pick the group to save with --where.")
    if save := fitting.save:
        folders.check(save.parent, overwrite=True)
    result: Any = deliver(compute_and_save, output)
    if save:
        if lost := result.details.get("at_bound"):
            print(
                f"Warning: the saved values of {', '.join(lost)} ran off to a bound, and are not estimates.",
                file=sys.stderr,
            )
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
    reading: Rows,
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
    killed_as: Annotated[
        str | None, Option(metavar="count|percent|share", help="What the outcome is, if its heading leaves it open.")
    ] = None,
    replaced: Annotated[bool, Option("--replaced", help="Eaten prey were replaced during a trial.")] = False,
    fitting: Fitting,
    reading: Rows,
    output: o.Output,
) -> None:
    """b, and any handling time, from prey offered and killed."""
    asked: dict[str, Any] = {"offered": offered, "killed": killed, "survivors": survivors, "predators": predators}
    asked |= {"duration": duration, "killed_as": killed_as, "replaced": replaced}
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
    reading: Rows,
    output: o.Output,
) -> None:
    """b/C and s, from the predators' growth rate against prey density."""
    from experiments.io.scenarios import stored_response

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
    series: Annotated[
        str | None, Option(metavar="COLUMN", help="Share the rates among groups, each with its own start.")
    ] = None,
    prey_scale: Annotated[float, Option(help="Multiply the prey by this, to bring both species to one unit.")] = 1.0,
    predators_scale: Annotated[float, Option(help="Multiply the predators by this.")] = 1.0,
    chance: Chance,
    fitting: Fitting,
    dating: Dating,
    reading: Rows,
    output: o.Output,
) -> None:
    """Fit the model to a census."""
    from experiments.io.scenarios import check_target, parse_settings

    fixed = parse_settings(settings or [])
    if fitting.save:
        check_target(fitting.save, output.overwrite)
    asked = {"time": time, "prey": prey, "predators": predators, "count": count} | vars(dating) | vars(reading)
    asked |= {"series": series, "prey_scale": prey_scale, "predators_scale": predators_scale} | vars(chance)
    _finish(partial(experiments.fit, file, model=model, fixed=fixed, free=free or ()), asked, fitting, output)
