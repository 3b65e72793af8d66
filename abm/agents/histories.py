"""What a model reports to its user: the counts over time, and the life table."""

from __future__ import annotations

from typing import TYPE_CHECKING

import mesa
import pandas as pd

from abm.agents.types_and_sexes import SHARED_TRAITS

if TYPE_CHECKING:
    from abm.agents.patch import Patch

_LIFE_HISTORY = ("unique_id", "species", "parent_id", "born", "died", "age", "kills", "offspring", "cause")


def new_data_collector() -> mesa.DataCollector:
    """Make a data collector for the time and the two counts."""
    return mesa.DataCollector({"time": "now", "prey": count_prey, "predators": count_predators})


def count_prey(patch: Patch) -> int:
    """Return the number of living prey in all patches."""
    return len(patch.prey)


def count_predators(patch: Patch) -> int:
    """Return the number of living predators in all patches."""
    return len(patch.predators)


def life_table(patch: Patch) -> pd.DataFrame:
    """Make a table with a row for every animal that has lived in the model."""
    columns = list(_LIFE_HISTORY)
    if patch.linked:
        columns += ["born_in", "died_in"]
    columns += dict.fromkeys(patch.prey_class.traits + patch.predator_class.traits)
    animals = sorted([*patch.dead, *patch.prey, *patch.predators], key=lambda animal: animal.unique_id)
    rows = [[getattr(animal, name, None) for name in columns] for animal in animals]
    table = pd.DataFrame(rows, columns=columns).astype({"parent_id": "Int64", "died": float})

    for types in patch.parameters.animal_types:
        for trait in types.given:
            if trait in SHARED_TRAITS and trait not in columns:
                table[trait] = [animal.scenario_type.traits.get(trait) for animal in animals]
    for name, in_use in (("type", patch.parameters.has_types), ("sex", patch.parameters.has_sexes)):
        if in_use:
            table[name] = [getattr(animal, name, None) for animal in animals]
    return table
