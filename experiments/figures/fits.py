"""Panels of data, with the curves that were fitted to them."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from experiments.figures.lettering import name_ticks, shortened
from experiments.figures.style import COLOURS, GREY, INK, PALETTE, STROKES, headroom, label, log_scale
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES

_MARKERS = "os^Dv<>PX*ph"
_LINE_STYLES = ("-", "--", ":", "-.")
_MOST_NAMED_SERIES = 24
_CROWDED = 300  # points, from which on they are drawn small
_RASTERISED = 2000  # points, past which a vector file gets them as a picture


class Points(NamedTuple):
    """The coordinates of some data, or of a curve."""

    x: ArrayLike
    y: ArrayLike


class Titles(NamedTuple):
    """The title of a panel, and those of its axes."""

    panel: str
    x: str
    y: str


class FittedGroup(NamedTuple):
    """Some of the data, with the curve that belongs to them."""

    name: str
    data: Points
    curve: Points


class _Series(NamedTuple):
    """One series of a census."""

    name: str
    rows: pd.DataFrame
    marker: str


def data_and_curves(ax: Axes, data: Points, curves: Mapping[str, Points], titles: Titles, log: bool = False) -> None:
    """Draw the data of an experiment, and some rival curves by name. With `log`, the y axis is logarithmic."""
    _draw_data(ax, data, "o", INK, "data")
    _draw_infinite_data(ax, data, INK, "all eaten")
    for (name, curve), colour, line_style in zip(curves.items(), cycle(PALETTE), cycle(_LINE_STYLES)):
        ax.plot(curve.x, curve.y, color=colour, ls=line_style, label=name)
    if log:
        log_scale(ax, "y", np.min(data.y), np.max(data.y))
    label(ax, titles.panel, titles.x, titles.y)


def fitted_groups(ax: Axes, groups: Sequence[FittedGroup], titles: Titles) -> None:
    """Draw several groups of data, each with its curve, in a colour and with a marker that mark the group."""
    styles = zip(cycle(PALETTE), cycle(_MARKERS), cycle(_LINE_STYLES))
    for group, (colour, marker, line_style) in zip(groups, styles, strict=False):
        _draw_data(ax, group.data, marker, colour)
        _draw_infinite_data(ax, group.data, colour)
        ax.plot(group.curve.x, group.curve.y, color=colour, ls=line_style)
        ax.plot([], [], color=colour, marker=marker, ms=4, ls=line_style, label=group.name)
    if any(np.isinf(group.data.y).any() for group in groups):
        ax.plot([], [], "^", color=INK, label="all eaten (at the top)")
    label(ax, titles.panel, titles.x, titles.y)


def _draw_data(ax: Axes, data: Points, marker: str, colour: str, name: str | None = None) -> None:
    size = 4 if np.size(data.x) < _CROWDED else 1
    ax.plot(np.asarray(data.x), np.asarray(data.y), marker, color=colour, ms=size, alpha=0.7, label=name)


def _draw_infinite_data(ax: Axes, data: Points, colour: str, name: str | None = None) -> None:
    """Mark infinite values at the top of the panel. A trial in which all prey were eaten has an infinite k-value."""
    x = np.asarray(data.x)[np.isinf(data.y)]
    if len(x):
        ax.plot(x, np.full(len(x), 0.97), "^", color=colour, transform=ax.get_xaxis_transform(), label=name)


def by_group(ax: Axes, rows: pd.DataFrame, by: str, name: str) -> None:
    """Draw one parameter's estimate and interval for each group. `rows` has the columns group, estimate, low, high."""
    rows = rows.replace(np.inf, np.nan)
    positions = np.arange(len(rows))
    ax.vlines(positions, rows.low, rows.high, color=INK, lw=1)
    ax.plot(positions, rows.estimate, "o", color=PALETTE[0])
    name_ticks(ax.xaxis, positions, list(rows.group))
    ax.set_xlim(-0.5, len(rows) - 0.5)
    label(ax, f"{name}, with 95% intervals", by, name)


def census(ax: Axes, data: pd.DataFrame, curves: Sequence[pd.DataFrame], titles: Titles, labels: Labels) -> None:
    """Draw the counts of a census, and the fitted path of each of its series."""
    for species in SPECIES:
        if f"fitted_{species}" not in data:
            continue
        _draw_counts(ax, data, species, **_species_colours(species))
        for index, (curve, marker) in enumerate(zip(curves, cycle(_MARKERS))):
            name = labels.species(species) if index == 0 else None
            line_style = STROKES[species] if len(curves) == 1 else _line_style_of_series(marker)
            ax.plot(curve.time, curve[species], color=COLOURS[species], ls=line_style, lw=1.2, label=name)
    _add_series_to_legend(ax, data, with_lines=True)
    _name_curves(ax, data, curves)
    headroom(ax, ax.dataLim.ymax)
    ax.locator_params(axis="x", nbins=5)
    label(ax, *titles)


def _name_curves(ax: Axes, data: pd.DataFrame, curves: Sequence[pd.DataFrame]) -> None:
    """Write each series' name at the highest point of its fitted prey, if line styles cannot tell them apart."""
    if not len(_LINE_STYLES) < len(curves) <= _MOST_NAMED_SERIES:
        return
    names = shortened([series.name for series in _series_of(data)])
    for name, curve in zip(names, curves, strict=True):
        peak = curve.loc[curve.prey.idxmax()]
        ax.annotate(name, (peak.time, peak.prey), (3, 3), textcoords="offset points", fontsize="small")


def residuals(ax: Axes, data: pd.DataFrame, time_title: str, labels: Labels) -> None:
    """Draw how far each count above zero lies from its fitted value, on the log scale."""
    ax.axhline(0, color=GREY, lw=1)
    sizes: dict[str, Any] = {"ms": 3, "lw": 0.6}
    if len(data) >= _CROWDED:
        sizes = {"ms": 0.7, "lw": 0, "rasterized": True}
    for species in SPECIES:
        if not (data[species] > 0).any():
            continue
        style: dict[str, Any] = sizes | _species_colours(species) | {"ls": STROKES[species]}
        for index, series in enumerate(_series_of(data)):
            rows = series.rows[series.rows[species] > 0]
            log_ratios = np.log(rows[species] / np.maximum(rows[f"fitted_{species}"], 1e-300))
            name = labels.species(species) if index == 0 else None
            ax.plot(rows.time, log_ratios, marker=series.marker, label=name, **style)
    _add_series_to_legend(ax, data)
    ax.locator_params(axis="x", nbins=5)
    label(ax, "Residuals", time_title, "ln(count / fitted)")


def filtered(
    ax: Axes, data: pd.DataFrame, path: pd.DataFrame, forecast: pd.DataFrame, species: str, titles: Titles
) -> None:
    """Draw one species' counts, and the median and 95% band of its true density during the census and after it."""
    _draw_band(ax, forecast, species, "forecast", line_style="--", opacity=0.12)
    for index, (_, rows) in enumerate(path.groupby("series")):
        name = "estimated true number" if index == 0 else None
        _draw_band(ax, rows.drop_duplicates("time", keep="last"), species, name, line_style="-", opacity=0.25)
    if data[species].notna().any():
        _draw_counts(ax, data, species, color=INK, label="counts" if data.series.nunique() == 1 else None)
        _add_series_to_legend(ax, data)

    # The forecast's band may be far wider than all else, so it is allowed to leave the panel.
    usual_top = max(np.nanmax([*data[species], *forecast[species]]), path[f"{species}_high"].quantile(0.95))
    headroom(ax, min(ax.dataLim.ymax, 2 * usual_top))
    ax.locator_params(axis="x", nbins=6, integer=bool((data.time % 1 == 0).all()))
    label(ax, *titles)


def _draw_band(ax: Axes, rows: pd.DataFrame, species: str, name: str | None, line_style: str, opacity: float) -> None:
    colour = COLOURS[species]
    ax.fill_between(rows.time, rows[f"{species}_low"], rows[f"{species}_high"], color=colour, alpha=opacity, lw=0)
    ax.plot(rows.time, rows[species], line_style, color=colour, lw=1.2, label=name)


def _series_of(data: pd.DataFrame) -> list[_Series]:
    groups = data.groupby("series", sort=False)
    return [_Series(str(name), rows, marker) for (name, rows), marker in zip(groups, cycle(_MARKERS))]


def _draw_counts(ax: Axes, data: pd.DataFrame, species: str, **style: Any) -> None:
    size = 3.5 if len(data) < _CROWDED else 0.7
    rasterized = len(data) > _RASTERISED
    for series in _series_of(data):
        ax.plot(
            series.rows.time, series.rows[species], series.marker, ms=size, alpha=0.7, rasterized=rasterized, **style
        )


def _line_style_of_series(marker: str) -> str:
    return _LINE_STYLES[_MARKERS.index(marker) % len(_LINE_STYLES)]


def _add_series_to_legend(ax: Axes, data: pd.DataFrame, with_lines: bool = False) -> None:
    """Name the marker of each series, if there are several and no two share one."""
    all_series = _series_of(data)
    if not 1 < len(all_series) <= len(_MARKERS):
        return
    short_names = shortened([series.name for series in all_series])
    for name, series in zip(short_names, all_series, strict=True):
        line_style = _line_style_of_series(series.marker) if with_lines else "none"
        ax.plot([], [], marker=series.marker, ls=line_style, lw=1.2, color=INK, ms=3.5, label=f"series {name}")


def _species_colours(species: str) -> dict[str, Any]:
    """Return filled markers for prey and hollow ones for predators, so that colour is not the only sign."""
    return {"color": COLOURS[species], "mfc": COLOURS[species] if species == "prey" else "white"}
