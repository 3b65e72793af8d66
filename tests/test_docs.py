"""The README's and the manual's commands and snippets, page by page and in order."""

import os
import re
import runpy
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import typer
from helpers import COMMAND, ROOT, free_port, invoke, started, wait_until

import abm
import experiments
import meanfield
from experiments.cli.main import app
from meanfield.scenario.declaration import KEYS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SIMULATING = ("compare", "extinction", "mvp", "sweep", "sensitivity", "study")
ELSEWHERE = ("python3 -m venv", "python benchmarks/")  # .ci/run runs the README's own lines; timings are not tests


def manual(*names):
    return "\n".join((ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8") for name in names)


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def run_line(line, full_size, stack, port):
    """Run one line of a shell block, and return what it printed."""
    program, *words = shlex.split(line.replace("8786", str(port)), comments=True)
    if program == "dask":
        local = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")
        process = stack.enter_context(
            started(sys.executable, "-m", "dask", *words[:-1], *local, start_new_session=True)
        )
        stack.callback(os.killpg, process.pid, signal.SIGKILL)
        wait_until(lambda: answers(port))
        return ""
    assert program == "attofox"
    if words[0] == "app":
        server = stack.enter_context(started(*COMMAND, *words, "--port", "0", "--no-open", stdout=subprocess.PIPE))
        assert b"http://127.0.0.1" in server.stdout.readline()
        return ""
    if words[-2:-1] == [">"]:
        Path(words[-1]).write_text(invoke(*words[:-2]))
        return ""
    if words[0] in SIMULATING and not full_size and "--rare" not in words:
        words += ["--points", "8"] * (words[0] == "sensitivity")
        words += ["--runs", "16", "--workers", "1", "--json"]
    return invoke(*words)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_and_prints_what_it_quotes(page):
    shutil.copytree(ROOT / "docs" / "examples", "docs/examples")
    text = page.read_text(encoding="utf-8")
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    named_file = re.search(r"Save these lines as `(.*)`", text)
    scenario_file = named_file[1] if named_file else "example.toml"
    full_size = any(kind == "text" for kind, _ in blocks)
    names = {"__name__": "__main__"}
    printed = ""
    port = free_port()
    with ExitStack() as stack:
        for kind, block in blocks:
            if kind == "sh":
                lines = (line for line in block.splitlines() if not line.startswith(ELSEWHERE))
                printed = " ".join("".join(run_line(line, full_size, stack, port) for line in lines).split())
            elif kind == "text":
                for part in block.split("...\n"):
                    assert " ".join(part.split()) in printed
            elif kind == "toml":
                Path(scenario_file).write_text(block)
                assert experiments.load_scenario(scenario_file) != meanfield.preset()
            elif kind != "diagram":
                assert kind == "python"
                exec(block, names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.is_file(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def options_of(command):
    own = [name for parameter in command.params for name in parameter.opts if name.startswith("--")]
    return own + [name for inner in getattr(command, "commands", {}).values() for name in options_of(inner)]


def test_the_manual_names_all_that_is_public():
    for names, text in (
        (KEYS, manual("keys")),
        (meanfield.PRESETS, manual("family")),
        ([*abm.__all__, *experiments.__all__, *meanfield.__all__], manual("python")),
        (set(options_of(typer.main.get_command(app))) - {"--open"}, manual("commands", "data")),
    ):
        assert not [name for name in names if not re.search(rf"`{name}\b", text)]
    assert re.findall(r"^## (.*)", manual("studies"), re.MULTILINE) == list(experiments.STUDIES)


def test_the_table_of_keys_is_current():
    assert manual("keys") == runpy.run_path(ROOT / "docs" / "keys.py")["keys_page"](), "Run python docs/keys.py"
