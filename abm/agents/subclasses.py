"""Warns users about a part of their own animals, or of the scenario, that a run will not use."""

from abm.agents.animals import Animal, Predator, Prey
from abm.agents.types_and_sexes import SHARED_TRAITS
from meanfield.scenario.scenario import Scenario


def subclass_warnings(scenario: Scenario, prey_class: type[Prey], predator_class: type[Predator]) -> list[str]:
    """Return a warning for each thing that a run of these classes in this scenario will ignore."""
    animal_classes = (prey_class, predator_class)
    return _ignored_steps(scenario, animal_classes) + _ignored_traits(scenario, animal_classes)


def _ignored_traits(scenario: Scenario, animal_classes: tuple[type[Animal], ...]) -> list[str]:
    """Return a warning for each trait that the scenario's types set, and that a class sets too."""
    warnings = []
    for animal_class, types in zip(animal_classes, scenario.animal_types, strict=True):
        name = animal_class.__name__
        for trait in types.given:
            if not hasattr(animal_class, trait):
                continue
            if trait in SHARED_TRAITS:
                warnings.append(f"These runs take {trait} from each animal's type, and not from {name}.{trait}.")
            else:
                warnings.append(
                    f"{name}.{trait} replaces the {trait} of every type, so these runs ignore the types' values. "
                    f"To build on them, change self.{trait} in __init__, after calling super().__init__."
                )
    return warnings


def _ignored_steps(scenario: Scenario, animal_classes: tuple[type[Animal], ...]) -> list[str]:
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
