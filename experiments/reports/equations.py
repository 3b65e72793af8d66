"""Sentences on what the equations do, which the reports of several verbs share."""

from __future__ import annotations

import math
from collections.abc import Sequence

from experiments.common.formatting import from_log10, listed, number
from meanfield import Audit, Fate, Scenario, Trajectory
from meanfield.scenario.labels import Labels, capitalised
from meanfield.scenario.scenario import SPECIES
from meanfield.theory.fate import BOTH_LOST, UNBOUNDED
from meanfield.theory.regime import REGIMES

SMALLEST_EXACT_COUNT = 1e-300  # a smaller count loses digits, so it is written from its logarithm
MVP_ROUNDING = 1e-9  # a minimum that is short of the MVP by this share has not fallen below it


def equations_name(scenario: Scenario) -> str:
    """Return what a sentence calls the scenario's equations, such as "the difference equations"."""
    noun = "difference equations" if scenario.discrete else "differential equations"
    if scenario.size > 1:
        return f"the {noun} of the linked patches"
    if scenario.conversion == "tally":
        return f"the {noun} for counted kills"
    return f"the {noun}"


def fate_words(scenario: Scenario, fate: Fate, labels: Labels) -> str:
    """Return what the equations predict in the long run, and the evidence for it."""
    sentences = [f"In the long run, {equations_name(scenario)} predict {_outcome(scenario, fate, labels)}."]
    if fate.evidence not in (UNBOUNDED.evidence, BOTH_LOST.evidence):  # their evidence would only repeat that
        sentences.append(f"{capitalised(fate.labelled_evidence(labels))}.")
    if scenario.actions:
        sentences.append("That is after the last action.")
    cycle = fate.cycle
    if cycle:
        period = f", with a period of {number(cycle.period)} {labels.time_units}" if cycle.period else ""
        sentences.append(
            f"{capitalised(labels.prey)} range from {_range(*cycle.prey)} "
            f"and {labels.predators} from {_range(*cycle.predators)}{period}."
        )
    return " ".join(sentences)


def _range(low: float, high: float) -> str:
    return f"{number(low)} to {number(high)}"


def _outcome(scenario: Scenario, fate: Fate, labels: Labels) -> str:
    """Return a regime in words. A species that never takes part is not said to be lost."""
    starting_counts = scenario.starts(whole=False).sum(axis=1)
    has_prey = bool(starting_counts[0]) or scenario.present[0]
    has_predators = bool(starting_counts[1]) or scenario.present[1]
    if fate.regime == "both-lost" and has_prey != has_predators:
        lost = labels.prey if has_prey else labels.predators
        return f"the loss of the {lost}"
    if fate.regime == "predators-lost":
        if has_predators:
            return f"the loss of the {labels.predators}"
        return f"that the {labels.prey} persist on their own"
    return REGIMES[fate.regime]


def audit_words(scenario: Scenario, solved: Trajectory, labels: Labels) -> str:
    """Return how low each species goes in the equations, and whether it comes back from a fraction of an animal."""
    sentences = []
    introduced = scenario.starts(whole=False).sum(axis=1) + scenario.released
    for index, species in enumerate(SPECIES):
        if not (introduced[index] or scenario.immigration[index]):
            continue
        audit = solved.audit[species]
        name = capitalised(labels.species(species))
        low_point = f"{name} are lowest at {labels.at(number(audit.time))}, with {lowest_count(audit)}"
        # Immigrants that fill an empty patch also rise from below one animal. That is told only if it takes long.
        if audit.recovered and (introduced[index] or audit.time_below_one > solved.time[-1] / 2):
            sentences.append(f"{low_point}.")
            when = "" if recovers_from_minimum(solved, species) else " from an earlier low"
            sentences.append(
                f"They spend {number(audit.time_below_one)} {labels.time_units} below one animal and come back{when}, "
                f"{_means_of_recovery(scenario, index)}."
            )
        else:
            sentences.append(f"{low_point}{_threshold_clause(audit, scenario.mvp, labels)}.")
    for species, audits in (solved.patch_audit or {}).items():
        sentences += _patch_recovery_sentences(scenario, audits, labels.species(species))
    return " ".join(sentences) or "The patch is empty."


def atto_fox_words(scenario: Scenario, solved: Trajectory, labels: Labels) -> str:
    """Return one sentence if a species comes back from a fraction of an animal with no help, and otherwise ""."""
    lows = []
    briefly_back = []
    for index, species in enumerate(SPECIES):
        audit = solved.audit[species]
        if not audit.recovered or scenario.released[index] or scenario.immigration[index]:
            continue
        if recovers_from_minimum(solved, species):
            lows.append(f"{lowest_count(audit)} {labels.species(species)}")
        else:
            briefly_back.append(f"the {labels.species(species)}")
    if lows:
        return f"The equations recover from lows of {listed(lows)}, which whole animals cannot do."
    if briefly_back:
        return f"In the equations, {listed(briefly_back)} come back from less than one animal before they fall again."
    return ""


def recovers_from_minimum(solved: Trajectory, species: str) -> bool:
    """Return whether a species has a whole animal again after its lowest point, and not only after an earlier dip."""
    later = solved.time > solved.audit[species].time
    return bool((solved.counts[SPECIES.index(species), later] >= 1).any())


def lowest_count(audit: Audit, digits: int = 3) -> str:
    """Return the minimum as text, even where it is too small for a float."""
    if audit.minimum > SMALLEST_EXACT_COUNT or audit.log10_minimum == -math.inf:
        return number(audit.minimum, digits if audit.minimum < 1 else 4)
    return from_log10(audit.log10_minimum, digits)


def _means_of_recovery(scenario: Scenario, species_index: int) -> str:
    if scenario.released[species_index]:
        return "with the help of releases"
    if scenario.immigration[species_index]:
        return "with the help of immigrants"
    return "which whole animals cannot do"


def _threshold_clause(audit: Audit, mvp: float, labels: Labels) -> str:
    """Return the end of a sentence on a low point: where it lies against one animal and against the MVP."""
    if audit.time_below_one and not audit.recovered:
        return ", and do not come back from below one animal by the horizon"
    if audit.time_below_mvp:
        return f", and spend {number(audit.time_below_mvp)} {labels.time_units} below the MVP"
    if audit.minimum >= mvp * (1 - MVP_ROUNDING):
        return ", never below the MVP"
    return ""


def _patch_recovery_sentences(scenario: Scenario, audits: Sequence[Audit], species_name: str) -> list[str]:
    """Return a sentence on the patches in which one species comes back from below one animal, if there are any."""
    recovered = [patch for patch, audit in enumerate(audits) if audit.recovered]
    if not recovered:
        return []
    deepest = min(recovered, key=lambda patch: audits[patch].log10_minimum)
    return [
        f"In {len(recovered):,} of the {scenario.size:,} patches the {species_name} fall below one animal and come "
        f"back. The lowest count is {lowest_count(audits[deepest])}, in patch {scenario.names[deepest]}."
    ]


def type_audit_words(scenario: Scenario, trajectory: Trajectory, labels: Labels) -> str:
    """Return which types come back from a fraction of an animal in the equations, or "" if none does."""
    sentences = []
    for index, species in enumerate(SPECIES):
        types = scenario.animal_types[index]
        audits = (trajectory.type_audit or {}).get(species, [])
        recovered = [place for place, audit in enumerate(audits) if audit.recovered]
        if len(types) == 1 or not recovered:
            continue
        deepest = min(recovered, key=lambda place: audits[place].log10_minimum)
        audit = audits[deepest]
        name = labels.species(species)
        low_point = f"{lowest_count(audit)} at {labels.at(number(audit.time))}"
        if len(recovered) == 1:
            sentences.append(
                f"In the equations, type {types.names[deepest]} of the {name} rises from below one animal. "
                f"Its lowest count is {low_point}."
            )
        else:
            sentences.append(
                f"In the equations, {len(recovered)} of the {len(types)} types of {name} rise from below one animal. "
                f"The lowest is type {types.names[deepest]}, with {low_point}."
            )
        sentences.append(_return_of_lost_type(scenario, index))
    return " ".join(sentences)


def can_lose_a_type_for_good(scenario: Scenario) -> bool:
    """Return whether any species has types that only mothers of the same type give birth to."""
    return any(len(types) > 1 and types.inheritance == 1 for types in scenario.animal_types)


def _return_of_lost_type(scenario: Scenario, species_index: int) -> str:
    """Return a sentence on whether a run of whole animals can regain a type."""
    if scenario.animal_types[species_index].inheritance < 1:
        return "A run of whole animals can regain a lost type, because a newborn can differ from its mother."
    if scenario.immigration[species_index]:
        return "A run of whole animals regains a lost type only through immigrants."
    if scenario.released[species_index]:
        return "A run of whole animals regains a lost type only through releases."
    return "A run of whole animals never regains a lost type, because every newborn has its mother's type."


def unseen_sexes_words(scenario: Scenario) -> str:
    """Return a sentence that the equations cannot see sexes, or "" if there are none."""
    if not scenario.has_sexes:
        return ""
    return "The equations cannot show the risk that sexes add, because they always hold some fraction of a male."
