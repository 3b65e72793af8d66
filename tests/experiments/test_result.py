"""What every result can do."""

import logging

import pytest
from helpers import small
from matplotlib import pyplot
from matplotlib.figure import Figure
from surface import CALLS

from experiments import compare, load, replay

SMALL = small(horizon=10)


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
    assert "identical" in caplog.text and again.identical and again.to_dict()["identical"] is True
    assert again.table.equals(result.table)


def test_plot_with_no_axes_draws_the_whole_figure():
    assert len(compare(SMALL, runs=5, seed=1).plot().figure.axes) == 4
    pyplot.close("all")
