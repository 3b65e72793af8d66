"""The reports of compare, ensemble and run: the user's names and colours, and work that is done only once."""

import doctest
import re

import matplotlib
import pytest
from helpers import small
from matplotlib.colors import to_rgba
from matplotlib.text import Text

import attofox
from experiments import compare, ensemble, run
from experiments.figures.style import COLOURS, OKABE_ITO, PALETTE

NAMES = {"prey_name": "hares", "predator_name": "lynx", "time_unit": "years"}
LINKED = {"patches": 3, "dispersal_prey": 0.1}
PLAIN_NAME = re.compile("[Pp]rey|[Pp]redator")


def figure_text(result):
    return " ".join(text.get_text() for text in result.figure().findobj(Text))


@pytest.mark.parametrize("verb", [compare, ensemble])
@pytest.mark.parametrize("changes", [{"area": 0.33}, LINKED])
def test_the_users_names_replace_the_plain_ones(verb, changes):
    result = verb(small(horizon=10, **NAMES, **changes), runs=20, seed=1)
    assert "10 years" in result.summary()
    assert not PLAIN_NAME.search(result.summary())
    text = figure_text(result)
    assert "Hares" in text and "time (years)" in text
    assert not PLAIN_NAME.search(text)


def test_the_json_keeps_the_plain_names():
    notes = compare(small(horizon=3, area=0.33, **NAMES), runs=5, seed=1).to_dict()["notes"]
    assert any("prey and" in note and "was rounded" in note for note in notes)


def test_a_single_run_shows_its_weather_without_making_the_table_again(monkeypatch):
    result = run(small(horizon=50, weather_prey=0.1, **NAMES, **LINKED), by_patch=True, weather=True, seed=1)
    monkeypatch.delattr("experiments.reports.run.weather_table")
    text = figure_text(result)
    assert "bad for hares" in text and "Lynx: the first run" in text
    assert not PLAIN_NAME.search(text)


def test_colours_follow_the_users_style_while_it_lasts():
    with matplotlib.rc_context({"axes.prop_cycle": matplotlib.cycler(color=["red", "green"])}):
        assert list(PALETTE) == [to_rgba("red"), to_rgba("green")] * 3
        assert COLOURS["predators"] == to_rgba("green")
    with matplotlib.rc_context({"axes.prop_cycle": matplotlib.cycler(linestyle=["-", ":"])}):
        assert tuple(PALETTE) == OKABE_ITO
    assert COLOURS["prey"] == OKABE_ITO[0]


def test_the_parts_of_a_result_print_on_one_short_line():
    statistics = ensemble(small(horizon=5, **LINKED), runs=20, seed=1).statistics
    for part in (statistics, statistics.all_runs, statistics.outcomes, statistics.patches):
        assert len(repr(part)) < 80


@pytest.mark.parametrize("name", ["Comparison", "Ensemble", "Risk"])
def test_the_example_in_a_class_docstring(name):
    example = doctest.DocTestParser().get_doctest(getattr(attofox, name).__doc__, {"attofox": attofox}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed
