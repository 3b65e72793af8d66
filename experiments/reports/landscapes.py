"""What the verbs show of linked patches: tables with a row for each, and the panels that draw them."""

from __future__ import annotations

import dataclasses
from functools import partial
from typing import Any

import numpy as np

from experiments.common.formatting import grid, number, percent
from experiments.common.lazy_pandas import pd
from experiments.statistics.patches import Patches
from meanfield import Scenario, Trajectory
from meanfield.scenario.distances import positions
from meanfield.scenario.layouts import grid_columns
from meanfield.scenario.scenario import SPECIES


def counts_table(scenario: Scenario, counts: np.ndarray) -> pd.DataFrame:
    """From counts by species, patch and sample."""
    index = {
        "time": np.repeat(scenario.times, scenario.size),
        "patch": np.tile(np.array(scenario.names, object), counts.shape[2]),
    }
    return pd.DataFrame(index | {name: own.T.ravel() for name, own in zip(SPECIES, counts, strict=True)}).dropna()


def series_table(scenario: Scenario, series: dict[str, np.ndarray]) -> pd.DataFrame:
    """From arrays by species, patch and sample, each of which becomes a column."""
    index = pd.MultiIndex.from_product([SPECIES, scenario.names, scenario.times], names=["species", "patch", "time"])
    rows = pd.DataFrame({name: values.ravel() for name, values in series.items()}, index).reset_index()
    return rows[["time", "patch", "species", *series]]


def facts(scenario: Scenario, series: dict[str, np.ndarray], patches: Patches) -> dict[str, Any]:
    def of(species: int, place: int) -> dict[str, np.ndarray]:
        return {name: values[species, place] for name, values in series.items()}

    each = [
        {"name": name, "prey": of(0, place), "predators": of(1, place)} for place, name in enumerate(scenario.names)
    ]
    return {"patches": each, "turnover": patches.turnover.set_index("species").to_dict("index")}


def turnover_grid(patches: Patches) -> str:
    last = patches.occupancy[..., -1]
    held = (percent(share) if share >= 0 else "missing" for share in last.mean(axis=1))
    rows = [
        [row.species, share, *(number(value, 3) for value in (row.loss_rate, row.resettling_rate, row.synchrony))]
        for row, share in zip(patches.turnover.itertuples(), held, strict=True)
    ]
    header = [f"{last.shape[1]:,} patches", "occupied at the end", "loss rate", "resettling rate", "synchrony"]
    return grid([header, *rows]) + "\n  (rates are for one patch; all other counts and risks are for the totals)"


def audit_tables(scenario: Scenario, solved: Trajectory) -> dict[str, pd.DataFrame]:
    rows = [
        {"patch": patch, "species": name, **dataclasses.asdict(audit)}
        for name, audits in (solved.patch_audit or {}).items()
        for patch, audit in zip(scenario.names, audits, strict=True)
    ]
    return {"patch_attofox": pd.DataFrame(rows)} if rows else {}


def sketch(scenario: Scenario) -> tuple[np.ndarray, np.ndarray, str]:
    """Where to draw the patches, the links to draw, and a word on any that are left out."""
    size = scenario.size
    network = scenario.network
    places = positions(scenario.patches)
    note = ""
    links = np.column_stack([network.source, network.target, network.share])
    if network.island and size <= 12:
        links = np.column_stack([*np.triu_indices(size, 1), np.ones(size * (size - 1) // 2)])
    elif network.island:
        note = "each is linked to all the others"
    if places is not None and not np.isnan(places).any():
        return places, links, note
    if scenario.links is not None or scenario.layout in ("island", "ring", "distance"):
        angle = 2 * np.pi * np.arange(size) / size
        return np.array([np.sin(angle), np.cos(angle)]), links, note
    row, column = np.divmod(np.arange(size), grid_columns(size, scenario.layout, scenario.columns))
    places = np.array([column, -row], float)
    near = np.abs(places[:, network.source] - places[:, network.target]).sum(axis=0) <= 1
    if scenario.layout == "torus":
        note = "opposite edges are joined"
    return places, links[near], note


def panels(scenario: Scenario, courses: dict[str, np.ndarray], occupancy: np.ndarray | None = None) -> dict[str, Any]:
    """For each species a map, if there is an `occupancy`, and patch against time for each of the `courses`."""
    from experiments.figures import landscape

    made: dict[str, Any] = {}
    for i, name in enumerate(SPECIES):
        shared: dict[str, Any] = {"names": scenario.names, "species": name}
        if occupancy is not None:
            places, links, note = sketch(scenario)
            last = occupancy[i, :, np.isfinite(occupancy[i, 0]).sum() - 1]
            made[f"{name}_map"] = partial(
                landscape.occupancy_map, places=places, links=links, occupancy=last, note=note, **shared
            )
        top = max(np.nanmax(counts[i]) for counts in courses.values())
        for title, counts in courses.items():
            made[f"{name}_{title.split()[-1]}"] = partial(
                landscape.against_time, time=scenario.times, counts=counts[i], top=top, title=title, **shared
            )
    return made
