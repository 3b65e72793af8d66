"""Risks in words and in grids of text, for every report that shows them."""

from collections.abc import Mapping

from experiments.common.blocks import Block, Grid
from experiments.common.formatting import counted
from experiments.io.record import Call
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


def subjects(scenario: Scenario) -> tuple[str, ...]:
    """Return whose risks a table shows. With only one species, the risk for either would repeat its own."""
    return tuple(who for who in WHO if who != "either" or all(scenario.present))


def row_name(who: str, labels: Labels) -> str:
    """Return "prey", "predators" or "either" as a table names it."""
    return "either species" if who == "either" else labels.species(who)


def below_mvp_words(scenario: Scenario) -> str:
    """Return the event of falling below the MVP, as in "falling below 10 animals (the MVP)"."""
    return f"falling below {scenario.mvp:g} {'animal' if scenario.mvp == 1 else 'animals'} (the MVP)"


def runs_note(call: Call, runs: int) -> str:
    """Return the note beneath a table of simulated risks."""
    return (
        f"From {counted(runs, 'run')} in {call.scenario.clock} time ({call.options['engine']} engine, "
        f"seed {call.options['seed']}). Brackets hold 95% intervals."
    )


def risk_grid(
    scenario: Scenario,
    extinction: Mapping[str, object],
    below_mvp: Mapping[str, object],
    absent: Mapping[str, object] | None = None,
    *,
    labels: Labels,
    one_sex: Mapping[str, object] | None = None,
    note: str = "",
) -> Block:
    """Return a grid with a row for each species and for either, and a column for each kind of risk.

    A cell shows `str` of its value, which is usually a `Risk`.
    """
    columns = {
        f"risk of extinction {labels.within(scenario.times[-1])}": extinction,
        f"risk of {below_mvp_words(scenario)}": below_mvp,
    }
    if absent:
        columns["risk of being absent at the end"] = absent
    if one_sex:
        columns["risk of ending with only one sex"] = one_sex
    rows = [["species", *columns]]
    for who in subjects(scenario):
        cells = [str(risks[who]) for risks in columns.values()]
        rows.append([row_name(who, labels), *cells])
    return Grid(rows, note)
