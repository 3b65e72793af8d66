"""Which keys decide a risk. Both panels take the table of `sensitivity`, and draw a pair of bars for each key."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.figures.lettering import name_ticks
from experiments.figures.style import INK, PALETTE, label


class _BarStyle(NamedTuple):
    offset: float  # from the key's tick
    colour: str
    hatch: str


_BAR_HEIGHT = 0.34


def tornado(ax: Axes, rows: pd.DataFrame, middle: float, species: str) -> None:
    """Draw the risk at each end of every key's range, as bars from the risk in the `middle`."""
    _paired_bars(ax, rows, {"low": "at its low end", "high": "at its high end"}, origin=middle)
    label(ax, "One key at a time", f"risk of losing {species}", "key")


def sobol_indices(ax: Axes, rows: pd.DataFrame) -> None:
    """Draw every key's first and total index."""
    _paired_bars(ax, rows, {"first": "alone (first-order index)", "total": "with others (total index)"}, origin=0.0)
    label(ax, "All keys at once", "share of the risk's variance", "key")


def _paired_bars(ax: Axes, rows: pd.DataFrame, legends: dict[str, str], origin: float) -> None:
    """Draw two columns as horizontal bars from an origin, with their intervals. `legends` names the columns."""
    ticks = np.arange(len(rows))
    upper_and_lower = (_BarStyle(0.18, PALETTE[5], ""), _BarStyle(-0.18, PALETTE[4], "///"))
    for column, style in zip(legends, upper_and_lower, strict=True):
        positions = ticks + style.offset
        ax.barh(
            positions,
            rows[column] - origin,
            height=_BAR_HEIGHT,
            left=origin,
            color=style.colour,
            hatch=style.hatch,
            edgecolor="white",
            lw=0,
            label=legends[column],
        )
        ax.hlines(positions, rows[f"{column}_low"], rows[f"{column}_high"], color=INK, lw=1)
    ax.use_sticky_edges = False
    ax.axvline(origin, color=INK, lw=0.8)
    name_ticks(ax.yaxis, ticks, list(rows.key))
