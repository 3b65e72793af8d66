import math
import os
import resource
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import pandas as pd
import pytest
from helpers import COMMAND, attofox, free_port, small, started, wait_until

from experiments import ensemble, load_scenario, sweep
from experiments.sweeps.points import plan
from meanfield import InputError, preset

SMALL = small(horizon=10)
VARY, RUNS = ["C=1.5:4:6", "K=30:50:5"], 4100
LONG = [
    "sweep",
    "small-patch",
    "--set",
    "horizon=100",
    "--vary",
    VARY[0],
    "--vary",
    VARY[1],
    "--runs",
    str(RUNS),
    "--seed",
    "5",
    "--out",
    "out",
]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    sweep(small(horizon=100), vary=VARY, runs=RUNS, seed=5, workers=1, out=folder)
    return (folder / "summary.csv").read_bytes()


def saved_pieces():
    with suppress(sqlite3.Error), closing(sqlite3.connect("file:out/pieces.sqlite?mode=ro", uri=True)) as database:
        return database.execute("SELECT COUNT(*) FROM pieces").fetchone()[0]
    return 0


@contextmanager
def dask_cluster(workers, **options):
    """A real scheduler and its workers, on loopback."""
    from distributed import Client

    port, dask = free_port(), (sys.executable, "-m", "dask")
    address = f"tcp://127.0.0.1:{port}"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        scheduler = stack.enter_context(started(*dask, "scheduler", "--port", str(port), *local))
        worker = (*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local)
        crew = [stack.enter_context(started(*worker, **options)) for _ in range(workers)]
        with Client(address, timeout=120) as client:
            client.wait_for_workers(workers, timeout=120)
        yield address, scheduler, crew


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("C=2:20:10", list(range(2, 21, 2))),
        ("k=10:1e4:4:log", [10, 100, 1000, 10_000]),
        ("K=500,inf", [500, float("inf")]),
        ("r=0:0.3:4", [0, 0.1, 0.2, 0.3]),
        ("clock=Discrete, continuous", ["discrete", "continuous"]),
        ("response=[[0,0],[5,1]],[[0,0],[5,2]]", [((0, 0), (5, 1)), ((0, 0), (5, 2))]),
    ],
)
def test_the_ways_to_give_values(text, values):
    assert list(plan(preset(), [text], None).vary.values()) == [values]


def test_a_row_is_the_ensemble_of_its_own_seed():
    table = sweep(SMALL, vary={"C": [2, 9]}, runs=3000, seed=1, workers=1).table
    assert table.regime.tolist() == ["damped-cycles", "predators-lost"]
    assert table.equilibrium_prey.tolist() == pytest.approx([15, 40])
    alone = ensemble(SMALL.replace(C=9), runs=3000, seed=int(table.seed[1]))
    assert table.mean_prey[1] == pytest.approx(alone.mean[0, -1])
    assert table.extinction_either_high[1] == alone.extinction["either"].high


def test_a_table_of_scenarios_keeps_its_labels_as_text():
    Path("sites.csv").write_text("Site;k (prey);CLOCK;c\n=1+1;30,5;discrete;2\n@north;inf;continuous;\n")
    result = sweep(SMALL, table="sites.csv", runs=10, seed=1, workers=1, out="out")
    assert (result.table.K.tolist(), result.table.C.tolist()) == ([30.5, float("inf")], [2, 2])
    assert pd.read_csv("out/summary.csv").Site.tolist() == ["'=1+1", "'@north"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"vary": {"C": [2, 2.5], "conversion": ["tally"]}}, r"point 2 of the sweep \(C=2.5"),
        ({"vary": {"area": [1, 1e6]}, "engine": "mesa"}, "point 2 .* agents"),
        ({"table": {"r": [1, -1]}}, "row 3, column r"),
        ({"table": {"r": [1], "handlng": [1]}}, "close to handling"),
    ],
)
def test_an_invalid_point_is_reported_before_any_work(options, words):
    with pytest.raises(InputError, match=words):
        sweep(SMALL, out="out", **options)
    assert not Path("out").exists()


def test_a_folder_resumes_its_own_sweep_and_refuses_another():
    first = sweep(SMALL, vary={"C": [2, 3]}, runs=10, workers=1, out="out")
    assert sweep(SMALL, vary={"C": [2, 3]}, runs=10, workers=1, out="out").seed == first.seed
    with pytest.raises(InputError, match="different sweep, with another runs"):
        sweep(SMALL, vary={"C": [2, 3]}, runs=11, out="out")
    assert load_scenario(SMALL) == first.scenario and pd.read_csv("out/summary.csv").runs.tolist() == [10, 10]


def test_a_killed_sweep_resumes_to_the_same_table(unbroken):
    with started(*COMMAND, *LONG, "--workers", "2"):
        wait_until(lambda: saved_pieces() >= 5)
    assert not Path("out/summary.csv").exists()
    assert "Resuming" in attofox(*LONG, "--workers", 2).stderr
    assert Path("out/summary.csv").read_bytes() == unbroken


def test_a_sweep_that_fills_the_disk_resumes_to_the_same_table(unbroken):
    full = attofox(
        *LONG, "--workers", 1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (32_768, 32_768))
    )
    assert full.returncode == 2 and "Make room" in full.stderr
    assert saved_pieces() > 0
    attofox(*LONG, "--workers", 1)
    assert Path("out/summary.csv").read_bytes() == unbroken


def test_a_cluster_gives_the_same_numbers_through_a_lost_driver_and_a_lost_worker(unbroken):
    with dask_cluster(2) as (address, _, crew):
        for engine, runs in (("counts", 3000), ("mesa", 6)):
            near, far = (
                ensemble(SMALL, runs=runs, seed=1, engine=engine, workers=1, scheduler=place)
                for place in (None, address)
            )
            assert near.table.equals(far.table)
        with started(*COMMAND, *LONG, "--scheduler", address):
            wait_until(lambda: saved_pieces() >= 3)
        done = saved_pieces()
        with started(*COMMAND, *LONG, "--scheduler", address) as driver:
            wait_until(lambda: saved_pieces() >= done + 3)
            assert not Path("out/summary.csv").exists()
            crew[0].kill()
            assert driver.wait(240) == 0
    assert Path("out/summary.csv").read_bytes() == unbroken


def test_a_lost_scheduler_is_reported():
    with (
        dask_cluster(1) as (address, scheduler, _),
        started(*COMMAND, *LONG, "--scheduler", address, stderr=subprocess.PIPE, text=True) as driver,
    ):
        wait_until(lambda: saved_pieces() >= 1)
        scheduler.kill()
        assert driver.wait(120) == 2
        assert "was lost" in (message := driver.stderr.read()) and "Traceback" not in message


def test_a_worker_with_another_version_is_refused():
    Path("old/attofox-0.1.dist-info").mkdir(parents=True)
    Path("old/attofox-0.1.dist-info/METADATA").write_text("Name: attofox\nVersion: 0.1\n")
    with (
        dask_cluster(1, env=os.environ | {"PYTHONPATH": "old"}) as (address, _, _),
        pytest.raises(InputError, match=r"has attofox 0\.1"),
    ):
        ensemble(SMALL, runs=10, seed=1, scheduler=address)


def test_an_unreachable_scheduler_is_refused():
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        ensemble(SMALL, runs=10, seed=1, scheduler=f"127.0.0.1:{free_port()}")


def test_a_sweep_whose_runs_all_escape_still_has_a_figure():
    result = sweep(small(K=math.inf, b=0), vary={"s": [0.1, 0.2]}, runs=4, seed=1, workers=1)
    assert result.table.mean_prey.isna().all() and result.table.escaped.tolist() == [4, 4]
    assert result.figure().axes[1].get_ylim()[1] < math.inf
