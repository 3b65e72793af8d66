"""Groups of rows: picking some, taking them one by one, and noticing those that must not be pooled."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from experiments.common.formatting import listed
from experiments.io.spreadsheets import cells
from experiments.io.spreadsheets.headings import Column
from experiments.io.spreadsheets.reader import Table
from meanfield import InputError, LimitError

MAX_GROUPS = 200
_REPLICATES = ("rep", "reps", "replicate", "replicates", "repeat", "sample", "subsample", "observer", "count")


def some(labels: Iterable[str]) -> str:
    labels = list(labels)
    return listed(labels if len(labels) <= 6 else [*labels[:5], f"{len(labels) - 5} more"])


def labels_of(column: Column) -> np.ndarray:
    """Each row's label. One that is written only above the first row of its group, as in merged cells, runs on."""
    written = [text for text in column.texts if text]
    texts = pd.Series(column.texts, dtype=object)
    if column.texts[0] and len({*written}) == len(written) <= len(texts) / 2:
        texts = texts.mask(texts == "").ffill()
    return texts.to_numpy()


def pick_rows(table: Table, where: Mapping[str, Any] | Iterable[str]) -> None:
    """Keep the rows that meet every condition. Several values for one column are alternatives."""
    wanted: dict[Column, list[str]] = {}
    for condition in where.items() if isinstance(where, Mapping) else [where] if isinstance(where, str) else where:
        if isinstance(condition, str) and "=" not in condition:
            raise InputError(f"--where {condition} has no value. Write COLUMN=VALUE, as in --where pond=north.")
        name, values = condition.split("=", 1) if isinstance(condition, str) else condition
        values = values if isinstance(values, list | tuple | set) else [values]
        wanted.setdefault(table.find("where", str(name)), []).extend(str(value).strip() for value in values)
    kept = np.ones(len(table.rows), bool)
    for column, values in wanted.items():
        labels, numbers, matches = labels_of(column), table.glance(column), []
        for value in values:
            ways = (
                labels == value,
                np.array([label.casefold() == value.casefold() for label in labels]),
                numbers == cells.as_number(value, "point"),
            )
            if not (found := [way for way in ways if way.any()]):
                raise InputError(f"No row of {table.name} has {column.name} = {value}. It has {some(column.distinct)}.")
            matches.append(found[0])
        kept &= np.any(matches, axis=0)
    if not kept.any():
        raise InputError(f"No row of {table.name} meets every --where.")
    if wanted:
        conditions = listed(f"{column.name} is {listed(values, 'or')}" for column, values in wanted.items())
        table.notes.append(f"Kept the {kept.sum():,} of {len(kept):,} rows where {conditions}.")
        table.columns = [
            Column(c.place, c.headings, (labels_of(c) if c in wanted else np.array(c.texts, object))[kept].tolist())
            for c in table.columns
        ]
        table.rows, table.kept = table.rows[kept], table.kept[kept]


def grouping(table: Table, role: str, given: str) -> np.ndarray:
    """The labels of a column that the user names as `by` or as `series`."""
    labels = labels_of(column := table.named(role, given))
    for index in np.flatnonzero(labels == "")[:1]:
        raise table.bad_cell(column, index, "names no group. Fill it in, or remove the row.")
    if len({*labels}) > MAX_GROUPS:
        raise LimitError(f"The column {column.name} makes {len({*labels}):,} groups, past the limit of {MAX_GROUPS}.")
    return labels


def one_by_one(table: Table, by: str) -> Iterator[tuple[str, Table]]:
    """Each group's label, and the table with only its rows kept.

    Dates and numbers are still read in one way for all.
    """
    labels = grouping(table, "by", by)
    for label in dict.fromkeys(labels):
        own = copy.copy(table)
        own.used, own.notes, own.warnings, own.kept = (
            dict(table.used),
            list(table.notes),
            list(table.warnings),
            labels == label,
        )
        yield label, own


def label_columns(table: Table) -> Iterator[tuple[Column, np.ndarray]]:
    """The unused columns that sort the rows into a few groups, with their labels. Words come before numbers."""
    for column in sorted(table.columns, key=lambda column: column.holds_values):
        labels = labels_of(column)
        if (
            column not in table.used.values()
            and 1 < len({*labels[table.kept]}) <= table.kept.sum() / 2
            and not table.pooling
        ):
            yield column, labels


def _difference(counts: pd.DataFrame) -> tuple[float, float]:
    """The chance that counting alone would set the groups' courses so far apart, and how far that is, in log counts.

    Replicates differ from their common mean by white noise. Groups that differ also do so in the slowest few waves.
    """
    waves: list[np.ndarray] = []
    for _, own in counts.groupby(["series", "species"]):
        logs = np.log(np.maximum(own["count"], own["count"][own["count"] > 0].min() / 2))
        courses = logs.groupby([own.time, own.label]).mean().unstack()
        if courses.notna().sum(axis=1).max() < 2 and own.label.ne(own.label.shift()).sum() > 2 * own.label.nunique():
            continue  # such as observers who take turns
        joined = courses.interpolate("index", limit_area="inside")
        apart = joined.sub(joined.mean(axis=1), axis=0).where(courses.notna())[joined.notna().sum(axis=1) > 1]
        for gaps in (apart[label].dropna().to_numpy() for label in apart):
            if len(gaps) > 2:
                cosines = np.cos(
                    np.pi * np.outer(np.arange(min(len(gaps), 400)), np.arange(len(gaps)) + 0.5) / len(gaps)
                )
                waves.append((cosines @ gaps) ** 2 / (cosines**2).sum(axis=1) / len(gaps))
    if not waves:
        return 1.0, 0.0
    chances, sizes, free = [], [], 1 - 1 / counts.label.nunique()
    for slow in ([1] * len(waves), [max(len(own) // 6, 2) for own in waves], [max(len(own) // 3, 2) for own in waves]):
        low = np.concatenate([own[:k] for own, k in zip(waves, slow, strict=True)])
        high = np.concatenate([own[max(k, len(own) // 3) :] for own, k in zip(waves, slow, strict=True)])
        chances.append(fdtrc(free * len(low), free * len(high), low.mean() / max(high.mean(), 1e-12)))
        sizes.append(np.sqrt(max(low.mean() - high.mean(), 0) * len(low) / len(waves)))
    return 3 * min(chances), max(sizes)


def check_pooling(table: Table, counts: pd.DataFrame, remedies: str) -> None:
    """`counts` has the columns row, series, species, time and count. Ask about any groups that clearly differ."""
    differing = []
    for column, labels in label_columns(table):
        chance, size = _difference(counts.assign(label=labels[counts.row]))
        if (chance < 0.005 and size > (0.3 if column.says(_REPLICATES) else 0.07)) or (chance < 0.1 and size > 0.4):
            differing.append((-size, column.place, column, labels))
        elif chance < 0.005:
            table.warnings.append(
                f"The groups of the column {column.name} were pooled, though they differ by about {size:.0%}. "
                f"See {remedies}."
            )
    for *_, column, labels in sorted(differing)[:1]:
        name, shown = table.handle(column), list(dict.fromkeys(labels[table.kept]))
        shared = f" --series {name} (shared rates, each with its own start)," * (
            "series" in remedies and "series" not in table.used
        )
        table.ask(
            f"Times repeat in {table.name}, and the column {column.name} sorts its rows into groups that "
            f"clearly differ "
            f"({some(shown)}). Give{shared}{f' --by {name} (each on its own),' * ('by' not in table.used)} --where "
            f"{name}={shown[0]} (one of them), or --pool.",
            *(
                ["--series", name]
                if shared
                else ["--where", f"{name}={shown[0]}"]
                if "by" in table.used
                else ["--by", name]
            ),
        )
    if (repeats := counts.groupby(["series", "species", "time"]).size().max()) > 1:
        how = "as --pool asks" if table.pooling else "as replicates"
        table.notes.append(f"Times repeat, with up to {repeats} counts at one time. They were pooled, {how}.")
