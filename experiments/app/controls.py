"""The page's controls, and the scenario that they stand for. The controls follow from the declaration of the keys."""

import math
import tomllib
from typing import Any

from experiments.common.formatting import significant
from experiments.io.scenarios import scenario_text
from meanfield import InputError, Scenario, preset
from meanfield.scenario.declaration import KEYS, NUMBERS, Section, keys_in
from meanfield.scenario.key_types import Number, Scales, Word
from meanfield.scenario.rows import SPREADSHEET_ADVICE

SLIDER_STOPS = 200
MOST_PATCHES = 25  # on the slider, unless the scenario has more
FOLDED_SECTIONS = (Section.ANIMALS, Section.PATCHES, Section.ENVIRONMENT, Section.TIME)


def described(scenario: Scenario) -> dict[str, Any]:
    """Return a scenario's keys, and the text of its file."""
    return {"scenario": scenario.to_dict(), "toml": scenario_text(scenario)}


def with_controls(scenario: Scenario) -> dict[str, Any]:
    """Return a scenario with its controls in groups. The group with no title is always in view."""
    core = _controls(Section.CORE, scenario)
    menus_first = sorted(core, key=lambda control: "choices" not in control)
    groups = {"": menus_first}
    for section in FOLDED_SECTIONS:
        groups[section.value] = _controls(section, scenario)
    return described(scenario) | {"groups": groups}


def opened(request: dict[str, Any]) -> Scenario:
    """Return the scenario of a preset's name, or of a file's text.

    A browser sends no folder, so spreadsheets beside that file are out of reach.
    """
    if "preset" in request:
        return preset(request["preset"])
    try:
        return Scenario().replace(**tomllib.loads(request["text"].lstrip("\ufeff")))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"That file is not valid TOML: {error}.") from None
    except InputError as error:
        advice = "For a spreadsheet, start the page with: attofox app FILE"
        raise InputError(str(error).replace(SPREADSHEET_ADVICE, advice)) from None


def _controls(section: Section, scenario: Scenario) -> list[dict[str, Any]]:
    """Return a menu for each of a section's words and a slider for each number. Other keys have no control."""
    controls: list[dict[str, Any]] = []
    for key in keys_in(section):
        kind = KEYS[key]
        if isinstance(kind, Word):
            controls.append({"key": key, "words": kind.meaning, "choices": kind.words})
        elif isinstance(kind, Number) and not kind.optional:
            controls.append({"key": key, "words": kind.meaning, **_slider(key, scenario)})
        elif key == "patches":
            most = max(MOST_PATCHES, scenario.size)
            controls.append({"key": key, "words": "how many", "least": 1, "most": most, "step": 1})
    return controls


def _slider(key: str, scenario: Scenario) -> dict[str, float]:
    """Return the ends and the step of a slider. The box beside it takes any value."""
    kind = NUMBERS[key]
    if key == "r":
        return _growth_slider(scenario.r, kind.slider_reach)
    value = getattr(scenario, key)
    end = kind.slider_reach * value if 0 < value < math.inf else _end_when_off(key, scenario)
    end = min(end, kind.most)
    step = significant(end / SLIDER_STOPS, 1)
    start = step if 0 < kind.least < step else kind.least
    return {"least": start, "most": end, "step": step}


def _growth_slider(r: float, reach: float) -> dict[str, float]:
    """Return a slider for `r` that reaches both growth and decline, and has a stop at zero."""
    fastest_growth = reach * (abs(r) or 1)
    fastest_decline = fastest_growth if r < 0 else fastest_growth / reach
    step = significant(fastest_growth / SLIDER_STOPS, 1)
    stops_below_zero = math.ceil(fastest_decline / step - 1e-9)
    return {"least": significant(-step * stops_below_zero), "most": fastest_growth, "step": step}


def _end_when_off(key: str, scenario: Scenario) -> float:
    """Return where a slider ends if its key is 0 or infinite, so that its own value gives no scale."""
    kind = NUMBERS[key]
    prey = scenario.prey or 100
    predators = scenario.predators or 10
    if kind.option and kind.option.plausible:
        kills = (scenario.b or 1 / prey) * prey
        scales = Scales(predators, prey, predators, abs(scenario.r) or 1, scenario.s or 1, kills, strength=0.1)
        return significant(10 * kind.option.plausible(scales), 2)
    if key in ("K", "predators"):
        return kind.slider_reach * prey
    if key in ("mvp", "cutoff"):
        return prey
    if key == "flight":
        return 0.2 / predators
    return kind.slider_reach if key in keys_in(Section.CORE) else 1
