"""Extinction risk: over time, against a threshold, over the phase plane, and against size."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from experiments.figures.populations import thinned
from experiments.figures.style import COLOURS, GREY, INK, PALETTE, STROKES, headroom, label, log_scale
from meanfield.scenario.scenario import SPECIES


def _banded(ax: Axes, table: pd.DataFrame, across: str) -> None:
    for who, rows in table.groupby("species", sort=False):
        rows = rows.iloc[thinned(len(rows))]
        if rows.probability.any():
            ax.fill_between(rows[across], rows.low, rows.high, color=COLOURS[who], alpha=0.15, lw=0)
        ax.plot(rows[across], rows.probability, color=COLOURS[who], ls=STROKES[who], label=who)


def over_time(ax: Axes, curves: pd.DataFrame, horizon: float, mvp: float, event: str = "extinction") -> None:
    rows = curves[curves.event == event]
    _banded(ax, rows, "time")
    headroom(ax, max(rows.high.max(), min(10 * rows.high.min(), 1)) if len(rows) else 1)  # room above a risk of zero
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= min(ax.get_ylim()[1], 1 + 1e-9)])
    ax.set_xlim(0, horizon)
    title = "Extinct" if event == "extinction" else f"Fallen below the MVP of {mvp:g}"
    label(ax, title, "time", "probability")


def tiny_over_time(ax: Axes, curves: pd.DataFrame, horizon: float) -> None:
    rows = curves[curves.event == "extinction"]
    _banded(ax, rows, "time")
    ax.set(xlim=(0, horizon), yscale="log", **({} if len(rows) else {"ylim": (1e-3, 1)}))
    label(ax, "Extinct" if len(rows) else "No run died out", "time", "probability")


def last_paths(ax: Axes, paths: pd.DataFrame) -> None:
    """Over the phase plane; or against time, where there is one species."""
    names = [name for name in SPECIES if paths[name].any()]
    across, up = names if len(names) == 2 else ("time", (names or SPECIES)[0])
    for who, own in paths.groupby("lost", sort=False):
        for index, (_, rows) in enumerate(own.groupby("path")):
            ax.plot(
                rows[across],
                rows[up],
                color=COLOURS[who],
                ls=STROKES[who],
                lw=0.7,
                alpha=0.7,
                label=None if index else f"{who} lost",
            )
            ax.plot(
                *rows[[across, up]].iloc[-1], "X", color=COLOURS[who], mec="white", mew=0.5, clip_on=False, zorder=5
            )
    ax.plot(*paths[[across, up]].iloc[0], "o", color=INK, mfc="white", label="start", zorder=6)
    headroom(ax, ax.dataLim.ymax)
    label(ax, "How the rare runs died", across, up)


def against_threshold(ax: Axes, table: pd.DataFrame, mvp: float) -> None:
    _banded(ax, table, "threshold")
    ax.axvline(mvp, color=PALETTE[3], lw=1, label=f"MVP ({mvp:g})")
    ax.set_ylim(-0.02, 1.02)
    label(ax, "Quasi-extinction", "threshold (individuals)", "probability of falling below it")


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
    ax: Axes, curve: pd.DataFrame, vary: str, target: float, minimum: float | None, thumb: float | None, alone: str = ""
) -> None:
    """Draw survival against size. A target near 1 is drawn as a risk, on a log axis.

    `alone` names the species, if the curve leaves out another that is already lost.
    """
    if tiny := target > 0.999:
        curve, target = curve.assign(**{name: 1 - curve[name] for name in ("survival", "low", "high")}), 1 - target
        curve = curve[curve.survival > 0]
    ax.fill_between(curve[vary], curve.low, curve.high, color=PALETTE[0], alpha=0.2, lw=0)
    ax.plot(curve[vary], curve.survival, "o-", color=PALETTE[0], ms=3)
    ax.axhline(target, color=GREY, lw=1, ls=":", label=f"target ({target:.3g})")
    if minimum is not None:
        ax.axvline(minimum, color=INK, lw=1, label=f"minimum ({minimum:.4g})")
    if thumb is not None:
        ax.axvline(thumb, color=PALETTE[3], lw=1, ls="--", label=f"rule of thumb ({thumb:.4g})")
    if curve[vary].max() > 30 * curve[vary].min():
        log_scale(ax, "x", curve[vary].min(), curve[vary].max())
    elif vary != "area":
        ax.locator_params(axis="x", integer=True)
    ax.set(**{"yscale": "log"} if tiny else {"ylim": (-0.02, 1.02)})
    across = vary if vary in ("area", "patches") else f"founding {vary}"
    if alone:
        title = f"The {alone} alone"
        upwards = f"probability that the {alone} {'are lost' if tiny else 'survive'}"
    else:
        title = "Risk by the horizon" if tiny else "Survival to the horizon"
        upwards = f"probability that {'a' if tiny else 'no'} species is lost"
    label(ax, title, across, upwards)


def by_source(ax: Axes, table: pd.DataFrame, horizon: float, species: str) -> None:
    """Side by side and never stacked, since they do not add up."""
    for (source, rows), colour, dashes in zip(
        table.groupby("source", sort=False), (PALETTE[2], PALETTE[4], INK), ("--", ":", "-"), strict=True
    ):
        rows = rows.iloc[thinned(len(rows))]
        ax.fill_between(rows.time, rows.low, rows.high, color=colour, alpha=0.15, lw=0)
        ax.plot(rows.time, rows.probability, color=colour, ls=dashes, label=source)
    headroom(ax, table.high.max())
    ax.set_xlim(0, horizon)
    label(ax, "Where the risk comes from", "time", f"probability of losing {species}")
