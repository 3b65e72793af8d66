import errno
import fcntl
import math
import os
import resource
from pathlib import Path

import pandas as pd
import pytest
from helpers import COMMAND, attofox, small, started, wait_until
from long_sweep import LONG, SMALL, saved_chunks

from experiments import ensemble, load, load_scenario, replay, sweep
from experiments.sweeps.point_input import read_points
from meanfield import InputError, Scenario, preset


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
    assert list(read_points(preset(), [text], None).vary.values()) == [values]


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
        ({"table": {"s": [1, -1]}}, "row 3, column s"),
        ({"table": {"r": [1], "handlng": [1]}}, "close to handling"),
    ],
)
def test_an_invalid_point_is_reported_before_any_work(options, words):
    with pytest.raises(InputError, match=words):
        sweep(SMALL, out="out", **options)
    assert not Path("out").exists()


@pytest.mark.slow
def test_a_folder_resumes_its_own_sweep_and_refuses_another():
    first = sweep(SMALL, vary={"C": [2, 3]}, runs=10, workers=1, out="out")
    assert sweep(SMALL, vary={"C": [2, 3]}, runs=10, workers=1, out="out").seed == first.seed
    with pytest.raises(InputError, match="different sweep, with another runs"):
        sweep(SMALL, vary={"C": [2, 3]}, runs=11, out="out")
    assert load_scenario(SMALL) == first.scenario and pd.read_csv("out/summary.csv").runs.tolist() == [10, 10]


@pytest.mark.slow
def test_a_killed_sweep_resumes_to_the_same_table(unbroken):
    with started(*COMMAND, *LONG, "--workers", "2"):
        wait_until(lambda: saved_chunks() >= 5)
    assert not Path("out/summary.csv").exists()
    assert "Resuming" in attofox(*LONG, "--workers", 2).stderr
    assert Path("out/summary.csv").read_bytes() == unbroken


@pytest.mark.slow
def test_a_sweep_that_fills_the_disk_resumes_to_the_same_table(unbroken):
    full = attofox(
        *LONG, "--workers", 1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (32_768, 32_768))
    )
    assert full.returncode == 2 and "Make room" in full.stderr
    assert saved_chunks() > 0
    attofox(*LONG, "--workers", 1)
    assert Path("out/summary.csv").read_bytes() == unbroken


def test_a_sweep_whose_runs_all_escape_still_has_a_figure():
    result = sweep(small(K=math.inf, b=0), vary={"s": [0.1, 0.2]}, runs=4, seed=1, workers=1)
    assert result.table.mean_prey.isna().all() and result.table.escaped.tolist() == [4, 4]
    assert result.figure().axes[1].get_ylim()[1] < math.inf


def test_every_row_is_a_point_and_its_label_comes_back_as_written():
    labels = ["#1", "baseline", "average", "007", "1.10", "NA", "=1+1"]
    rows = "".join(f"{label},{2010 + i},{30 + i}\n" for i, label in enumerate(labels))
    Path("sites.csv").write_text(f"site,year,K\n{rows}")
    sweep(SMALL, table="sites.csv", runs=4, seed=1, workers=1, out="out")
    table = load("out").tables["summary"]
    assert (table.site.tolist(), table.year.tolist()) == (labels, list(range(2010, 2017)))
    assert replay("out", workers=1).identical


@pytest.mark.slow
def test_a_stopped_overwrite_resumes_and_never_looks_finished(unbroken):
    sweep(SMALL, vary={"C": [2]}, runs=4, seed=1, workers=1, out="out")
    with started(*COMMAND, *LONG, "--overwrite", "--workers", "1"):
        wait_until(lambda: saved_chunks() >= 5)
    assert not {"record.json", "summary.csv"} & set(os.listdir("out"))
    assert "Resuming" in attofox(*LONG, "--overwrite", "--workers", 1).stderr
    assert Path("out/summary.csv").read_bytes() == unbroken


def test_the_last_of_a_million_points_is_checked_without_making_the_others(monkeypatch):
    made, real = [], Scenario.__post_init__
    monkeypatch.setattr(Scenario, "__post_init__", lambda scenario: made.append(real(scenario)))
    with pytest.raises(InputError, match=r"At point 999901 .* below the starting count"):
        sweep(SMALL.replace(ceiling=9950), vary={"prey": "1:100:100", "area": "1:100:100", "r": "0.1:1:100"})
    assert len(made) < 1000


@pytest.mark.slow
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_used_with_a_warning(monkeypatch, caplog, code):
    def flock(*given):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", flock)
    assert len(sweep(SMALL, vary={"C": [2, 3]}, runs=4, seed=1, workers=1, out="out").table) == 2
    assert "has no locks" in caplog.text
