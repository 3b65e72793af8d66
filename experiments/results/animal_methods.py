"""The sentences of a methods paragraph that describe types, inheritance and sexes."""

from experiments.common.formatting import listed
from meanfield import Scenario
from meanfield.scenario.animal_types import SPREAD_KEYS, AnimalTypes
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES


def animal_sentences(scenario: Scenario) -> list[str]:
    """Return how the animals of each species differ. There are no sentences if all are alike."""
    sentences = []
    with_sexes = []
    labels = Labels.of(scenario)
    for species, types in zip(SPECIES, scenario.animal_types, strict=True):
        if len(types) > 1:
            sentences.append(_types_sentence(scenario, species, types))
            sentences.append(_inheritance_sentence(types))
        if types.sexes:
            with_sexes.append(f"the {labels.species(species)}")
    if with_sexes:
        sentences.append(
            f"Among individuals, {listed(with_sexes)} had two sexes, which were equally likely at birth; only females "
            "bred, at twice the rate, and only while a male lived in their patch. The equations have no sexes."
        )
    return sentences


def _types_sentence(scenario: Scenario, species: str, types: AnimalTypes) -> str:
    """Return the number of types, and the traits or the spreads that make them."""
    name = Labels.of(scenario).species(species)
    spreads = {trait: getattr(scenario, key) for trait, key in SPREAD_KEYS[species].items() if getattr(scenario, key)}
    if not spreads:
        traits = f", with their own values of {listed(types.given)}" if types.given else ""
        return f"The {name} had {len(types)} types, each kept for life{traits}."

    variation = listed(f"{abs(spread):.6g} in {trait}" for trait, spread in spreads.items())
    sentence = (
        f"The {name} had {len(types)} types of equal share, each kept for life, at evenly spaced quantiles of a "
        f"log-normal distribution, scaled to a coefficient of variation of {variation}"
    )
    if len(spreads) == 1:
        return f"{sentence}."
    signs = {spread > 0 for spread in spreads.values()}
    relation = "the two traits rose together" if len(signs) == 1 else "one trait fell as the other rose"
    return f"{sentence}; {relation}."


def _inheritance_sentence(types: AnimalTypes) -> str:
    """Return how an animal came by its type."""
    start = "Each founder or new arrival got a random type, in proportion to the shares."
    if types.inheritance == 0:
        return f"{start} So did each newborn: types were not inherited."
    if types.inheritance == 1:
        return f"{start} Every newborn had its mother's type."
    return (
        f"{start} A newborn had its mother's type with probability {types.inheritance:.6g}, "
        "and otherwise a random type."
    )
