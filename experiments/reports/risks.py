"""Risks in words and in grids of text, for every report that shows them."""

from collections.abc import Mapping

from experiments.common.formatting import grid
from experiments.statistics.risks import WHO
from meanfield import Scenario
from meanfield.scenario.labels import Labels


def species_words(scenario: Scenario, who: str, labels: Labels) -> str:
    """Return "prey", "predators" or "either" as a sentence names it, such as "the hares" or "either species"."""
    if who != "either":
        return f"the {labels.species(who)}"
    if all(scenario.present):
        return "either species"
    return "the population"


def risk_grid(
    scenario: Scenario,
    extinction: Mapping[str, object],
    below_mvp: Mapping[str, object],
    absent: Mapping[str, object] | None = None,
    *,
    labels: Labels,
    one_sex: Mapping[str, object] | None = None,
) -> str:
    """Return a grid with a row for each species and for either, and a column for each kind of risk.

    A cell shows `str` of its value, which is usually a `Risk`.
    """
    columns = {"extinct": extinction, f"below the MVP of {scenario.mvp:g}": below_mvp}
    if absent:
        columns["absent at the end"] = absent
    if one_sex:
        columns["one sex left at the end"] = one_sex
    horizon = labels.at(f"{scenario.times[-1]:g}")
    rows = [[f"by {horizon}", *columns]]
    for who in WHO:
        cells = [str(risks[who]) for risks in columns.values()]
        rows.append([labels.species(who), *cells])
    return grid(rows)
