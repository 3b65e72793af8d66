"""Reading predation trials from a table: the prey offered and killed, by so many predators in so long a time."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from experiments.io.spreadsheets.headings import SPECIES_WORDS, Column
from experiments.io.spreadsheets.reader import Table, row_list
from meanfield import InputError
from meanfield.errors import choose

# For each role of a column, the words that its heading may use, from the surest to the least sure.
_HEADING_WORDS: dict[str, list[tuple[str, ...]]] = {
    "killed": [("killed", "kills", "eaten", "consumed", "dead", "taken", "ne"), ("mortality", "consumption")],
    "survivors": [("survivors", "survived", "surviving", "remaining", "left", "alive", "final", "survival")],
    "predators": [SPECIES_WORDS["predators"]],
    "offered": [("offered", "initial", "n0", "start", "exposed"), ("density", "prey"), ("n",)],
    "duration": [("duration",), ("time", "days", "hours", "t")],
}
_OUTCOMES = ("killed", "survivors")  # a table gives one of these
_EFFORT = ("predators", "duration")  # each may be a column, or one number for all trials
_COLUMNS = ["offered", "killed", "predators", "duration"]

# The full scale of an outcome is the value that stands for all the prey offered. A count has none.
_COUNT, _SHARE, _PERCENT = 0, 1, 100
_FULL_SCALES = {"count": _COUNT, "percent": _PERCENT, "share": _SHARE}
_PER_PREDATOR = re.compile(r"(per|/)[ _]?(pred|capita)")
_PER_TIME = re.compile(r"(per|/)[ _]?(day|d|h|hr|hour|min)\b")


def read_trials(table: Table, given: Mapping[str, Any], killed_as: str | None, replaced: bool) -> pd.DataFrame:
    """Return the columns offered, killed, predators and duration. The index is each trial's place in the table.

    `given` holds the user's option for each role: a column's name, a number or None.
    """
    if given["killed"] is not None and given["survivors"] is not None:
        raise InputError("--killed and --survivors say the same thing twice. Give one of them.")
    constants = _constants(given)
    with table.gathering():
        outcome = _find_columns(table, given, constants)
        data = _read_numbers(table, outcome).assign(**constants)
        if killed_as:
            full_scale = _FULL_SCALES[choose("kind of outcome", killed_as, _FULL_SCALES)]
        else:
            full_scale = table.used[outcome].share
            _ask_if_scale_is_unclear(table, table.used[outcome], data[outcome], data.offered)

    if replaced and outcome == "survivors":
        raise InputError(
            f"Where eaten prey were replaced, the column {table.used[outcome].name} cannot tell the kills. "
            "Give --killed."
        )
    data[outcome] = _as_counts(table, data, outcome, full_scale)
    if not replaced:
        _refuse_more_than_offered(table, data, outcome, full_scale)
        killed = data.offered - data.survivors if outcome == "survivors" else data.killed
        data["killed"] = np.clip(killed, 0, data.offered)
    return _without_empty_trials(table, data)[_COLUMNS].sort_values(_COLUMNS)


def _constants(given: Mapping[str, Any]) -> dict[str, float]:
    """Return the roles whose option gives one number for every trial."""
    constants = {}
    for role in _EFFORT:
        try:
            value = float(given[role])
        except (TypeError, ValueError):  # the option names a column, or is not given
            continue
        if not 0 < value < math.inf:
            raise InputError(f"--{role} {given[role]} is not allowed: give a positive number, or a column's name.")
        constants[role] = value
    return constants


def _find_columns(table: Table, given: Mapping[str, Any], constants: dict[str, float]) -> str:
    """Give the columns their roles, and return that of the outcome: "killed" or "survivors"."""

    def is_known(role: str) -> bool:
        return role in table.used or role in constants

    for role, name in given.items():
        if name is not None and role not in constants:
            table.named(role, str(name))
    for role, vocabularies in _HEADING_WORDS.items():
        alternatives = _OUTCOMES if role in _OUTCOMES else (role,)
        if not any(is_known(alternative) for alternative in alternatives):
            table.guess(role, *vocabularies)

    outcome = "survivors" if "survivors" in table.used else "killed"
    table.require("offered", outcome)
    if given["offered"] is None and table.used["offered"].words == ["n"]:
        _reconsider_column_n(table, outcome)

    missing = [role for role in _EFFORT if not is_known(role)]
    if missing:
        suggestion = []
        for role in missing:
            suggestion += [f"--{role}", "1"]
        options = " and ".join(f"--{role}" for role in missing)
        table.ask(
            f"b is per predator and per unit of time, and {table.name} does not give both. "
            f"Add {options}, with a number or a column's name.",
            *suggestion,
        )
    return outcome


def _reconsider_column_n(table: Table, outcome: str) -> None:
    """Ask whether another column holds the prey offered, because "n" is as often the number of replicates."""
    column_n = table.used["offered"]
    outcomes = table.rough_numbers(table.used[outcome])

    def could_be_offered(column: Column) -> bool:
        return (
            not column.measures_something_else
            and len(column.distinct) > 1
            and bool((table.rough_numbers(column) >= outcomes).all())
        )

    rivals = []
    if len(column_n.distinct) == 1 or column_n.name == "n":
        rivals = [column for column in table.unused_columns() if could_be_offered(column)]
    table.settle("offered", [*rivals, column_n])


def _read_numbers(table: Table, outcome: str) -> pd.DataFrame:
    """Return the rows that have a number for every role. Only the outcome may carry a per cent sign."""
    numbers = {}
    for role, column in table.used.items():
        if role in _HEADING_WORDS:
            numbers[role] = table.numbers(column, least=0, suffix="%" if role == outcome else "")
    return table.complete(numbers)


def _ask_if_scale_is_unclear(table: Table, column: Column, outcomes: pd.Series, offered: pd.Series) -> None:
    """Ask whether the outcomes are counts, shares or per cents, if their values disagree with their heading."""
    largest = outcomes.max()
    has_percent_signs = any("%" in text for text in column.distinct)
    if column.share == _PERCENT and not has_percent_signs and 0 < largest <= 1:
        doubt = "says per cent, and never passes 1. Give --killed-as share or --killed-as percent."
        likeliest = "share"
    elif column.share == _SHARE and 1 < largest <= 100:
        doubt = "says share, and passes 1. Give --killed-as percent or --killed-as count."
        likeliest = "percent"
    elif column.share == _COUNT and largest <= 1 and offered.min() > 2 and (outcomes % 1).any():
        doubt = "never passes 1. Give --killed-as share, or --killed-as count for means."
        likeliest = "share"
    else:
        return
    table.ask(f"The column {column.name} of {table.name} {doubt}", "--killed-as", likeliest)


def _as_counts(table: Table, data: pd.DataFrame, outcome: str, full_scale: int) -> pd.Series:
    """Return the outcomes as numbers of prey in each whole trial."""
    heading = table.used[outcome].name
    if _PER_TIME.search(heading.lower()) and (data.duration != 1).any():
        raise InputError(f"The column {heading} of {table.name} is a rate. Give the number killed in each whole trial.")
    if full_scale != _COUNT:
        unit = "per cents" if full_scale == _PERCENT else "shares"
        table.notes.append(f"The column {heading} holds {unit} of the prey offered.")
        return data[outcome] * (data.offered / full_scale)
    if outcome == "killed" and _PER_PREDATOR.search(heading.lower()):
        table.notes.append(f"The column {heading} is per predator, and was multiplied by their number.")
        return data[outcome] * data.predators
    return data[outcome]


def _refuse_more_than_offered(table: Table, data: pd.DataFrame, outcome: str, full_scale: int) -> None:
    too_many = data.index[data[outcome] > data.offered * (1 + 1e-12)]
    if too_many.empty:
        return
    fix = "Correct it."
    if full_scale == _COUNT:
        fix = "Correct it; or give --replaced if eaten prey were replaced, or --killed-as percent."
    first = too_many[0]
    raise table.bad_cell(table.used[outcome], first, f"is more than the {data.offered[first]:g} offered. {fix}")


def _without_empty_trials(table: Table, data: pd.DataFrame) -> pd.DataFrame:
    """Return the trials that have prey, predators and a duration, and note any others."""
    empty = data.offered * data.predators * data.duration == 0
    if empty.all():
        raise InputError(f"{table.name} has no trial with prey, predators and a duration.")
    if empty.any():
        rows = row_list(table.rows[data.index[empty]])
        table.notes.append(f"Left out {rows}: with no prey, predators or time, they say nothing of b.")
    return data[~empty]
