"""Noticing groups of rows that must not be pooled: two ponds with different dynamics are not two counts of one pond.

Replicate counts differ from their common mean by white noise, which has the same power at every frequency. Groups
that really differ also drift apart slowly. So an F test compares the power of the slow waves with that of the fast.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from experiments.io.spreadsheets.groups import label_columns, short_list
from experiments.io.spreadsheets.headings import Column
from experiments.io.spreadsheets.reader import Table

_REPLICATE_WORDS = ("rep", "reps", "replicate", "replicates", "repeat", "sample", "subsample", "observer", "count")
_MOST_WAVES = 400
_SIGNIFICANT = 0.005  # a p-value
_SUGGESTIVE = 0.1  # a p-value that is enough where the difference is large

# The differences in log counts from which groups are asked about.
_NOTABLE = 0.07
_NOTABLE_IN_REPLICATES = 0.3
_LARGE = 0.4


class _Difference(NamedTuple):
    p_value: float  # the probability that errors of counting alone would set the groups so far apart
    size: float  # how far apart they are, in log counts


def check_pooling(table: Table, counts: pd.DataFrame, allows_series: bool) -> None:
    """Ask about groups of rows that clearly differ, warn of those that differ a little, and note repeated times.

    `counts` has the columns row, series, species, time and count. `allows_series` says whether --series is a remedy.
    """
    remedies = "--by, --where and --series" if allows_series else "--by and --where"
    sizes: dict[Column, float] = {}
    labels_by_column = dict(label_columns(table))
    for column, labels in labels_by_column.items():
        difference = _difference(counts.assign(label=labels[counts["row"]]))
        if _is_clear(difference, column):
            sizes[column] = difference.size
        elif difference.p_value < _SIGNIFICANT:
            table.warnings.append(
                f"The groups of the column {column.name} were pooled, though they differ by about "
                f"{difference.size:.0%}. See {remedies}."
            )
    if sizes:
        clearest = min(sizes, key=lambda column: (-sizes[column], column.place))
        _ask_about_groups(table, clearest, labels_by_column[clearest], allows_series)

    repeats = counts.groupby(["series", "species", "time"]).size().max()
    if repeats > 1:
        how = "as --pool asks" if table.pooling else "as replicates"
        table.notes.append(f"Times repeat, with up to {repeats} counts at one time. They were pooled, {how}.")


def _is_clear(difference: _Difference, column: Column) -> bool:
    """Return whether groups differ enough to ask. Under a heading such as "replicate" they must differ more."""
    notable = _NOTABLE_IN_REPLICATES if column.says(_REPLICATE_WORDS) else _NOTABLE
    if difference.p_value < _SIGNIFICANT and difference.size > notable:
        return True
    return difference.p_value < _SUGGESTIVE and difference.size > _LARGE


def _ask_about_groups(table: Table, column: Column, labels: np.ndarray, allows_series: bool) -> None:
    """Ask what to do with the groups of a column, and offer the first remedy that is not in use yet."""
    name = table.option_name(column)
    groups = list(dict.fromkeys(labels[table.kept]))
    remedies = []  # each has an option, its value and its meaning
    if allows_series and "series" not in table.used:
        remedies.append(("--series", name, "shared rates, each with its own start"))
    if "by" not in table.used:
        remedies.append(("--by", name, "each on its own"))
    remedies.append(("--where", f"{name}={groups[0]}", "one of them"))
    choices = ", ".join(f"{option} {value} ({meaning})" for option, value, meaning in remedies)
    option, value, _ = remedies[0]
    table.ask(
        f"Times repeat in {table.name}, and the column {column.name} sorts its rows into groups that clearly differ "
        f"({short_list(groups)}). Give {choices}, or --pool.",
        option,
        value,
    )


def _difference(counts: pd.DataFrame) -> _Difference:
    """Test whether the groups in the column `label` follow different trajectories."""
    spectra = []
    for _, species_counts in counts.groupby(["series", "species"]):
        spectra += [_power_spectrum(deviations) for deviations in _deviations_of_groups(species_counts)]
    if not spectra:
        return _Difference(p_value=1.0, size=0.0)

    # The slow waves are the mean alone, the slowest sixth, or the slowest third. All three are tried.
    slow_counts = (
        [1] * len(spectra),
        [max(len(spectrum) // 6, 2) for spectrum in spectra],
        [max(len(spectrum) // 3, 2) for spectrum in spectra],
    )
    tests = [_compare_slow_with_fast(spectra, slow, counts["label"].nunique()) for slow in slow_counts]
    p_value = len(tests) * min(test.p_value for test in tests)  # Bonferroni's correction
    return _Difference(p_value, max(test.size for test in tests))


def _deviations_of_groups(counts: pd.DataFrame) -> list[np.ndarray]:
    """Return how each group's log counts of one species differ from the groups' mean, if it has three or more."""
    values = counts["count"]
    floor = values[values > 0].min() / 2  # stands in for zero
    logs = np.log(np.maximum(values, floor))
    trajectories = logs.groupby([counts["time"], counts["label"]]).mean().unstack()  # by time and group
    if _take_turns(counts["label"], trajectories):
        return []
    interpolated = trajectories.interpolate("index", limit_area="inside")
    deviations = interpolated.sub(interpolated.mean(axis=1), axis=0).where(trajectories.notna())
    overlapping = deviations[interpolated.notna().sum(axis=1) > 1]
    by_group = [overlapping[label].dropna().to_numpy() for label in overlapping]
    return [group for group in by_group if len(group) > 2]


def _take_turns(labels: pd.Series, trajectories: pd.DataFrame) -> bool:
    """Return whether groups alternate through the file and never share a time, as two observers of one pond may."""
    most_at_one_time = trajectories.notna().sum(axis=1).max()
    turns = labels.ne(labels.shift()).sum()
    return most_at_one_time < 2 and turns > 2 * labels.nunique()


def _power_spectrum(deviations: np.ndarray) -> np.ndarray:
    """Return the power of each wave of a discrete cosine transform, from the slowest, which is the mean."""
    length = len(deviations)
    frequencies = np.arange(min(length, _MOST_WAVES))
    midpoints = np.arange(length) + 0.5
    cosines = np.cos(np.pi * np.outer(frequencies, midpoints) / length)
    return (cosines @ deviations) ** 2 / (cosines**2).sum(axis=1) / length


def _compare_slow_with_fast(spectra: list[np.ndarray], slow_counts: list[int], group_count: int) -> _Difference:
    """Test whether so many of the slowest waves of each spectrum have more power than its fastest two thirds."""
    slow_parts = []
    fast_parts = []
    for spectrum, slow_count in zip(spectra, slow_counts, strict=True):
        slow_parts.append(spectrum[:slow_count])
        fast_parts.append(spectrum[max(slow_count, len(spectrum) // 3) :])
    slow = np.concatenate(slow_parts)
    fast = np.concatenate(fast_parts)
    freedom = 1 - 1 / group_count  # of each wave, since the groups' deviations add up to zero
    ratio = slow.mean() / max(fast.mean(), 1e-12)
    p_value = fdtrc(freedom * len(slow), freedom * len(fast), ratio)
    excess_power = max(slow.mean() - fast.mean(), 0)
    return _Difference(p_value, np.sqrt(excess_power * len(slow) / len(spectra)))
