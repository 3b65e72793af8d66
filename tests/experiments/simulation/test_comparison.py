import tracemalloc

import pandas as pd
import pytest
from helpers import CLOCKS, small
from matplotlib.figure import Figure

import experiments
from experiments import compare, ensemble, run
from meanfield import preset


def test_the_statistics_are_those_of_the_runs():
    result, rows = ensemble(small(), runs=700, seed=1), run(small(), runs=700, seed=1).table
    assert result.mean[0] == pytest.approx(rows.groupby("time").prey.mean().to_numpy())
    assert result.sd[1] == pytest.approx(rows.groupby("time").predators.std().to_numpy())
    assert result.mean_alive[0] == pytest.approx(
        rows.query("prey > 0 and predators > 0").groupby("time").prey.mean().to_numpy()
    )
    assert result.below_mvp["prey"].probability == (rows.groupby("run").prey.min() < 10).mean()


@pytest.mark.slow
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


def words(result):
    return " ".join(result.summary().split())


def test_the_atto_fox_is_told_as_it_happened_and_drawn_on_a_log_axis():
    result = compare("attofox", runs=200, seed=1)
    assert "Every run lost its prey" in words(result) and "first part" not in words(result)
    prey = result.plot(Figure().add_subplot(), "prey")
    assert prey.get_yscale() == "log" and prey.get_ylim()[0] < 4.8e-19


def test_the_default_figure_shows_a_run_that_dies():
    ax = compare(runs=100, seed=1).plot(Figure().add_subplot(), "predators")
    assert "dies out" in ax.get_legend_handles_labels()[1] and ax.get_yscale() == "linear"


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        preset(),
        preset(dt=0.5),
        preset(C=2),
        small(area=3),
        small(),
        small(dt=0.05, area=3),
        preset(C=20),
        preset("bad-years"),
        preset("bad-years", dt=0.1),
        small(area=4, predators=0.5),
    ],
    ids=repr,
)
def test_the_step_is_blamed_where_it_at_least_doubles_the_risk(scenario):
    coarse, smooth = (
        experiments.extinction(scenario.replace(clock=clock), runs=4000, seed=1, until="first") for clock in CLOCKS
    )
    doubled = coarse.extinction["either"].probability > 2 * smooth.extinction["either"].probability
    assert (f"--set dt={scenario.dt / 2:g} and --set clock=continuous" in words(coarse)) == doubled
    assert "large part of this risk" not in words(smooth)


def test_every_verb_that_gives_a_risk_has_that_note():
    for result in (compare(runs=50, seed=1), experiments.mvp(runs=100, seed=1)):
        assert "large part of this risk" in words(result) and "dt=0.5" in result.to_dict()["notes"][-1]
    assert "large part of this risk" not in words(compare(preset(area=10), runs=50, seed=1))
