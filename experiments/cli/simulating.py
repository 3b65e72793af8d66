"""The commands that simulate. Each passes its options to the public function of its name."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import experiments
from experiments.cli import options, terminal
from experiments.cli.progress import showing_progress
from experiments.cli.terminal import deliver


def compare(
    choice: options.ScenarioChoice,
    *,
    runs: options.Runs = 1000,
    both: Annotated[bool, Option("--both", help="Show the equations for both discrete and continuous time.")] = False,
    simulation: options.Simulation,
    output: options.Output,
) -> None:
    """Compare stochastic simulations with the deterministic equations."""
    deliver(lambda: experiments.compare(choice.load(), runs=runs, both=both, **vars(simulation)), output)


def run(
    choice: options.ScenarioChoice,
    *,
    runs: options.Runs = 1,
    by_patch: options.ByPatch = False,
    by_type: options.ByType = False,
    weather: Annotated[
        bool, Option("--weather", help="Print each run's weather and catastrophes in place of its counts.")
    ] = False,
    simulation: options.Simulation,
    output: options.Output,
) -> None:
    """Print the counts in single simulated runs, as CSV."""
    arguments: dict[str, Any] = {"runs": runs, "by_patch": by_patch, "by_type": by_type} | vars(simulation)
    if output.out or output.json or output.asks_for_figure or weather:
        deliver(lambda: experiments.run(choice.load(), weather=weather, **arguments), output, save_unasked=False)
        return
    with showing_progress():  # plain CSV is printed as it comes, so that many runs need little memory
        terminal.emit_csv(experiments.stream(choice.load(), **arguments))


def extinction(
    choice: options.ScenarioChoice,
    *,
    method: options.Method,
    sources: Annotated[
        bool, Option("--sources", help="Separate the risks from demographic chance, bad years, sexes and types.")
    ] = False,
    red_list: Annotated[
        bool, Option("--red-list", help="Run to 100 years, and give each species' category under Red List criterion E.")
    ] = False,
    generation: Annotated[
        list[str] | None,
        Option(
            metavar="[SPECIES=]YEARS",
            help="For --red-list, the generation time: 5 for both species, or prey=8 and predators=4.5. Repeatable.",
        ),
    ] = None,
    runs: Annotated[int | None, options.whole_number("How many runs; by default 10,000, or 200 on mesa.")] = None,
    precision: Annotated[
        float | None, Option(help="Add runs until each risk's interval is at most this wide, such as 0.02.")
    ] = None,
    until: Annotated[
        str, Option(metavar="both|first", help="Stop a run when both species are lost, or at the first loss (quicker).")
    ] = "both",
    simulation: options.Simulation,
    output: options.Output,
) -> None:
    """Find the risk of extinction, and the time to it."""
    arguments: dict[str, Any] = {"runs": runs, "precision": precision, "until": until}
    arguments |= {"red_list": red_list, "generation": options.parse_generations(generation or [])}
    arguments |= vars(method) | vars(simulation)
    deliver(lambda: experiments.extinction(choice.load(), sources=sources, **arguments), output)


def mvp(
    choice: options.ScenarioChoice,
    *,
    vary: Annotated[
        str,
        Option(
            metavar="area|prey|predators|patches",
            help="What to find the minimum of: the area, the founders of one species, or the patches.",
        ),
    ] = "area",
    survival: Annotated[float, Option(help="The target chance that no species is lost by the horizon.")] = 0.95,
    method: options.Method,
    upto: Annotated[float | None, Option(help="The largest area, or number of founders or patches, to try.")] = None,
    runs: Annotated[
        int | None, options.whole_number("The most runs at each value; by default 4,000, or 100 on mesa.")
    ] = None,
    simulation: options.Simulation,
    output: options.Output,
) -> None:
    """Find the minimum viable population (MVP): the smallest safe patch or number of founders."""
    arguments: dict[str, Any] = {"vary": vary, "survival": survival, "upto": upto, "runs": runs}
    arguments |= vars(method) | vars(simulation)
    deliver(lambda: experiments.mvp(choice.load(), **arguments), output)


def sweep(
    choice: options.ScenarioChoice,
    *,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=VALUES",
            help="The values to try, as in C=2:20:10 (from, to, how many), K=100:1e4:5:log or K=500,1000. Repeatable.",
        ),
    ] = None,
    table: Annotated[Path | None, Option(metavar="FILE", help="A table with one scenario in each row.")] = None,
    plan: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=ACTIONS",
            help="A named plan of releases and removals, or a file of them. Each plan is compared with the first.",
        ),
    ] = None,
    runs: Annotated[int, options.whole_number("How many runs for each set of values.")] = 200,
    simulation: options.Simulation,
    spreadsheet: options.Spreadsheet,
    output: options.Output,
) -> None:
    """Find the risk for many values of some keys, or compare management plans."""
    from experiments.io.scenarios import parse_plans

    plans = parse_plans(plan or [])
    arguments: dict[str, Any] = {"vary": vary, "table": table, "plans": plans, "runs": runs}
    arguments |= vars(simulation) | vars(spreadsheet)
    terminal.deliver_resumable(
        lambda **destination: experiments.sweep(choice.load(), **arguments, **destination), output
    )


def sensitivity(
    choice: options.ScenarioChoice,
    *,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=FROM:TO",
            help=(
                "A range, as in r=0.3:0.7 or K=100:1e4:log. Repeatable. By default every rate varies by 20% either way."
            ),
        ),
    ] = None,
    points: Annotated[
        int | None, options.whole_number("The size of the base sample for Sobol's indices; by default 1024.")
    ] = None,
    runs: Annotated[int | None, options.whole_number("How many runs for each set of values; by default 128.")] = None,
    simulation: options.Simulation,
    output: options.Output,
) -> None:
    """Find which parameters matter most for the risk of extinction."""
    arguments: dict[str, Any] = {"vary": vary, "points": points, "runs": runs} | vars(simulation)
    terminal.deliver_resumable(
        lambda **destination: experiments.sensitivity(choice.load(), **arguments, **destination), output
    )


def study(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="Leave it out to list the studies.")] = None,
    *,
    settings: options.Settings = None,
    runs: Annotated[
        int | None, options.whole_number("How many runs for each case. Each study has its own default.")
    ] = None,
    simulation: options.Simulation,
    output: options.Output,
) -> None:
    """Run a ready-made experiment, or list them."""
    if name is None:
        terminal.emit_catalogue(experiments.STUDIES, output.json)
        return
    from experiments.io.scenarios import parse_settings

    changes = parse_settings(settings or [])
    deliver(lambda: experiments.study(name, changes=changes, runs=runs, **vars(simulation)), output)
