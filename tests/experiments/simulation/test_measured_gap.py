"""The gap between the mean of the runs and the equations, as `compare` measures, explains and draws it."""

import math

import numpy as np
import pytest
from helpers import CLOCKS, ENGINES, Z, line, small, strict_json

from experiments import compare, extinction, solve
from meanfield import PRESETS, preset


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize("engine", ENGINES)
def test_the_parts_and_their_errors_are_those_of_the_single_runs(engine):
    result = compare(small(horizon=15), runs=60, seed=1, engine=engine, workers=1)
    final_counts = result.paths[:, :, -1]
    is_lost = (final_counts == 0).any(axis=1)
    assert 0 < is_lost.sum() < len(is_lost) == 60

    for row, species in enumerate(("prey", "predators")):
        gaps = final_counts[:, row] - result.meanfield.counts[row, -1]
        parts = {"total": gaps, "extinction": gaps * is_lost, "survivors": gaps * ~is_lost}
        for name, values in parts.items():
            assert getattr(result.gap[species], name) == pytest.approx(values.mean())
            assert getattr(result.gap[species], f"{name}_se") == pytest.approx(values.std(ddof=1) / math.sqrt(60))


@pytest.mark.parametrize("scenario", [small(horizon=20), line(), small(horizon=20, immigration_predators=0.2)])
def test_the_parts_add_up_at_every_time(scenario):
    table = compare(scenario, runs=200, seed=1).tables["gap"]
    assert table.extinction.abs().max() > 0
    assert np.allclose(table.extinction + table.survivors, table.total, rtol=0, atol=1e-9)


def test_a_missing_mean_has_no_gap_and_the_verdict_gives_the_last_one_known():
    result = compare(small(K=math.inf, ceiling=200, horizon=40), runs=100, seed=1)
    assert np.isnan(result.mean[0, -1])
    assert result.to_dict()["gap"]["prey"]["total"] is None
    last_time = result.time[np.isfinite(result.mean[0])][-1]
    assert f"At t = {last_time:g} the runs average" in words(result.verdict())


def test_one_run_has_a_gap_without_an_error():
    result = compare(small(horizon=5), runs=1, seed=1)
    assert result.gap["prey"].total == pytest.approx(result.mean[0, -1] - result.meanfield.counts[0, -1])
    assert result.gap["prey"].total_se is None
    assert "One run cannot tell" in words(result.verdict())


def test_the_prediction_stands_beside_a_measured_gap_that_agrees_with_it():
    result = compare(small(area=8, horizon=10), runs=20_000, seed=1)
    for gap, known in zip(result.gap.values(), (1.337385, -1.457833), strict=True):
        assert gap.predicted == pytest.approx(known, abs=1e-5)
        assert abs(gap.total - gap.predicted) < Z * gap.total_se < abs(gap.total)
    verdict = words(result.verdict())
    assert "Theory predicts a gap of +1.34 prey and -1.46 predators." in verdict
    assert "from fluctuations in the runs that keep both species" in verdict


def test_the_json_has_the_gap_and_a_prediction_that_ends():
    facts = strict_json("compare", "--set", "horizon=300", "--runs", 50, "--seed", 1)
    assert facts["sufficient_area"] == pytest.approx(42.8343, rel=1e-5)
    assert facts["prediction"]["valid_until"] == 15
    for species in ("prey", "predators"):
        assert facts["gap"][species]["total"] == pytest.approx(
            facts[species]["mean"][-1] - facts[species]["meanfield"][-1]
        )
        for series in ("corrected", "predicted_sd"):
            assert [value is None for value in facts[species][series]] == [time >= 15 for time in facts["time"]]


def test_the_verdict_says_why_there_is_no_prediction():
    result = compare(small(horizon=10, weather_prey=0.2), runs=50, seed=1)
    assert "Theory gives no prediction of the gap, because" in words(result.verdict())
    assert "weather" in result.prediction.reason
    assert result.to_dict()["sufficient_area"] is None


def test_the_atto_fox_needs_an_astronomical_area():
    result = compare("attofox", runs=20, seed=1)
    assert 1e20 < result.to_dict()["sufficient_area"] < math.inf
    assert "e23 (" in words(result.verdict()).replace("e+", "e")


@pytest.mark.parametrize("name", ["foxes", "patch", "small-patch", "attofox"])
def test_the_verdict_is_short_and_the_summary_has_the_rest(name):
    result = compare(name, runs=100, seed=1)
    assert len([text for text in result.verdict().splitlines() if text]) <= 17
    assert "In the long run" in result.summary()
    assert "In the long run" not in result.verdict()


def test_the_risk_of_the_foxes_comes_from_chance_on_both_clocks():
    risks = [extinction("foxes", clock=clock, runs=4000, seed=1).extinction["either"].probability for clock in CLOCKS]
    assert 0.2 < min(risks) <= max(risks) < 0.6
    assert max(risks) / min(risks) < 1.5


def test_the_equations_of_the_foxes_keep_both_species_through_several_cycles():
    assert "foxes" in PRESETS
    counts = solve("foxes").trajectory.counts
    assert counts.min() > preset("foxes").mvp
    rabbits = counts[0]
    is_peak = (rabbits[1:-1] > rabbits[:-2]) & (rabbits[1:-1] > rabbits[2:])
    assert is_peak.sum() >= 4


def test_the_figure_tells_the_two_groups_of_runs_apart_in_one_legend():
    result = compare("foxes", runs=200, seed=1)
    figure = result.figure()
    (legend,) = figure.legends
    entries = [text.get_text() for text in legend.get_texts()]
    assert len(entries) == len(set(entries))
    assert {"equations (continuous time)", "runs that lose a species", "runs that keep both species"} <= set(entries)
    assert "mean predicted by theory (to t = 1.9)" in entries
    rabbits, _, gap, *_ = figure.axes
    assert rabbits.get_ylim()[1] < result.scenario.K < result.paths[:, 0].max()
    assert "gap in rabbits" in gap.get_title(loc="left")


def test_a_panel_that_shows_nothing_is_left_out_but_can_be_asked_for():
    result = compare("islands", horizon=20, runs=50, seed=1)
    drawn = [ax for ax in result.figure().axes if ax.get_title(loc="left")]
    assert len(drawn) < len(result.panels)
    assert not any("equations" in ax.get_title(loc="left") for ax in drawn)
    assert result.figure(panels=["prey_map"]).axes[0].has_data()
