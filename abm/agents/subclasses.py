"""Warns users about a part of their own animals that a run will not use."""

from abm.agents.animals import Animal, Predator, Prey
from meanfield.scenario.scenario import Scenario


def ignored_steps(scenario: Scenario, *animal_classes: type[Animal]) -> list[str]:
    """Return a warning for each class with a `step` of its own that this scenario's clock never calls."""
    if scenario.discrete:
        return []
    warnings = []
    for animal_class in animal_classes:
        if animal_class.step in (Prey.step, Predator.step):
            continue
        methods = "kill, give_birth and die" if issubclass(animal_class, Predator) else "give_birth and die"
        warnings.append(
            f"{animal_class.__name__}.step is never called on the continuous clock, so these runs ignore it. "
            f"Both clocks call {methods}: move your rule there, or set clock=discrete."
        )
    return warnings
