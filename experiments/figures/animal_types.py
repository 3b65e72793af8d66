"""Each type's share of its species over time, and the mean of a trait.

Each panel takes the runs, the equations, or both. Beside the runs, the equations are dashed.
"""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes

from experiments.common.traits import POOLED_GROUPS, groups_of_types
from experiments.figures.lettering import shortened
from experiments.figures.populations import thinned
from experiments.figures.style import COLOURS, GREY, INK, PALETTE, headroom, in_per_cent, label
from meanfield.scenario.animal_types import AnimalTypes
from meanfield.scenario.labels import Labels

_MARKERS = "os^vDP*X"  # so that colour is never the only sign
_MARKERS_ON_A_LINE = 6


def shares_over_time(
    ax: Axes,
    time: np.ndarray,
    types: AnimalTypes,
    species: str,
    labels: Labels,
    *,
    runs: np.ndarray | None = None,
    equations: np.ndarray | None = None,
    where: str = "",
) -> None:
    """Draw each type's share of one species. `runs` and `equations` hold the shares by type and sample.

    Many types are pooled into a few groups, in the order of the trait in which they differ most. `where` follows
    the species in the title.
    """
    shown = thinned(len(time))
    solid = equations if runs is None else runs
    assert solid is not None
    dashed = None if runs is None else equations
    names, groups = groups_of_types(types)
    if len(groups) == len(types):  # the word in front keeps Matplotlib from hiding a name that starts with "_"
        names = [f"type {name}" for name in shortened(names)]
    colours = _colours(len(groups))
    marker_gap = max(len(time[shown]) // _MARKERS_ON_A_LINE, 1)

    for index, (name, group) in enumerate(zip(names, groups, strict=True)):
        first_marker = index * marker_gap // len(groups)  # staggered, since lines may lie on each other
        markers: dict[str, Any] = {"marker": _MARKERS[index], "ms": 3.5, "markevery": (first_marker, marker_gap)}
        ax.plot(time[shown], solid[group, shown].sum(axis=0), color=colours[index], lw=1.4, label=name, **markers)
        if dashed is not None:
            ax.plot(time[shown], dashed[group, shown].sum(axis=0), color=colours[index], lw=1, ls="--")
    if dashed is not None:
        ax.plot([], [], color=INK, lw=1.4, label="runs")
        ax.plot([], [], color=INK, lw=1, ls="--", label="equations")

    headroom(ax, ax.dataLim.ymax)
    ax.set_xlim(0, time[-1])
    in_per_cent(ax.yaxis)
    title = f"Types of {labels.species(species)}{where}"
    if len(groups) < len(types):
        title += f": {len(types)} in {len(groups)} groups"
    label(ax, title, labels.with_time_unit("time"), "share of the animals")


def trait_over_time(
    ax: Axes,
    time: np.ndarray,
    types: AnimalTypes,
    species: str,
    labels: Labels,
    trait: str,
    *,
    runs: np.ndarray | None = None,
    equations: np.ndarray | None = None,
) -> None:
    """Draw a mean trait, beside the value that identical animals keep. `runs` and `equations` are by sample."""
    shown = thinned(len(time))
    if runs is not None:
        ax.plot(time[shown], runs[shown], color=COLOURS[species], lw=1.8, label="runs")
    if equations is not None:
        ax.plot(time[shown], equations[shown], color=INK, lw=1.1, ls="--", label="equations")
    values = types.traits[trait]
    founders_mean = float(types.shares @ values)
    ax.plot(time[[0, -1]], [founders_mean] * 2, color=GREY, lw=1.1, ls=":", label="identical animals")

    # Show at least half of the founders' deviation on each side, so that mere noise does not look like a trend.
    margin = 0.5 * np.sqrt(types.shares @ (values - founders_mean) ** 2)
    low, high = ax.get_ylim()
    ax.set_ylim(min(low, max(founders_mean - margin, values.min())), max(high, founders_mean + margin))
    ax.set_xlim(0, time[-1])
    label(ax, f"Mean {trait} of the {labels.species(species)}", labels.with_time_unit("time"), trait)


def _colours(count: int) -> Sequence:
    """Return a colour for each line: the palette's for a few, and otherwise a scale that shows their order."""
    if count < POOLED_GROUPS:
        return PALETTE[2:]  # the first two stand for the species
    return list(matplotlib.colormaps["viridis"](np.linspace(0, 0.88, count)))
