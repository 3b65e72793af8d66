"""The `attofox` program: its commands, and how it ends after an error or Ctrl-C."""

import gc
import os
import shlex
import signal
import subprocess
import sys

import typer

from experiments.cli import tools
from experiments.cli.options import with_groups_expanded
from experiments.common.invocation import typed_arguments
from experiments.verbs import VERBS
from meanfield.errors import InputError

app = typer.Typer(
    help="Simulate predators and prey as individuals, and compare them with the Lotka-Volterra equations. "
    "Start with: attofox compare foxes",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _add_commands() -> None:
    """Add the command of each registered verb, and then the tools that are no verbs."""
    commands = {name: verb.command() for name, verb in VERBS.items() if verb.command_module}
    commands |= {"export": tools.export, "replay": tools.replay, "presets": tools.presets, "app": tools.app}
    for name, command in commands.items():
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            summary = " ".join((command.__doc__ or "").partition("\n\n")[0].split())
            app.command(name, short_help=summary)(with_groups_expanded(command))
    app.command("analyze", hidden=True)(with_groups_expanded(tools.analyse))


_add_commands()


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
    """Run the program. Bad input ends it with one message and status 2, and Ctrl-C with status 130."""
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    gc.set_threshold(50_000)  # imports make many objects that last, and Python would search them over and over
    typed_arguments.set(tuple(sys.argv[1:]))
    try:
        app(prog_name="attofox")
    except InputError as error:
        print(f"Error: {error}{_suggestion(getattr(error, 'options', []))}", file=sys.stderr)
        sys.exit(2)
    except BaseException as error:
        if _is_interrupt(error):
            _leave_at_once()
        raise
    finally:
        gc.freeze()  # nor is it worth searching them on the way out


def _suggestion(options: list[str]) -> str:
    """Return the same command with answers to a file's open questions, quoted for this system's shell."""
    if not options:
        return ""
    words = ["attofox", *sys.argv[1:], *options]
    line = subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
    return f"\n\nCheck the values that it adds, and then run:\n  {line}"


def _leave_at_once() -> None:
    """Tidy up as a normal exit would, but without waiting for threads that are still in compiled code."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    workers = sys.modules.get("experiments.parallel.local")
    if workers:
        workers.stop_processes()
        sys.modules["multiprocessing.util"]._run_finalizers(0)  # they release the workers' semaphores
    os._exit(130)


def _is_interrupt(error: BaseException | None) -> bool:
    """Return whether an exception is Ctrl-C, which Typer turns into an exit and compiled code into a SystemError."""
    if isinstance(error, SystemExit):
        return error.code == 130
    if error is None:
        return False
    return isinstance(error, KeyboardInterrupt) or _is_interrupt(error.__cause__)
