"""What a scenario's draws mean for its risks: species that are already lost, and the best values."""

import numpy as np

from experiments.common.formatting import listed, number, percent
from meanfield import Scenario
from meanfield.scenario.scenario import SPECIES


def _lacking(scenario: Scenario, name: str) -> np.ndarray:
    """For each draw, whether a species has no founder, no immigrant and no release.

    This is `present` for all draws at once. Making a scenario of each would take too long for a large table.
    """
    keys = (name, "area", f"immigration_{name}")
    drawn = {key: scenario.drawn(key) for key in keys}
    lacking = np.full(len(drawn[name]), not scenario.released[SPECIES.index(name)])
    for patch in [{}] if isinstance(scenario.patches, int) else scenario.patches:
        density, area, immigration = (patch.get(key, drawn[key]) for key in keys)
        lacking &= (np.round(density * area, 9) < 0.5) & (immigration == 0)
        if not lacking.any():
            break
    return lacking


def already_lost(scenario: Scenario) -> dict[str, float]:
    """For each species that some draws have lost at time 0, the share of those draws."""
    if not scenario.uncertain:
        return {}
    taking_part = [name for name, present in zip(SPECIES, scenario.present, strict=True) if present]
    shares = {name: float(_lacking(scenario, name).mean()) for name in taking_part}
    return {name: share for name, share in shares.items() if share}


def certainly_lost(scenario: Scenario) -> list[str]:
    """The species that every draw has lost at time 0."""
    return [name for name, share in already_lost(scenario).items() if share == 1]


def lost_at_best_values(scenario: Scenario) -> list[str]:
    """The species that take part, but of which the scenario's own values give no animal."""
    return list(_dropped(scenario, scenario.replace(draws=())))


def species_at_stake(scenario: Scenario) -> str:
    """Whose risk a verdict is about: `either`, unless most draws have lost one species and not the other."""
    lost = already_lost(scenario)
    living = [name for name in SPECIES if lost.get(name, 0) <= 0.5]
    return living[0] if all(scenario.present) and len(living) == 1 else "either"


def other_than(name: str) -> str:
    """The other of the two species."""
    return SPECIES[1 - SPECIES.index(name)]


def _dropped(whole: Scenario, part: Scenario) -> dict[str, float]:
    """The starting density in `part` of each species that takes part in `whole` only."""
    return {
        name: getattr(part, name)
        for name, before, after in zip(SPECIES, whole.present, part.present, strict=True)
        if before and not after
    }


def keeping_species(whole: Scenario, part: Scenario) -> Scenario:
    """A scenario that was made from one with draws, changed so that a species it lacks is lost and not left out."""
    starts = _dropped(whole, part) if whole.uncertain else {}
    if not starts:
        return part
    return part.replace(draws=[{**row, **starts} for row in part.draws] or [starts])


def best_values(scenario: Scenario) -> Scenario:
    """The scenario with its own values in every run, and the same species taking part."""
    return keeping_species(scenario, scenario.replace(draws=()))


def without(scenario: Scenario, name: str) -> Scenario:
    """The scenario with a species' start at zero in every run, which leaves out one that the draws have lost."""
    return scenario.replace(**{name: 0})


def lost_facts(scenario: Scenario) -> dict[str, dict[str, float]]:
    """The JSON key `already_lost`, where a draw has lost a species."""
    lost = already_lost(scenario)
    return {"already_lost": lost} if lost else {}


def lost_words(scenario: Scenario) -> str:
    """A sentence for each species that some draws have lost at time 0."""
    sentences = []
    for name, share in already_lost(scenario).items():
        where = "in every draw" if share == 1 else f"in {percent(share)} of the {len(scenario.draws):,} draws"
        best = "and at the best values too" if name in lost_at_best_values(scenario) else "but not at the best values"
        sentences.append(f"The {name} are already lost at the start, {where}, {best}.")
    return " ".join(sentences)


def stray_value_words(scenario: Scenario) -> str:
    """A sentence on the scenario's own values that lie outside the range of its draws, if any do."""
    strays = []
    for key in scenario.uncertain:
        value = getattr(scenario, key)
        drawn = scenario.drawn(key)
        if value is not None and not drawn.min() <= value <= drawn.max():
            ends = dict.fromkeys([number(drawn.min()), number(drawn.max())])
            strays.append(f"{key}={number(value)} (the draws have {' to '.join(ends)})")
    return f"The scenario's own values lie outside its draws: {listed(strays)}." if strays else ""


def unused_draws_words(scenario: Scenario) -> str:
    """For a result of the equations alone, the reminder that they leave out the draws."""
    if not scenario.uncertain:
        return ""
    return f"This uses the scenario's own values, and not its draws. {stray_value_words(scenario)}".rstrip()
