"""Single runs, and solutions of the equations, over time. Counts are by species and sample."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from experiments.figures.style import COLOURS, GREY, INK, PALETTE, STROKES, headroom, label
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES

MOST_SINGLE_RUNS = 20  # in the figure of `run`
_LOWEST_ON_LOG_AXIS = 1e-250
_MARK_HEIGHT = 0.97  # of the panel's height: where catastrophes and actions are marked


class RunEnvironment(NamedTuple):
    """The bad weather, the catastrophes and the management actions that one run met."""

    bad_periods: dict[str, np.ndarray]  # for each species, rows of start and length
    catastrophe_times: np.ndarray
    action_times: np.ndarray


def single_runs(
    ax: Axes, rows: pd.DataFrame, mvp: float, environment: RunEnvironment | None = None, *, labels: Labels
) -> None:
    """Draw both species in each of the first runs, from a table of `run`, `time`, `prey` and `predators`."""
    if environment:
        _draw_environment(ax, environment, labels)
    shown = rows[rows.run < MOST_SINGLE_RUNS]
    width = 1 if shown.run.max() == 0 else 0.5
    for run_number, run in shown.groupby("run"):
        for species in SPECIES:
            name = labels.species(species) if run_number == 0 else None
            ax.plot(run.time, run[species], color=COLOURS[species], lw=width, ls=STROKES[species], label=name)
    mvp_line(ax, mvp)
    headroom(ax, ax.dataLim.ymax)
    title = f"The first {MOST_SINGLE_RUNS} runs" if len(shown) < len(rows) else "Runs"
    label(ax, title, labels.with_time_unit("time"), "individuals")


def solution(ax: Axes, time: np.ndarray, counts: np.ndarray, mvp: float, title: str, labels: Labels) -> None:
    """Draw a solution of the equations, on a log scale if a species falls below one animal and comes back."""
    for species, curve in zip(SPECIES, counts, strict=True):
        ax.plot(time, curve, color=COLOURS[species], ls=STROKES[species], label=labels.species(species))
    mvp_line(ax, mvp)
    deepest = min(trough(curve) for curve in counts)
    if deepest < 1:
        use_log_axis(ax, deepest, np.nanmax(counts))
    else:
        headroom(ax, ax.dataLim.ymax)
    label(ax, title, labels.with_time_unit("time"), "individuals")


def thinned(count: int, most: int = 4000) -> slice:
    """Return a slice that takes evenly spaced points out of `count`, and not many more than a panel can show."""
    return slice(None, None, max(count // most, 1))


def mvp_line(ax: Axes, mvp: float) -> None:
    """Draw a line at the minimum viable population, if there is one."""
    if mvp:
        ax.axhline(mvp, color=PALETTE[3], lw=1, label=f"MVP ({mvp:g})")


def trough(counts: np.ndarray) -> float:
    """Return a curve's lowest positive count between the first and the last time that it holds a whole animal."""
    with_an_animal = np.flatnonzero(counts >= 1)
    if not len(with_an_animal):
        return np.inf
    between = counts[with_an_animal[0] : with_an_animal[-1] + 1]
    return float(between[between > 0].min())


def use_log_axis(ax: Axes, low: float, top: float) -> None:
    """Make the y axis logarithmic, with a line at one animal. A curve that reaches zero leaves it at the bottom."""
    low = max(low, _LOWEST_ON_LOG_AXIS)
    decades = np.log10(top) - np.log10(low)
    margin = 10 ** (0.05 * decades)
    ax.set_yscale("log")
    ax.set_ylim(low / margin, top * margin)
    ax.axhline(1, color=GREY, lw=1, ls=":", label="one animal")


def _draw_environment(ax: Axes, environment: RunEnvironment, labels: Labels) -> None:
    """Shade each species' bad periods, and mark catastrophes and actions along the top of the panel."""
    for species, periods in environment.bad_periods.items():
        if len(periods):
            _shade_periods(ax, periods, COLOURS[species], f"bad for {labels.species(species)}")
    _mark_times(ax, environment.catastrophe_times, marker="v", fill=INK, name="catastrophe")
    _mark_times(ax, environment.action_times, marker="D", fill="white", name="action")


def _shade_periods(ax: Axes, periods: np.ndarray, colour: str, name: str) -> None:
    boxes = []
    for start, length in periods:
        end = start + length
        boxes.append([(start, 0), (start, _MARK_HEIGHT), (end, _MARK_HEIGHT), (end, 0)])
    shading = PolyCollection(boxes, facecolors=colour, alpha=0.15, lw=0, transform=ax.get_xaxis_transform(), label=name)
    ax.add_collection(shading, autolim=False)


def _mark_times(ax: Axes, times: np.ndarray, marker: str, fill: str, name: str) -> None:
    if len(times):
        heights = np.full(len(times), _MARK_HEIGHT)
        ax.plot(times, heights, marker, color=INK, mfc=fill, ms=5, transform=ax.get_xaxis_transform(), label=name)
