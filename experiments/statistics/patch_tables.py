"""Tidy tables of linked patches, with a row for each patch."""

from __future__ import annotations

import dataclasses

import numpy as np

from experiments.common.lazy_pandas import pd
from meanfield import Scenario, Trajectory
from meanfield.scenario.scenario import SPECIES


def counts_table(scenario: Scenario, counts: np.ndarray) -> pd.DataFrame:
    """Return a row for each time and patch, from counts by species, patch and sample. Missing counts get no row."""
    samples = counts.shape[2]
    columns = {
        "time": np.repeat(scenario.times, scenario.size),
        "patch": np.tile(np.array(scenario.names, object), samples),
    }
    for species, by_patch in zip(SPECIES, counts, strict=True):
        columns[species] = by_patch.T.ravel()
    return pd.DataFrame(columns).dropna()


def series_table(scenario: Scenario, series: dict[str, np.ndarray]) -> pd.DataFrame:
    """Return a row for each species, patch and time, with a column for each array of that shape in `series`."""
    index = pd.MultiIndex.from_product([SPECIES, scenario.names, scenario.times], names=["species", "patch", "time"])
    columns = {name: values.ravel() for name, values in series.items()}
    table = pd.DataFrame(columns, index).reset_index()
    return table[["time", "patch", "species", *series]]


def audit_tables(scenario: Scenario, solved: Trajectory) -> dict[str, pd.DataFrame]:
    """Return the table `patch_attofox`, with the audit of each species in each patch. One patch has no such table."""
    if not solved.patch_audit:
        return {}
    rows = []
    for species, audits in solved.patch_audit.items():
        for patch, audit in zip(scenario.names, audits, strict=True):
            rows.append({"patch": patch, "species": species, **dataclasses.asdict(audit)})
    return {"patch_attofox": pd.DataFrame(rows)}
