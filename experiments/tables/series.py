"""Counts over time from a table, in wide form or in long form with a species column."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from experiments.tables import cells
from experiments.tables.reader import Column, Table, row_list, tokens
from experiments.words import listed
from meanfield import InputError

_TIME = (
    ("time", "t", "date", "datetime"),
    (
        "year",
        "years",
        "yr",
        "month",
        "months",
        "week",
        "weeks",
        "day",
        "days",
        "hour",
        "hours",
        "step",
        "generation",
        "jahr",
        "datum",
        "zeit",
        "annee",
        "fecha",
        "ano",
    ),
)
_COUNT = ("count", "counts", "n", "number", "abundance", "density", "population", "value", "individuals", "size")
SPECIES_WORDS = {
    "prey": ("prey", "preys", "victims", "host", "hosts"),
    "predators": ("predator", "predators", "pred", "preds"),
}


def read_series(
    table: Table,
    species: Mapping[str, str | None],
    time: str | None,
    count: str | None,
    dates: str | None,
    unit: str | None,
) -> pd.DataFrame:
    """A column of `time` and one for each species, in order of time. `species` holds the user's names for them."""
    labels = _species_column(table, species, count)
    for role, given in {"time": time, "count": count, **({} if labels else species)}.items():
        if given is not None:
            table.named(role, given)
    if "time" not in table.used and not table.guess("time", *_TIME):
        dated = [column for column in table.spare() if any(map(cells.is_date, column.texts))]
        table.used |= {"time": dated[0]} if len(dated) == 1 else {}
    if labels:
        if "count" not in table.used:
            table.guess("count", _COUNT)
        table.need("time", "count")
        table.used["species"] = labels
        counts = _unstack(table, labels, species)
    else:
        for role in species:
            if role not in table.used:
                table.guess(role, SPECIES_WORDS[role], *([_COUNT] if len(species) == 1 else []))
        table.need("time", *species)
        counts = {role: table.numbers(table.used[role], least=0) for role in species}
    frame = pd.DataFrame({"time": table.times(table.used["time"], dates, unit), **counts})
    frame = frame.loc[table.complete({"time": frame.time.to_numpy()}).index]
    gaps = np.isnan(table.numbers(table.used["count"]))[frame.index] if labels else frame.isna().any(axis=1)
    if gaps.any():
        table.notes.append(f"There are gaps in {row_list(table.rows[frame.index[gaps]])}; every other count is used.")
    return _in_order(frame, list(species))


def _in_order(frame: pd.DataFrame, species: list[str]) -> pd.DataFrame:
    """One form for the same counts, whatever the order and layout that they came in. Repeats keep rows of their own."""
    parts = []
    for name in species:
        part = frame[["time", name]].dropna().sort_values(["time", name])
        parts.append(part.set_index(["time", part.groupby("time").cumcount()]))
    return pd.concat(parts, axis=1).sort_index().droplevel(1).reset_index()


def _species_column(table: Table, species: Mapping[str, str | None], count: str | None) -> Column | None:
    """The column of species' names, if the table is in long form."""
    given = [name for name in species.values() if name]
    if (
        count is None
        and given
        and all(any(set(tokens(name)) <= set(tokens(c.name)) for c in table.spare()) for name in given)
    ):
        return None
    worded = [column for column in table.columns if not column.holds_values]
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


def _unstack(table: Table, labels: Column, species: Mapping[str, str | None]) -> dict[str, np.ndarray]:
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
    elif missing:
        options = listed(f"--{role} NAME" for role in missing)
        raise InputError(
            f"{table.name} does not say which species is which. Give {options}, from {listed(spelling.values())}."
        )
    table.notes.append(f"Took {listed(f'{spelling[key]!r} as {role}' for role, key in chosen.items())}.")
    if left:
        others = listed(spelling[key] for key in left)
        table.notes.append(f"Left out {row_list(table.rows[np.isin(keys, left)])}, of other species: {others}.")
    counts = table.numbers(table.used["count"], least=0)
    return {role: np.where(keys == chosen[role], counts, np.nan) for role in species}
