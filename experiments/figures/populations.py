"""Populations over time and in the phase plane. Counts are by species and sample, after any axis of runs."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from experiments.figures.style import COLOURS, DASHES, GREY, INK, PALETTE, STROKES, headroom, label
from meanfield.scenario.scenario import SPECIES

SHOWN = 3  # single runs
DEEP = 0.1  # individuals: a trough below this, from which the equations come back, needs a log axis


class Spread(NamedTuple):
    """An ensemble as it is drawn."""

    time: np.ndarray
    mean: np.ndarray
    mean_alive: np.ndarray
    band: np.ndarray  # the lower and the upper edge
    runs: np.ndarray  # a few, whole
    lost: np.ndarray  # the sample at which each of those first lacks each species, or -1
    lines: dict[str, np.ndarray]  # deterministic counts, by label
    mvp: float


def thinned(count: int, most: int = 4000) -> slice:
    """No more points than a panel can show."""
    return slice(None, None, max(count // most, 1))


def mvp_line(ax: Axes, mvp: float) -> None:
    if mvp:
        ax.axhline(mvp, color=PALETTE[3], lw=1, label=f"MVP ({mvp:g})")


def trough(counts: np.ndarray) -> float:
    """The lowest count from which a curve climbs back to one animal, after it has held one."""
    whole = np.flatnonzero(counts >= 1)
    between = counts[whole[0] : whole[-1] + 1] if len(whole) else counts[:0]
    return float(between[between > 0].min(initial=np.inf))


def _deep_axis(ax: Axes, low: float, top: float) -> None:
    """A log axis. A count of zero leaves it at the bottom."""
    low, span = max(low, 1e-250), np.log10(top) - np.log10(max(low, 1e-250))
    ax.set_yscale("log")
    ax.set_ylim(low / 10 ** (0.05 * span), top * 10 ** (0.05 * span))
    ax.axhline(1, color=GREY, lw=1, ls=":", label="one animal")


def _mark_losses(ax: Axes, x: np.ndarray, y: np.ndarray, **where: object) -> None:
    if len(x):
        ax.plot(x, y, "X", color=INK, mec="white", mew=0.6, ms=9, zorder=6, clip_on=False, label="dies out", **where)  # type: ignore[arg-type]


def over_time(ax: Axes, spread: Spread, species: int) -> None:
    name, every = SPECIES[species], thinned(len(spread.time))
    time, colour, runs = spread.time[every], COLOURS[name], spread.runs[:, species, every]
    low, high = spread.band[:, species, every]
    ax.fill_between(time, low, high, color=colour, alpha=0.16, lw=0, label="90% of runs")
    for index, path in enumerate(runs):
        ax.plot(time, path, color=GREY, lw=0.4, alpha=0.7, label=None if index else "single runs")
    mean, alive = spread.mean[species, every], spread.mean_alive[species, every]
    ax.plot(time, mean, color=colour, lw=1.8, label="mean")
    if not np.allclose(mean, alive, rtol=0.02, equal_nan=True):
        ax.plot(time, alive, color=PALETTE[2], lw=1, label="mean if both live")
    for (text, counts), dashes in zip(spread.lines.items(), DASHES, strict=False):
        ax.plot(time, counts[species, every], color=INK, lw=1.1, ls=dashes, label=text)
    mvp_line(ax, spread.mvp)
    lines = [counts[species] for counts in spread.lines.values()]
    top = np.nanmax(np.concatenate([high, mean, *lines, runs.ravel(), [spread.mvp]]))
    ends = spread.time[[sample for sample in spread.lost[:, species] if sample >= 0]]
    if (deepest := min(map(trough, lines), default=np.inf)) < DEEP:
        _deep_axis(ax, deepest, top)
        _mark_losses(ax, ends, np.ones(len(ends)))
    else:
        headroom(ax, top)
        _mark_losses(ax, ends, np.zeros(len(ends)))
    ax.set_xlim(0, spread.time[-1])
    label(ax, name.capitalize(), "time", "individuals")


def phase_plane(ax: Axes, spread: Spread) -> None:
    every = thinned(len(spread.time))
    for index, path in enumerate(spread.runs[:, :, every]):
        ax.plot(*path, color=GREY, lw=0.4, alpha=0.6, label=None if index else "single runs")
    ax.plot(*spread.mean[:, every], color=PALETTE[4], lw=1.8, label="mean")
    for (text, counts), dashes in zip(spread.lines.items(), DASHES, strict=False):
        ax.plot(*counts[:, every], color=INK, lw=0.9, ls=dashes, label=text)
    ax.plot(*spread.runs[0, :, 0], "o", color=INK, mfc="white", label="start")
    ends = [
        run[:, lost[lost >= 0].min()] for run, lost in zip(spread.runs, spread.lost, strict=True) if lost.max() >= 0
    ]
    _mark_losses(ax, *np.reshape(ends, (-1, 2)).T)
    headroom(ax, ax.dataLim.ymax)
    ax.set_xlim(left=-0.02 * max(ax.dataLim.xmax, 1))
    label(ax, "Phase plane", "prey", "predators")


class Fortune(NamedTuple):
    """What befell one run."""

    bad: dict[str, np.ndarray]  # for each species, its bad periods as rows of start and length
    catastrophes: np.ndarray
    actions: np.ndarray


def _show_fortune(ax: Axes, fortune: Fortune) -> None:
    across = ax.get_xaxis_transform()
    for name, periods in fortune.bad.items():
        if len(periods):
            boxes = [
                [(start, 0), (start, 0.97), (start + length, 0.97), (start + length, 0)] for start, length in periods
            ]
            shade = PolyCollection(
                boxes, facecolors=COLOURS[name], alpha=0.15, lw=0, transform=across, label=f"bad for {name}"
            )
            ax.add_collection(shade, autolim=False)
    for text, times, marker in (("catastrophe", fortune.catastrophes, "v"), ("action", fortune.actions, "D")):
        if len(times):
            ax.plot(
                times,
                np.full(len(times), 0.97),
                marker,
                color=INK,
                mfc=INK if marker == "v" else "white",
                ms=5,
                transform=across,
                label=text,
            )


def single_runs(ax: Axes, rows: pd.DataFrame, mvp: float, fortune: Fortune | None = None) -> None:
    if fortune:
        _show_fortune(ax, fortune)
    shown = rows[rows.run < 20]
    for number, path in shown.groupby("run"):
        for name in SPECIES:
            width = 0.5 if shown.run.max() else 1
            ax.plot(
                path.time, path[name], color=COLOURS[name], lw=width, ls=STROKES[name], label=None if number else name
            )
    mvp_line(ax, mvp)
    headroom(ax, ax.dataLim.ymax)
    title = "The first 20 runs" if len(shown) < len(rows) else "Runs"
    label(ax, title, "time", "individuals")


def solution(ax: Axes, time: np.ndarray, counts: np.ndarray, mvp: float, title: str) -> None:
    """On a log scale if a species falls below one animal and comes back."""
    for name, own in zip(SPECIES, counts, strict=True):
        ax.plot(time, own, color=COLOURS[name], ls=STROKES[name], label=name)
    mvp_line(ax, mvp)
    if (deepest := min(map(trough, counts))) < 1:
        _deep_axis(ax, deepest, np.nanmax(counts))
    else:
        headroom(ax, ax.dataLim.ymax)
    label(ax, title, "time", "individuals")
