"""Counts over time from a table, in wide form or in long form."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from experiments.io.spreadsheets.groups import group_labels
from experiments.io.spreadsheets.headings import SPECIES_WORDS, Column
from experiments.io.spreadsheets.long_form import find_species_column, read_long_counts
from experiments.io.spreadsheets.pooling import check_pooling
from experiments.io.spreadsheets.reader import Table, row_list
from experiments.io.spreadsheets.species import COUNT_WORDS, UNITS_DIFFER, SpeciesNames
from experiments.io.spreadsheets.time_columns import choose_time, time_candidates
from experiments.io.spreadsheets.times import read_times
from experiments.io.spreadsheets.wide_form import assign_separate_times, read_wide_counts

__all__ = ["UNITS_DIFFER", "read_series"]


def read_series(
    table: Table,
    species: SpeciesNames,
    time: str | None,
    count: str | None,
    dates: str | None,
    unit: str | None,
    series: str | None = None,
    lenient: bool = False,
    least: float = 0.0,
) -> pd.DataFrame:
    """Return a table with a column `time`, a column for each species, and `series` if that is given.

    Parameters
    ----------
    table
        The user's table. Its roles, notes, warnings and labels are filled in.
    species
        The species to read, "prey" or "predators" or both, with any name that the user gives for each.
    time, count, series
        The user's names for the columns of times, of counts in long form, and of series that share their rates.
    dates, unit
        The user's order of day, month and year, and the unit that dates are turned into.
    lenient
        Whether one species may be missing altogether.
    least
        The lowest count that is allowed.
    """
    roles = list(species)
    series_of_row = group_labels(table, "series", series) if series else np.full(len(table.rows), "")
    species_column = find_species_column(table, species, count)
    given = {"time": time, "count": count}
    if species_column is None:
        given |= species
    for role, name in given.items():
        if name is not None:
            table.named(role, name)

    if species_column is None:
        separate_times = _assign_wide_roles(table, roles)
        counts = read_wide_counts(table, roles, lenient, least)
    else:
        separate_times = []
        _assign_long_roles(table, species_column)
        counts = read_long_counts(table, species, lenient, least)

    times = read_times(table, separate_times or [table.used["time"]], dates, unit)
    rows = table.complete({"time": np.fmax.reduce(times)}).index.to_numpy()  # those that have any time
    by_species = []
    for index, role in enumerate(roles):
        species_times = times[index] if separate_times else times[0]
        columns = {"series": series_of_row[rows], "time": species_times[rows], "count": counts[role][rows]}
        by_species.append(pd.DataFrame({"row": rows, "species": role, **columns}))
    if separate_times:
        _check_separate_times(table, by_species, separate_times)
    if species_column is None:
        _note_gaps(table, rows, [values for values in counts.values() if np.isfinite(values).any()])
    else:
        _note_gaps(table, rows, [table.numbers(table.used["count"])])

    tidy = pd.concat(by_species, ignore_index=True).dropna()
    check_pooling(table, tidy, allows_series=len(roles) > 1)
    frame = _as_sorted_wide_form(tidy, roles)
    return frame if series else frame.drop(columns="series")


def _assign_wide_roles(table: Table, roles: list[str]) -> list[Column]:
    """Find the species and the time by their headings. Return each species' column of times, if they have two."""
    candidates = time_candidates(table)
    for role in roles:
        if role not in table.used:
            table.guess(role, SPECIES_WORDS[role], fits=lambda column: column not in candidates)
    separate_times = assign_separate_times(table, roles, candidates)
    _assign_time(table, candidates)
    return separate_times


def _assign_long_roles(table: Table, species_column: Column) -> None:
    """Find the time and the counts beside a column of species' names, or ask."""
    candidates = time_candidates(table)
    table.used["species"] = species_column
    _assign_time(table, candidates)
    if "count" not in table.used:
        table.guess("count", COUNT_WORDS)
    table.require("time", "count")


def _assign_time(table: Table, candidates: list[Column]) -> None:
    if "time" not in table.used:
        choose_time(table, [column for column in candidates if column not in table.used.values()])


def _check_separate_times(table: Table, by_species: list[pd.DataFrame], time_columns: list[Column]) -> None:
    """Refuse a count that has no time in its species' column of times."""
    table.notes.append("Each species is used at its own times.")
    for counts, column in zip(by_species, time_columns, strict=True):
        untimed = counts["row"][counts["time"].isna() & counts["count"].notna()]
        if len(untimed):
            problem = "leaves a count without its time. Fill it in, or remove the count."
            raise table.bad_cell(column, untimed.iloc[0], problem)


def _note_gaps(table: Table, rows: np.ndarray, count_columns: Sequence[np.ndarray]) -> None:
    """Note those of the rows in which a column of counts has a gap."""
    has_gap = np.zeros(len(rows), bool)
    for counts in count_columns:
        has_gap |= np.isnan(counts[rows])
    if has_gap.any():
        table.notes.append(f"There are gaps in {row_list(table.rows[rows[has_gap]])}; every other count is used.")


def _as_sorted_wide_form(tidy: pd.DataFrame, roles: list[str]) -> pd.DataFrame:
    """Return one form for the same counts, whatever order and layout they came in. Each repeat keeps a row."""
    names = list(dict.fromkeys(tidy.sort_values("row")["series"]))  # series stay in the order of the file
    tidy = tidy.assign(series=tidy["series"].map(names.index))
    tidy = tidy.sort_values(["series", "time", "count"])
    tidy["repeat"] = tidy.groupby(["series", "time", "species"]).cumcount()
    wide = tidy.pivot(index=["series", "time", "repeat"], columns="species", values="count")
    wide = wide.reindex(columns=roles).reset_index()
    wide["series"] = [names[place] for place in wide["series"]]
    return wide[["time", *roles, "series"]].rename_axis(columns=None)
