"""Which column of a table holds its times."""

import re

import numpy as np
import pandas as pd

from experiments.io.spreadsheets.date_readings import runs_one_way
from experiments.io.spreadsheets.dates import are_month_names
from experiments.io.spreadsheets.headings import TIME_UNITS, Column
from experiments.io.spreadsheets.reader import Table
from experiments.io.spreadsheets.split_dates import MAIN_TIME_WORDS, join_calendar_columns, with_time_of_day

DATE_WORDS = ("date", "datetime", "datum", "fecha", "timestamp")

# As headings, "min" and "second" usually mean something else, and so do most words of one or two letters.
_LONG_UNITS = ("hours", "days", "weeks", "months", "years", "generations")
_UNIT_WORDS = [word for unit in _LONG_UNITS for word in TIME_UNITS[unit] if len(word) > 2]
_TIME_WORDS = (*MAIN_TIME_WORDS, *DATE_WORDS, *_UNIT_WORDS, "yr", "step", "zeit")
_PER_TIME = re.compile(r"(\bper|/)\W*[dhwy]")  # "per day" or "/year"
_SAME_TIMES = 0.9999  # two columns with this correlation are one time in two units


def time_candidates(table: Table) -> list[Column]:
    """Return the columns that could be times, by their heading, their unit and their values."""
    spare = table.unused_columns()

    def is_available(column: Column) -> bool:
        return column in spare or column is table.used.get("time") or are_month_names(column.distinct)

    return [column for column in table.columns if is_available(column) and _looks_like_time(column)]


def _looks_like_time(column: Column) -> bool:
    return len(column.distinct) > 1 and (column.holds_dates or has_time_heading(column))


def has_time_heading(column: Column) -> bool:
    """Return whether a heading names a time, as "week" does and "length at week 2" and "kills per week" do not."""
    is_rate = _PER_TIME.search(column.name.lower())
    return column.says(_TIME_WORDS) and not column.measures_something_else and not is_rate


def find_group_starts(table: Table) -> np.ndarray:
    """Return whether each row begins a group. One begins where a steady column, such as "pond", changes."""
    starts = np.zeros(len(table.rows), bool)
    for column in table.columns:
        texts = np.array(column.filled_down(), object)
        changes = np.append(False, texts[1:] != texts[:-1])
        seldom_changes = changes.sum() < len(changes) / 3
        if seldom_changes and not (column.time_unit or column.holds_dates):
            starts |= changes
    return starts


def choose_time(table: Table, candidates: list[Column]) -> None:
    """Give the role of time to the likeliest candidate, if there is any. Ask if another would do as well."""
    if joined := join_calendar_columns(table, candidates):
        table.used["time"] = joined
        return
    if not candidates:
        return
    group_starts = find_group_starts(table)
    doubts = {column: _doubts_about(table, column, group_starts) for column in candidates}
    best, *others = sorted(candidates, key=lambda column: doubts[column])
    rivals = []
    for other in others:
        is_as_likely = doubts[other] == doubts[best] and len(other.distinct) >= len(best.distinct)
        is_equal_in_other_unit = is_as_likely and other.time_unit != best.time_unit
        if _gives_other_times(table, best, other, group_starts) or is_equal_in_other_unit:
            rivals.append(other)
    chosen = table.settle("time", [best, *rivals])
    table.used["time"] = with_time_of_day(table, chosen)


def _doubts_about(table: Table, column: Column, group_starts: np.ndarray) -> tuple[bool, bool, bool]:
    """Return three reasons to doubt that a column is the time, the gravest first."""
    is_in_order = column.holds_dates or runs_one_way(table.rough_numbers(column), group_starts)
    is_letter_out_of_order = not is_in_order and len(column.words[0]) == 1  # such as T for the temperature
    is_only_a_unit = not (column.says(MAIN_TIME_WORDS) or column.holds_dates)  # "week" gives way to "time"
    has_other_words = len(column.words) > 1  # "handling time" gives way to "time"
    return is_letter_out_of_order, is_only_a_unit, has_other_words


def _gives_other_times(table: Table, best: Column, other: Column, group_starts: np.ndarray) -> bool:
    """Return whether another column runs in order and has other gaps, as "day" 0, 3, 10 has beside "step" 1, 2, 3."""
    if best.holds_dates:
        return other.holds_dates and other.texts != best.texts
    if other.holds_dates:
        return len(other.distinct) > len(best.distinct)
    pair = pd.DataFrame({"best": table.rough_numbers(best), "other": table.rough_numbers(other)}).dropna()
    if len(pair) < 3 or not pair.std().all():
        return False
    if len(other.distinct) < len(best.distinct) and _is_coarser_time(pair):
        return False
    differs = pair["best"].corr(pair["other"]) < _SAME_TIMES
    return differs and runs_one_way(pair["other"].to_numpy(), group_starts[pair.index])


def _is_coarser_time(pair: pd.DataFrame) -> bool:
    """Return whether the column `other` follows from `best` and rises with it, as the year of each week does."""
    follows_from_best = pair.groupby("best")["other"].nunique().max() == 1
    return follows_from_best and pair.sort_values("best")["other"].is_monotonic_increasing
