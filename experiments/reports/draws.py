"""What a scenario's draws of uncertain values mean for a result, in words and in JSON."""

from experiments.common.formatting import percent
from experiments.statistics.draws import already_lost, lost_at_best_values
from meanfield import Scenario
from meanfield.scenario.labels import Labels


def lost_facts(scenario: Scenario) -> dict[str, dict[str, float]]:
    """Return the JSON key `already_lost`, or no key if no draw has lost a species at time 0."""
    lost = already_lost(scenario)
    return {"already_lost": lost} if lost else {}


def lost_words(scenario: Scenario, labels: Labels) -> str:
    """Return a sentence for each species that some draws have lost at time 0."""
    sentences = []
    for species, share in already_lost(scenario).items():
        where = "in every draw" if share == 1 else f"in {percent(share)} of the {len(scenario.draws):,} draws"
        if species in lost_at_best_values(scenario):
            at_best_values = "and at the best values too"
        else:
            at_best_values = "but not at the best values"
        sentences.append(f"The {labels.species(species)} are already lost at the start, {where}, {at_best_values}.")
    return " ".join(sentences)
