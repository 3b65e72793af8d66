"""What a scenario's draws of uncertain values mean for its risks: species that are already lost, and best values.

The best values are those that the scenario itself gives, as opposed to its draws.
"""

import numpy as np

from meanfield import Scenario
from meanfield.scenario.scenario import SPECIES


def already_lost(scenario: Scenario) -> dict[str, float]:
    """Return, for each species that some draws have lost at time 0, the share of those draws."""
    if not scenario.uncertain:
        return {}
    shares = {}
    for species, present in zip(SPECIES, scenario.present, strict=True):
        if not present:
            continue
        share = float(_draws_lacking(scenario, species).mean())
        if share:
            shares[species] = share
    return shares


def _draws_lacking(scenario: Scenario, species: str) -> np.ndarray:
    """Return, for each draw, whether a species has no founder, no immigrant and no release.

    This is the opposite of `Scenario.present`, for all draws at once. Making a scenario of each would take too long
    for a large table.
    """
    immigration_key = f"immigration_{species}"
    drawn_density = scenario.drawn(species)
    drawn_area = scenario.drawn("area")
    drawn_immigration = scenario.drawn(immigration_key)

    is_released = scenario.released[SPECIES.index(species)]
    lacking = np.full(len(drawn_density), not is_released)
    patches = [{}] if isinstance(scenario.patches, int) else scenario.patches  # alike patches need one test
    for patch in patches:
        count = patch.get(species, drawn_density) * patch.get("area", drawn_area)
        has_no_founder = np.round(count, 9) < 0.5
        has_no_immigrant = patch.get(immigration_key, drawn_immigration) == 0
        lacking &= has_no_founder & has_no_immigrant
        if not lacking.any():
            break
    return lacking


def certainly_lost(scenario: Scenario) -> list[str]:
    """Return the species that every draw has lost at time 0."""
    return [species for species, share in already_lost(scenario).items() if share == 1]


def lost_at_best_values(scenario: Scenario) -> list[str]:
    """Return the species that take part, but of which the best values give no animal."""
    return _species_dropped(scenario, scenario.replace(draws=()))


def species_at_stake(scenario: Scenario) -> str:
    """Return whose risk a verdict is about: "either", unless most draws have lost one species and not the other."""
    lost = already_lost(scenario)
    mostly_living = [species for species in SPECIES if lost.get(species, 0) <= 0.5]
    if all(scenario.present) and len(mostly_living) == 1:
        return mostly_living[0]
    return "either"


def other_than(name: str) -> str:
    """Return the other of the two species."""
    return SPECIES[1 - SPECIES.index(name)]


def _species_dropped(original: Scenario, derived: Scenario) -> list[str]:
    """Return the species that take part in the original scenario, but not in the one derived from it."""
    presence = zip(SPECIES, original.present, derived.present, strict=True)
    return [species for species, before, after in presence if before and not after]


def keeping_species(original: Scenario, derived: Scenario) -> Scenario:
    """Return a scenario that was derived from one with draws, changed so that the same species take part.

    A species that it lacks then counts as lost at time 0, and is not left out. A drawn start has that effect, so
    that species' start is written into every draw.
    """
    if not original.uncertain:
        return derived
    starts = {species: getattr(derived, species) for species in _species_dropped(original, derived)}
    if not starts:
        return derived
    if not derived.draws:
        return derived.replace(draws=[starts])
    return derived.replace(draws=[{**draw, **starts} for draw in derived.draws])


def best_values(scenario: Scenario) -> Scenario:
    """Return the scenario with its best values in every run, and the same species taking part."""
    return keeping_species(scenario, scenario.replace(draws=()))


def without(scenario: Scenario, name: str) -> Scenario:
    """Return the scenario with a species' start at zero in every run, which leaves out one that the draws have lost."""
    return scenario.replace(**{name: 0})
