"""The panels of a sweep. Each takes `rows`, the sweep's table."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import distance_transform_edt

from experiments.common.formatting import percent, significant
from experiments.common.regimes import regime_name
from experiments.figures.lettering import name_ticks
from experiments.figures.style import (
    COLOURS,
    GREY,
    INK,
    PALETTE,
    REGIME_COLOURS,
    headroom,
    in_per_cent,
    label,
    log_scale,
)
from meanfield.scenario.declaration import NUMBERS
from meanfield.scenario.labels import Labels, capitalised


class Stripe(NamedTuple):
    """A range of the swept key in which the equations have one regime."""

    start: float
    end: float
    regime: str


class _EventStyle(NamedTuple):
    legend: str
    colour: str
    marker: str
    line: str
    offset: float  # from a point's tick, so that two intervals do not hide each other


_EVENT_STYLES = {
    "extinction": _EventStyle("a species dies out", INK, "o", "-", -0.08),
    "below_mvp": _EventStyle("a species falls below the MVP", PALETTE[3], "s", "--", 0.08),
}
_HEAT_COLOURS = ListedColormap(colormaps["YlOrRd"](np.linspace(0, 0.8, 256)))  # light enough for black lines
_RISK_LABEL = "risk by the end of a run"
_TALLEST_CYCLE = 2.5  # a cycle above this multiple of the highest equilibrium or mean is a spike, and is cut off
_MOST_SPIKES = 0.15  # of the values; if more cycles are that tall, the axis follows them

# The most ticks that there is room to name.
_MOST_HEAT_MAP_TICKS = 7
_MOST_NAMED_POINTS = 12
_MOST_NAMED_PLANS = 24

# The room for a regime's name on a heat map, in shares of the map's width or height.
_HALF_LINE_HEIGHT = 0.03
_HALF_LETTER_WIDTH = 0.012
_CLEARANCE_X, _CLEARANCE_Y = 0.15, 0.03  # between one name and the centre of another
_NARROW_REGION = 0.25


def is_geometric(values: pd.Series) -> bool:
    """Return whether sorted values spread out so fast that they need a log scale."""
    gaps = np.diff(values)
    return len(gaps) > 1 and values.min() > 0 and gaps[-1] > 4 * gaps[0]


def risk_curves(ax: Axes, rows: pd.DataFrame, key: str, stripes: list[Stripe], labels: Labels) -> None:
    """Draw the risks against one key, over stripes that name the regimes of the equations."""
    values = rows[key].to_numpy()
    _scale_key_axis(ax, rows[key])
    _draw_stripes(ax, stripes, labels)
    for event, style in _EVENT_STYLES.items():
        column = f"{event}_either"
        ax.fill_between(values, rows[f"{column}_low"], rows[f"{column}_high"], color=style.colour, alpha=0.15, lw=0)
        ax.plot(values, rows[column], marker=style.marker, ls=style.line, ms=3, color=style.colour, label=style.legend)
    _scale_risk_axis(ax)
    label(ax, "Risk, and the regimes of the equations", _key_label(key, labels), _RISK_LABEL, shared_legend=True)


def bifurcation_diagram(
    ax: Axes,
    rows: pd.DataFrame,
    equilibria: pd.DataFrame,
    key: str,
    species: str,
    labels: Labels,
    stripes: Sequence[Stripe] = (),
) -> None:
    """Draw a species' equilibria, the range of its cycles and any mean from the runs, against one key.

    `equilibria` has the columns `value`, `stable`, and one for each species.
    """
    _scale_key_axis(ax, rows[key])
    _draw_stripes(ax, stripes, labels)
    stable = equilibria[equilibria.stable]
    others = equilibria[~equilibria.stable]
    for dots, colour, legend in (
        (stable, INK, "stable equilibrium"),
        (others, GREY, "unstable or neutral equilibrium"),
    ):
        if len(dots):
            size = 2.5 if dots is stable else 1.2
            ax.plot(dots.value, dots[species], ".", ms=size, color=colour, zorder=3, label=legend)
    if f"late_mean_{species}" in rows:
        means = rows[f"late_mean_{species}"]
        ax.plot(rows[key], means, "o-", ms=3, lw=1, color=PALETTE[0], label="mean of the runs (second half)")
    top = ax.dataLim.ymax

    cycling = rows.dropna(subset=f"cycle_low_{species}")
    title = capitalised(labels.species(species))
    if len(cycling):
        highs = cycling[f"cycle_high_{species}"]
        ax.vlines(cycling[key], cycling[f"cycle_low_{species}"], highs, color=PALETTE[2], label="range of the cycle")
        too_tall = highs > _TALLEST_CYCLE * top
        is_cut_off = top > 0 and 0 < too_tall.sum() <= _MOST_SPIKES * len(rows)
        top = _TALLEST_CYCLE * top if is_cut_off else max(top, highs.max())
        if is_cut_off:
            title += f" (peak {significant(highs.max(), 2):,g})"
    headroom(ax, top)
    label(ax, title, _key_label(key, labels), "individuals", shared_legend=True)


def heat_map(ax: Axes, rows: pd.DataFrame, axes: dict[str, list[Any]], event: str, labels: Labels) -> None:
    """Draw the risk of an event over two keys, under the borders between regimes. `axes` has each key's values."""
    x_key, y_key = axes
    shape = (len(axes[x_key]), len(axes[y_key]))
    risks = rows[f"{event}_either"].to_numpy(float).reshape(shape).T
    regimes = rows["regime"].to_numpy().reshape(shape).T
    image = ax.imshow(risks, origin="lower", aspect="auto", cmap=_HEAT_COLOURS, vmin=0, vmax=1, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label=_RISK_LABEL)
    _draw_borders(ax, regimes)
    _name_regions(ax, np.vectorize(regime_name, otypes=[object])(regimes, labels))
    for axis, values in ((ax.xaxis, axes[x_key]), (ax.yaxis, axes[y_key])):
        ticks = range(0, len(values), math.ceil(len(values) / _MOST_HEAT_MAP_TICKS))
        name_ticks(axis, ticks, [_tick_text(values[tick]) for tick in ticks])
    title = f"Risk that {_EVENT_STYLES[event].legend}"
    label(ax, title, _key_label(x_key, labels), _key_label(y_key, labels))


def risk_by_point(ax: Axes, rows: pd.DataFrame, labels: Labels) -> None:
    """Draw the risks of each row. The first column names the rows, if they are few and it tells them apart."""
    ticks = np.arange(1, len(rows) + 1)
    for event, style in _EVENT_STYLES.items():
        _draw_estimates(ax, ticks + style.offset, rows, f"{event}_either", style.marker, style.colour, style.legend)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    x_label = "row of the table"
    first_column = rows.iloc[:, 0]
    if len(rows) <= _MOST_NAMED_POINTS and first_column.is_unique:
        name_ticks(ax.xaxis, ticks, [_tick_text(value) for value in first_column])
        x_label = _with_unit(str(first_column.name), labels)
    _scale_risk_axis(ax)
    label(ax, "Risk for either species", x_label, _RISK_LABEL)


def risk_by_plan(ax: Axes, rows: pd.DataFrame, names: list[str]) -> None:
    """Draw a bar for each plan's risk of losing a species, with its interval and its value."""
    positions = _name_plans(ax, names)
    risks, lows, highs = (rows[f"extinction_either{end}"] for end in ("", "_low", "_high"))
    ax.barh(positions, risks, height=0.6, color=PALETTE[5])
    ax.hlines(positions, lows, highs, color=INK, lw=1)
    if len(names) <= _MOST_NAMED_PLANS:
        for position, risk, high in zip(positions, risks, highs, strict=True):
            if not math.isnan(risk):
                ax.annotate(percent(risk), (high, position), (4, 0), textcoords="offset points", va="center")
    ax.set_xlim(0, 1.15 * np.nanmax([*highs, 0.01]))
    in_per_cent(ax.xaxis)
    label(ax, "The risk under each plan", "risk of losing a species", "")


def plan_differences(ax: Axes, rows: pd.DataFrame, names: list[str], labels: Labels) -> None:
    """Draw how far each plan's risks of extinction lie from those under the first plan, which is left out."""
    is_compared = rows.difference_either_low != rows.difference_either_high
    rows = rows[is_compared]
    positions = _name_plans(ax, [name for name, compared in zip(names, is_compared, strict=True) if compared])
    bars = (("prey", -0.26, ""), ("predators", 0.0, "///"), ("either", 0.26, ""))
    for who, offset, hatch in bars:
        changes, lows, highs = (100 * rows[f"difference_{who}{end}"] for end in ("", "_low", "_high"))
        name = "either species" if who == "either" else labels.species(who)
        colour = PALETTE[5] if who == "either" else COLOURS[who]
        ax.barh(positions + offset, changes, height=0.24, color=colour, hatch=hatch, ec="white", lw=0, label=name)
        ax.hlines(positions + offset, lows, highs, color=INK, lw=1)
    ax.use_sticky_edges = False
    ax.axvline(0, color=INK, lw=0.8)
    label(ax, "Each plan against the first", "change in risk (percentage points)", "")


def _name_plans(ax: Axes, names: list[str]) -> np.ndarray:
    """Give each plan a row of the panel, from the top down, and return the positions of the rows."""
    positions = np.arange(1, len(names) + 1)
    if len(names) <= _MOST_NAMED_PLANS:
        name_ticks(ax.yaxis, positions, names)
    ax.set_ylim(len(names) + 0.6, 0.4)
    return positions


def _draw_estimates(
    ax: Axes, positions: np.ndarray, rows: pd.DataFrame, column: str, marker: str, colour: str, legend: str
) -> None:
    """Draw a column as markers, each on the line of its interval."""
    ax.vlines(positions, rows[f"{column}_low"], rows[f"{column}_high"], color=colour, lw=1)
    ax.plot(positions, rows[column], marker, ms=4, color=colour, label=legend)


def _draw_stripes(ax: Axes, stripes: Sequence[Stripe], labels: Labels) -> None:
    """Shade the range of each regime. A regime that returns is in the legend once."""
    named = set()
    for start, end, regime in stripes:
        legend = None if regime in named else regime_name(regime, labels)
        named.add(regime)
        ax.axvspan(start, end, color=REGIME_COLOURS[regime], lw=0, zorder=0, label=legend)


def _draw_borders(ax: Axes, regimes: np.ndarray) -> None:
    """Draw a line between any two neighbouring cells of a heat map whose regimes differ."""
    borders = []
    for y, x in np.argwhere(regimes[:, 1:] != regimes[:, :-1]):  # the cell to the right differs
        borders.append([(x + 0.5, y - 0.5), (x + 0.5, y + 0.5)])
    for y, x in np.argwhere(regimes[1:] != regimes[:-1]):  # the cell above differs
        borders.append([(x - 0.5, y + 0.5), (x + 0.5, y + 0.5)])
    ax.add_collection(LineCollection(borders, colors=INK, linewidths=1.5), autolim=False)


def _name_regions(ax: Axes, regimes: np.ndarray) -> None:
    """Write each regime's name deep inside its region, and clear of the other names. Small regions choose first."""
    height, width = regimes.shape
    cell_xs, cell_ys = np.meshgrid((np.arange(width) + 0.5) / width, (np.arange(height) + 0.5) / height)
    crowded = np.zeros(regimes.shape, bool)
    for name in sorted(np.unique(regimes), key=lambda name: (regimes == name).sum()):
        inside = regimes == name
        row, column = _deepest_cell(inside, crowded)
        region_width = inside[row].mean()
        region_height = inside[:, column].mean()
        is_upright = region_width < min(region_height, _NARROW_REGION)

        half_width = _HALF_LETTER_WIDTH * len(name)
        half_height = _HALF_LINE_HEIGHT
        if is_upright:
            half_width, half_height = half_height, half_width
        x = np.clip(cell_xs[row, column], half_width, 1 - half_width)
        y = np.clip(cell_ys[row, column], half_height, 1 - half_height)
        ax.text(
            x,
            y,
            name,
            transform=ax.transAxes,
            rotation=90 if is_upright else 0,
            ha="center",
            va="center",
            fontsize="small",
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
        )
        near_in_x = np.abs(cell_xs - x) < half_width + _CLEARANCE_X
        near_in_y = np.abs(cell_ys - y) < half_height + _CLEARANCE_Y
        crowded |= near_in_x & near_in_y


def _deepest_cell(inside: np.ndarray, crowded: np.ndarray) -> np.ndarray:
    """Return the row and column of the cell furthest from a region's edge. A crowded cell is a last resort."""
    height, width = inside.shape
    framed = np.pad(inside, 1)  # so that the edge of the map is an edge of the region
    depth = distance_transform_edt(framed, sampling=(1 / height, 1 / width))[1:-1, 1:-1]
    depth[crowded] *= 1e-3
    deepest = np.argwhere(depth > depth.max() * 0.99)
    return deepest[len(deepest) // 2]


def _scale_key_axis(ax: Axes, values: pd.Series) -> None:
    if is_geometric(values):
        log_scale(ax, "x", values.min(), values.max())
    elif values.min() < 0:  # minus signs need room
        ax.locator_params(axis="x", nbins=5)


def _scale_risk_axis(ax: Axes) -> None:
    ax.set(ylim=(-0.02, 1.02), yticks=np.linspace(0, 1, 6))


def _key_label(key: str, labels: Labels) -> str:
    """Return a key with its short name, if it has one, as in "K (carrying capacity)"."""
    if key in NUMBERS and NUMBERS[key].short_name not in ("", key):
        unit = {"rate": f", {labels.per_time}", "time": f", {labels.time_units}"}.get(NUMBERS[key].unit, "")
        return f"{key} ({NUMBERS[key].name(labels)}{unit if labels.time_unit else ''})"
    return _with_unit(key, labels)


def _with_unit(key: str, labels: Labels) -> str:
    return labels.with_time_unit(key) if key == "dt" else key


def _tick_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()  # as in a scenario file
    return f"{significant(value, 3):g}" if isinstance(value, float) else str(value)
