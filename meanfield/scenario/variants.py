"""Scenarios that are made from another: one of its patches, all of them as one, or its average year."""

from typing import Any

import numpy as np

from meanfield.scenario.actions import EVERYWHERE
from meanfield.scenario.declaration import DEFAULTS, LOCAL, WORLD
from meanfield.scenario.rows import Row
from meanfield.scenario.scenario import DISPERSAL_KEYS, SPECIES, Scenario

MAX_IRREGULAR = 2000  # patches off a lattice that are worth treating as one: their patterns take a dense matrix
_ONE_PATCH = {key: DEFAULTS[key] for key in WORLD[: WORLD.index("weather_prey")]}
_CALM = {key: DEFAULTS[key] for key in WORLD if key.startswith(("weather", "catastrophe"))}


def groups_of_equal_patches(scenario: Scenario, keys: tuple[str, ...] = LOCAL) -> list[np.ndarray]:
    """The patches, in groups that share their values of some keys, in the order of each group's first."""
    if isinstance(scenario.patches, int):
        return [np.arange(scenario.patches)]
    groups: dict[tuple, list[int]] = {}
    for place, values in enumerate(zip(*(scenario.each(key).tolist() for key in keys), strict=True)):
        groups.setdefault(values, []).append(place)
    return [np.array(places) for places in groups.values()]


def single_patch(scenario: Scenario, place: int = 0, times: int = 1) -> Scenario:
    """One patch with no links, and the actions that reach it; or so many `times` that patch, pooled in one."""
    row = {} if isinstance(scenario.patches, int) else scenario.patches[place]
    own = {key: value for key, value in row.items() if key in LOCAL and key not in DISPERSAL_KEYS}
    actions = [
        {"time": time, "prey": prey * times, "predators": predators * times}
        for time, patch, prey, predators in scenario.schedule.tolist()
        if patch in (EVERYWHERE, place)
    ]
    scaled = {"area": times * own.get("area", scenario.area), "cutoff": times * scenario.cutoff}
    return scenario.replace(**own | _ONE_PATCH | scaled, actions=actions, draws=())


def is_uniform(scenario: Scenario) -> bool:
    """Whether every patch follows the one-patch equations: they are alike, and each gains as many as it loses."""
    if len(groups_of_equal_patches(scenario)) > 1 or (scenario.schedule[:, 1] != EVERYWHERE).any():
        return False
    if scenario.size > MAX_IRREGULAR and (scenario.links is not None or scenario.layout == "distance"):
        return False
    network = scenario.network
    gained = scenario.dispersal_survival * network.arrivals(np.ones(scenario.size))
    return not scenario.moving or np.allclose(gained, network.leaving, rtol=1e-13, atol=0)


def with_key_mapped(scenario: Scenario, key: str, change: Any) -> Scenario:
    """A key passed through a function, in the scenario and in each patch and draw that has its own value."""
    patches: Any = scenario.patches
    if not isinstance(patches, int):
        patches = [Row(row | {key: change(row[key])}, row.origin) if key in row else row for row in patches]
    draws = [Row(row | {key: change(row[key])}, row.origin) if key in row else row for row in scenario.draws]
    return scenario.replace(patches=patches, draws=draws, **{key: change(getattr(scenario, key))})


def average_year(scenario: Scenario) -> Scenario:
    """No weather, and the catastrophes' average toll as a steady death rate."""
    if any(key.startswith("catastrophe") for key in scenario.uncertain):  # each draw has a toll of its own
        keys = {*scenario.uncertain, "harvest_prey", "harvest_predators"} - _CALM.keys()
        each = (average_year(scenario.draw(index)) for index in range(len(scenario.draws)))
        draws = [{key: getattr(own, key) for key in keys} for own in each]
        return average_year(scenario.replace(draws=())).replace(draws=draws)
    calm = scenario.replace(**_CALM)
    for name, toll in zip(SPECIES, scenario.catastrophe_mortality, strict=True):
        calm = with_key_mapped(calm, f"harvest_{name}", toll.__add__)
    return calm
