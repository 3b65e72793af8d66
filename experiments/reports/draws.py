"""What a scenario's draws of uncertain values mean for a result, in words and in JSON."""

from experiments.common.formatting import listed, number, percent
from experiments.statistics.draws import already_lost, lost_at_best_values
from meanfield import Scenario
from meanfield.scenario.labels import PLAIN_LABELS, Labels


def lost_facts(scenario: Scenario) -> dict[str, dict[str, float]]:
    """Return the JSON key `already_lost`, or no key if no draw has lost a species at time 0."""
    lost = already_lost(scenario)
    return {"already_lost": lost} if lost else {}


def lost_words(scenario: Scenario, labels: Labels = PLAIN_LABELS) -> str:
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


def stray_value_words(scenario: Scenario, labels: Labels = PLAIN_LABELS) -> str:
    """Return a sentence on the scenario's values that lie outside the range of its draws, or "" if none do.

    It names only keys, and those keep their spelling under any `labels`.
    """
    strays = []
    for key in scenario.uncertain:
        value = getattr(scenario, key)
        drawn = scenario.drawn(key)
        if value is None or drawn.min() <= value <= drawn.max():
            continue
        lowest = number(drawn.min())
        highest = number(drawn.max())
        span = lowest if lowest == highest else f"{lowest} to {highest}"
        strays.append(f"{key}={number(value)} (the draws have {span})")
    if not strays:
        return ""
    return f"The scenario's own values lie outside its draws: {listed(strays)}."


def unused_draws_words(scenario: Scenario, labels: Labels = PLAIN_LABELS) -> str:
    """Return the reminder that a result of the equations alone leaves out the draws, or "" if there are none."""
    if not scenario.uncertain:
        return ""
    return f"This uses the scenario's own values, and not its draws. {stray_value_words(scenario, labels)}".rstrip()
