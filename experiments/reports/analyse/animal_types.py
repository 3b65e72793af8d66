"""What `analyse` says about types: who makes up each equilibrium, and what the search for them may miss."""

import numpy as np

from experiments.common.blocks import Block, Grid
from experiments.common.formatting import number
from experiments.statistics.animal_types import mean_trait, species_with_types, varying_traits
from meanfield import Equilibrium, Scenario
from meanfield.scenario.animal_types import AnimalTypes
from meanfield.scenario.labels import Labels
from meanfield.theory.noise import MAX_VARIABLES
from meanfield.theory.type_equilibria import (
    MAX_CLASSES,
    counts_by_type,
    has_lineages,
    is_invaded_by_other_type,
    types_of_classes,
)

MOST_TYPES_NAMED = 4
LONGEST_NAME = 20


def equilibria_to_show(scenario: Scenario, equilibria: tuple[Equilibrium, ...]) -> tuple[Equilibrium, ...]:
    """Return the equilibria for a summary or a figure. In one patch, those that another type invades are left out."""
    if not scenario.has_types or scenario.linked:
        return equilibria
    return tuple(point for point in equilibria if not is_invaded_by_other_type(scenario, point))


def composition_grid(scenario: Scenario, equilibria: tuple[Equilibrium, ...], labels: Labels) -> Block:
    """Return a row for each equilibrium and species with types: the commonest types, and the mean traits."""
    rows = []
    for point in equilibria:
        counts = counts_by_type(scenario, point) if scenario.has_types else {}
        for species, types in species_with_types(scenario).items():
            if counts[species].any():
                place = f"({number(point.prey)}, {number(point.predators)})"
                shares = _commonest_types(types, counts[species])
                rows.append([place, labels.species(species), shares, _mean_traits(types, counts[species])])
    return (
        Grid([[f"equilibrium ({labels.prey}, {labels.predators})", "species", "commonest types", "mean traits"], *rows])
        if rows
        else ""
    )


def _commonest_types(types: AnimalTypes, counts: np.ndarray) -> str:
    order = np.argsort(-counts.round(9), kind="stable")[: np.count_nonzero(counts)]
    shares = 100 * counts / counts.sum()
    parts = [f"{types.names[index][:LONGEST_NAME]}: {shares[index]:.3g}%" for index in order[:MOST_TYPES_NAMED]]
    if len(order) > MOST_TYPES_NAMED:
        parts.append(f"{len(order) - MOST_TYPES_NAMED} more")
    return ", ".join(parts)


def _mean_traits(types: AnimalTypes, counts: np.ndarray) -> str:
    traits = varying_traits(types)
    return ", ".join(f"{trait} = {number(float(mean_trait(counts, types.traits[trait])))}" for trait in traits)


def search_words(scenario: Scenario, hidden: int) -> str:
    """Return what the list of equilibria may lack. `hidden` is the number that were found and are not shown."""
    if not scenario.has_types:
        return ""
    classes = len(types_of_classes(scenario))
    if classes > MAX_CLASSES:
        return f"No equilibrium was sought, because there are {classes:,} equations, past the limit of {MAX_CLASSES}."
    sentences = ["With types the equilibria are found by a search, which may miss some."]
    if has_lineages(scenario, 0) or has_lineages(scenario, 1):
        sentences.append("Under full inheritance, any set of types may have an equilibrium. Not every set is tried.")
    if hidden:
        sentences.append(
            f"The tables and the JSON hold {hidden} more, which another type of the same species would invade."
        )
    return " ".join(sentences)


def no_noise_words(scenario: Scenario) -> str:
    """Return why the linear noise is not worked out for a scenario's types and sexes."""
    if scenario.conversion == "tally":
        return "Chance fluctuations are not predicted for types or sexes under conversion=tally."
    return (
        f"Chance fluctuations are not predicted for more than {MAX_VARIABLES} types in all, "
        "where a type with sexes counts twice."
    )
