"""What every result can do."""

import logging
import re
from pathlib import Path

import pytest
from helpers import invoke, small
from matplotlib import pyplot
from matplotlib.figure import Figure
from surface import CALLS

from experiments import compare, extinction, load, mvp, replay, sweep
from experiments.common.formatting import with_interval
from meanfield import InputError

SMALL = small(horizon=10)


@pytest.mark.slow
@pytest.mark.parametrize("verb", CALLS)
def test_a_result_draws_saves_loads_and_replays(verb, caplog):
    result = CALLS[verb]()
    assert result.summary().startswith(result.verdict())
    assert repr(result) == result.verdict() and result._repr_html_().startswith("<pre>")
    ax = Figure().add_subplot()
    assert result.plot(ax, result.panels[-1]) is ax and ax.has_data()
    folder = result.save("saved")
    assert (folder / "figure.png").read_bytes().startswith(b"\x89PNG")
    methods = " ".join((folder / "methods.txt").read_text().split())
    assert "attofox 1." in methods and (result.seed is None or f"seed was {result.seed}" in methods)
    saved = load(folder)
    assert (saved.scenario, saved.result, list(saved.tables)) == (
        result.scenario,
        result.to_dict(),
        list(result.tables),
    )
    with caplog.at_level(logging.INFO, "attofox"):
        again = replay(folder, workers=1)
    assert "identical" in caplog.text and again.identical and again.to_dict()["identical"] is True
    assert again.table.equals(result.table)
    assert max(map(len, result.summary().splitlines())) <= 100
    assert set(result.panels) <= set(result._report().captions())
    assert replay(folder / "report.html", workers=1).identical


@pytest.mark.parametrize(
    ("make", "phrases"),
    [
        (lambda: extinction(SMALL, weather_prey=0.1, sources=True, seed=1), ["in 10,000 runs", "stochasticity alone"]),
        (
            lambda: mvp(SMALL, survival=0.8, runs=50, seed=1),
            ["smallest area that gives an 80% chance of losing no species", "up to 50 runs"],
        ),
        (
            lambda: sweep(SMALL, vary={"C": [1, 2]}, plans={"add": [{"time": 1, "prey": 3}]}, runs=5, seed=1),
            ["(C) over the values 1 and 2", "plan 'add', 3 prey were released at t = 1", "needed C kills"],
        ),
    ],
)
def test_the_methods_say_what_was_done(make, phrases):
    methods = " ".join(make().methods().split())
    assert [phrase for phrase in phrases if phrase not in methods] == []


def test_the_methods_count_the_runs_that_a_precision_took():
    result = extinction(SMALL, precision=0.05, seed=1)
    assert result.runs > 100 and f"in {result.runs:,} runs" in " ".join(result.methods().split())


def test_plot_with_no_axes_draws_the_whole_figure():
    assert len(compare(SMALL, runs=5, seed=1).plot().figure.axes) == 6
    pyplot.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("width", [85, 180])
def test_a_figure_at_a_journals_width_has_no_legend_over_its_data(width):
    figure = compare(SMALL, runs=5, seed=1).figure(width=width)
    figure.draw_without_rendering()
    assert figure.get_figwidth() * 25.4 == pytest.approx(width)
    (legend,) = figure.legends
    assert not any(ax.get_legend() for ax in figure.axes)
    box = legend.get_window_extent()
    assert not any(box.overlaps(ax.bbox) for ax in figure.axes) and 0 <= box.x0 < box.x1 <= figure.bbox.x1


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_pictures_name_gets_the_figure_alone():
    result = compare(SMALL, runs=5, seed=1)
    content = result.save("x.pdf", panels="prey", log="y").read_bytes()
    assert content.startswith(b"%PDF") and b"/FontFile2" in content and b"/Type3" not in content
    with pytest.raises(InputError, match="overwrite"):
        result.save("x.pdf")
    with pytest.raises(InputError, match="Choose from: prey, predators, phase, extinction"):
        result.plot("hares")
    assert result.plot("prey", log="y").get_yscale() == "log" and "<img" in result._repr_html_()
    pyplot.close("all")
    invoke("solve", "small-patch", "--out", "svg", "--format", "svg", "--width", 85)
    assert [path.name for path in Path("svg").glob("figure.*")] == ["figure.svg"]


def test_labels_and_a_users_style_reach_words_and_figures():
    result = compare(SMALL.replace(prey_name="$hares$", predator_name="lynx", time_unit="years"), runs=5, seed=1)
    assert "t = 10 years" in result.summary() and not re.search("[Pp]rey|[Pp]redator", result.summary())
    with pyplot.rc_context({"font.size": 13, "axes.prop_cycle": pyplot.cycler(color=["red"])}):
        first, *_, phase = result.figure().axes
    assert (first.get_xlabel(), phase.get_xlabel(), phase.xaxis.label.get_parse_math()) == (
        "time (years)",
        "$hares$",
        False,
    )
    assert first.xaxis.label.get_size() == 13 and (1, 0, 0, 1) in [line.get_color() for line in first.lines]
    assert result.table.equals(compare(SMALL, runs=5, seed=1).table)


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((0.63664, 0.601, 0.674), "0.64 (0.60 to 0.67)"),
        ((0.452, 0.27, 0.74), "0.45 (0.27 to 0.74)"),
        ((482, 260, 910), "480 (260 to 910)"),
        ((4123.4, 3301, 5170), "4,100 (3,300 to 5,200)"),
        ((75, 50.9, 91.3, "%"), "75% (51% to 91%)"),
        ((95, 75.1, 99.87, "%"), "95% (75% to 99.9%)"),
        ((98, 60, 100, "%"), "98% (60% to 100%)"),
        ((2.2e-8, 1.9e-8, 2.8e-8), "2.2e-8 (1.9e-8 to 2.8e-8)"),
    ],
)
def test_a_number_has_the_digits_of_its_interval(numbers, text):
    assert with_interval(*numbers) == text
