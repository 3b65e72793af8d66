"""Sexes in words: the risk of being left with one, and the reminder that a scenario has none."""

from collections.abc import Sequence

from abm.engines import ENGINES
from experiments.common.formatting import listed
from experiments.io.record import Call
from experiments.statistics.risks import WHO, Risk, taking_part, with_sexes
from meanfield import Scenario
from meanfield.scenario.labels import Labels


def one_sex_cells(scenario: Scenario, one_sex: dict[str, Risk] | None) -> dict[str, str] | None:
    """Return the column of a grid of risks that says how often only one sex is left, or None without sexes."""
    if one_sex is None or not with_sexes(scenario):
        return None
    cells = {}
    for who in WHO:
        if who not in taking_part(scenario):
            cells[who] = "left out"
        elif who not in with_sexes(scenario):
            cells[who] = "no sexes"
        else:
            cells[who] = "unknown" if one_sex[who].probability is None else str(one_sex[who])
    return cells


def one_sex_words(call: Call, one_sex: dict[str, Risk] | None) -> str:
    """Return how to read the risk of being left with one sex, or why it is unknown. It is "" if neither is needed."""
    if one_sex is None or not ENGINES[call.options["engine"]].has_individuals:  # that engine has its own warning
        return ""
    risks = [one_sex[who].probability for who in with_sexes(call.scenario)]
    if None in risks:
        remedy = " Leave out --until first." if call.options.get("until") == "first" else ""
        return f"How often only one sex is left is unknown, because some runs stopped before the horizon.{remedy}"
    if any(risks):
        return "A species with only one sex left is not counted as extinct, but it cannot breed."
    return ""


def missing_sexes_words(call: Call, endangered: Sequence[str], labels: Labels) -> str:
    """Return a sentence that sexes would raise the risk of the `endangered` species, or "" if there are none.

    The equations engine cannot see sexes, and a user's own model may have them already.
    """
    engine = call.options.get("engine")
    if "patch_class" in call.options or (engine and not ENGINES[engine].has_individuals):
        return ""
    if not endangered:
        return ""
    names = listed(f"the {labels.species(species)}" for species in endangered)
    settings = listed((f"sexes_{species}=true" for species in endangered), "or")
    method = " (without --exact)" if call.options.get("exact") else ""
    reason = f"Here {names} can fall to a few animals and still breed without a mate"
    return f"{reason}, so {settings}{method} would raise the risk, perhaps by a lot."
