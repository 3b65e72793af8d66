"""Scenarios that are made from another: one of its patches, all of them as one, or its average year."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from meanfield.scenario.actions import EVERYWHERE
from meanfield.scenario.animal_types import TABLE_KEYS, AnimalTypes
from meanfield.scenario.declaration import DEFAULTS, DIFFERENCES, LOCAL, Section, keys_in
from meanfield.scenario.rows import Row
from meanfield.scenario.scenario import SPECIES, Scenario

MAX_IRREGULAR = 2000  # patches off a lattice that are worth treating as one: their patterns take a dense matrix
_ONE_PATCH = {key: DEFAULTS[key] for key in keys_in(Section.PATCHES)}
_CONSTANT_ENVIRONMENT = {key: DEFAULTS[key] for key in keys_in(Section.ENVIRONMENT)}


def groups_of_equal_patches(scenario: Scenario, keys: tuple[str, ...] = LOCAL) -> list[np.ndarray]:
    """Return the patches in groups that share their values of some keys, in the order of each group's first patch."""
    if isinstance(scenario.patches, int):
        return [np.arange(scenario.patches)]
    columns = [scenario.each(key).tolist() for key in keys]
    groups: dict[tuple, list[int]] = {}
    for patch, values in enumerate(zip(*columns, strict=True)):
        groups.setdefault(values, []).append(patch)
    return [np.array(patches) for patches in groups.values()]


def single_patch(scenario: Scenario, place: int = 0, times: int = 1) -> Scenario:
    """Return one patch with no links, and with the actions that reach it; or so many `times` that patch, as one."""
    row = {} if isinstance(scenario.patches, int) else scenario.patches[place]
    changes = {key: value for key, value in row.items() if key in LOCAL} | _ONE_PATCH
    changes["area"] = times * row.get("area", scenario.area)
    for species, types in zip(SPECIES, scenario.animal_types, strict=True):
        changes[TABLE_KEYS[species]] = _types_in_patch(getattr(scenario, TABLE_KEYS[species]), types, place)
    changes["cutoff"] = times * scenario.cutoff
    actions = [
        {"time": time, "prey": prey * times, "predators": predators * times}
        for time, patch, prey, predators in scenario.schedule.tolist()
        if patch in (EVERYWHERE, place)
    ]
    return scenario.replace(**changes, actions=actions, draws=())


def _types_in_patch(rows: tuple[Row, ...], types: AnimalTypes, place: int) -> list[Row]:
    """Return a table of types with the values that they have in one patch."""
    local_rows = []
    for index, row in enumerate(rows):
        local = {trait: float(types.patch_traits[trait][index, place]) for trait in types.given if trait in row}
        local_rows.append(Row(row | local, row.origin))
    return local_rows


def is_uniform(scenario: Scenario) -> bool:
    """Return whether every patch follows the one-patch equations: all are alike, and each gains as many as it loses."""
    some_action_is_local = (scenario.schedule[:, 1] != EVERYWHERE).any()
    if some_action_is_local or len(groups_of_equal_patches(scenario)) > 1:
        return False
    is_irregular = scenario.links is not None or scenario.layout == "distance"
    if is_irregular and scenario.size > MAX_IRREGULAR:
        return False
    if not scenario.moving:
        return True
    network = scenario.network
    gained = scenario.dispersal_survival * network.arrivals(np.ones(scenario.size))
    return np.allclose(gained, network.leaving, rtol=1e-13, atol=0)


def with_key_mapped(scenario: Scenario, key: str, change: Callable[[Any], Any]) -> Scenario:
    """Pass a key's value through a function: in the scenario, and in each patch and draw that has its own value."""
    patches = scenario.patches if isinstance(scenario.patches, int) else _rows_mapped(scenario.patches, key, change)
    value = change(getattr(scenario, key))
    return scenario.replace(patches=patches, draws=_rows_mapped(scenario.draws, key, change), **{key: value})


def with_types_mapped(scenario: Scenario, trait: str, change: Callable[[float], float]) -> Scenario:
    """Pass a trait through a function, in each type that has its own value. The scenario's value stays."""
    changes = {}
    for table_key in TABLE_KEYS.values():
        rows = getattr(scenario, table_key)
        if any(trait in row for row in rows):
            changes[table_key] = _rows_mapped(rows, trait, change)
    return scenario.replace(**changes)


def _rows_mapped(rows: tuple[Row, ...], key: str, change: Callable[[Any], Any]) -> list[Row]:
    """Pass a key's value through a function, in each row that has one."""
    return [Row(row | {key: change(row[key])}, row.origin) if key in row else row for row in rows]


def average_year(scenario: Scenario) -> Scenario:
    """Return the scenario with no weather, and with the catastrophes' mean mortality as a steady death rate."""
    if any(key.startswith("catastrophe") for key in scenario.uncertain):
        return _average_year_of_each_draw(scenario)
    constant = scenario.replace(**_CONSTANT_ENVIRONMENT)
    for species, mortality in zip(SPECIES, scenario.catastrophe_mortality, strict=True):
        constant = with_key_mapped(constant, f"harvest_{species}", partial(operator.add, mortality))
    return constant


def _average_year_of_each_draw(scenario: Scenario) -> Scenario:
    """Return the average year where the draws differ in their catastrophes, so that each gets its own harvest."""
    columns = {key: scenario.drawn(key) for key in scenario.uncertain if key not in _CONSTANT_ENVIRONMENT}
    strikes = scenario.drawn("catastrophe_rate") * scenario.drawn("catastrophe_reach")
    for species in SPECIES:
        mortality = strikes * scenario.drawn(f"catastrophe_{species}")
        columns[f"harvest_{species}"] = scenario.drawn(f"harvest_{species}") + mortality
    draws = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    return average_year(scenario.replace(draws=())).replace(draws=draws)


def without_sexes(scenario: Scenario) -> Scenario:
    """Return the scenario with animals that can breed alone."""
    return scenario.replace(sexes_prey=False, sexes_predators=False)


def with_mean_traits(scenario: Scenario) -> Scenario:
    """Return the scenario with one type in each species, which has the mean traits of the founders. Sexes stay."""
    type_keys = [key for key in DIFFERENCES if not key.startswith("sexes")]
    alike = scenario.replace(**{key: DEFAULTS[key] for key in type_keys})  # a spread leaves the mean as it is
    for species, types in zip(SPECIES, scenario.animal_types, strict=True):
        rows = getattr(scenario, TABLE_KEYS[species])
        for trait in types.given if rows else ():
            if trait == "exposure":  # no scenario key holds it
                alike = _with_one_type(alike, species, trait, types, usual=1.0)
            elif trait == "b" and scenario.response:  # the response is multiplied by a type's b over the scenario's
                alike = _with_one_type(alike, species, trait, types, usual=scenario.b)
            else:
                alike = _with_mean_trait(alike, trait, rows, types)
    return alike


def _with_one_type(scenario: Scenario, species: str, trait: str, types: AnimalTypes, usual: float) -> Scenario:
    """Give a species a table of one type with the mean of a trait, unless that is the `usual` value anyway."""
    mean = float(types.shares @ types.traits[trait])
    if math.isclose(mean, usual):
        return scenario
    return scenario.replace(**{TABLE_KEYS[species]: [{trait: mean}]})


def _with_mean_trait(scenario: Scenario, trait: str, rows: tuple[Row, ...], types: AnimalTypes) -> Scenario:
    """Give a key the mean of its values in a table of types: in the scenario, and in its patches and draws."""
    common = types.shares > 0  # 0 times an infinite K would be NaN

    def mean(values: Any) -> float:
        return float(types.shares[common] @ np.asarray(values)[common])

    changes: dict[str, Any] = {trait: mean(types.traits[trait])}
    if not isinstance(scenario.patches, int):
        changes["patches"] = [
            Row(patch | {trait: mean(values)}, patch.origin) if trait in patch else patch
            for patch, values in zip(scenario.patches, types.patch_traits[trait].T, strict=True)
        ]
    changes["draws"] = [
        Row(draw | {trait: mean([row.get(trait, draw[trait]) for row in rows])}, draw.origin) if trait in draw else draw
        for draw in scenario.draws
    ]
    return scenario.replace(**changes)


def with_identical_animals(scenario: Scenario) -> Scenario:
    """Return the scenario with the mean traits, and with no sexes."""
    return without_sexes(with_mean_traits(scenario))
