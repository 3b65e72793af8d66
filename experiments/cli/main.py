"""The `attofox` command: its verbs, and how it ends."""

import gc
import os
import shlex
import signal
import subprocess
import sys

import typer

from experiments.cli import data, simulating, tools
from experiments.cli.options import grouped
from meanfield.errors import InputError

app = typer.Typer(
    help="Predators and prey as individuals, held against the Lotka-Volterra equations. Start with: attofox compare",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for verb in (
    simulating.compare,
    simulating.run,
    tools.solve,
    tools.analyse,
    simulating.extinction,
    simulating.mvp,
    simulating.sweep,
    simulating.sensitivity,
    simulating.study,
):
    app.command()(grouped(verb))
app.command("analyze", hidden=True)(grouped(tools.analyse))
app.add_typer(data.estimate, name="estimate")
for tool in (data.fit, tools.export, tools.replay, tools.presets, tools.app):
    app.command()(grouped(tool))


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"attofox {version('attofox')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_print_version, is_eager=True, help="Print the version."),
) -> None:
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # --workers decides how many cores are used


def main() -> None:
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    gc.set_threshold(50_000)  # imports make many objects that last, and Python would search them over and over
    try:
        app(prog_name="attofox")
    except InputError as error:
        print(f"Error: {error}{_suggestion(getattr(error, 'options', []))}", file=sys.stderr)
        sys.exit(2)
    except BaseException as end:
        if _is_interrupt(end):
            _leave_at_once()
        raise
    finally:
        gc.freeze()  # nor is it worth searching them on the way out


def _suggestion(options: list[str]) -> str:
    """The same command with answers to a file's open questions, quoted for this system's shell."""
    if not options:
        return ""
    line = (subprocess.list2cmdline if os.name == "nt" else shlex.join)(["attofox", *sys.argv[1:], *options])
    return f"\n\nCheck the values that it adds, and then run:\n  {line}"


def _leave_at_once() -> None:
    """Tidy up as a normal exit would, but without waiting for threads that are still in compiled code."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if workers := sys.modules.get("experiments.parallel.local"):
        workers.dismiss()
        sys.modules["multiprocessing.util"]._run_finalizers(0)  # they release the workers' semaphores
    os._exit(130)


def _is_interrupt(error: BaseException | None) -> bool:
    """Whether an exception is Ctrl-C, which Typer turns into an exit and compiled code into a SystemError."""
    if isinstance(error, SystemExit):
        return error.code == 130
    return error is not None and (isinstance(error, KeyboardInterrupt) or _is_interrupt(error.__cause__))
