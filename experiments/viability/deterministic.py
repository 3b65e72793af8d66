"""What the deterministic equations say of extinction, which every result of `extinction` shows beside its risks."""

import math
from collections.abc import Mapping

from experiments.statistics.draws import lost_at_best_values
from meanfield import Audit, LimitError, Scenario
from meanfield.scenario.scenario import SPECIES
from meanfield.solvers.trajectory import MAX_PATCH_SAMPLES, solve_by_method

BySpecies = dict[str, float | None]
Losses = dict[str, BySpecies]

# The equations are an aside here, so they get less time than `solve` would give them.
_MAX_SAMPLES = MAX_PATCH_SAMPLES / 4
_SOLVER_STEPS = 5000


def deterministic_losses(scenario: Scenario) -> Losses | None:
    """Return when the equations lose each species, or None if they are too costly to follow.

    The keys are `without_cutoff`, `with_cutoff` (at the MVP), and `lowest`, for the lowest counts without a cutoff.
    """
    if scenario.size * scenario.steps > _MAX_SAMPLES:
        return None
    try:
        without_cutoff = _audits(scenario, cutoff=0.0)
        with_cutoff = _audits(scenario, cutoff=scenario.mvp)
    except LimitError:
        return None
    return {
        "without_cutoff": _times_of_loss(scenario, without_cutoff),
        "lowest": {species: without_cutoff[species].minimum for species in SPECIES},
        "with_cutoff": _times_of_loss(scenario, with_cutoff),
    }


def _audits(scenario: Scenario, cutoff: float) -> Mapping[str, Audit]:
    method = "map" if scenario.discrete else "adaptive"
    return solve_by_method(scenario.rounded().replace(cutoff=cutoff), method, steps=_SOLVER_STEPS).audit


def _times_of_loss(scenario: Scenario, audits: Mapping[str, Audit]) -> BySpecies:
    """Return when each species reaches zero. The time is None if it never does, or if it was never there."""
    times: BySpecies = {}
    for index, species in enumerate(SPECIES):
        was_introduced = scenario.founders[index] or scenario.released[index]
        reached_zero = audits[species].log10_minimum == -math.inf
        times[species] = audits[species].time if was_introduced and reached_zero else None
    for species in lost_at_best_values(scenario):
        times[species] = 0.0
    return times
