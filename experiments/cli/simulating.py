"""The verbs that simulate."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import experiments
from experiments.cli import options as o
from experiments.cli import terminal
from experiments.cli.terminal import deliver, scenario_from
from experiments.words import grid


def compare(
    scenario: o.Scenario = "patch",
    settings: o.Set = None,
    runs: o.Runs = 1000,
    both: Annotated[bool, Option("--both", help="Show the map and the differential equations together.")] = False,
    seed: o.Seed = None,
    engine: o.Engine = "counts",
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    json: o.Json = False,
    overwrite: o.Overwrite = False,
) -> None:
    """Hold an ensemble of individuals against the equations."""
    chosen, how = scenario_from(scenario, settings), _how(runs, seed, engine, workers, scheduler)
    deliver(lambda: experiments.compare(chosen, both=both, **how), out, json, overwrite)


def run(
    scenario: o.Scenario = "patch",
    settings: o.Set = None,
    runs: o.Runs = 1,
    seed: o.Seed = None,
    engine: o.Engine = "counts",
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    json: o.Json = False,
    overwrite: o.Overwrite = False,
) -> None:
    """Print stochastic trajectories as CSV."""
    chosen, how = scenario_from(scenario, settings), _how(runs, seed, engine, workers, scheduler)
    if out or json:
        deliver(lambda: experiments.run(chosen, **how), out, json, overwrite)
        return
    with terminal.watching():
        terminal.emit_csv(experiments.stream(chosen, **how))


def extinction(
    scenario: o.Scenario = "patch",
    settings: o.Set = None,
    exact: o.Exact = False,
    runs: Annotated[int | None, Option(help="How many runs; by default 10,000, or 200 on mesa.")] = None,
    precision: Annotated[float | None, Option(help="Add runs until each interval is at most this wide.")] = None,
    until: Annotated[str, Option(metavar="both|first", help="Stop a run when this many species are lost.")] = "both",
    seed: o.Seed = None,
    engine: o.Engine = "counts",
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    json: o.Json = False,
    overwrite: o.Overwrite = False,
) -> None:
    """Find the risk of extinction, and the time to it."""
    chosen, how = scenario_from(scenario, settings), _how(runs, seed, engine, workers, scheduler)
    deliver(
        lambda: experiments.extinction(chosen, exact=exact, precision=precision, until=until, **how),
        out,
        json,
        overwrite,
    )


def mvp(
    scenario: o.Scenario = "patch",
    settings: o.Set = None,
    vary: Annotated[str, Option(metavar="area|prey|predators", help="The patch's size, or the founders.")] = "area",
    survival: Annotated[float, Option(help="The target chance that no species is lost by the horizon.")] = 0.95,
    exact: o.Exact = False,
    upto: Annotated[float | None, Option(help="The largest area, or number of founders, to try.")] = None,
    runs: Annotated[int | None, Option(help="Runs at each value; by default 4,000, or 100 on mesa.")] = None,
    seed: o.Seed = None,
    engine: o.Engine = "counts",
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    json: o.Json = False,
    overwrite: o.Overwrite = False,
) -> None:
    """Find the smallest viable patch or number of founders."""
    chosen, how = scenario_from(scenario, settings), _how(runs, seed, engine, workers, scheduler)
    deliver(
        lambda: experiments.mvp(chosen, vary=vary, survival=survival, exact=exact, upto=upto, **how),
        out,
        json,
        overwrite,
    )


def sweep(
    scenario: o.Scenario = "patch",
    settings: o.Set = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=VALUES", help="C=2:20:10 (from, to, how many), K=100:1e4:5:log, or K=500,1000. Repeatable."
        ),
    ] = None,
    table: Annotated[Path | None, Option(metavar="FILE", help="A table with one scenario in each row.")] = None,
    runs: Annotated[int, Option(help="Runs at each point.")] = 200,
    seed: o.Seed = None,
    engine: o.Engine = "counts",
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    out: o.Out = None,
    json: o.Json = False,
    overwrite: o.Overwrite = False,
) -> None:
    """Run a grid of ensembles, or resume one that was stopped."""
    chosen, how = scenario_from(scenario, settings), _how(runs, seed, engine, workers, scheduler)
    with terminal.watching():
        result = experiments.sweep(
            chosen,
            vary=vary,
            table=table,
            sheet=sheet,
            decimal=decimal,
            out=out or not json,
            overwrite=overwrite,
            **how,
        )
    terminal.show(result, json)
    if result.folder:
        terminal.saved(result.folder)


def study(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="Leave it out to list the studies.")] = None,
    settings: o.Set = None,
    runs: Annotated[int | None, Option(help="Runs in each ensemble; each study has its own default.")] = None,
    seed: o.Seed = None,
    engine: o.Engine = "counts",
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    json: o.Json = False,
    overwrite: o.Overwrite = False,
) -> None:
    """Run a ready-made experiment, or list them."""
    if name is None:
        from json import dumps

        terminal.emit((dumps(dict(experiments.STUDIES)) if json else grid(list(experiments.STUDIES.items()))) + "\n")
        return
    from experiments.files.scenarios import parse_settings

    changes, how = parse_settings(settings or []), _how(runs, seed, engine, workers, scheduler)
    deliver(lambda: experiments.study(name, changes=changes, **how), out, json, overwrite)


def _how(runs: int | None, seed: int | None, engine: str, workers: int | None, scheduler: str | None) -> dict[str, Any]:
    return {"runs": runs, "seed": seed, "engine": engine, "workers": workers, "scheduler": scheduler}
