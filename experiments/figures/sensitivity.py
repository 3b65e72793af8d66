"""Which keys decide a risk. Both panels have a row for each key."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.figures.lettering import name_ticks
from experiments.figures.style import INK, PALETTE, label


def _bars(ax: Axes, rows: pd.DataFrame, texts: dict[str, str], base: float) -> None:
    places = np.arange(len(rows))
    for (name, text), shift, colour, hatch in zip(
        texts.items(), (0.18, -0.18), (PALETTE[5], PALETTE[4]), ("", "///"), strict=True
    ):
        ax.barh(
            places + shift,
            rows[name] - base,
            0.34,
            base,
            color=colour,
            hatch=hatch,
            edgecolor="white",
            lw=0,
            label=text,
        )
        ax.hlines(places + shift, rows[f"{name}_low"], rows[f"{name}_high"], color=INK, lw=1)
    ax.use_sticky_edges = False
    ax.axvline(base, color=INK, lw=0.8)


def tornado(ax: Axes, rows: pd.DataFrame, middle: float, species: str) -> None:
    _bars(ax, rows, {"low": "at its low end", "high": "at its high end"}, middle)
    name_ticks(ax.yaxis, range(len(rows)), list(rows.key))
    label(ax, "One key at a time", f"risk of losing {species}", "key")


def indices(ax: Axes, rows: pd.DataFrame) -> None:
    _bars(ax, rows, {"first": "alone (first index)", "total": "with others (total index)"}, 0.0)
    name_ticks(ax.yaxis, range(len(rows)), list(rows.key))
    label(ax, "All keys at once", "share of the risk's variance", "key")
