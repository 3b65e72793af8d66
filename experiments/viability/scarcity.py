"""Which species fall so low that having two sexes would matter, though the scenario gives them none."""

from collections.abc import Iterable

import numpy as np

from experiments.statistics.draws import certainly_lost
from experiments.statistics.risks import Outcomes, Risk
from meanfield import Scenario
from meanfield.scenario.scenario import SPECIES

FEW_ANIMALS = 5  # so many are all of one sex once in 16 times
_SHARE_OF_RUNS = 0.001  # that must fall to a few animals
_SHARE_OF_RISK = 0.01  # that a species' own risk must be, of the risk for either


def scarce_in_runs(outcomes: Outcomes) -> list[str]:
    """Return the species that fall to a few animals and survive, in enough runs. Sexes could have ended those runs."""
    scarce = []
    for species in SPECIES:
        minima = outcomes.minima(species)
        if np.mean((minima > 0) & (minima <= FEW_ANIMALS)) >= _SHARE_OF_RUNS:
            scarce.append(species)
    return scarce


def scarce_by_risk(extinction: dict[str, Risk]) -> list[str]:
    """Return the species that make up a risk of extinction, unless their loss is all but certain."""
    least = _SHARE_OF_RISK * (extinction["either"].probability or 0)
    return [species for species in SPECIES if least < (extinction[species].probability or 0) < 1 - _SHARE_OF_RUNS]


def endangered_by_sexes(scenario: Scenario, scarce: Iterable[str]) -> list[str]:
    """Return those of some scarce species that could be given sexes, and whose risk that would raise."""
    if scenario.cutoff > FEW_ANIMALS:  # so few are removed anyway
        return []
    return [species for species in scarce if _could_have_sexes(scenario, species) and _breeds(scenario, species)]


def _could_have_sexes(scenario: Scenario, species: str) -> bool:
    is_refused = species == "predators" and scenario.conversion == "tally"
    takes_part = scenario.present[SPECIES.index(species)] and species not in certainly_lost(scenario)
    return takes_part and not is_refused and not getattr(scenario, f"sexes_{species}")


def _breeds(scenario: Scenario, species: str) -> bool:
    """Return whether a species has any young. If not, it needs no mates."""
    prey, predators = scenario.animal_types
    if species == "prey":
        return bool(prey.patch_traits["r"].max() > 0 or scenario.turnover > 0)
    needs_no_b = scenario.predator_growth == "tanner" or bool(scenario.response)
    return scenario.present[0] and bool(needs_no_b or predators.patch_traits["b"].max() > 0)
