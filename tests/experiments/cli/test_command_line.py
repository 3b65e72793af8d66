import io
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import psutil
import pytest
from helpers import COMMAND, attofox, invoke, started, strict_json, wait_until

from meanfield import PRESETS, InputError

SMALL = ("small-patch", "--set", "horizon=10")


def test_compare_has_its_json_keys_and_writes_nothing():
    result = strict_json("compare", *SMALL, "--set", "K=inf", "--runs", 30)
    assert (result["scenario"]["K"], result["runs"], result["engine"], len(result["time"])) == ("inf", 30, "counts", 11)
    for species in ("prey", "predators"):
        assert {len(result[species][key]) for key in ("mean", "sd", "meanfield")} == {11}
        assert "minimum" in result["attofox"][species]
    for event in ("extinction", "below_mvp"):
        assert {who: list(risk) for who, risk in result[event].items()} == {
            who: ["probability", "low", "high"] for who in ("prey", "predators", "either")
        }
    assert strict_json("compare", *SMALL, "--set", "K=inf", "--runs", 30, "--seed", result["seed"]) == result
    assert not list(Path().iterdir())


def test_the_other_verbs_have_their_json_keys():
    analysis = strict_json("analyze", "logistic")
    assert analysis["regime"] == "damped-cycles" and analysis["noise"]["period"] == pytest.approx(47.6, abs=0.05)
    assert analysis["equilibria"][-1]["eigenvalues"][0] == pytest.approx([-0.012, 0.132121], abs=1e-6)
    keys = {"extinction", "below_mvp", "mean_time", "prey_first"}
    assert keys <= set(strict_json("extinction", *SMALL, "--runs", 100, "--seed", 1))
    assert keys | {"error_bound"} <= set(strict_json("extinction", *SMALL, "--exact"))
    search = ["--vary", "predators", "--survival", 0.999, "--runs", 200, "--seed", 1]
    assert strict_json("mvp", *SMALL, *search)["minimum"] is None


def test_run_and_solve_print_csv():
    runs = pd.read_csv(io.StringIO(invoke("run", *SMALL, "--runs", 40, "--seed", 1)))
    assert list(runs) == ["run", "time", "prey", "predators"] and runs.run.tolist() == sorted(list(range(40)) * 11)
    assert runs.to_dict("list").items() <= strict_json("run", *SMALL, "--runs", 40, "--seed", 1).items()
    assert invoke("solve").startswith("time,prey,predators\n0,300,50\n1,304.5,57.5\n")


def test_results_go_to_numbered_folders():
    for _ in range(2):
        invoke("analyse", *SMALL)
    assert sorted(path.name for path in Path("attofox-results").iterdir()) == ["analyse-001", "analyse-002"]


def test_presets_lists_them_all_and_prints_a_usable_file():
    assert re.findall(r"^  (\S+)", invoke("presets"), re.MULTILINE) == list(PRESETS)
    Path("mine.toml").write_text(invoke("presets", "Swart-Cycle"))
    assert invoke("solve", "mine.toml") == invoke("solve", "swart-cycle")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("compare --set C", "key=value"),
        ("compare --runs 0", "runs = 0"),
        ("compare --seed -1", "seed = -1"),
        ("compare --workers 0", "workers = 0"),
        ("compare --engine messa", "Did you mean 'mesa'"),
        ("compare clasic", "Did you mean 'classic'"),
        ("compare missing.toml", "Cannot read missing.toml"),
        ("compare --out taken/inside", "Cannot write to taken/inside"),
        ("solve --method rk4", "clock=continuous"),
        ("analyse --vary C=1", "FROM:TO"),
        ("extinction --precision 2", "between 0 and 1"),
        ("mvp --survival 95", "such as 0.95"),
        ("sweep", "--vary"),
        ("sweep --vary C=1:2", "FROM:TO:COUNT"),
        ("study clocks --set clock=continuous", "varies clock itself"),
        ("replay .", "no record.json"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(arguments, words):
    Path("taken").write_text("a file")
    with pytest.raises(InputError, match=re.escape(words)):
        invoke(*arguments.split())
    assert os.listdir() == ["taken"]


def test_bad_input_exits_2_with_one_line():
    done = attofox("compare", "--set", "s=-1")
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)


def test_help_loads_no_scientific_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True, check=True
    )
    assert "compare" in done.stdout
    assert not re.search(r"\| +(numpy|scipy|pandas|matplotlib|numba|mesa)\b", done.stderr)


@pytest.mark.slow
def test_run_ends_quietly_when_its_reader_leaves():
    with subprocess.Popen(
        [*COMMAND, "run", "--runs", "1000000", "--seed", "1"], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        assert process.stdout.readline() == "run,time,prey,predators\n"
        process.stdout.close()
        assert process.wait(120) == 0
        assert "Error" not in process.stderr.read()


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="it sends a signal to a process group")
@pytest.mark.parametrize(
    "options", ["--workers 1 --set area=1000", "--workers 2 --set area=1000", "--workers 2 --engine mesa"]
)
def test_ctrl_c_stops_work_that_would_take_an_hour(options):
    command = [*COMMAND, "compare", "logistic", "--runs", "100000", "--seed", "1", *options.split()]
    with started(*command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        driver = psutil.Process(process.pid)
        wait_until(lambda: sum(each.cpu_times().user for each in (driver, *driver.children())) > 4)
        family = driver.children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130
        assert not re.search("Traceback|leaked|Warning", process.stderr.read())
    wait_until(lambda: not any(child.is_running() and child.status() != "zombie" for child in family), 60)
    assert not list(Path().iterdir())


def test_ctrl_c_that_compiled_code_has_wrapped_is_still_quiet():
    script = """
import experiments.cli.main as cli
def interrupted(prog_name):
    raise SystemError("returned a result with an exception set") from KeyboardInterrupt()
cli.app = interrupted
cli.main()
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert (ended.returncode, ended.stderr) == (130, b"")


def test_a_whole_number_may_be_written_with_an_exponent():
    result = strict_json("extinction", *SMALL, "--runs", "1e3", "--seed", "12345678901234567891", "--workers", "1.0")
    assert (result["runs"], result["seed"]) == (1000, 12345678901234567891)
    assert "not a whole number" in attofox("compare", "--runs", "2.5").stderr


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="it needs a terminal")
@pytest.mark.parametrize(
    ("arguments", "bar"),
    [
        ("solve classic --method rk4 --set horizon=1e5 --set dt=0.1", "Solving"),
        ("run logistic --json --seed 1 --set area=1e5", "Simulating"),
    ],
)
def test_one_long_run_shows_its_progress_and_obeys_ctrl_c(arguments, bar):
    ours, theirs = os.openpty()
    with started(*COMMAND, *arguments.split(), stderr=theirs, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(theirs)
        shown = ""
        while not re.search(rf"{bar}.*\D[1-9]\d?%", shown):
            shown = shown[-2000:] + os.read(ours, 1000).decode(errors="ignore")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    os.close(ours)


@pytest.mark.slow
@pytest.mark.parametrize("verb", [["compare", "--runs", "20"], ["mvp", "small-patch", "--runs", "100"]])
def test_an_answer_in_json_imports_no_library_that_it_does_not_use(verb):
    attofox(*verb, "--json")  # compiling may import anything
    done = attofox(*verb, "--json", "--seed", "1", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "numba" in imported
    unused = ("pandas.core", "matplotlib.artist", "mesa.model", "rich.console", "scipy.optimize._optimize")
    assert not imported & {*unused, "scipy.integrate._ivp", "numba.cpython.unicode"}
