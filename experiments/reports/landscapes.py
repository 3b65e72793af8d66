"""What the reports show of linked patches: their JSON, their grid of text and their panels."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from experiments.common.blocks import Block, Grid
from experiments.common.formatting import number, percent
from experiments.results.report import Captions, Panels
from experiments.statistics.patches import PatchStatistics
from experiments.statistics.risks import TAIL, interval
from meanfield import Scenario
from meanfield.scenario.distances import positions
from meanfield.scenario.labels import Labels
from meanfield.scenario.layouts import grid_columns
from meanfield.scenario.scenario import SPECIES

MOST_FULLY_LINKED = 12  # patches: with more, a map does not draw a link between every pair
_LAYOUTS_ON_A_CIRCLE = ("island", "ring", "distance")
_ALIKE = 0.01  # counts that differ by a smaller share have the same colour
_VISIBLE_OCCUPANCY = 0.05  # the least difference that the colours of a map show


def facts(scenario: Scenario, series: dict[str, np.ndarray], patches: PatchStatistics) -> dict[str, Any]:
    """Return the JSON keys `patches` and `turnover`. The arrays in `series` are by species, patch and sample."""
    entries = []
    for patch, patch_name in enumerate(scenario.names):
        entry: dict[str, Any] = {"name": patch_name}
        for row, species in enumerate(SPECIES):
            entry[species] = {name: values[row, patch] for name, values in series.items()}
        entries.append(entry)
    return {"patches": entries, "turnover": patches.turnover.set_index("species").to_dict("index")}


def turnover_grid(patches: PatchStatistics, labels: Labels) -> Block:
    """Return a grid with each species' final occupancy, its rates of loss and resettling, and its synchrony."""
    final_occupancy = patches.occupancy[..., -1]  # by species and patch
    rows = [
        [
            "species",
            "patches occupied at the end",
            f"local extinction rate ({labels.per_time})",
            f"recolonisation rate ({labels.per_time})",
            "synchrony between patches",
        ]
    ]
    for turnover, share in zip(patches.turnover.to_dict("records"), final_occupancy.mean(axis=1), strict=True):
        occupied = "missing" if np.isnan(share) else percent(share)
        values = [number(turnover[column], 3) for column in ("loss_rate", "resettling_rate", "synchrony")]
        rows.append([labels.species(turnover["species"]), occupied, *values])
    return Grid(
        rows,
        f"These rates are for one patch. All other risks are for the {final_occupancy.shape[1]:,} patches together.",
    )


class Sketch(NamedTuple):
    """How to draw a map of the patches."""

    places: np.ndarray  # by axis and patch
    links: np.ndarray  # rows of source, target and share
    note: str  # says which links are not drawn, if any


def sketch(scenario: Scenario) -> Sketch:
    """Return where to draw the patches and which links to draw.

    Patches stand at their coordinates if all have some. Otherwise they stand on a circle or in a grid.
    """
    links, note = _links_to_draw(scenario)
    places = positions(scenario.patches)
    if places is not None and not np.isnan(places).any():
        return Sketch(places, links, note)
    if scenario.links is not None or scenario.layout in _LAYOUTS_ON_A_CIRCLE:
        angle = 2 * np.pi * np.arange(scenario.size) / scenario.size
        return Sketch(np.array([np.sin(angle), np.cos(angle)]), links, note)

    columns = grid_columns(scenario.size, scenario.layout, scenario.columns)
    row, column = np.divmod(np.arange(scenario.size), columns)
    places = np.array([column, -row], float)
    network = scenario.network
    steps_apart = np.abs(places[:, network.source] - places[:, network.target]).sum(axis=0)
    if scenario.layout == "torus":
        note = "opposite edges are joined"
    return Sketch(places, links[steps_apart <= 1], note)


def _links_to_draw(scenario: Scenario) -> tuple[np.ndarray, str]:
    """Return rows of source, target and share, and a note if those are not all the links."""
    network = scenario.network
    if network.island and scenario.size <= MOST_FULLY_LINKED:
        source, target = np.triu_indices(scenario.size, 1)
        return np.column_stack([source, target, np.ones(len(source))]), ""
    note = "each is linked to all the others" if network.island else ""
    return np.column_stack([network.source, network.target, network.share]), note


def panels(
    scenario: Scenario,
    counts_by_title: dict[str, np.ndarray],
    occupancy: np.ndarray | None = None,
    *,
    labels: Labels,
) -> Panels:
    """Return each species' panels: a map if there is an `occupancy`, and patch against time for each set of counts.

    All arrays are by species, patch and sample. The last word of a title names its panel, so that "one run" gives
    `prey_run` and `predators_run`.
    """
    from experiments.figures import landscape

    patch_map = None if occupancy is None else sketch(scenario)
    result: Panels = {}
    for row, species in enumerate(SPECIES):
        if patch_map is not None and occupancy is not None:
            last_known = np.isfinite(occupancy[row, 0]).sum() - 1
            result[f"{species}_map"] = partial(
                landscape.occupancy_map,
                places=patch_map.places,
                links=patch_map.links,
                occupancy=occupancy[row, :, last_known],
                names=scenario.names,
                species=species,
                note=patch_map.note,
                labels=labels,
            )
        top = max(np.nanmax(counts[row]) for counts in counts_by_title.values())  # so that they share a colour scale
        for title, counts in counts_by_title.items():
            result[_panel_name(species, title)] = partial(
                landscape.against_time,
                time=scenario.times,
                counts=counts[row],
                names=scenario.names,
                species=species,
                top=top,
                title=title,
                labels=labels,
            )
    return result


def captions(labels: Labels) -> Captions:
    """Return the captions of `panels`."""
    found = {}
    for species in SPECIES:
        name = labels.species(species)
        found[f"{species}_map"] = (
            f"The patches, coloured by the share of the runs in which they hold {name} at the end."
        )
        for title, source in (("run", "in one run"), ("equations", "in the equations")):
            found[_panel_name(species, title)] = f"The number of {name} in each patch over time, {source}."
    return found


def _panel_name(species: str, title: str) -> str:
    return f"{species}_{title.split()[-1]}"


def telling_panels(counts_by_title: dict[str, np.ndarray], occupancy: np.ndarray | None, runs: int) -> list[str]:
    """Return the names of those `panels` in which the patches differ from each other."""
    names = []
    for title, counts in counts_by_title.items():
        for species, by_patch in zip(SPECIES, counts, strict=True):
            if not np.allclose(by_patch, by_patch[0], rtol=_ALIKE, atol=0, equal_nan=True):
                names.append(_panel_name(species, title))
    if occupancy is not None:
        for species, by_patch in zip(SPECIES, occupancy, strict=True):
            if _differs_between_patches(by_patch[:, np.isfinite(by_patch[0])][:, -1], runs):
                names.append(f"{species}_map")
    return names


def _differs_between_patches(occupancy: np.ndarray, runs: int) -> bool:
    """Return whether the fullest and the emptiest patch differ by enough to see, and by more than chance."""
    low, high = interval(np.rint(runs * occupancy), runs, TAIL / len(occupancy))
    return bool(np.ptp(occupancy) > _VISIBLE_OCCUPANCY and low.max() > high.min())
