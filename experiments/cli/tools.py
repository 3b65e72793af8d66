"""The commands for the equations, the presets, saved results and the live page."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import experiments
import meanfield
from experiments.cli import options
from experiments.cli.progress import showing_progress
from experiments.cli.terminal import deliver, emit, emit_catalogue
from meanfield.errors import InputError, choose


def solve(
    choice: options.ScenarioChoice,
    *,
    method: Annotated[
        str | None,
        Option(
            metavar="adaptive|euler|midpoint|rk4", help="The numerical method for continuous time; adaptive by default."
        ),
    ] = None,
    by_patch: options.ByPatch = False,
    by_type: options.ByType = False,
    output: options.Output,
) -> None:
    """Solve the deterministic equations, and print their counts as CSV."""
    deliver(
        lambda: experiments.solve(choice.load(), method=method, by_patch=by_patch, by_type=by_type),
        output,
        save_unasked=False,
    )


def analyse(
    choice: options.ScenarioChoice,
    *,
    vary: Annotated[
        str | None,
        Option(metavar="KEY[=FROM:TO]", help="Find where this key changes the long-run behaviour, as in C or C=1:30."),
    ] = None,
    output: options.Output,
) -> None:
    """Find the equilibria of the equations, their stability, and what happens in the long run."""
    key, _, span = (vary or "").partition("=")
    try:
        low, high = map(float, span.split(":")) if span else (None, None)
    except ValueError:
        raise InputError(f"--vary {vary} is not a range. Write KEY or KEY=FROM:TO, as in --vary C=1:30.") from None
    deliver(lambda: experiments.analyse(choice.load(), vary=key or None, low=low, high=high), output)


def replay(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of a saved result, or its HTML report.")],
    *,
    check: Annotated[bool, Option("--check", help="Exit with 1 if a number or a saved file differs.")] = False,
    workers: options.Workers,
    output: options.Output,
) -> None:
    """Repeat a saved result, and check its numbers."""
    result = deliver(lambda: experiments.replay(folder, **vars(workers)), output, save_unasked=False)
    if check and not result.identical:
        raise Exit(1)


def presets(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="Leave it out to list the presets.")] = None,
    settings: options.Settings = None,
    json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """List the ready-made scenarios, or print one as a file that you can edit."""
    from experiments.io.formats import json_text
    from experiments.io.scenarios import scenario_text

    if name is None:
        emit_catalogue(meanfield.PRESETS, json)
        return
    name = choose("preset", name, meanfield.PRESETS)
    scenario = options.ScenarioChoice(name, settings).load()
    title = f"From the preset {name}" if settings else meanfield.PRESETS[name]
    emit(json_text(scenario.to_dict()) if json else scenario_text(scenario, title))


def export(
    choice: options.ScenarioChoice,
    *,
    format: Annotated[str, Option(metavar="sbml", help="The format to print.")] = "sbml",
) -> None:
    """Print the scenario as SBML, for other simulators."""
    with showing_progress():
        text = experiments.export(choice.load(), format=format)
    emit(text)


def app(
    choice: options.ScenarioChoice,
    *,
    port: Annotated[int, options.whole_number("The port, on this machine only.")] = 8765,
    open_browser: Annotated[bool, Option("--open/--no-open", help="Open the page in a browser.")] = True,
) -> None:
    """Open the live page, where you can watch the animals and change the rates."""
    scenario = choice.load() if choice.settings else choice.scenario
    experiments.serve(port=port, open_browser=open_browser, scenario=scenario)
