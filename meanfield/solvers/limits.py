"""The limits on the work of a solver of the equations."""

from meanfield.errors import LimitError
from meanfield.scenario.scenario import Scenario

MAX_SOLVER_STEPS = 400_000
MAX_TYPE_POPULATIONS = 100_000  # the types of both species, times the patches
MAX_TYPE_SAMPLES = 24_000_000  # and times the samples


def too_many_steps(time: float, limit: int = MAX_SOLVER_STEPS) -> LimitError:
    """Return the error for equations that could not be followed past a time."""
    return LimitError(
        f"The differential equations could not be followed past t = {time:.6g} within the limit of "
        f"{limit:,} solver steps: the rates are too fast for so long a time. "
        "Shorten horizon, or check the units of the rates."
    )


def check_type_populations(scenario: Scenario, limit: int = MAX_TYPE_POPULATIONS, work: str = "solving them") -> None:
    """Raise a `LimitError` if the types in all the patches need too many equations for some `work`."""
    types = sum(len(types) for types in scenario.animal_types)
    populations = types * scenario.size
    if scenario.has_types and populations > limit:
        raise LimitError(
            f"{types:,} types in {scenario.size:,} patches need {populations:,} equations, past the limit of "
            f"{limit:,} for {work}. Use fewer types or fewer patches."
        )


def check_type_samples(scenario: Scenario) -> None:
    """Raise a `LimitError` if the counts of every type in every patch at every sample time are too many to keep."""
    types = sum(len(types) for types in scenario.animal_types)
    samples = scenario.steps + 1
    counts = types * scenario.size * samples
    if scenario.has_types and counts > MAX_TYPE_SAMPLES:
        places = f" in {scenario.size:,} patches" if scenario.size > 1 else ""
        raise LimitError(
            f"{types:,} types{places} at {samples:,} times make {counts:,} counts, past the limit of "
            f"{MAX_TYPE_SAMPLES:,}. Use fewer types, shorten horizon or lengthen dt."
        )
