"""The page's controls, and the scenario that they stand for."""

import math
import tomllib
from typing import Any

from experiments.io.scenarios import scenario_text
from meanfield import InputError, Scenario, preset
from meanfield.scenario.declaration import KEYS, SHORT_NAMES
from meanfield.scenario.key_types import Number, Word

_CORE = {key: kind.slider for key, kind in KEYS.items() if isinstance(kind, Number) and kind.slider}
_FOLDED = {
    "More about the animals": "handling hill refuge turnover allee predator_growth predators_per_prey "
    "predator_crowding harvest_prey harvest_predators immigration_prey immigration_predators conversion",
    "Patches": "patches layout dispersal_prey dispersal_predators flight dispersal_survival",
    "Weather and catastrophes": "weather_prey weather_predators weather_period weather_memory weather_correlation "
    "weather_synchrony catastrophe_rate catastrophe_prey catastrophe_predators catastrophe_reach",
    "Time and thresholds": "horizon dt mvp cutoff",
}


def _growth_slider(r: float) -> dict[str, float]:
    """A slider for `r` that reaches both growth and decline, and has a stop at zero."""
    reach = _CORE["r"] * (abs(r) or 1)
    step = float(f"{reach / 200:.1g}")
    decline = reach if r < 0 else reach / _CORE["r"]
    return {"least": float(f"{-step * math.ceil(decline / step - 1e-9):.12g}"), "most": reach, "step": step}


def _control(key: str, origin: Scenario) -> dict[str, Any]:
    """A slider runs to a few times the value that it began with. Its box takes any value."""
    kind, value = KEYS[key], getattr(origin, key)
    control = {"key": key, "words": "how many" if key == "patches" else SHORT_NAMES.get(key, kind.meaning)}
    if isinstance(kind, Word):
        return control | {"choices": kind.words}
    if key == "patches":
        return control | {"least": 1, "most": max(25, origin.size), "step": 1}
    if key == "r":
        return control | _growth_slider(value)
    scales = dict.fromkeys(("K", "refuge", "allee", "mvp", "cutoff", "predators"), origin.prey or 100) | {
        "handling": 2,
        "hill": 3,
    }
    scales |= dict.fromkeys(("predator_crowding", "flight"), 0.2 / (origin.predators or 10))
    most = min(_CORE.get(key, 4) * value if 0 < value < math.inf else scales.get(key, 1) * _CORE.get(key, 1), kind.most)
    step = float(f"{most / 200:.1g}")
    return control | {"least": step if 0 < kind.least < step else kind.least, "most": most, "step": step}


def described(scenario: Scenario) -> dict[str, Any]:
    return {"scenario": scenario.to_dict(), "toml": scenario_text(scenario)}


def with_controls(scenario: Scenario) -> dict[str, Any]:
    groups = {"": ["clock", *_CORE]} | {title: keys.split() for title, keys in _FOLDED.items()}
    return described(scenario) | {
        "groups": {title: [_control(key, scenario) for key in keys] for title, keys in groups.items()}
    }


def opened(asked: dict[str, Any]) -> Scenario:
    """A preset, or the text of a file. A browser sends no folder, so spreadsheets beside that file are out of reach."""
    if "preset" in asked:
        return preset(asked["preset"])
    try:
        return Scenario().replace(**tomllib.loads(asked["text"].lstrip("\ufeff")))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"That file is not valid TOML: {error}.") from None
    except InputError as error:
        advice = "For a spreadsheet, start the page with: attofox app FILE"
        raise InputError(
            str(error).replace("For a spreadsheet, make the scenario with experiments.load_scenario.", advice)
        ) from None
