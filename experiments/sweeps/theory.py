"""What the deterministic equations do at one point of a sweep."""

from collections.abc import Iterable
from typing import Any

from meanfield import Equilibrium, LimitError, Scenario, equilibria, regime
from meanfield.scenario.scenario import SPECIES


def theory_at_point(scenario: Scenario) -> dict[str, Any]:
    """Return the regime; the equilibrium that is reached, or else the one with both species; and any cycle's range."""
    try:
        fate = regime(scenario)
    except LimitError:
        return {"regime": "undecided"}
    equilibrium = fate.equilibrium or with_both_species(equilibria(scenario))
    theory: dict[str, Any] = {"regime": fate.regime}
    for species in SPECIES:
        if equilibrium:
            theory[f"equilibrium_{species}"] = getattr(equilibrium, species)
        if fate.cycle:
            low, high = getattr(fate.cycle, species)
            theory[f"cycle_low_{species}"] = low
            theory[f"cycle_high_{species}"] = high
    return theory


def with_both_species(candidates: Iterable[Equilibrium]) -> Equilibrium | None:
    """Return the last equilibrium that holds both species, if any does. In `equilibria`, it has the most prey."""
    coexisting = [equilibrium for equilibrium in candidates if equilibrium.prey and equilibrium.predators]
    return coexisting[-1] if coexisting else None
