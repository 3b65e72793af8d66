"""A sweep as curves over the bifurcation diagram, or as a heat map under the deterministic boundaries."""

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

from experiments.figures.lettering import name_ticks
from experiments.figures.style import COLOURS, GREY, INK, PALETTE, headroom, label, log_scale
from meanfield.scenario.declaration import SHORT_NAMES

_HEAT = ListedColormap(colormaps["YlOrRd"](np.linspace(0, 0.8, 256)))  # light enough for black lines
_TITLES = {"extinction": "Either species extinct", "below_mvp": "Either species below the MVP"}


class Stripe(NamedTuple):
    """A range of the swept key in which the equations have one regime."""

    start: float
    end: float
    regime: str


def is_geometric(values: pd.Series) -> bool:
    gaps = np.diff(values)
    return len(gaps) > 1 and values.min() > 0 and gaps[-1] > 4 * gaps[0]


def _axis(key: str) -> str:
    return f"{key} ({SHORT_NAMES[key]})" if key in SHORT_NAMES else key


def _scale(ax: Axes, values: pd.Series) -> None:
    if is_geometric(values):
        log_scale(ax, "x", values.min(), values.max())
    elif values.min() < 0:  # minus signs need room
        ax.locator_params(axis="x", nbins=5)


def risk_curves(ax: Axes, rows: pd.DataFrame, key: str, stripes: list[Stripe]) -> None:
    """The risks, over stripes that name the deterministic regime."""
    values = rows[key].to_numpy()
    _scale(ax, rows[key])
    colours = cycle((*PALETTE[4:], PALETTE[2], GREY, PALETTE[1], PALETTE[0], "white"))
    shades: dict[str, Any] = {}
    for start, end, regime in stripes:
        is_first = regime not in shades
        if is_first:
            shades[regime] = next(colours)
        ax.axvspan(start, end, color=shades[regime], alpha=0.22, lw=0, label=regime if is_first else None)
    for (event, title), colour in zip(_TITLES.items(), (INK, PALETTE[3]), strict=True):
        name = f"{event}_either"
        ax.fill_between(values, rows[f"{name}_low"], rows[f"{name}_high"], color=colour, alpha=0.15, lw=0)
        ax.plot(
            values,
            rows[name],
            "o-" if event == "extinction" else "s--",
            ms=3,
            color=colour,
            label=title.removeprefix("Either species "),
        )
    ax.set(ylim=(-0.02, 1.02), yticks=np.linspace(0, 1, 6))
    label(ax, "Risk, over the equations' regimes", _axis(key), "probability by the horizon")


def diagram(ax: Axes, rows: pd.DataFrame, equilibria: pd.DataFrame, key: str, name: str) -> None:
    """`equilibria` has the columns `value`, `stable`, and one for each species."""
    _scale(ax, rows[key])
    for stable, colour in ((True, INK), (False, "#b0b0b0")):
        if len(marks := equilibria[equilibria.stable == stable]):
            text = "stable equilibrium" if stable else "other equilibrium"
            ax.plot(marks.value, marks[name], ".", ms=2, color=colour, label=text)
    cycling = rows.dropna(subset=f"cycle_low_{name}")
    if len(cycling):
        ax.vlines(
            cycling[key],
            cycling[f"cycle_low_{name}"],
            cycling[f"cycle_high_{name}"],
            color=PALETTE[2],
            label="range of cycle",
        )
    ax.plot(rows[key], rows[f"late_mean_{name}"], "o-", ms=3, lw=1, color=COLOURS[name], label="mean, second half")
    headroom(ax, ax.dataLim.ymax)
    label(ax, name.capitalize(), _axis(key), "individuals")


def _text(value: Any) -> str:
    return f"{float(f'{value:.3g}'):g}" if isinstance(value, float) else str(value)


def heat_map(ax: Axes, rows: pd.DataFrame, axes: dict[str, list[Any]], event: str) -> None:
    across, up = axes.values()
    risk, regimes = (rows[name].to_numpy().reshape(len(across), len(up)).T for name in (f"{event}_either", "regime"))
    drawn = ax.imshow(
        risk.astype(float), origin="lower", aspect="auto", cmap=_HEAT, vmin=0, vmax=1, interpolation="nearest"
    )
    ax.figure.colorbar(drawn, ax=ax, label="probability by the horizon")
    walls = [[(x + 0.5, y - 0.5), (x + 0.5, y + 0.5)] for y, x in np.argwhere(regimes[:, 1:] != regimes[:, :-1])]
    walls += [[(x - 0.5, y + 0.5), (x + 0.5, y + 0.5)] for y, x in np.argwhere(regimes[1:] != regimes[:-1])]
    ax.add_collection(LineCollection(walls, colors=INK, linewidths=1.5), autolim=False)
    _name_regions(ax, regimes)
    for axis, values in ((ax.xaxis, across), (ax.yaxis, up)):
        ticks = range(0, len(values), math.ceil(len(values) / 7))
        name_ticks(axis, ticks, [_text(values[tick]) for tick in ticks])
    label(ax, _TITLES[event], *map(_axis, axes))


def _name_regions(ax: Axes, regimes: np.ndarray) -> None:
    """Write each regime's name deep inside its region, and clear of the others. Small regions choose first."""
    height, width = regimes.shape
    ups, acrosses = np.meshgrid((np.arange(height) + 0.5) / height, (np.arange(width) + 0.5) / width, indexing="ij")
    crowded, halo = np.zeros(regimes.shape, bool), [withStroke(linewidth=2.5, foreground="white")]
    for name in sorted(np.unique(regimes), key=lambda name: (regimes == name).sum()):
        inside = regimes == name
        depth = distance_transform_edt(np.pad(inside, 1), sampling=(1 / height, 1 / width))[1:-1, 1:-1]
        depth[crowded] *= 1e-3
        deepest = np.argwhere(depth > depth.max() * 0.99)
        y, x = deepest[len(deepest) // 2]
        upright = inside[y].mean() < min(inside[:, x].mean(), 0.25)
        reach = np.array([0.03, 0.012 * len(name)][:: 1 if upright else -1])  # of the text, in shares of the map
        across, up = np.clip([acrosses[y, x], ups[y, x]], reach, 1 - reach)
        look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": "small", "path_effects": halo}
        ax.text(across, up, name, transform=ax.transAxes, rotation=90 * upright, **look)
        crowded |= (np.abs(acrosses - across) < reach[0] + 0.15) & (np.abs(ups - up) < reach[1] + 0.03)


def by_point(ax: Axes, rows: pd.DataFrame) -> None:
    places = np.arange(1, len(rows) + 1)
    for (event, title), colour, shift in zip(_TITLES.items(), (INK, PALETTE[3]), (-0.08, 0.08), strict=True):
        name = f"{event}_either"
        ax.vlines(places + shift, rows[f"{name}_low"], rows[f"{name}_high"], color=colour, lw=1)
        ax.plot(
            places + shift,
            rows[name],
            "o" if shift < 0 else "s",
            ms=4,
            color=colour,
            label=title.removeprefix("Either species "),
        )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if named := len(rows) <= 12 and rows.iloc[:, 0].is_unique:
        name_ticks(ax.xaxis, places, list(map(_text, rows.iloc[:, 0])))
    ax.set(ylim=(-0.02, 1.02), yticks=np.linspace(0, 1, 6))
    across = str(rows.columns[0]) if named else "row of the table"
    label(ax, "Risk for either species", across, "probability by the horizon")


def differences(ax: Axes, rows: pd.DataFrame, names: list[str]) -> None:
    places = np.arange(len(rows))
    for who, shift in (("prey", -0.15), ("predators", 0.0), ("either", 0.15)):
        name = f"difference_{who}"
        ax.vlines(places + shift, rows[f"{name}_low"], rows[f"{name}_high"], color=COLOURS[who], lw=1)
        ax.plot(places + shift, rows[name], "os^"[round(shift / 0.15) + 1], ms=4, color=COLOURS[who], label=who)
    ax.axhline(0, color=GREY, lw=1)
    if len(rows) <= 24:
        name_ticks(ax.xaxis, places, names)
    label(ax, "Each plan against the first", "", "change in the risk of extinction")
