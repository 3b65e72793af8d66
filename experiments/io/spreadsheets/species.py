"""What the wide and the long form of a census share: the species' names, their units, and a species that is absent."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from experiments.common.formatting import listed
from experiments.io.spreadsheets.headings import SPECIES_WORDS, Column, tokens
from experiments.io.spreadsheets.reader import Table
from meanfield.scenario.declaration import KEYS

SpeciesNames: TypeAlias = Mapping[
    str, str | None
]  # for "prey" and for "predators", what the user calls it, if anything

COUNT_WORDS = ("count", "counts", "n", "number", "abundance", "density", "population", "value", "individuals", "size")
UNITS_DIFFER = "The species are counted in different units"
_NAME_KEYS = {"prey": "prey_name", "predators": "predator_name"}
_NEUTRAL_UNIT_WORDS = ("per", "ind", "individuals", "cells", "animals", "no", "n", "number", "count", "1", "x")
_DENSITY_OR_MASS = re.compile(r"per|/|-1|\bk?g\b")


def label_species(table: Table, role: str, name: str) -> None:
    """Keep a name such as "hares" as the scenario's label of a species. A name such as "prey" adds nothing."""
    if tokens(name) and not Column.headed(name).says(SPECIES_WORDS[role]):
        key = _NAME_KEYS[role]
        table.labels[key] = name[: KEYS[key].most]


def ask_about_one_species(table: Table, role: str) -> None:
    """Ask for the options that fit a table with only this species, where two were expected."""
    seen = f"{table.name} has counts of one species only."
    passed_over = [column.name for column in table.unused_columns() if column.measures_something_else]
    if passed_over:
        seen += f" There are no counts in {listed(passed_over, 'or')}, to judge by the heading."
    if role == "prey":
        table.ask(f"{seen} To fit it without predators, give --set predators=0.", "--set", "predators=0")
    else:
        table.ask(f"{seen} To fit predators whose prey were not counted, give --stochastic.", "--stochastic")


def warn_of_different_units(table: Table, columns: Sequence[Column]) -> None:
    """Warn if the headings of the prey and the predators, in that order, give different units."""
    if len(columns) != 2 or not _units_differ(*columns):
        return
    prey, predators = (f"'{column.unit}'" if column.unit else "no stated unit" for column in columns)
    table.warnings.append(
        f"{UNITS_DIFFER}: {prey} for the prey, and {predators} for the predators. C and any risk need both in one "
        "unit, so convert them with --prey-scale or --predators-scale, such as 1e6 for millions."
    )


def _units_differ(prey: Column, predators: Column) -> bool:
    """Return whether two units surely differ, as "per ml" and "per l" do. "cells/ml" and "ind. per ml" are the same."""

    def telling_words(column: Column) -> list[str]:
        return [word for word in tokens(column.unit) if word not in _NEUTRAL_UNIT_WORDS]

    if prey.multiple == predators.multiple and telling_words(prey) == telling_words(predators):
        return False
    if prey.multiple or predators.multiple:
        return True
    # Other words in brackets may be no unit at all, as in "prey (Paramecium)".
    return bool(_DENSITY_OR_MASS.search(prey.unit) and _DENSITY_OR_MASS.search(predators.unit))
