"""Populations over time and in the phase plane. Counts are by species and sample, after any axis of runs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from experiments.figures.style import COLOURS, DASHES, GREY, INK, PALETTE, STROKES, headroom, label
from meanfield.scenario.labels import Labels, capitalised
from meanfield.scenario.scenario import SPECIES

MOST_SINGLE_RUNS = 20  # in the figure of `run`
DEEP_TROUGH = 0.1  # individuals: a trough below this, from which the equations come back, needs a log axis
_LOWEST_ON_LOG_AXIS = 1e-250
_MARK_HEIGHT = 0.97  # of the panel's height: where catastrophes and actions are marked


class EnsembleSeries(NamedTuple):
    """What the panels of an ensemble show."""

    time: np.ndarray
    mean: np.ndarray
    mean_alive: np.ndarray  # over the runs in which both species live
    band: np.ndarray  # the lower and the upper edge of the middle 90% of the runs
    example_runs: np.ndarray
    equations: dict[str, np.ndarray]  # deterministic counts, by their label in the legend
    mvp: float


class RunEnvironment(NamedTuple):
    """The bad weather, the catastrophes and the management actions that one run met."""

    bad_periods: dict[str, np.ndarray]  # for each species, rows of start and length
    catastrophe_times: np.ndarray
    action_times: np.ndarray


def over_time(ax: Axes, series: EnsembleSeries, species: str, labels: Labels) -> None:
    """Draw one species in an ensemble: the band of the runs, a few of them, their mean, and the equations."""
    row = SPECIES.index(species)
    shown = thinned(len(series.time))
    time = series.time[shown]
    low, high = series.band[:, row, shown]
    runs = series.example_runs[:, row, shown]
    mean = series.mean[row, shown]
    mean_alive = series.mean_alive[row, shown]
    equations = {name: counts[row] for name, counts in series.equations.items()}

    ax.fill_between(time, low, high, color=COLOURS[species], alpha=0.16, lw=0, label="90% of runs")
    for index, counts in enumerate(runs):
        ax.plot(time, counts, color=GREY, lw=0.4, alpha=0.7, label="single runs" if index == 0 else None)
    ax.plot(time, mean, color=COLOURS[species], lw=1.8, label="mean")
    if not np.allclose(mean, mean_alive, rtol=0.02, equal_nan=True):
        ax.plot(time, mean_alive, color=PALETTE[2], lw=1, label="mean if both live")
    for (name, counts), dashes in zip(equations.items(), DASHES, strict=False):
        ax.plot(time, counts[shown], color=INK, lw=1.1, ls=dashes, label=name)
    mvp_line(ax, series.mvp)

    top = np.nanmax(np.concatenate([high, mean, *equations.values(), runs.ravel(), [series.mvp]]))
    deepest = min((trough(counts) for counts in equations.values()), default=np.inf)
    if deepest < DEEP_TROUGH:
        _use_log_axis(ax, deepest, top)
        loss_height = 1.0  # a log axis has no zero
    else:
        headroom(ax, top)
        loss_height = 0.0
    losses = [_first_loss(run[[row]]) for run in series.example_runs]
    _mark_losses(ax, [(series.time[sample], loss_height) for sample in losses if sample is not None])
    ax.set_xlim(0, series.time[-1])
    label(ax, capitalised(labels.species(species)), labels.with_time_unit("time"), "individuals")


def phase_plane(ax: Axes, series: EnsembleSeries, labels: Labels) -> None:
    """Draw predators against prey for an ensemble: a few runs, the mean, and the equations."""
    shown = thinned(len(series.time))
    for index, (prey, predators) in enumerate(series.example_runs[:, :, shown]):
        ax.plot(prey, predators, color=GREY, lw=0.4, alpha=0.6, label="single runs" if index == 0 else None)
    prey, predators = series.mean[:, shown]
    ax.plot(prey, predators, color=PALETTE[4], lw=1.8, label="mean")
    for (name, counts), dashes in zip(series.equations.items(), DASHES, strict=False):
        prey, predators = counts[:, shown]
        ax.plot(prey, predators, color=INK, lw=0.9, ls=dashes, label=name)
    prey, predators = series.example_runs[0, :, 0]
    ax.plot(prey, predators, "o", color=INK, mfc="white", label="start")

    losses = []
    for run in series.example_runs:
        sample = _first_loss(run)
        if sample is not None:
            losses.append(run[:, sample])
    _mark_losses(ax, losses)
    headroom(ax, ax.dataLim.ymax)
    ax.set_xlim(left=-0.02 * max(ax.dataLim.xmax, 1))
    label(ax, "Phase plane", labels.prey, labels.predators)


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
        _use_log_axis(ax, deepest, np.nanmax(counts))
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


def _use_log_axis(ax: Axes, low: float, top: float) -> None:
    """Make the y axis logarithmic, with a line at one animal. A curve that reaches zero leaves it at the bottom."""
    low = max(low, _LOWEST_ON_LOG_AXIS)
    decades = np.log10(top) - np.log10(low)
    margin = 10 ** (0.05 * decades)
    ax.set_yscale("log")
    ax.set_ylim(low / margin, top * margin)
    ax.axhline(1, color=GREY, lw=1, ls=":", label="one animal")


def _first_loss(counts: np.ndarray) -> int | None:
    """Return the first sample at which any species in `counts` has just fallen to zero, or None."""
    falls = (counts[:, :-1] > 0) & (counts[:, 1:] == 0)
    samples = np.flatnonzero(falls.any(axis=0)) + 1
    return int(samples[0]) if len(samples) else None


def _mark_losses(ax: Axes, points: Sequence[tuple[float, float] | np.ndarray]) -> None:
    """Put a cross on each point, given as x and y, at which a run loses a species."""
    if points:
        x, y = np.array(points).T
        ax.plot(x, y, "X", color=INK, mec="white", mew=0.6, ms=9, zorder=6, clip_on=False, label="dies out")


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
