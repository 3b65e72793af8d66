"""The page's controls. They follow from the declaration of the keys."""

import math
from typing import Any

from experiments.common.formatting import significant
from meanfield import Scenario
from meanfield.scenario.declaration import KEYS, NUMBERS, Section, keys_in
from meanfield.scenario.key_types import Flag, Number, Scales, Word
from meanfield.scenario.labels import Labels, capitalised

SLIDER_STOPS = 200
MOST_PATCHES = 25  # on the slider, unless the scenario has more
_FASTEST_FLIGHT = 0.2  # departures per unit of time, at the starting density of predators
FOLDED_SECTIONS = (Section.DIFFERENCES, Section.PATCHES, Section.ENVIRONMENT, Section.ANIMALS, Section.TIME)


def control_groups(scenario: Scenario) -> dict[str, list[dict[str, Any]]]:
    """Return a scenario's controls in groups. The group with no title is always in view."""
    groups = {"": _controls(Section.CORE, scenario)}
    for section in FOLDED_SECTIONS:
        groups[section.value] = _controls(section, scenario)
    return groups


def _controls(section: Section, scenario: Scenario) -> list[dict[str, Any]]:
    """Return a menu for each word of a section, a tick box for each flag and a slider for each number."""
    labels = Labels.of(scenario)
    controls = []
    for key in keys_in(section):
        kind = KEYS[key]
        control = {"key": key, "name": capitalised(kind.meaning), "meaning": kind.meaning}
        if isinstance(kind, Word):
            controls.append(control | {"kind": "menu", "choices": _choices(key, kind, scenario)})
        elif isinstance(kind, Flag):
            controls.append(control | {"kind": "flag", "name": capitalised(kind.name(labels))})
        elif isinstance(kind, Number) and key != "columns" and getattr(scenario, key) is not None:
            controls.append(
                control | {"kind": "slider", "name": capitalised(kind.name(labels))} | _slider(key, scenario)
            )
        elif key == "patches" and isinstance(scenario.patches, int):
            ends = {"least": 1, "most": max(MOST_PATCHES, scenario.size), "step": 1}
            controls.append(control | {"kind": "slider", "name": "Number of patches"} | ends)
    return controls


def _choices(key: str, kind: Word, scenario: Scenario) -> list[str]:
    """Return the words of a menu. The layout by distance needs positions, which only a file can give."""
    return [word for word in kind.words if word != "distance" or getattr(scenario, key) == word]


def with_columns(scenario: Scenario, changes: dict[str, Any]) -> dict[str, Any]:
    """Return some changes from the controls, with the columns that make a grid of patches as square as it can be."""
    if not {"patches", "layout"} & changes.keys():
        return changes
    patches = KEYS["patches"].check("patches", changes["patches"]) if "patches" in changes else scenario.size
    if changes.get("layout", scenario.layout) not in ("grid", "torus") or not isinstance(patches, int):
        return changes | {"columns": None}
    rows = max(number for number in range(1, math.isqrt(patches) + 1) if patches % number == 0)
    return changes | {"columns": None if rows * rows == patches else patches // rows}


def _slider(key: str, scenario: Scenario) -> dict[str, float]:
    """Return the ends and the step of a slider. The box beside it takes any value."""
    kind = NUMBERS[key]
    if key == "r":
        return _growth_slider(scenario.r, kind.slider_reach)
    value = getattr(scenario, key)
    end = kind.slider_reach * value if 0 < value < math.inf else _end_when_off(key, scenario)
    end = 1 if kind.most == 1 else min(end, kind.most)
    step = 1 if kind.whole else significant(end / SLIDER_STOPS, 1)
    start = kind.least
    if 0 < start < step:
        start = step
    elif start < -1:  # a spread has no lower limit, but a negative one only reverses the order of the types
        start = min(value, 0)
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
        return _FASTEST_FLIGHT / predators
    return kind.slider_reach if key in keys_in(Section.CORE) else 1
