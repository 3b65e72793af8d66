"""Data, and the curves that were fitted to them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.figures.style import COLOURS, GREY, INK, PALETTE, headroom, label, log_scale
from meanfield.model.scenario import SPECIES


def scatter(
    ax: Axes, x: Any, y: Any, curves: Mapping[str, tuple], texts: tuple[str, str, str], log: bool = False
) -> None:
    x, y = np.asarray(x), np.asarray(y)
    ax.plot(x, y, "o", color=INK, ms=4 if len(x) < 300 else 1, alpha=0.7, label="data")
    if np.isinf(y).any():
        top = x[np.isinf(y)]
        ax.plot(top, np.full(len(top), 0.97), "^", color=INK, transform=ax.get_xaxis_transform(), label="all eaten")
    for (name, curve), colour, dashes in zip(curves.items(), PALETTE, ("-", "--", ":"), strict=False):
        ax.plot(*curve, color=colour, ls=dashes, label=name)
    if log:
        log_scale(ax, "y", y.min(), y.max())
    label(ax, *texts)


def census(ax: Axes, data: pd.DataFrame, times: np.ndarray, counts: np.ndarray) -> None:
    for name, curve in zip(SPECIES, counts, strict=True):
        ax.plot(
            data.time,
            data[name],
            "o",
            color=COLOURS[name],
            ms=4 if len(data) < 300 else 0.7,
            alpha=0.7,
            rasterized=len(data) > 2000,
        )
        ax.plot(times, curve, color=COLOURS[name], lw=1.2, label=name)
    headroom(ax, ax.dataLim.ymax, 0.14)
    ax.locator_params(axis="x", nbins=5)
    label(ax, "Census (dots) and fit (lines)", "time", "units of the data", loc="upper center", ncols=2)


def residuals(ax: Axes, data: pd.DataFrame) -> None:
    ax.axhline(0, color=GREY, lw=1)
    for name in SPECIES:
        seen = data[data[name] > 0]
        misses = np.log(seen[name] / np.maximum(seen[f"fitted_{name}"], 1e-300))
        style: dict[str, Any] = {"ms": 3, "lw": 0.6} if len(data) < 300 else {"ms": 0.7, "lw": 0, "rasterized": True}
        ax.plot(seen.time, misses, "o-", color=COLOURS[name], label=name, **style)
    ax.locator_params(axis="x", nbins=5)
    label(ax, "What the fit misses", "time", "ln(count / fitted)")
