"""The panels of an ensemble: each species over time, its gap to the equations, the losses, and the phase plane.

A colour means the same in all of them, so that they can share one legend.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.figures.lettering import shortened
from experiments.figures.populations import thinned, trough, use_log_axis
from experiments.figures.style import DASHES, GREY, INK, PALETTE, headroom, in_per_cent, label
from meanfield.scenario.labels import Labels, capitalised
from meanfield.scenario.scenario import SPECIES

DEEP_TROUGH = 0.1  # individuals: a trough below this, from which the equations come back, needs a log axis
_FARTHEST_MEAN = 3  # an axis follows the mean up to this multiple of the equations and the surviving runs
_ROOM_FOR_SINGLE_RUNS = 1.15  # the top of an axis, as a multiple of the highest thing that it must show
_SURVIVORS_FILL: dict[str, Any] = {"color": GREY, "alpha": 0.3, "lw": 0}
_SURVIVORS_GAP_FILL: dict[str, Any] = {"color": PALETTE[5], "alpha": 0.35, "lw": 0}
_LOST_FILL: dict[str, Any] = {"alpha": 0.3, "lw": 0}
_LOSS_COLOURS = {"either": PALETTE[1], "prey": GREY, "predators": INK}
_LABEL_HEIGHT = 0.09  # of the panel's height: the least distance between the names at the ends of two lines


class EnsembleSeries(NamedTuple):
    """What the panels show. Counts are by species and sample, after any axis of runs."""

    time: np.ndarray
    mean: np.ndarray
    band: np.ndarray  # the lower and the upper edge of the middle 90% of the runs that have lost no species so far
    surviving_examples: np.ndarray  # some runs that never lose a species
    lost_examples: np.ndarray  # some runs that do
    equations: dict[str, np.ndarray]  # deterministic counts, by their label in the legend; the main ones come first
    corrected: np.ndarray | None  # the equations plus the predicted gap; NaN where the prediction does not apply
    mvp: float
    labels: Labels
    both_species: bool  # whether both take part

    @property
    def survivors_name(self) -> str:
        return "runs that keep both species" if self.both_species else "runs that survive"

    @property
    def lost_name(self) -> str:
        return "runs that lose a species" if self.both_species else "runs that die out"


def _mean_style() -> dict[str, Any]:
    return {"color": PALETTE[0], "lw": 1.5, "zorder": 3, "label": "mean of all runs"}


def _corrected_style(series: EnsembleSeries) -> dict[str, Any]:
    name = "mean predicted by theory"
    if series.corrected is not None and np.isnan(series.corrected[:, -1]).any():
        last_time = series.time[np.isfinite(series.corrected).all(axis=0)][-1]
        name += f" (to t = {last_time:.3g})"
    return {"color": PALETTE[2], "lw": 3.2, "zorder": 2.5, "label": name}


def _lost_colour() -> Any:
    return PALETTE[1]


def over_time(ax: Axes, series: EnsembleSeries, species: str) -> None:
    """Draw one species: the equations, the mean, the range of the surviving runs, and a few single runs."""
    row = SPECIES.index(species)
    shown = thinned(len(series.time))
    time = series.time[shown]
    low, high = series.band[:, row, shown]
    mean = series.mean[row, shown]
    equations = {name: counts[row] for name, counts in series.equations.items()}

    for (name, counts), dashes in zip(equations.items(), DASHES, strict=False):
        ax.plot(time, counts[shown], color=INK, lw=1.1, ls=dashes, zorder=5, label=name)
    ax.plot(time, mean, **_mean_style())
    if series.corrected is not None:
        ax.plot(time, series.corrected[row, shown], **_corrected_style(series))
    for index, counts in enumerate(series.surviving_examples[:, row, shown]):
        ax.plot(time, counts, color=GREY, lw=0.5, label=series.survivors_name if index == 0 else None)
    ax.fill_between(time, low, high, **_SURVIVORS_FILL, label="middle 90% of surviving runs")
    for index, counts in enumerate(series.lost_examples[:, row, shown]):
        ax.plot(time, counts, color=_lost_colour(), lw=0.6, label=series.lost_name if index == 0 else None)

    top = _top_of_axis(series, row)
    deepest = min((trough(counts) for counts in equations.values()), default=np.inf)
    if deepest < DEEP_TROUGH:
        use_log_axis(ax, deepest, top)
        loss_height = 1.0  # a log axis has no zero
    else:
        headroom(ax, top)
        loss_height = 0.0
    if not _explain_end_of_mean(ax, mean) and species == "prey":
        _explain_prey_off_scale(ax, series)
    losses = [_first_loss(run[[row]]) for run in series.lost_examples]
    _mark_losses(ax, [(series.time[sample], loss_height) for sample in losses if sample is not None])
    if series.mvp:
        ax.axhline(series.mvp, color=PALETTE[3], lw=0.8, label=f"minimum viable population ({series.mvp:g})")
    _finish_time_panel(ax, series, capitalised(series.labels.species(species)), "individuals")


def _top_of_axis(series: EnsembleSeries, row: int) -> float:
    """Return the highest count worth showing of one species.

    Prey without predators can grow far beyond everything else, so runs that lose a species may leave the panel.
    """
    equations = [counts[row] for counts in series.equations.values()]
    usual = np.nanmax(np.concatenate([series.band[1, row], *equations, [series.mvp, series.mean[row, 0]]]))
    highest_mean = min(np.nanmax(series.mean[row]), _FARTHEST_MEAN * usual)
    return _ROOM_FOR_SINGLE_RUNS * max(usual, highest_mean)


def _explain_end_of_mean(ax: Axes, curve: np.ndarray) -> bool:
    """Write why the mean cannot be followed to the horizon, if it cannot. Return whether anything was written."""
    if np.nanmax(curve) > ax.get_ylim()[1]:
        _write_in_corner(ax, "the mean leaves the scale", PALETTE[0])
    elif np.isnan(curve[-1]):
        _write_in_corner(ax, "the mean stops when a run passes the ceiling", PALETTE[0])
    else:
        return False
    return True


def _explain_prey_off_scale(ax: Axes, series: EnsembleSeries) -> None:
    """Write why a run leaves the top of the prey's panel, if one ends up there without predators."""
    final_prey, final_predators = series.lost_examples[:, :, -1].T
    if series.both_species and ((final_prey > ax.get_ylim()[1]) & (final_predators == 0)).any():
        prey, predators = shortened([series.labels.prey, series.labels.predators])
        _write_in_corner(ax, f"without {predators}, the {prey} grow off the scale", _lost_colour())


def _write_in_corner(ax: Axes, text: str, colour: Any) -> None:
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    position: dict[str, Any] = {"transform": ax.transAxes, "ha": "right", "va": "top", "zorder": 7}
    ax.text(0.99, 0.99, text, fontsize="small", color=colour, bbox=backing, **position)


def gap_over_time(ax: Axes, series: EnsembleSeries, species: str, gap: dict[str, np.ndarray]) -> None:
    """Draw one species' mean minus the equations, shaded by the group of runs that each part of it comes from.

    `gap` holds "total", "extinction" and "survivors", by species and sample. Parts of the same sign are stacked.
    """
    row = SPECIES.index(species)
    shown = thinned(len(series.time))
    time = series.time[shown]
    total, lost, survivors = (gap[part][row, shown] for part in ("total", "extinction", "survivors"))
    name, equations = next(iter(series.equations.items()))

    ax.axhline(0, color=INK, lw=1.1, ls=DASHES[0], zorder=5, label=name)
    ax.plot(time, total, **_mean_style())
    if series.corrected is not None:
        ax.plot(time, (series.corrected - equations)[row, shown], **_corrected_style(series))
    base = np.where(np.sign(lost) == np.sign(survivors), lost, 0.0)
    ax.fill_between(time, base, base + survivors, **_SURVIVORS_GAP_FILL, label=f"gap from {series.survivors_name}")
    if np.nan_to_num(lost).any():
        ax.fill_between(time, 0, lost, color=_lost_colour(), **_LOST_FILL, label=f"gap from {series.lost_name}")

    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, min(top, _top_of_axis(series, row)))
    if ax.get_ylim()[1] < top:
        lowest = np.nanmin(np.concatenate([total, lost, survivors, [0.0]]))
        ax.set_ylim(bottom=lowest - 0.05 * ax.get_ylim()[1])
        _explain_end_of_mean(ax, total)
    title = f"The gap in {series.labels.species(species)}"
    _finish_time_panel(ax, series, title, "mean minus equations")


def losses_over_time(ax: Axes, series: EnsembleSeries, curves: pd.DataFrame) -> None:
    """Draw the share of runs that have lost each species by each time, from the table `risk_over_time`."""
    top = 0.0
    final_risks = {}
    for who, rows in curves[curves.event == "extinction"].groupby("species", sort=False):
        rows = rows.iloc[thinned(len(rows))]
        if who == "either":
            ax.plot(rows.time, rows.probability, color=_lost_colour(), lw=1.8)
            ax.fill_between(rows.time, rows.low, rows.high, color=_lost_colour(), alpha=0.15, lw=0)
            room_above_zero_risk = min(10 * rows.high.min(), 1)
            top = max(rows.high.max(), room_above_zero_risk)
        elif series.both_species:
            ax.plot(rows.time, rows.probability, color=_LOSS_COLOURS[who], lw=0.9, zorder=3)
        final_risks[who] = rows.probability.iloc[-1]

    headroom(ax, top)
    if series.both_species and any(final_risks.values()):
        _name_line_ends(ax, final_risks, series.labels)
    ax.set_xlim(0, series.time[-1])
    in_per_cent(ax.yaxis)
    title = "Runs that have lost a species" if series.both_species else "Runs that have died out"
    label(ax, f"{title}, with a 95% interval", series.labels.with_time_unit("time"), "share of the runs")


def _name_line_ends(ax: Axes, final_risks: dict[str, float], labels: Labels) -> None:
    """Write whose risk each line is, to the right of its end. Names that would overlap are moved apart."""
    least_distance = _LABEL_HEIGHT * ax.get_ylim()[1]
    lowest_first = sorted(final_risks, key=lambda who: final_risks[who])
    height = ax.get_ylim()[1] + least_distance
    for place, who in reversed(list(enumerate(lowest_first))):
        height = min(max(final_risks[who], place * least_distance), height - least_distance)
        (name,) = shortened([labels.species(who)])
        style: dict[str, Any] = {"color": _LOSS_COLOURS[who], "va": "center", "fontsize": "small"}
        ax.text(1.01, height, name, transform=ax.get_yaxis_transform(), **style)


def phase_plane(ax: Axes, series: EnsembleSeries) -> None:
    """Draw predators against prey: the equations, the mean, and a few single runs."""
    shown = thinned(len(series.time))
    for (name, counts), dashes in zip(series.equations.items(), DASHES, strict=False):
        ax.plot(*counts[:, shown], color=INK, lw=0.9, ls=dashes, zorder=5, label=name)
    ax.plot(*series.mean[:, shown], **_mean_style())
    for run in series.surviving_examples:
        ax.plot(*run[:, shown], color=GREY, lw=0.4, alpha=0.7)

    losses = []
    for index, run in enumerate(series.lost_examples):
        sample = _first_loss(run)
        until_loss = run if sample is None else run[:, : sample + 1]
        entry = series.lost_name if index == 0 else None
        ax.plot(*until_loss[:, thinned(until_loss.shape[1])], color=_lost_colour(), lw=0.5, label=entry)
        if sample is not None:
            losses.append(run[:, sample])
    _mark_losses(ax, losses)
    ax.plot(*series.mean[:, 0], "o", color=INK, mfc="white", ms=5, zorder=6)
    ax.annotate("start", tuple(series.mean[:, 0]), (5, 4), textcoords="offset points", fontsize="small", zorder=7)

    right = min(max(ax.dataLim.xmax, 1), _FARTHEST_MEAN * _top_of_axis(series, 0) or 1)
    ax.set_xlim(-0.02 * right, 1.05 * right)
    headroom(ax, min(ax.dataLim.ymax, _FARTHEST_MEAN * _top_of_axis(series, 1)))
    label(ax, "Phase plane", series.labels.prey, series.labels.predators, shared_legend=True)


def _finish_time_panel(ax: Axes, series: EnsembleSeries, title: str, y_label: str) -> None:
    ax.set_xlim(0, series.time[-1])
    label(ax, title, series.labels.with_time_unit("time"), y_label, shared_legend=True)


def _first_loss(counts: np.ndarray) -> int | None:
    """Return the first sample at which any species in `counts` has just fallen to zero, or None."""
    falls = (counts[:, :-1] > 0) & (counts[:, 1:] == 0)
    samples = np.flatnonzero(falls.any(axis=0)) + 1
    return int(samples[0]) if len(samples) else None


def _mark_losses(ax: Axes, points: Sequence[tuple[float, float] | np.ndarray]) -> None:
    """Put a cross on each point, given as x and y, at which a run loses a species."""
    if points:
        x, y = np.array(points).T
        ax.plot(x, y, "X", color=_lost_colour(), mec="white", mew=0.6, ms=8, zorder=6, clip_on=False, label="dies out")
