"""Counts over time from a table, in wide form or in long form with a species column."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from experiments.common.formatting import listed
from experiments.io.spreadsheets import cells, timing
from experiments.io.spreadsheets.groups import check_pooling, grouping
from experiments.io.spreadsheets.headings import SPECIES_WORDS, Column, tokens
from experiments.io.spreadsheets.reader import Table, row_list
from meanfield import InputError
from meanfield.scenario.declaration import KEYS

_COUNT = ("count", "counts", "n", "number", "abundance", "density", "population", "value", "individuals", "size")
_PLAIN = (
    "per",
    "ind",
    "individuals",
    "cells",
    "animals",
    "no",
    "n",
    "number",
    "count",
    "1",
    "x",
)  # the same in any unit
NAMES = {"prey": "prey_name", "predators": "predator_name"}
UNITS_DIFFER = "The species are counted in different units"


def read_series(
    table: Table,
    species: Mapping[str, str | None],
    time: str | None,
    count: str | None,
    dates: str | None,
    unit: str | None,
    series: str | None = None,
    lenient: bool = False,
    least: float = 0.0,
) -> pd.DataFrame:
    """A column of `time`, one for each species, and any `series`. `species` holds the user's names for them.

    If `lenient`, one species may be missing altogether.
    """
    groups = grouping(table, "series", series) if series else np.full(len(table.rows), "")
    labels = _species_column(table, species, count)
    for role, given in {"time": time, "count": count, **({} if labels else species)}.items():
        if given is not None:
            table.named(role, given)
    clocks = timing.candidates(table)
    if labels:
        table.used["species"], own_times = labels, []
    else:
        for role in (role for role in species if role not in table.used):
            table.guess(role, SPECIES_WORDS[role], fits=lambda column: column not in clocks)
        own_times = _own_times(table, species, clocks)
    if "time" not in table.used:
        timing.choose_time(table, [column for column in clocks if column not in table.used.values()])
    if labels:
        if "count" not in table.used:
            table.guess("count", _COUNT)
        table.need("time", "count")
        counts = _unstack(table, labels, species, lenient, least)
    else:
        counts = _side_by_side(table, list(species), lenient, least)
    times = timing.read_times(table, own_times or [table.used["time"]], dates, unit)
    rows = table.complete({"time": np.fmax.reduce(times)}).index.to_numpy()
    parts = [
        pd.DataFrame(
            {
                "row": rows,
                "series": groups[rows],
                "species": role,
                "time": times[i % len(times), rows],
                "count": counts[role][rows],
            }
        )
        for i, role in enumerate(species)
    ]
    if own_times:
        table.notes.append("Each species is used at its own times.")
        for part, column in zip(parts, own_times, strict=True):
            for index in part.row[part.time.isna() & part["count"].notna()][:1]:
                raise table.bad_cell(column, index, "leaves a count without its time. Fill it in, or remove the count.")
    counted = (
        [table.numbers(table.used["count"])] if labels else [own for own in counts.values() if np.isfinite(own).any()]
    )
    if (gaps := np.isnan(counted)[:, rows].any(axis=0) if counted else np.zeros(1, bool)).any():
        table.notes.append(f"There are gaps in {row_list(table.rows[rows[gaps]])}; every other count is used.")
    tidy = pd.concat(parts, ignore_index=True).dropna()
    check_pooling(table, tidy, "--by, --where and --series" if len(species) > 1 else "--by and --where")
    frame = _in_order(tidy, list(species))
    return frame if series else frame.drop(columns="series")


def _own_times(table: Table, species: Mapping[str, str | None], clocks: list[Column]) -> list[Column]:
    """A column of times for each species, where each has one beside it or named after it."""
    counted = [table.used[role] for role in species if role in table.used]
    counted = (
        counted
        if len(counted) == 2
        else [c for c in table.columns if c.holds_values and c not in clocks and not c.is_foreign]
    )
    clocks = [column for column in clocks if column not in counted]
    if not (len(species) == len(counted) == len(clocks) == 2):
        return []
    pattern = [column in clocks for column in sorted([*clocks, *counted], key=lambda column: column.place)]
    named = [[clock for clock in clocks if {*column.words} & {*clock.words}] for column in counted]
    alike = clocks[0].words[:1] == clocks[1].words[:1] or clocks[0].time_unit == clocks[1].time_unit
    if named in ([clocks[:1], clocks[1:]], [clocks[1:], clocks[:1]]):
        own = {column: found[0] for column, found in zip(counted, named, strict=True)}
    elif alike and pattern in ([True, False] * 2, [False, True] * 2):
        own = dict(zip(sorted(counted, key=lambda column: column.place), clocks, strict=True))
    else:
        return []
    table.used["time"], table.used["second time"] = clocks
    table.need(*species)
    table.used["time"], table.used["second time"] = found = [own[table.used[role]] for role in species]
    return found


def _side_by_side(table: Table, roles: list[str], lenient: bool, least: float) -> dict[str, np.ndarray]:
    if len(roles) == 1 and roles[0] not in table.used:
        table.guess(
            roles[0], [word for word in _COUNT if word != "n"], ["n"], fits=lambda column: len(column.distinct) > 1
        )
    others = [column for column in table.spare() if table.is_plausible("prey", column)]
    named = [role for role in roles if role in table.used]
    alone = len(roles) == 2 and "time" in table.used and len(named) + len(others) == 1
    if alone and not named:
        table.ask(
            f"{table.name} counts one species. Say which, with --prey or --predators.",
            "--prey",
            table.handle(others[0]),
        )
        table.used["prey"] = others[0]
    if alone and not lenient:
        _offer_one_species(table, named[0] if named else "prey")
    table.need("time", *(() if alone else roles))
    columns = {role: table.used[role] for role in roles if role in table.used}
    for role, column in columns.items():
        name = " ".join(word for word in re.split(r"[\s_]+", " ".join(column.bare)) if word.lower() not in _COUNT)
        _label(table, role, name)
        if {"log", "ln", "log10"} & {*tokens(column.name)}:
            table.warnings.append(
                f"The column {column.name} looks like logarithms, and was read as counts. Give the counts themselves."
            )
    _compare_units(table, [(column.unit, column.multiple) for column in columns.values()])
    return {
        role: table.numbers(columns[role], least) if role in columns else np.full(len(table.rows), np.nan)
        for role in roles
    }


def _offer_one_species(table: Table, role: str) -> None:
    """Ask for the options that fit a table with one species, where two were expected."""
    doubts = [column.name for column in table.spare() if column.is_foreign]
    seen = f"{table.name} has counts of one species only."
    if doubts:
        seen += f" There are no counts in {listed(doubts, 'or')}, to judge by the heading."
    if role == "prey":
        table.ask(f"{seen} To fit it without predators, give --set predators=0.", "--set", "predators=0")
    else:
        table.ask(f"{seen} To fit predators whose prey were not counted, give --stochastic.", "--stochastic")


def _label(table: Table, role: str, name: str) -> None:
    if tokens(name) and not Column(0, [name], []).says(SPECIES_WORDS[role]):
        table.labels[NAMES[role]] = name[: KEYS[NAMES[role]].most]


def _compare_units(table: Table, units: list[tuple[str, str]]) -> None:
    """Each is a unit as written, and any multiple in it."""
    plain = [([word for word in tokens(unit) if word not in _PLAIN], multiple) for unit, multiple in units]
    if (
        len(units) == 2
        and plain[0] != plain[1]
        and ("".join(m for _, m in plain) or all(re.search(r"per|/|-1|\bk?g\b", u) for u, _ in units))
    ):
        prey, predators = (f"'{unit}'" if unit else "no stated unit" for unit, _ in units)
        table.warnings.append(
            f"{UNITS_DIFFER}: {prey} for the prey, and {predators} for the predators. C and any risk need both in one "
            "unit, so convert them with --prey-scale or --predators-scale, such as 1e6 for millions."
        )


def _in_order(tidy: pd.DataFrame, species: list[str]) -> pd.DataFrame:
    """One form for the same counts, whatever the order and layout that they came in. Repeats keep rows of their own."""
    names = list(dict.fromkeys(tidy.sort_values("row").series))
    tidy = tidy.assign(series=tidy.series.map(names.index)).sort_values(["series", "time", "count"])
    tidy["repeat"] = tidy.groupby(["series", "time", "species"]).cumcount()
    wide = (
        tidy.pivot(index=["series", "time", "repeat"], columns="species", values="count")
        .reindex(columns=species)
        .reset_index()
    )
    return wide.assign(series=[names[place] for place in wide.series])[["time", *species, "series"]].rename_axis(
        columns=None
    )


def _species_column(table: Table, species: Mapping[str, str | None], count: str | None) -> Column | None:
    """The column of species' names, if the table is in long form."""
    given = [name for name in species.values() if name]
    if (
        count is None
        and given
        and all(any(set(tokens(name)) <= set(tokens(c.name)) for c in table.spare()) for name in given)
    ):
        return None
    worded = [column for column in table.columns if not column.holds_values and column not in table.used.values()]
    known = [tokens(name) for name in given] + [[word] for role in species for word in SPECIES_WORDS[role]]
    found = [
        column
        for column in worded
        if any(tokens(text)[: len(name)] == name for text in set(column.texts) for name in known)
    ]
    found = found or [c for c in worded if c.says(("species", "taxon", "variable", "animal")) and len(set(c.texts)) > 1]
    if count is not None and not found:
        raise InputError(
            f"--count needs a column of species' names, and {table.name} has none. Name each species' own column."
        )
    return found[0] if found else None


def _unstack(
    table: Table, labels: Column, species: Mapping[str, str | None], lenient: bool, least: float
) -> dict[str, np.ndarray]:
    for index, text in enumerate(labels.texts):
        if cells.is_missing(text):
            raise table.bad_cell(labels, index, "names no species. Fill it in, or remove the row.")
    keys = np.array([" ".join(tokens(text)) for text in labels.texts])
    spelling = dict(zip(keys, labels.texts, strict=True))
    chosen: dict[str, str] = {}
    for role, given in species.items():
        wanted = [tokens(given)] if given else [[word] for word in SPECIES_WORDS[role]]
        matches = [key for key in spelling if key.split() in wanted]
        matches = matches or [key for key in spelling if any(set(words) <= set(key.split()) for words in wanted)]
        if len(matches) == 1 and matches[0] not in chosen.values():
            chosen[role] = matches[0]
        elif given:
            raise InputError(
                f"--{role} {given} is not one species of its own in {table.name}. "
                f"Choose {listed(spelling.values(), 'or')}."
            )
    missing = [role for role in species if role not in chosen]
    left = [key for key in spelling if key not in chosen.values()]
    if len(missing) == 1 == len(left):
        chosen[missing[0]] = left.pop()
    elif missing and chosen and not left:
        if not lenient:
            _offer_one_species(table, next(iter(chosen)))
    elif missing:
        question = (
            f"{table.name} does not say which species is which. Give {listed(f'--{role} NAME' for role in missing)}, "
            f"from {listed(spelling.values())}."
        )
        if not left:
            raise InputError(question)
        left.sort(key=lambda key: -np.nansum(table.glance(table.used["count"])[keys == key]))
        chosen |= (taken := {role: left.pop(0) for role in missing[: len(left)]})
        table.ask(question, *(word for role, key in taken.items() for word in (f"--{role}", spelling[key])))
        if len(chosen) < len(species) and not lenient:
            _offer_one_species(table, "prey")
    table.notes.append(f"Took {listed(f'{spelling[key]!r} as {role}' for role, key in chosen.items())}.")
    if left:
        others = listed(spelling[key] for key in left)
        table.notes.append(f"Left out {row_list(table.rows[np.isin(keys, left)])}, of other species: {others}.")
    for role, key in chosen.items():
        _label(table, role, spelling[key])
    for column in (column for column in table.columns if column.says(("unit", "units"))):
        units = [
            Column(0, [f"({column.texts[np.argmax(keys == chosen[role])]})"], []) for role in species if role in chosen
        ]
        _compare_units(table, [(unit.unit, unit.multiple) for unit in units])
    counts = table.numbers(table.used["count"], least)
    return {role: np.where(keys == chosen.get(role), counts, np.nan) for role in species}
