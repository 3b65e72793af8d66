"""Extinction risk: over time, against a threshold, over the phase plane, and against size."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from experiments.figures.populations import thinned
from experiments.figures.style import COLOURS, GREY, INK, PALETTE, headroom, label, log_scale


def _banded(ax: Axes, table: pd.DataFrame, across: str) -> None:
    for who, rows in table.groupby("species", sort=False):
        rows = rows.iloc[thinned(len(rows))]
        ax.fill_between(rows[across], rows.low, rows.high, color=COLOURS[who], alpha=0.15, lw=0)
        ax.plot(rows[across], rows.probability, color=COLOURS[who], ls="--" if who == "either" else "-", label=who)


def over_time(ax: Axes, curves: pd.DataFrame, horizon: float, mvp: float, event: str = "extinction") -> None:
    rows = curves[curves.event == event]
    _banded(ax, rows, "time")
    headroom(ax, rows.high.max() if len(rows) else 1, 0.14)
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= min(ax.get_ylim()[1], 1 + 1e-9)])
    ax.set_xlim(0, horizon)
    title = "Extinct" if event == "extinction" else f"Fallen below the MVP of {mvp:g}"
    label(ax, title, "time", "probability", loc="upper left", ncols=3)


def against_threshold(ax: Axes, table: pd.DataFrame, mvp: float) -> None:
    _banded(ax, table, "threshold")
    ax.axvline(mvp, color=PALETTE[3], lw=1, label=f"MVP ({mvp:g})")
    ax.set_ylim(-0.02, 1.02)
    label(ax, "Quasi-extinction", "threshold (individuals)", "probability of falling below it", loc="lower right")


def quasi_stationary(ax: Axes, table: pd.DataFrame) -> None:
    """A heat map, or a curve where there is only one species."""
    title = "Quasi-stationary distribution"
    seen = table[table.probability > 1e-6 * table.probability.max()]
    if not (seen.prey.any() and seen.predators.any()):
        name = "prey" if seen.prey.any() else "predators"
        ax.plot(seen[name], seen.probability, color=COLOURS[name])
        label(ax, title, name, "probability")
        return
    image = np.full((seen.predators.max() + 1, seen.prey.max() + 1), np.nan)
    image[seen.predators, seen.prey] = seen.probability
    drawn = ax.imshow(image, origin="lower", aspect="auto", norm=LogNorm(), interpolation="nearest")
    ax.figure.colorbar(drawn, ax=ax, label="probability")
    label(ax, title, "prey", "predators")


def survival(
    ax: Axes, curve: pd.DataFrame, vary: str, target: float, minimum: float | None, thumb: float | None
) -> None:
    ax.fill_between(curve[vary], curve.low, curve.high, color=PALETTE[0], alpha=0.2, lw=0)
    ax.plot(curve[vary], curve.survival, "o-", color=PALETTE[0], ms=3, label="survival")
    ax.axhline(target, color=GREY, lw=1, ls=":", label=f"target ({target:g})")
    if minimum is not None:
        ax.axvline(minimum, color=INK, lw=1, label=f"minimum ({minimum:.4g})")
    if thumb is not None:
        ax.axvline(thumb, color=PALETTE[3], lw=1, ls="--", label=f"rule of thumb ({thumb:.4g})")
    if curve[vary].max() > 30 * curve[vary].min():
        log_scale(ax, "x", curve[vary].min(), curve[vary].max())
    elif vary != "area":
        ax.locator_params(axis="x", integer=True)
    ax.set_ylim(-0.02, 1.02)
    across = vary if vary in ("area", "patches") else f"founding {vary}"
    label(ax, "Survival to the horizon", across, "probability that no species is lost")


def by_source(ax: Axes, table: pd.DataFrame, horizon: float) -> None:
    """Side by side and never stacked, since they do not add up."""
    for (source, rows), colour in zip(table.groupby("source", sort=False), (PALETTE[2], PALETTE[4], INK), strict=True):
        rows = rows.iloc[thinned(len(rows))]
        ax.fill_between(rows.time, rows.low, rows.high, color=colour, alpha=0.15, lw=0)
        ax.plot(rows.time, rows.probability, color=colour, label=source)
    headroom(ax, table.high.max(), 0.14)
    ax.set_xlim(0, horizon)
    label(ax, "Where the risk comes from", "time", "probability of losing a species", loc="upper left", ncols=3)
