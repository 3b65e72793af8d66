"""The verbs that simulate."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import experiments
from experiments.cli import options as o
from experiments.cli import terminal
from experiments.cli.terminal import deliver
from experiments.common.formatting import grid


def compare(
    chosen: o.Chosen,
    *,
    runs: o.Runs = 1000,
    both: Annotated[bool, Option("--both", help="Show the map and the differential equations together.")] = False,
    how: o.How,
    output: o.Output,
) -> None:
    """Hold an ensemble of individuals against the equations."""
    deliver(lambda: experiments.compare(chosen.load(), runs=runs, both=both, **vars(how)), output)


def run(
    chosen: o.Chosen,
    *,
    runs: o.Runs = 1,
    by_patch: o.ByPatch = False,
    weather: Annotated[bool, Option("--weather", help="Print the weather and catastrophes that the runs met.")] = False,
    how: o.How,
    output: o.Output,
) -> None:
    """Print stochastic trajectories as CSV."""
    own: dict[str, Any] = {"runs": runs, "by_patch": by_patch} | vars(how)
    if output.out or output.json or output.styled or weather:
        deliver(lambda: experiments.run(chosen.load(), weather=weather, **own), output, save=False)
        return
    with terminal.watching():
        terminal.emit_csv(experiments.stream(chosen.load(), **own))


def extinction(
    chosen: o.Chosen,
    *,
    method: o.Method,
    sources: Annotated[bool, Option("--sources", help="Tell demographic from environmental risk.")] = False,
    runs: Annotated[int | None, o.whole("How many runs; by default 10,000, or 200 on mesa.")] = None,
    precision: Annotated[float | None, Option(help="Add runs until each interval is at most this wide.")] = None,
    until: Annotated[str, Option(metavar="both|first", help="Stop a run when this many species are lost.")] = "both",
    how: o.How,
    output: o.Output,
) -> None:
    """Find the risk of extinction, and the time to it."""
    own: dict[str, Any] = {"runs": runs, "precision": precision, "until": until} | vars(method) | vars(how)
    deliver(lambda: experiments.extinction(chosen.load(), sources=sources, **own), output)


def mvp(
    chosen: o.Chosen,
    *,
    vary: Annotated[str, Option(metavar="area|prey|predators|patches", help="What to make larger.")] = "area",
    survival: Annotated[float, Option(help="The target chance that no species is lost by the horizon.")] = 0.95,
    method: o.Method,
    upto: Annotated[float | None, Option(help="The largest area, or number of founders or patches, to try.")] = None,
    runs: Annotated[int | None, o.whole("The most runs at each value; by default 4,000, or 100 on mesa.")] = None,
    how: o.How,
    output: o.Output,
) -> None:
    """Find the smallest viable patch or number of founders."""
    own: dict[str, Any] = {"vary": vary, "survival": survival, "upto": upto, "runs": runs} | vars(method) | vars(how)
    deliver(lambda: experiments.mvp(chosen.load(), **own), output)


def sweep(
    chosen: o.Chosen,
    *,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=VALUES", help="C=2:20:10 (from, to, how many), K=100:1e4:5:log, or K=500,1000. Repeatable."
        ),
    ] = None,
    table: Annotated[Path | None, Option(metavar="FILE", help="A table with one scenario in each row.")] = None,
    plan: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=ACTIONS", help="A set of actions, or a file of them, to hold against the first. Repeatable."
        ),
    ] = None,
    runs: Annotated[int, o.whole("Runs at each point.")] = 200,
    how: o.How,
    reading: o.Reading,
    output: o.Output,
) -> None:
    """Run a grid of ensembles, or resume one that was stopped."""
    from experiments.io.scenarios import parse_plans

    own: dict[str, Any] = (
        {"vary": vary, "table": table, "plans": parse_plans(plan or []), "runs": runs} | vars(how) | vars(reading)
    )
    terminal.deliver_resumable(lambda **where: experiments.sweep(chosen.load(), **own, **where), output)


def sensitivity(
    chosen: o.Chosen,
    *,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=FROM:TO",
            help="r=0.3:0.7, or K=100:1e4:log. Repeatable. By default every rate, a fifth either way.",
        ),
    ] = None,
    points: Annotated[int | None, o.whole("The size of the base sample; by default 1024.")] = None,
    runs: Annotated[int | None, o.whole("Runs at each point; by default 128.")] = None,
    how: o.How,
    output: o.Output,
) -> None:
    """Find which keys decide the risk."""
    own: dict[str, Any] = {"vary": vary, "points": points, "runs": runs} | vars(how)
    terminal.deliver_resumable(lambda **where: experiments.sensitivity(chosen.load(), **own, **where), output)


def study(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="Leave it out to list the studies.")] = None,
    *,
    settings: o.Set = None,
    runs: Annotated[int | None, o.whole("Runs in each ensemble; each study has its own default.")] = None,
    how: o.How,
    output: o.Output,
) -> None:
    """Run a ready-made experiment, or list them."""
    if name is None:
        from json import dumps

        studies = dict(experiments.STUDIES)
        terminal.emit((dumps(studies) if output.json else grid(list(studies.items()))) + "\n")
        return
    from experiments.io.scenarios import parse_settings

    deliver(lambda: experiments.study(name, changes=parse_settings(settings or []), runs=runs, **vars(how)), output)
