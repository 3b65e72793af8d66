"""What the page shows of a scenario before any run is made: its values, its map and its equations."""

from typing import Any

import numpy as np

from experiments.app import links
from experiments.app.equation_text import equation_text
from experiments.app.guides import GUIDES
from experiments.app.patch_map import patch_map
from experiments.app.type_groups import type_groups
from experiments.reports.equations import (
    atto_fox_words,
    can_lose_a_type_for_good,
    lowest_count,
    recovers_from_minimum,
    type_audit_words,
)
from experiments.statistics.animal_types import shares_of
from meanfield import Scenario, Trajectory, trajectory
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES
from meanfield.scenario.unused_values import scenario_warnings

PLOTTED_TIMES = 1500  # a longer series is thinned to about this many points


def plotted_samples(scenario: Scenario) -> np.ndarray:
    """Return the indices of the samples to plot, which include the last."""
    stride = max(scenario.steps // PLOTTED_TIMES, 1)
    return np.unique(np.append(np.arange(0, scenario.steps, stride), scenario.steps))


def described(scenario: Scenario, preset_name: str) -> dict[str, Any]:
    """Return a scenario's values and all the text about it that needs no computing."""
    labels = Labels.of(scenario)
    return {
        "scenario": scenario.to_dict(),
        "set_keys": scenario.set_keys,
        "preset": preset_name,
        "changed": links.changes_from(preset_name, scenario) if preset_name else [],
        "guide": GUIDES[preset_name]._asdict() if preset_name else None,
        "link": links.link_to(preset_name, scenario),
        "names": {species: labels.species(species) for species in SPECIES},
        "time_unit": labels.time_unit,
        "horizon": scenario.times[-1],
        "steps": scenario.steps,
        "types": {species: groups.names for species, groups in type_groups(scenario).items()},
        "map": patch_map(scenario),
        "equations": equation_text(scenario),
        "warnings": scenario_warnings(scenario),
    }


def solved(scenario: Scenario) -> dict[str, Any]:
    """Return the solution of the equations, and where it comes back from a fraction of an animal."""
    solution = trajectory(scenario.rounded())
    labels = Labels.of(scenario)
    samples = plotted_samples(scenario)
    shares = {}
    for species, groups in type_groups(scenario).items():
        assert solution.by_type is not None
        by_type = shares_of(solution.by_type[species])[:, samples]
        shares[species] = [by_type[members].sum(axis=0) for members in groups.members]
    return {
        "time": solution.time[samples],
        "counts": dict(zip(SPECIES, solution.counts[:, samples], strict=True)),
        "shares": shares,
        "troughs": _troughs(scenario, solution, labels),
        "attofox": atto_fox_words(scenario, solution, labels),
        "can_lose_a_type": can_lose_a_type_for_good(scenario),
        "type_attofox": type_audit_words(scenario, solution, labels),
    }


def _troughs(scenario: Scenario, solution: Trajectory, labels: Labels) -> list[dict[str, Any]]:
    """Return the lowest point of each species that comes back from below one animal."""
    troughs = []
    for species, founders in zip(SPECIES, scenario.founders, strict=True):
        audit = solution.audit[species]
        if audit.recovered and founders and recovers_from_minimum(solution, species):
            text = f"{lowest_count(audit, digits=2)} {labels.species(species)}"
            troughs.append({"species": species, "time": audit.time, "count": audit.minimum, "text": text})
    return troughs
