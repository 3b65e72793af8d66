"""Data, and the curves that were fitted to them."""

from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.figures.lettering import name_ticks, shortened
from experiments.figures.style import COLOURS, GREY, INK, PALETTE, STROKES, headroom, label, log_scale
from meanfield.scenario.scenario import SPECIES

MARKERS = "os^Dv<>"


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


def _by_series(data: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, str]]:
    """Each series, with its rows and a marker of its own."""
    for (series, rows), marker in zip(data.groupby("series", sort=False), cycle(MARKERS)):
        yield str(series), rows, marker


def _name_series(ax: Axes, data: pd.DataFrame) -> None:
    if 1 < data.series.nunique() <= len(MARKERS):
        names, _, markers = zip(*_by_series(data), strict=True)
        for name, marker in zip(shortened(names), markers, strict=True):
            ax.plot([], [], marker, color=INK, ms=3.5, label=f"'{name}'")


def _look(name: str) -> dict[str, Any]:
    return {"color": COLOURS[name], "mfc": COLOURS[name] if name == "prey" else "white"}


def _counts(ax: Axes, data: pd.DataFrame, name: str, **look: Any) -> None:
    for _, rows, marker in _by_series(data):
        size: dict[str, Any] = {"ms": 3.5 if len(data) < 300 else 0.7, "alpha": 0.7, "rasterized": len(data) > 2000}
        ax.plot(rows.time, rows[name], marker, **size, **look)


def filtered(ax: Axes, data: pd.DataFrame, path: pd.DataFrame, forecast: pd.DataFrame, name: str) -> None:
    """The medians and 95% bands of the true numbers: during the census, and after it."""
    parts = [(rows.drop_duplicates("time", keep="last"), "filtered", "-") for _, rows in path.groupby("series")]
    for index, (rows, text, dashes) in enumerate([(forecast, "forecast", "--"), *parts]):
        ax.fill_between(
            rows.time,
            rows[f"{name}_low"],
            rows[f"{name}_high"],
            color=COLOURS[name],
            alpha=0.25 if index else 0.12,
            lw=0,
        )
        ax.plot(rows.time, rows[name], dashes, color=COLOURS[name], lw=1.2, label=text if index < 2 else None)
    if data[name].notna().any():
        _counts(ax, data, name, color=INK, label="counts" if data.series.nunique() == 1 else None)
        _name_series(ax, data)
    usual = max(np.nanmax([*data[name], *forecast[name]]), path[f"{name}_high"].quantile(0.95))
    headroom(ax, min(ax.dataLim.ymax, 2 * usual))
    ax.locator_params(axis="x", nbins=6, integer=bool((data.time % 1 == 0).all()))
    label(ax, f"{name.capitalize()}, with 95% bands", "time", "units of the data")


def by_group(ax: Axes, rows: pd.DataFrame, by: str, key: str) -> None:
    rows = rows.replace(np.inf, np.nan)
    places = np.arange(len(rows))
    ax.vlines(places, rows.low, rows.high, color=INK, lw=1)
    ax.plot(places, rows.estimate, "o", color=PALETTE[0])
    name_ticks(ax.xaxis, places, list(rows.group))
    ax.set_xlim(-0.5, len(rows) - 0.5)
    label(ax, f"{key}, with 95% intervals", by, key)


def census(ax: Axes, data: pd.DataFrame, curves: list[tuple[np.ndarray, np.ndarray]]) -> None:
    for i, name in enumerate(SPECIES):
        if f"fitted_{name}" not in data:
            continue
        _counts(ax, data, name, **_look(name))
        for index, (times, counts) in enumerate(curves):
            ax.plot(times, counts[i], color=COLOURS[name], ls=STROKES[name], lw=1.2, label=None if index else name)
    _name_series(ax, data)
    headroom(ax, ax.dataLim.ymax)
    ax.locator_params(axis="x", nbins=5)
    label(ax, "Census (dots) and fit (lines)", "time", "units of the data")


def residuals(ax: Axes, data: pd.DataFrame) -> None:
    ax.axhline(0, color=GREY, lw=1)
    for name in SPECIES:
        style: dict[str, Any] = {"ms": 3, "lw": 0.6} if len(data) < 300 else {"ms": 0.7, "lw": 0, "rasterized": True}
        style |= _look(name) | {"ls": STROKES[name]}
        for index, (_, rows, marker) in enumerate(_by_series(data) if (data[name] > 0).any() else ()):
            seen = rows[rows[name] > 0]
            misses = np.log(seen[name] / np.maximum(seen[f"fitted_{name}"], 1e-300))
            ax.plot(seen.time, misses, marker=marker, label=None if index else name, **style)
    ax.locator_params(axis="x", nbins=5)
    label(ax, "What the fit misses", "time", "ln(count / fitted)")
