import math
import re
import tomllib
from pathlib import Path

import pytest

from experiments import load_scenario, save_scenario
from experiments.io.scenarios import parse_settings, scenario_text
from meanfield import PRESETS, InputError, Scenario, preset
from meanfield.model.parameters import parameters
from meanfield.scenario.declaration import DIFFERENCES, KEYS
from meanfield.scenario.key_types import Number


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"s": -1}, "s = -1 is not allowed"),
        ({"b": math.nan}, "b = nan"),
        ({"r": math.inf}, "r = inf"),
        ({"C": 0}, "C = 0"),
        ({"s": True}, "s = True"),
        ({"s": "0,1"}, "Write decimals with a point"),
        ({"horizn": 5}, "Did you mean 'horizon'?"),
        ({"clock": "continous"}, "Did you mean 'continuous'?"),
        ({"K": 1, "k": 2}, "given twice"),
        ({"hill": 0.5}, "from 1 to 10"),
        ({"horizon": 1e9}, "limit of 1,000,000"),
        ({"dt": 2000}, "longer than horizon"),
        ({"area": 1e12}, "Use a smaller area"),
        ({"ceiling": 100}, "below the starting count"),
        ({"response": [[1, 0], [2, 1]]}, "must start at [0, 0]"),
        ({"response": [[0, 0], [2, 1], [1, 2]]}, "must rise"),
        ({"response": [[0, 0], [2, 1]], "handling": 1}, "replaces the formula"),
        ({"predator_growth": "tanner"}, "predators_per_prey"),
        ({"conversion": "tally", "C": 2.5}, "whole number"),
        ({"conversion": "tally", "predator_growth": "prey"}, "do not come from kills"),
    ],
)
def test_a_bad_value_is_refused_with_its_cause(changes, words):
    with pytest.raises(InputError, match=re.escape(words)):
        preset(**changes)


def test_settings_are_toml_values_or_bare_words_in_any_case():
    changes = parse_settings(["k=inf", "CLOCK=Continuous", "response=[[0,0],[5,1]]", "r=.5"])
    assert preset(**changes) == Scenario(K=math.inf, clock="continuous", response=((0, 0), (5, 1)), r=0.5)


def test_founders_are_rounded_with_halves_up():
    assert preset(prey=2.5, predators=0.49).founders == (3, 0)


@pytest.mark.parametrize(("clock", "times"), [("discrete", [0, 0.3, 0.6, 0.9]), ("continuous", [0, 0.3, 0.6, 0.9, 1])])
def test_a_horizon_between_two_steps(clock, times):
    assert preset(clock=clock, horizon=1, dt=0.3).times == pytest.approx(times)


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_survives_a_file(name):
    assert load_scenario(save_scenario(preset(name), "saved.toml")) == preset(name)
    assert "r" in tomllib.loads(scenario_text(preset(name), PRESETS[name]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_files_load_however_they_were_saved(encoding, ending):
    Path("s.toml").write_bytes(ending.join(["# lièvres", "c = 2.5", 'Clock = "CONTINUOUS"']).encode(encoding))
    assert load_scenario("s.toml") == Scenario(C=2.5, clock="continuous")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("r = = 1", "line 1"),
        ("[model]\nr = 1", "flat"),
        ("aera = 1", "'area'"),
        ("s = -1", "In s.toml: s = -1"),
        ("K = 1\nk = 2", "twice"),
    ],
)
def test_a_bad_file_names_its_fault(text, words):
    Path("s.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        load_scenario("s.toml")


def test_a_scenario_file_is_not_overwritten():
    save_scenario(preset(), "s.toml")
    with pytest.raises(InputError, match="already exists"):
        save_scenario(preset("classic"), "s.toml")
    assert load_scenario("s.toml") == preset()


def test_all_that_concerns_a_key_follows_from_its_declaration():
    numeric = {key for key, kind in KEYS.items() if isinstance(kind, Number) and not kind.optional}
    assert numeric - set(DIFFERENCES) <= set(parameters(preset())._fields)
    assert all(kind.meaning in Scenario.__doc__ and kind.meaning in scenario_text(preset()) for kind in KEYS.values())
