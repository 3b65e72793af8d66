"""Predation trials from a table: prey offered and killed, by so many predators in so long."""

import math
import re

import numpy as np
import pandas as pd

from experiments.io.spreadsheets.headings import SPECIES_WORDS, Column
from experiments.io.spreadsheets.reader import Table, row_list
from meanfield import InputError
from meanfield.errors import choose

_WORDS: dict[str, list[tuple[str, ...]]] = {
    "killed": [("killed", "kills", "eaten", "consumed", "dead", "taken", "ne"), ("mortality", "consumption")],
    "survivors": [("survivors", "survived", "surviving", "remaining", "left", "alive", "final", "survival")],
    "predators": [SPECIES_WORDS["predators"]],
    "offered": [("offered", "initial", "n0", "start", "exposed"), ("density", "prey"), ("n",)],
    "duration": [("duration",), ("time", "days", "hours", "t")],
}
_WHOLES = {"count": 0, "percent": 100, "share": 1}


def _constant(role: str, given: object) -> float | None:
    """The number that an option gives for every trial, or None if it names a column or nothing."""
    try:
        value = float(given)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return None
    if not 0 < value < math.inf:
        raise InputError(f"--{role} {given} is not allowed: give a positive number, or a column's name.")
    return value


def _find_columns(table: Table, given: dict[str, object], constants: dict[str, float]) -> str:
    """Give the columns their roles, and say which role the outcome has."""
    for role, name in given.items():
        if name is not None and role not in constants:
            table.named(role, str(name))
    for role, vocabularies in _WORDS.items():
        if not ({"killed", "survivors"} if role in ("killed", "survivors") else {role}) & {*table.used, *constants}:
            table.guess(role, *vocabularies)
    outcome = "survivors" if "survivors" in table.used else "killed"
    table.need("offered", outcome)
    offered, result = table.used["offered"], table.glance(table.used[outcome])
    if given["offered"] is None and offered.words == ["n"]:  # as often the number of replicates
        rivals = [
            c for c in table.spare() if not c.is_foreign and len(c.distinct) > 1 and (table.glance(c) >= result).all()
        ]
        table.settle("offered", [*rivals, offered] if len(offered.distinct) == 1 or offered.name == "n" else [offered])
    if missing := [role for role in ("predators", "duration") if role not in constants | table.used]:
        table.ask(
            f"b is per predator and per unit of time, and {table.name} does not give both. "
            f"Add {' and '.join(f'--{role}' for role in missing)}, with a number or a column's name.",
            *(word for role in missing for word in (f"--{role}", "1")),
        )
    return outcome


def _whole(table: Table, column: Column, data: pd.DataFrame, outcome: str) -> int:
    """What stands for all the prey offered, if the outcome is a share of them; or else 0."""
    values, signed = data[outcome], any("%" in text for text in column.distinct)
    if column.share == 100 and not signed and 0 < values.max() <= 1:
        table.ask(
            f"The column {column.name} of {table.name} says per cent, and never passes 1. Give --killed-as share or "
            f"--killed-as percent.",
            "--killed-as",
            "share",
        )
    elif column.share == 1 and 1 < values.max() <= 100:
        table.ask(
            f"The column {column.name} of {table.name} says share, and passes 1. Give --killed-as percent or "
            f"--killed-as count.",
            "--killed-as",
            "percent",
        )
    elif not column.share and values.max() <= 1 < data.offered.min() / 2 and (values % 1).any():
        table.ask(
            f"The column {column.name} of {table.name} never passes 1. Give --killed-as share, or --killed-as "
            f"count for means.",
            "--killed-as",
            "share",
        )
    return column.share


def read_trials(table: Table, given: dict[str, object], killed_as: str | None, replaced: bool) -> pd.DataFrame:
    """They are indexed by their place in the table."""
    if given["killed"] is not None and given["survivors"] is not None:
        raise InputError("--killed and --survivors say the same thing twice. Give one of them.")
    constants = {role: value for role in ("predators", "duration") if (value := _constant(role, given[role]))}
    with table.gathering():
        column = table.used[outcome := _find_columns(table, given, constants)]
        values = {
            role: table.numbers(own, 0, "%" * (role == outcome)) for role, own in table.used.items() if role in _WORDS
        }
        data = table.complete(values).assign(**constants)
        whole = (
            _WHOLES[choose("kind of outcome", killed_as, _WHOLES)]
            if killed_as
            else _whole(table, column, data, outcome)
        )
    if replaced and outcome == "survivors":
        raise InputError(
            f"Where eaten prey were replaced, the column {column.name} cannot tell the kills. Give --killed."
        )
    if re.search(r"(per|/)[ _]?(pred|capita)", column.name.lower()) and not whole and outcome == "killed":
        table.notes.append(f"The column {column.name} is per predator, and was multiplied by their number.")
        data[outcome] *= data.predators
    if re.search(r"(per|/)[ _]?(day|d|h|hr|hour|min)\b", column.name.lower()) and (data.duration != 1).any():
        raise InputError(
            f"The column {column.name} of {table.name} is a rate. Give the number killed in each whole trial."
        )
    if whole:
        table.notes.append(
            f"The column {column.name} holds {'per cents' if whole == 100 else 'shares'} of the prey offered."
        )
        data[outcome] *= data.offered / whole
    for index in data.index[(data[outcome] > data.offered * (1 + 1e-12)) & (not replaced)]:
        fix = (
            "Correct it."
            if whole
            else "Correct it; or give --replaced if eaten prey were replaced, or --killed-as percent."
        )
        raise table.bad_cell(column, index, f"is more than the {data.offered[index]:g} offered. {fix}")
    if not replaced:
        data["killed"] = np.clip(
            data.offered - data.survivors if outcome == "survivors" else data.killed, 0, data.offered
        )
    idle = data.offered * data.predators * data.duration == 0
    if idle.any():
        table.notes.append(
            f"Left out {row_list(table.rows[data.index[idle]])}: with no prey, predators or time, they say "
            f"nothing of b."
        )
    if idle.all():
        raise InputError(f"{table.name} has no trial with prey, predators and a duration.")
    columns = ["offered", "killed", "predators", "duration"]
    return data[~idle][columns].sort_values(columns)
