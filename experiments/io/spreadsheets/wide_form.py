"""A census in wide form, with a column for each species: `year,hare,lynx`."""

import re

import numpy as np

from experiments.io.spreadsheets.headings import Column, tokens
from experiments.io.spreadsheets.reader import Table
from experiments.io.spreadsheets.species import (
    COUNT_WORDS,
    ask_about_one_species,
    label_species,
    warn_of_different_units,
)

_LOGARITHMS = {"log", "ln", "log10"}


def assign_separate_times(table: Table, roles: list[str], time_columns: list[Column]) -> list[Column]:
    """Return a column of times for each species, if each has one, and give all four their roles. Else return []."""
    counts = [table.used[role] for role in roles if role in table.used]
    if len(counts) != 2:
        measured = [column for column in table.columns if column.holds_values and not column.measures_something_else]
        counts = [column for column in measured if column not in time_columns]
    time_columns = [column for column in time_columns if column not in counts]
    if not (len(roles) == len(counts) == len(time_columns) == 2):
        return []
    times_of = _pair_by_heading(counts, time_columns) or _pair_by_place(counts, time_columns)
    if not times_of:
        return []

    table.used["time"], table.used["second time"] = time_columns  # so that neither is offered as a species
    table.require(*roles)
    by_species = [times_of[table.used[role]] for role in roles]
    table.used["time"], table.used["second time"] = by_species
    return by_species


def _pair_by_heading(counts: list[Column], time_columns: list[Column]) -> dict[Column, Column]:
    """Return the times of each count if they are named after it, as in `hare,lynx,hare year,lynx year`."""
    times_of: dict[Column, Column] = {}
    for count in counts:
        namesakes = [column for column in time_columns if set(count.words) & set(column.words)]
        if len(namesakes) != 1 or namesakes[0] in times_of.values():
            return {}
        times_of[count] = namesakes[0]
    return times_of


def _pair_by_place(counts: list[Column], time_columns: list[Column]) -> dict[Column, Column]:
    """Return the times of each count if like columns of times alternate with them, as in `year,hare,year,lynx`."""
    first, second = time_columns
    are_alike = first.words[:1] == second.words[:1] or first.time_unit == second.time_unit
    from_left = sorted([*time_columns, *counts], key=lambda column: column.place)
    is_time = [column in time_columns for column in from_left]
    if not are_alike or is_time not in ([True, False, True, False], [False, True, False, True]):
        return {}
    counts_from_left = [column for column in from_left if column in counts]
    return dict(zip(counts_from_left, time_columns, strict=True))


def read_wide_counts(table: Table, roles: list[str], lenient: bool, least: float) -> dict[str, np.ndarray]:
    """Return each species' count in every row. A species with no column has NaN throughout."""
    _assign_counts(table, roles, lenient)
    columns = {role: table.used[role] for role in roles if role in table.used}
    for role, column in columns.items():
        label_species(table, role, _species_name(column))
        if _LOGARITHMS.intersection(tokens(column.name)):
            table.warnings.append(
                f"The column {column.name} looks like logarithms, and was read as counts. Give the counts themselves."
            )
    warn_of_different_units(table, list(columns.values()))

    counts = {role: np.full(len(table.rows), np.nan) for role in roles}
    for role, column in columns.items():
        counts[role] = table.numbers(column, least)
    return counts


def _assign_counts(table: Table, roles: list[str], lenient: bool) -> None:
    """Give a column to each species that has none yet, or ask."""
    if len(roles) == 1 and roles[0] not in table.used:
        clear_words = [word for word in COUNT_WORDS if word != "n"]  # "n" may be the size of a sample
        table.guess(roles[0], clear_words, ["n"], fits=lambda column: len(column.distinct) > 1)

    assigned = [role for role in roles if role in table.used]
    unassigned_counts = [column for column in table.unused_columns() if table.is_plausible("prey", column)]
    lacks_a_species = len(roles) == 2 and "time" in table.used and len(assigned) + len(unassigned_counts) == 1
    if not lacks_a_species:
        table.require("time", *roles)
        return
    if not assigned:
        column = unassigned_counts[0]
        question = f"{table.name} counts one species. Say which, with --prey or --predators."
        table.ask(question, "--prey", table.option_name(column))
        table.used["prey"] = column
        assigned = ["prey"]
    if not lenient:
        ask_about_one_species(table, assigned[0])


def _species_name(column: Column) -> str:
    """Return a heading without its unit and any word for a count, so that "hare_count (per ha)" gives "hare"."""
    words = re.split(r"[\s_]+", " ".join(column.bare_headings))
    return " ".join(word for word in words if word.lower() not in COUNT_WORDS)
