"""Comparisons, and what every result can do."""

import errno
import json
import logging
import math
import os
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, small
from matplotlib import pyplot
from matplotlib.figure import Figure

import experiments
from experiments import compare, ensemble, load, replay, run, solve
from experiments.ensembles.moments import Moments
from meanfield import InputError, preset

EXAMPLES = ROOT / "docs" / "examples"
SMALL = small(horizon=10)
CALLS = {
    "compare": lambda: compare(SMALL, runs=50, both=True),
    "ensemble": lambda: ensemble(small("continuous", K=math.inf, horizon=30), runs=20),
    "run": lambda: run(SMALL, runs=2, engine="mesa", workers=1),
    "solve": lambda: solve("attofox", method="rk4"),
    "analyse": lambda: experiments.analyse("swart-sigmoid"),
    "extinction": lambda: experiments.extinction(SMALL, precision=0.1),
    "exact": lambda: experiments.extinction(small("continuous", horizon=5), exact=True),
    "mvp": lambda: experiments.mvp(SMALL, runs=200),
    "sweep": lambda: experiments.sweep(
        SMALL, vary={"K": [30, math.inf], "clock": "discrete,continuous"}, runs=20, workers=1
    ),
    "study": lambda: experiments.study("integrators", changes={"horizon": 20}),
    "estimate": lambda: experiments.estimate("predation", EXAMPLES / "predation.csv"),
    "fit": lambda: experiments.fit(EXAMPLES / "census.csv", model="logistic", fixed={"s": 0.4}),
}


@pytest.mark.parametrize("verb", CALLS)
def test_a_result_draws_saves_loads_and_replays(verb, caplog):
    result = CALLS[verb]()
    assert repr(result) == result.summary() and result._repr_html_().startswith("<pre>")
    ax = Figure().add_subplot()
    assert result.plot(ax, result.panels[-1]) is ax and ax.has_data()
    folder = result.save("saved")
    assert (folder / "figure.png").read_bytes().startswith(b"\x89PNG")
    saved = load(folder)
    assert (saved.scenario, saved.result, list(saved.tables)) == (
        result.scenario,
        result.to_dict(),
        list(result.tables),
    )
    with caplog.at_level(logging.INFO, "attofox"):
        again = replay(folder, workers=1)
    assert "identical" in caplog.text
    assert again.table.equals(result.table)


def test_plot_with_no_axes_draws_the_whole_figure():
    assert len(compare(SMALL, runs=5, seed=1).plot().figure.axes) == 4
    pyplot.close("all")


@pytest.mark.parametrize("folder", sorted((ROOT / "tests" / "saved").iterdir()), ids=lambda path: path.name)
def test_results_and_scenarios_of_every_format_version_open(folder):
    saved = load(folder)
    assert saved.scenario == experiments.load_scenario(folder / "scenario.toml")
    assert saved.tables["timeseries"].meanfield.to_numpy() == pytest.approx(replay(folder).table.meanfield)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda record: json.dumps(record | {"format_version": 99}), "Upgrade attofox"),
        (lambda record: json.dumps(record)[:50], "damaged"),
        (lambda record: json.dumps(record | {"options": {"out": "elsewhere"}}), "damaged"),
        (lambda record: json.dumps(record | {"verb": "serve"}), "verb in the record"),
    ],
)
def test_a_bad_record_is_refused(edit, words):
    path = shutil.copytree(ROOT / "tests" / "saved" / "format-1", Path("copy")) / "record.json"
    path.write_text(edit(json.loads(path.read_text())))
    with pytest.raises(InputError, match=words):
        replay("copy")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_a_result_is_replaced_only_when_asked_and_then_wholly():
    compare(SMALL, runs=5, seed=1).save("out")
    Path("out/mine.txt").write_text("my notes")
    before = contents("out")
    with pytest.raises(InputError, match="--overwrite"):
        solve(SMALL).save("out")
    assert contents("out") == before
    solve(SMALL).save("out", overwrite=True)
    assert {"mine.txt", "trajectory.csv"} < set(contents("out")) and "timeseries.csv" not in contents("out")


def test_a_full_disk_leaves_the_old_result_as_it_was(monkeypatch):
    solve(SMALL).save("out")
    before, written = contents("out"), []

    def fill_up(descriptor):
        written.append(descriptor)
        if len(written) > 3:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fill_up)
    with pytest.raises(InputError, match="No space left"):
        solve().save("out", overwrite=True)
    assert contents("out") == before


def test_moments_merge_exactly_even_about_a_huge_mean():
    rng = np.random.default_rng(1)
    counts, among = 1e13 + rng.integers(0, 50, (30, 2, 4)), rng.random((30, 4)) < 0.7
    merged = Moments.of(counts[:11], among[:11]) + Moments.of(counts[11:], among[11:])
    masked = np.where(among[:, None], counts - 1e13, np.nan)
    assert merged.mean - 1e13 == pytest.approx(np.nanmean(masked, axis=0), abs=0.01)
    assert merged.sd == pytest.approx(np.nanstd(masked, axis=0, ddof=1), rel=1e-4)


def test_the_statistics_are_those_of_the_runs():
    result, rows = ensemble(small(), runs=700, seed=1), run(small(), runs=700, seed=1).table
    assert result.mean[0] == pytest.approx(rows.groupby("time").prey.mean().to_numpy())
    assert result.sd[1] == pytest.approx(rows.groupby("time").predators.std().to_numpy())
    assert result.mean_alive[0] == pytest.approx(
        rows.query("prey > 0 and predators > 0").groupby("time").prey.mean().to_numpy()
    )
    assert result.below_mvp["prey"].probability == (rows.groupby("run").prey.min() < 10).mean()


def test_memory_does_not_grow_with_runs_times_steps():
    ensemble(runs=1, seed=1)
    peaks = []
    for runs in (4096, 16_384):
        tracemalloc.start()
        ensemble(runs=runs, seed=1, workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 0.1 * (16_384 - 4096) * 1001 * 16


def test_a_gap_is_reported_only_where_there_is_one():
    linear = preset(prey=0, predators=30, horizon=100)  # the mean of a pure death process is its equation
    alarms = [compare(linear, runs=100, seed=seed, workers=1).departure["predators"] is not None for seed in range(40)]
    assert sum(alarms) <= 4
    assert compare(runs=500, seed=1).departure["prey"] < 100


def test_rounding_is_said_and_shared_with_the_equations():
    result = compare(small(area=0.33, horizon=3), runs=5, seed=1)
    assert result.meanfield.counts[:, 0] == pytest.approx([7, 2])
    assert "was rounded to 7 and 2" in " ".join(result.summary().split())


def test_tally_is_held_against_its_own_mean_field_with_the_core_beside_it():
    result = compare(preset(conversion="tally", area=1e5), runs=16, seed=1)
    last = result.table.query("species == 'prey'").iloc[-1]
    assert last["mean"] == pytest.approx(last.meanfield, rel=0.005)
    assert last.core == pytest.approx(124.081850e5) and last.meanfield > 1.1 * last.core
    assert result.spread["prey"]["measured"] == pytest.approx(result.spread["prey"]["predicted"], rel=0.3)


def test_both_equations_can_stand_beside_one_ensemble():
    table = compare(preset(horizon=50), runs=5, seed=1, both=True).table
    assert table.query("species == 'prey' and time == 50").ode.item() == pytest.approx(207.932437)
    assert isinstance(table, pd.DataFrame) and (table.ode != table.meanfield).any()
