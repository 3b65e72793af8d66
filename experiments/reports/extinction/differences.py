"""The words for what sexes and types add to a risk, in `extinction --sources`."""

from experiments.common.formatting import in_points, percent
from experiments.reports.extinction.sources import Sources
from experiments.statistics.draws import species_at_stake
from experiments.statistics.risks import Risk, difference
from meanfield import Scenario
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES


def differences_paragraph(scenario: Scenario, sources: Sources, labels: Labels) -> str:
    """Return the risk of identical animals, and what sexes and types each add to it. It is "" if there are neither."""
    if not scenario.animals_differ:
        return ""
    who = species_at_stake(scenario)
    risks = {source: by_species[who] for source, by_species in sources.items()}
    identical = risks["identical"]
    species = "a species" if who == "either" else f"the {labels.species(who)}"
    year = " in the average year" if scenario.meets_bad_years else ""
    sentences = [f"With identical animals{year}, the risk of losing {species} is {identical}."]

    if scenario.has_sexes and scenario.has_types:
        sentences += [
            _effect_sentence("Sexes alone", risks["sexes"], identical),
            _effect_sentence("Differences in traits alone", risks["types"], identical),
            _effect_sentence("Together they", risks["demographic"], identical),
            "The two effects need not add up.",
        ]
    elif scenario.has_sexes:
        sentences.append(_effect_sentence("Sexes", risks["sexes"], identical))
    else:
        sentences.append(_effect_sentence("Differences in traits", risks["types"], identical))
    if who == "either" and all(scenario.present):
        sentences += _by_species_that_differs(scenario, sources, labels)
    return " ".join(sentences)


def _by_species_that_differs(scenario: Scenario, sources: Sources, labels: Labels) -> list[str]:
    """Return the change in the risk of each species that has types or sexes."""
    found = []
    for species, types in zip(SPECIES, scenario.animal_types, strict=True):
        identical = sources["identical"][species].probability
        differing = sources["demographic"][species].probability
        if (len(types) > 1 or types.sexes) and identical is not None and differing is not None:
            found.append(
                f"The risk for the {labels.species(species)} themselves is {percent(differing)}, "
                f"against {percent(identical)} with identical animals."
            )
    return found


def _effect_sentence(cause: str, risk: Risk, identical: Risk) -> str:
    """Return what a plural cause does to the risk of identical animals. It claims no more than the interval allows."""
    change, low, high = difference(risk, identical)
    points = in_points(change, low, high)
    if low > 0:
        return f"{cause} raise it to {risk}, a change of {points}."
    if high < 0:
        return f"{cause} lower it to {risk}, a change of {points}."
    return f"{cause} change it by no more than sampling error: {points}."
