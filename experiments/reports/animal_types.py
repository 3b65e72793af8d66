"""The types of an ensemble, in words, JSON and panels. A comparison has the equations beside the runs."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from experiments.common.blocks import Block, Grid
from experiments.common.formatting import number, percent
from experiments.common.traits import leading_trait, varying_traits
from experiments.results.report import Captions, Panels
from experiments.simulation.ensemble_result import Ensemble
from experiments.statistics.animal_types import species_with_types
from meanfield.scenario.animal_types import AnimalTypes
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES

MOST_TYPES_IN_A_GRID = 8
_LONGEST_NAME = 24  # characters of a type's name in a grid


def type_facts(result: Ensemble) -> dict[str, Any]:
    """Return the JSON keys `types` and `mean_traits`, or no keys if no species has types."""
    type_series = result.type_series()
    trait_series = result.trait_series()
    if not type_series:
        return {}
    facts: dict[str, Any] = {"types": {}, "mean_traits": {}}
    for species, types in zip(SPECIES, result.scenario.animal_types, strict=True):
        facts["types"][species] = [
            {"name": name, **_pick(type_series, species, index)} for index, name in enumerate(types.names)
        ]
        facts["mean_traits"][species] = {trait: _pick(trait_series, species, trait) for trait in varying_traits(types)}
    return facts


def _pick(series: Mapping[str, Mapping[str, Any]], species: str, key: int | str) -> dict[str, np.ndarray]:
    """Return every series of one type, or of one trait, by its name."""
    return {name: values[species][key] for name, values in series.items()}


def type_panels(result: Ensemble, labels: Labels) -> Panels:
    """Return, for each species with types, their shares and the mean of the trait in which they differ most."""
    if not result.scenario.has_types:
        return {}
    from experiments.figures import animal_types as figures  # Matplotlib is slow to import

    type_series = result.type_series()
    trait_series = result.trait_series()
    panels: Panels = {}
    for species, types in species_with_types(result.scenario).items():
        subject: dict[str, Any] = {"time": result.time, "types": types, "species": species, "labels": labels}
        panels[f"{species}_types"] = partial(
            figures.shares_over_time,
            runs=type_series["share"][species],
            equations=type_series.get("meanfield_share", {}).get(species),
            **subject,
        )
        trait = leading_trait(types)
        if trait:
            means = _pick(trait_series, species, trait)
            panels[f"{species}_trait"] = partial(
                figures.trait_over_time, trait=trait, runs=means["mean"], equations=means.get("meanfield"), **subject
            )
    return panels


def type_captions(labels: Labels) -> Captions:
    """Return the captions of the panels of types."""
    captions = {}
    for species in SPECIES:
        name = labels.species(species)
        captions[f"{species}_types"] = f"Each type's share of the living {name} over time."
        captions[f"{species}_trait"] = f"The mean, over the living {name}, of the trait in which they differ most."
    return captions


def selection_words(result: Ensemble, labels: Labels) -> str:
    """Return how far each species' main inherited trait has moved by the horizon, or "" if none is inherited."""
    found = []
    for species, types in species_with_types(result.scenario).items():
        trait = leading_trait(types)
        if not trait or not types.inheritance:
            continue
        means = _pick(result.trait_series(), species, trait)
        start = means["identical"][0]
        in_runs = means["mean"][-1]
        in_equations = means["meanfield"][-1]
        if np.isfinite([in_runs, in_equations]).all():
            found.append(
                f"Among the living {labels.species(species)}, the mean {trait} goes from {number(start, 3)} to "
                f"{number(in_runs, 3)} in the runs, and to {number(in_equations, 3)} in the equations."
            )
    return " ".join(found)


def type_blocks(result: Ensemble, labels: Labels) -> list[Block]:
    """Return, for each species with types, a paragraph on its mean traits and a grid of its types' shares.

    They describe the last sample at which the runs still hold that species.
    """
    blocks: list[Block] = []
    for species, types in species_with_types(result.scenario).items():
        assert result.type_share
        known = np.flatnonzero(np.isfinite(result.type_share[species][0]))
        if not len(known):
            continue
        blocks.append(_type_paragraph(result, species, types, known[-1], labels))
        if len(types) <= MOST_TYPES_IN_A_GRID:
            blocks.append(_share_grid(result, species, types, known[-1]))
    return blocks


def _type_paragraph(result: Ensemble, species: str, types: AnimalTypes, sample: int, labels: Labels) -> str:
    """Return one species' mean traits at a sample, beside those in any equations and those of identical animals."""
    name = labels.species(species)
    time = labels.at(f"{result.time[sample]:g}")
    sentences = [
        f"Types of {name}. Shares and means are over the {name} that are alive at {time}, in all runs together."
    ]
    if sample < len(result.time) - 1:
        is_unknown = np.isnan(result.mean[SPECIES.index(species), sample + 1])
        sentences.append("Later counts are missing." if is_unknown else "No run has any after that.")

    for trait in varying_traits(types):
        means = _pick(result.trait_series(), species, trait)
        found = f"{number(means['mean'][sample], 3)} in the runs"
        if "meanfield" in means and np.isfinite(means["meanfield"][sample]):
            found += f" and {number(means['meanfield'][sample], 3)} in the equations"
        sentences.append(f"The mean {trait} is {found}; identical animals have {number(means['identical'][0], 3)}.")
    if _patches_scale_a_trait(types):
        sentences.append("These values are before each patch scales them.")

    if len(types) > MOST_TYPES_IN_A_GRID:
        types_per_run = result.type_series()["occupancy"][species][:, sample].sum()
        sentences.append(
            f"On average a run then holds {number(types_per_run, 3)} of the {len(types)} types. "
            "The saved table types.csv has the share of each."
        )
    return " ".join(sentences)


def _patches_scale_a_trait(types: AnimalTypes) -> bool:
    return any((types.patch_traits[trait] != types.traits[trait][:, None]).any() for trait in varying_traits(types))


def _share_grid(result: Ensemble, species: str, types: AnimalTypes, sample: int) -> Block:
    """Return a row for each type, with its traits, its shares, and the share of runs that have none of it."""
    series = {name: values[species][:, sample] for name, values in result.type_series().items()}
    columns = {"type": [_short_name(name) for name in types.names]}
    for trait in varying_traits(types):
        columns[f"value of {trait}"] = [number(value, 3) for value in types.traits[trait]]
    columns["share at the start"] = [percent(share, 3) for share in types.shares]
    columns["share in the runs"] = _percentages(series["share"])
    if "meanfield_share" in series:
        columns["share in the equations"] = _percentages(series["meanfield_share"])
    columns["runs that lack this type"] = _percentages(1 - series["occupancy"])
    return Grid([list(columns), *zip(*columns.values(), strict=True)])


def _percentages(shares: np.ndarray) -> list[str]:
    return ["missing" if np.isnan(share) else percent(share) for share in shares]


def _short_name(name: str) -> str:
    """Return a type's name on one line, without its middle if it is long."""
    name = " ".join(name.split())
    if len(name) <= _LONGEST_NAME:
        return name
    half = _LONGEST_NAME // 2
    return f"{name[:half]}...{name[-half + 3 :]}"
