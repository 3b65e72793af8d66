"""A census in long form, with a row for each species and time: `year,species,count`."""

import numpy as np

from experiments.common.formatting import listed
from experiments.io.spreadsheets import cells
from experiments.io.spreadsheets.headings import SPECIES_WORDS, Column, tokens
from experiments.io.spreadsheets.reader import Table, row_list
from experiments.io.spreadsheets.species import (
    SpeciesNames,
    ask_about_one_species,
    label_species,
    warn_of_different_units,
)
from meanfield import InputError

_SPECIES_HEADINGS = ("species", "taxon", "variable", "animal")


def find_species_column(table: Table, species: SpeciesNames, count: str | None) -> Column | None:
    """Return the column of species' names, or None if the table is in wide form. `count` is the user's --count."""
    given_names = [name for name in species.values() if name]
    if count is None and given_names and all(_is_in_a_heading(table, name) for name in given_names):
        return None
    worded = [column for column in table.columns if not column.holds_values and column not in table.used.values()]
    known_names = [tokens(name) for name in given_names] + [[word] for role in species for word in SPECIES_WORDS[role]]
    for column in worded:
        if _holds_a_name(column, known_names):
            return column
    for column in worded:
        if column.says(_SPECIES_HEADINGS) and len(set(column.texts)) > 1:
            return column
    if count is not None:
        raise InputError(
            f"--count needs a column of species' names, and {table.name} has none. Name each species' own column."
        )
    return None


def _is_in_a_heading(table: Table, name: str) -> bool:
    """Return whether a name is in the heading of a column of values, as "hare" is in "Hare pelts"."""
    return any(set(tokens(name)) <= set(tokens(column.name)) for column in table.unused_columns())


def _holds_a_name(column: Column, names: list[list[str]]) -> bool:
    """Return whether some cell starts with the words of one of the names, as "Prey (aphids)" starts with "prey"."""
    for text in set(column.texts):
        words = tokens(text)
        if any(words[: len(name)] == name for name in names):
            return True
    return False


class _SpeciesColumn:
    """The species of every row. Each species has a key, its name in plain lower-case words, so spellings may vary."""

    def __init__(self, table: Table, column: Column) -> None:
        for index, text in enumerate(column.texts):
            if cells.is_missing(text):
                raise table.bad_cell(column, index, "names no species. Fill it in, or remove the row.")
        self.keys = np.array([" ".join(tokens(text)) for text in column.texts])
        self.names = dict(zip(self.keys, column.texts, strict=True))  # as the file spells them, by key

    def matching(self, wanted: list[list[str]]) -> list[str]:
        """Return the keys that are one of some lists of words. If there are none, return those that include one."""
        exact = [key for key in self.names if key.split() in wanted]
        return exact or [key for key in self.names if any(set(words) <= set(key.split()) for words in wanted)]

    def other_than(self, chosen: dict[str, str]) -> list[str]:
        """Return the keys that have no role."""
        return [key for key in self.names if key not in chosen.values()]


def read_long_counts(table: Table, species: SpeciesNames, lenient: bool, least: float) -> dict[str, np.ndarray]:
    """Return each species' count in every row, with NaN in the rows of other species."""
    column = _SpeciesColumn(table, table.used["species"])
    chosen = _match_names(table, column, species)
    _choose_the_rest(table, column, list(species), chosen, lenient)

    taken = [f"{column.names[key]!r} as {role}" for role, key in chosen.items()]
    table.notes.append(f"Took {listed(taken)}.")
    if others := column.other_than(chosen):
        rows = table.rows[np.isin(column.keys, others)]
        names = listed(column.names[key] for key in others)
        table.notes.append(f"Left out {row_list(rows)}, of other species: {names}.")
    for role, key in chosen.items():
        label_species(table, role, column.names[key])
    first_rows = [int(np.argmax(column.keys == chosen[role])) for role in species if role in chosen]
    _check_unit_columns(table, first_rows)

    counts = table.numbers(table.used["count"], least)
    return {role: np.where(column.keys == chosen.get(role), counts, np.nan) for role in species}


def _match_names(table: Table, column: _SpeciesColumn, species: SpeciesNames) -> dict[str, str]:
    """Return the key of each role whose species the user names, or the file calls "prey" or the like."""
    chosen: dict[str, str] = {}
    for role, given in species.items():
        wanted = [tokens(given)] if given else [[word] for word in SPECIES_WORDS[role]]
        matches = column.matching(wanted)
        if len(matches) == 1 and matches[0] not in chosen.values():
            chosen[role] = matches[0]
        elif given:
            raise InputError(
                f"--{role} {given} is not one species of its own in {table.name}. "
                f"Choose {listed(column.names.values(), 'or')}."
            )
    return chosen


def _choose_the_rest(
    table: Table, column: _SpeciesColumn, roles: list[str], chosen: dict[str, str], lenient: bool
) -> None:
    """Add the other roles to `chosen`. One role takes the one species that is left over. Otherwise, ask."""
    missing = [role for role in roles if role not in chosen]
    left = column.other_than(chosen)
    if not missing:
        return
    if len(missing) == 1 and len(left) == 1:
        chosen[missing[0]] = left[0]
        return
    if chosen and not left:
        if not lenient:
            ask_about_one_species(table, next(iter(chosen)))
        return

    wanted = listed(f"--{role} NAME" for role in missing)
    question = f"{table.name} does not say which species is which. Give {wanted}, from {listed(column.names.values())}."
    if not left:
        raise InputError(question)
    counts = table.rough_numbers(table.used["count"])
    most_numerous_first = sorted(left, key=lambda key: -np.nansum(counts[column.keys == key]))
    options = []
    for role, key in zip(missing, most_numerous_first, strict=False):
        chosen[role] = key
        options += [f"--{role}", column.names[key]]
    table.ask(question, *options)
    if len(chosen) < len(roles) and not lenient:
        ask_about_one_species(table, "prey")


def _check_unit_columns(table: Table, first_rows: list[int]) -> None:
    """Warn if a column headed "unit" gives different units in the first row of each species."""
    for column in table.columns:
        if column.says(("unit", "units")):
            as_headings = [Column.headed(f"({column.texts[row]})") for row in first_rows]
            warn_of_different_units(table, as_headings)
