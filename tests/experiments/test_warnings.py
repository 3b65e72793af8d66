"""A scenario's `warnings` reach every result once, as they were written, and change no number."""

import logging
from pathlib import Path

import pytest
from helpers import invoke, small

import experiments as verbs
from experiments.app.setting import described
from meanfield.progress import log

WARNINGS = ['The prey "drift" at t = 5: <b>see</b> [red] #2 \\ {0}.', *(f"Doubt number {n}." for n in range(6))]
PLAIN = small(horizon=3, K=41, C=2.1, prey_name="hares", time_unit="years")
WARNED = PLAIN.replace(warnings=WARNINGS)
QUICK = {"runs": 8, "seed": 1, "workers": 1}
CALLS = {
    "compare": lambda scenario: verbs.compare(scenario, **QUICK),
    "run": lambda scenario: verbs.run(scenario, **QUICK),
    "solve": verbs.solve,
    "analyse": verbs.analyse,
    "extinction": lambda scenario: verbs.extinction(scenario.replace(draws=[{"r": 0.4}, {"r": 0.6}]), **QUICK),
    "sources": lambda scenario: verbs.extinction(scenario, sources=True, **QUICK),
    "exact": lambda scenario: verbs.extinction(scenario.replace(predators=0), exact=True, workers=1),
    "mvp": lambda scenario: verbs.mvp(scenario, **QUICK),
    "sweep": lambda scenario: verbs.sweep(scenario, vary={"r": [0.4, 0.6]}, **QUICK),
    "sensitivity": lambda scenario: verbs.sensitivity(scenario, vary="r=0.4:0.6", points=8, **QUICK),
}


@pytest.fixture
def logged():
    """The notes that would go to stderr."""
    messages = []
    handler = logging.Handler()
    handler.emit = lambda record: messages.append(record.getMessage())
    log.addHandler(handler)
    yield messages
    log.removeHandler(handler)


@pytest.mark.parametrize("verb", CALLS)
def test_a_verb_repeats_each_warning_once(verb, logged):
    result = CALLS[verb](WARNED)
    lines = [f"Warning: {warning}" for warning in WARNINGS]
    assert result.summary().startswith("\n\n".join(lines))
    assert result.to_dict()["warnings"][: len(WARNINGS)] == WARNINGS
    for warning, line in zip(WARNINGS, lines, strict=True):
        assert result.summary().count(warning) == result.to_dict()["warnings"].count(warning) == logged.count(line) == 1
    assert "Doubt" not in result.methods()
    plain = CALLS[verb](PLAIN)
    assert result.tables.keys() == plain.tables.keys()
    assert result.table.equals(plain.table)


def test_a_saved_sweep_keeps_them():
    folder = CALLS["sweep"](WARNED).save("saved")
    assert verbs.load(folder).scenario == WARNED
    again = verbs.replay(folder, workers=1)
    assert again.identical
    assert again.to_dict()["warnings"] == WARNINGS


def test_a_row_of_a_sweep_keeps_its_own():
    Path("sites.csv").write_text("r,warnings\n0.4,Few counts.\n0.6,\n")
    assert "Few counts." in verbs.sweep(PLAIN, table="sites.csv", **QUICK).to_dict()["warnings"]


def test_a_study_repeats_them():
    result = verbs.study("integrators", warnings=WARNINGS, seed=1, workers=1)
    assert result.to_dict()["warnings"] == WARNINGS


def test_a_scenario_file_keeps_them():
    assert verbs.load_scenario(verbs.save_scenario(WARNED, "mine.toml")) == WARNED
    Path("preset.toml").write_text(invoke("presets", "small-patch"))
    assert verbs.load_scenario("preset.toml") == small()


def test_they_stay_text_in_a_notebook_and_on_the_page():
    assert "<b>" not in verbs.solve(WARNED)._repr_html_()
    assert described(WARNED, "")["warnings"] == WARNINGS


def test_they_leave_the_closed_forms():
    forms = verbs.analyse(small(K=41, C=2.1)).to_dict()["closed_forms"]
    assert verbs.analyse(WARNED).to_dict()["closed_forms"] == forms != []
