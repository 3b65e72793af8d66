"""The commands that turn data into parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

import experiments
from experiments.cli import options
from experiments.cli.progress import note
from experiments.cli.terminal import deliver
from experiments.io import folders
from meanfield.errors import InputError

File = Annotated[Path, Argument(help="A table: CSV, tabs, semicolons, spaces or xlsx.")]
Time = Annotated[str | None, Option(metavar="COLUMN", help="The column of times or dates.")]
Prey = Annotated[str | None, Option(metavar="COLUMN", help="The column of prey, or their name in a species column.")]
Count = Annotated[str | None, Option(metavar="COLUMN", help="The column of counts, beside a species column.")]


@dataclass
class Dates:
    """How dates become times."""

    dates: Annotated[
        str | None,
        Option(
            metavar="ORDER", help="The order of day, month and year, such as dmy; or numbers, if they are not dates."
        ),
    ] = None
    time_unit: Annotated[
        str | None, Option(metavar="hours|days|weeks|months|years", help="The unit of time to turn dates into.")
    ] = None


@dataclass
class FittedScenario:
    """The scenario that the estimates make."""

    area: Annotated[
        float | None, Option(help="How many animals one unit of the data is, such as 1000 for counts in thousands.")
    ] = None
    save: Annotated[Path | None, Option(metavar="FILE", help="Put the parameters in this scenario file.")] = None


@dataclass
class DataRows(options.Spreadsheet):
    """How the file is read, and which of its rows are fitted together."""

    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The file's code page, such as cp1251, if it is not UTF-8.")
    ] = None
    where: Annotated[list[str] | None, Option(metavar="COLUMN=VALUE", help="Use only these rows. Repeatable.")] = None
    by: Annotated[str | None, Option(metavar="COLUMN", help="Fit each group of rows on its own.")] = None
    pool: Annotated[bool, Option("--pool", help="Pool the rows even if their groups differ.")] = False

    def __post_init__(self) -> None:
        self.where = self.where or []


@dataclass
class StochasticFit(options.Workers):
    """The options of a fit of individuals."""

    stochastic: Annotated[
        bool, Option("--stochastic", help="Allow for demographic chance and weather, as well as for counting error.")
    ] = False
    error: Annotated[
        str | None,
        Option(
            metavar="lognormal|normal|poisson", help="The distribution of the counting error; lognormal by default."
        ),
    ] = None
    sigma: Annotated[float | None, Option(help="The standard deviation of the counting error, if you know it.")] = None
    seed: options.Seed = None


estimate = Typer(help="Estimate parameters from cage experiments.", no_args_is_help=True, rich_markup_mode=None)


def _fit_and_save(
    verb: Callable[..., Any], arguments: dict[str, Any], fitted: FittedScenario, output: options.Output
) -> None:
    """Run a verb and deliver its result. With `--save`, write its scenario too, and say what to do next."""
    if fitted.save:
        if arguments["by"]:
            raise InputError("--save writes one scenario, and --by fits several. Pick the group to save with --where.")
        folders.check(fitted.save.parent, overwrite=True)

    def compute() -> Any:
        result = verb(area=fitted.area, **arguments)
        if fitted.save:
            result.save_scenario(fitted.save, output.overwrite)
        return result

    result: Any = deliver(compute, output)
    if not fitted.save:
        return
    at_bound = result.details.get("at_bound")
    if at_bound:
        note(
            f"Warning: the saved values of {', '.join(at_bound)} are only bounds of the search, and are not estimates."
        )
    note(f"Saved the scenario in {fitted.save}. Next: attofox extinction {fitted.save}")


@estimate.command()
@options.with_groups_expanded
def growth(
    file: File,
    *,
    time: Time = None,
    prey: Prey = None,
    count: Count = None,
    fitted: FittedScenario,
    dates: Dates,
    rows: DataRows,
    output: options.Output,
) -> None:
    """Estimate r and K from prey counted over time without predators."""
    arguments = {"time": time, "prey": prey, "count": count} | vars(dates)
    _fit_and_save(partial(experiments.estimate, "growth", file), arguments | vars(rows), fitted, output)


@estimate.command()
@options.with_groups_expanded
def predation(
    file: File,
    *,
    offered: Annotated[str | None, Option(metavar="COLUMN", help="The prey at the start of a trial.")] = None,
    killed: Annotated[str | None, Option(metavar="COLUMN", help="The prey that were killed.")] = None,
    survivors: Annotated[str | None, Option(metavar="COLUMN", help="The prey left, in place of --killed.")] = None,
    predators: Annotated[str | None, Option(metavar="N|COLUMN", help="The predators in a trial.")] = None,
    duration: Annotated[str | None, Option(metavar="T|COLUMN", help="The length of a trial.")] = None,
    killed_as: Annotated[
        str | None,
        Option(metavar="count|percent|share", help="What the column of kills holds, if its heading does not say."),
    ] = None,
    replaced: Annotated[bool, Option("--replaced", help="Eaten prey were replaced during a trial.")] = False,
    fitted: FittedScenario,
    rows: DataRows,
    output: options.Output,
) -> None:
    """Estimate b, and any handling time, from prey offered and killed."""
    arguments: dict[str, Any] = {"offered": offered, "killed": killed, "survivors": survivors, "predators": predators}
    arguments |= {"duration": duration, "killed_as": killed_as, "replaced": replaced}
    _fit_and_save(partial(experiments.estimate, "predation", file), arguments | vars(rows), fitted, output)


@estimate.command()
@options.with_groups_expanded
def reproduction(
    file: File,
    *,
    prey: Annotated[str | None, Option(metavar="COLUMN", help="The column of prey densities.")] = None,
    rate: Annotated[str | None, Option(metavar="COLUMN", help="The predators' growth rate per head.")] = None,
    b: Annotated[
        float | None,
        Option("--b", help="The value of b, to turn b/C into C. By default it is read from the --save file."),
    ] = None,
    fitted: FittedScenario,
    rows: DataRows,
    output: options.Output,
) -> None:
    """Estimate b/C and s from the predators' growth rate against prey density."""
    from experiments.io.scenarios import stored_response

    arguments: dict[str, Any] = {"prey": prey, "rate": rate}
    if fitted.save:
        arguments |= stored_response(fitted.save)
    if b is not None:
        arguments["b"] = b
    _fit_and_save(partial(experiments.estimate, "reproduction", file), arguments | vars(rows), fitted, output)


def fit(
    file: File,
    *,
    time: Time = None,
    prey: Prey = None,
    predators: Annotated[
        str | None, Option(metavar="COLUMN", help="The column of predators, or their name in a species column.")
    ] = None,
    count: Count = None,
    model: Annotated[str, Option(metavar="PRESET", help="The preset whose equations are fitted.")] = "classic",
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Hold a key fixed, as in --set s=0.8 or --set clock=discrete."),
    ] = None,
    free: Annotated[list[str] | None, Option(metavar="KEY", help="Fit this key too, as in --free K.")] = None,
    series: Annotated[
        str | None,
        Option(metavar="COLUMN", help="Fit the same rates to each group of rows, each with its own starting numbers."),
    ] = None,
    prey_scale: Annotated[float, Option(help="Multiply the prey by this, to bring both species to one unit.")] = 1.0,
    predators_scale: Annotated[float, Option(help="Multiply the predators by this.")] = 1.0,
    stochastic_fit: StochasticFit,
    fitted: FittedScenario,
    dates: Dates,
    rows: DataRows,
    output: options.Output,
) -> None:
    """Fit the model to your own counts over time (a census)."""
    from experiments.io.scenarios import check_target, parse_settings

    fixed = parse_settings(settings or [])
    if fitted.save:
        check_target(fitted.save, output.overwrite)
    arguments = {"time": time, "prey": prey, "predators": predators, "count": count} | vars(dates) | vars(rows)
    arguments |= {"series": series, "prey_scale": prey_scale, "predators_scale": predators_scale} | vars(stochastic_fit)
    _fit_and_save(partial(experiments.fit, file, model=model, fixed=fixed, free=free or ()), arguments, fitted, output)
