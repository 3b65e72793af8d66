"""The panels of a sweep. Each takes `rows`, the sweep's table."""

import math
from itertools import cycle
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

from experiments.common.formatting import significant
from experiments.figures.lettering import name_ticks
from experiments.figures.style import COLOURS, GREY, INK, PALETTE, headroom, label, log_scale
from meanfield.scenario.declaration import SHORT_NAMES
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
    "extinction": _EventStyle("extinct", INK, "o", "-", -0.08),
    "below_mvp": _EventStyle("below the MVP", PALETTE[3], "s", "--", 0.08),
}
_HEAT_COLOURS = ListedColormap(colormaps["YlOrRd"](np.linspace(0, 0.8, 256)))  # light enough for black lines
_RISK_LABEL = "probability by the horizon"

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
    _draw_stripes(ax, stripes)
    for event, style in _EVENT_STYLES.items():
        column = f"{event}_either"
        ax.fill_between(values, rows[f"{column}_low"], rows[f"{column}_high"], color=style.colour, alpha=0.15, lw=0)
        ax.plot(values, rows[column], marker=style.marker, ls=style.line, ms=3, color=style.colour, label=style.legend)
    _scale_risk_axis(ax)
    label(ax, "Risk, over the equations' regimes", _key_label(key, labels), _RISK_LABEL)


def bifurcation_diagram(
    ax: Axes, rows: pd.DataFrame, equilibria: pd.DataFrame, key: str, species: str, labels: Labels
) -> None:
    """Draw a species' equilibria, the range of its cycles and its mean in the runs, against one key.

    `equilibria` has the columns `value`, `stable`, and one for each species.
    """
    _scale_key_axis(ax, rows[key])
    stable = equilibria[equilibria.stable]
    others = equilibria[~equilibria.stable]
    for dots, colour, legend in ((stable, INK, "stable equilibrium"), (others, "#b0b0b0", "other equilibrium")):
        if len(dots):
            ax.plot(dots.value, dots[species], ".", ms=2, color=colour, label=legend)
    cycling = rows.dropna(subset=f"cycle_low_{species}")
    if len(cycling):
        lows = cycling[f"cycle_low_{species}"]
        highs = cycling[f"cycle_high_{species}"]
        ax.vlines(cycling[key], lows, highs, color=PALETTE[2], label="range of cycle")
    means = rows[f"late_mean_{species}"]
    ax.plot(rows[key], means, "o-", ms=3, lw=1, color=COLOURS[species], label="mean, second half")
    headroom(ax, ax.dataLim.ymax)
    label(ax, capitalised(labels.species(species)), _key_label(key, labels), "individuals")


def heat_map(ax: Axes, rows: pd.DataFrame, axes: dict[str, list[Any]], event: str, labels: Labels) -> None:
    """Draw the risk of an event over two keys, under the borders between regimes. `axes` has each key's values."""
    x_key, y_key = axes
    shape = (len(axes[x_key]), len(axes[y_key]))
    risks = rows[f"{event}_either"].to_numpy(float).reshape(shape).T
    regimes = rows["regime"].to_numpy().reshape(shape).T
    image = ax.imshow(risks, origin="lower", aspect="auto", cmap=_HEAT_COLOURS, vmin=0, vmax=1, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label=_RISK_LABEL)
    _draw_borders(ax, regimes)
    _name_regions(ax, regimes)
    for axis, values in ((ax.xaxis, axes[x_key]), (ax.yaxis, axes[y_key])):
        ticks = range(0, len(values), math.ceil(len(values) / _MOST_HEAT_MAP_TICKS))
        name_ticks(axis, ticks, [_tick_text(values[tick]) for tick in ticks])
    title = f"Either species {_EVENT_STYLES[event].legend}"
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


def plan_differences(ax: Axes, rows: pd.DataFrame, names: list[str], labels: Labels) -> None:
    """Draw how far each row's risks of extinction lie from those under the first plan."""
    ticks = np.arange(len(rows))
    for who, offset, marker in (("prey", -0.15, "o"), ("predators", 0.0, "s"), ("either", 0.15, "^")):
        _draw_estimates(ax, ticks + offset, rows, f"difference_{who}", marker, COLOURS[who], labels.species(who))
    ax.axhline(0, color=GREY, lw=1)
    if len(rows) <= _MOST_NAMED_PLANS:
        name_ticks(ax.xaxis, ticks, names)
    label(ax, "Each plan against the first", "", "change in the risk of extinction")


def _draw_estimates(
    ax: Axes, positions: np.ndarray, rows: pd.DataFrame, column: str, marker: str, colour: str, legend: str
) -> None:
    """Draw a column as markers, each on the line of its interval."""
    ax.vlines(positions, rows[f"{column}_low"], rows[f"{column}_high"], color=colour, lw=1)
    ax.plot(positions, rows[column], marker, ms=4, color=colour, label=legend)


def _draw_stripes(ax: Axes, stripes: list[Stripe]) -> None:
    """Shade the range of each regime. A regime that returns keeps its colour, and is in the legend once."""
    unused_colours = cycle((*PALETTE[4:], PALETTE[2], GREY, PALETTE[1], PALETTE[0], "white"))
    colours: dict[str, str] = {}
    for start, end, regime in stripes:
        legend = None
        if regime not in colours:
            colours[regime] = next(unused_colours)
            legend = regime
        ax.axvspan(start, end, color=colours[regime], alpha=0.22, lw=0, label=legend)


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
    short_names = SHORT_NAMES | {"r": f"{labels.prey} growth rate", "s": f"{labels.predator} death rate"}
    if key in short_names:
        return f"{key} ({short_names[key]})"
    return _with_unit(key, labels)


def _with_unit(key: str, labels: Labels) -> str:
    return labels.with_time_unit(key) if key == "dt" else key


def _tick_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()  # as in a scenario file
    return f"{significant(value, 3):g}" if isinstance(value, float) else str(value)
