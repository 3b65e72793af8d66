"""Populations over time and in the phase plane."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.figures.style import COLOURS, DASHES, GREY, INK, PALETTE, headroom, label
from meanfield import Scenario, Trajectory
from meanfield.model.scenario import SPECIES

if TYPE_CHECKING:
    from experiments.ensembles.statistics import Ensemble

SHOWN = 3  # single runs


def thinned(count: int, most: int = 4000) -> slice:
    """No more points than a panel can show."""
    return slice(None, None, max(count // most, 1))


def mvp_line(ax: Axes, scenario: Scenario) -> None:
    if scenario.mvp:
        ax.axhline(scenario.mvp, color=PALETTE[3], lw=1, label=f"MVP ({scenario.mvp:g})")


def over_time(ax: Axes, ensemble: Ensemble, lines: dict[str, np.ndarray], species: int) -> None:
    name, every = SPECIES[species], thinned(len(ensemble.time))
    time, colour = ensemble.time[every], COLOURS[name]
    low, _, high = ensemble.quantiles[:, species, every]
    ax.fill_between(time, low, high, color=colour, alpha=0.16, lw=0, label="90% of runs")
    for index, path in enumerate(ensemble.paths[:SHOWN, species, every]):
        ax.plot(time, path, color=GREY, lw=0.4, alpha=0.7, label=None if index else "single runs")
    mean, alive = ensemble.mean[species, every], ensemble.mean_alive[species, every]
    ax.plot(time, mean, color=colour, lw=1.8, label="mean")
    if not np.allclose(mean, alive, rtol=0.02, equal_nan=True):
        ax.plot(time, alive, color=PALETTE[2], lw=1, label="mean if both live")
    for (text, counts), dashes in zip(lines.items(), DASHES, strict=False):
        ax.plot(time, counts[species, every], color=INK, lw=1.1, ls=dashes, label=text)
    mvp_line(ax, ensemble.scenario)
    drawn = [high, mean, *(counts[species] for counts in lines.values()), ensemble.paths[:SHOWN, species].ravel()]
    headroom(ax, max(np.nanmax(np.concatenate(drawn)), ensemble.scenario.mvp), 0.27)
    ax.set_xlim(0, ensemble.time[-1])
    label(ax, name.capitalize(), "time", "individuals", loc="upper center", ncols=3)


def phase_plane(ax: Axes, ensemble: Ensemble, lines: dict[str, np.ndarray]) -> None:
    every = thinned(len(ensemble.time))
    for index, path in enumerate(ensemble.paths[:SHOWN, :, every]):
        ax.plot(*path, color=GREY, lw=0.4, alpha=0.6, label=None if index else "single runs")
    ax.plot(*ensemble.mean[:, every], color=PALETTE[4], lw=1.8, label="mean")
    for (text, counts), dashes in zip(lines.items(), DASHES, strict=False):
        ax.plot(*counts[:, every], color=INK, lw=0.9, ls=dashes, label=text)
    ax.plot(*ensemble.paths[0, :, 0], "o", color=INK, mfc="white", label="start")
    headroom(ax, ax.dataLim.ymax, 0.2)
    ax.set_xlim(left=-0.02 * max(ax.dataLim.xmax, 1))
    label(ax, "Phase plane", "prey", "predators", loc="upper center", ncols=3)


def single_runs(ax: Axes, rows: pd.DataFrame, scenario: Scenario) -> None:
    shown = rows[rows.run < 20]
    for number, path in shown.groupby("run"):
        for name in SPECIES:
            width = 0.5 if shown.run.max() else 1
            ax.plot(path.time, path[name], color=COLOURS[name], lw=width, label=None if number else name)
    mvp_line(ax, scenario)
    headroom(ax, ax.dataLim.ymax, 0.12)
    label(ax, "The first 20 runs" if len(shown) < len(rows) else "Runs", "time", "individuals", ncols=3)


def solution(ax: Axes, solved: Trajectory, scenario: Scenario) -> None:
    """On a log scale if a species falls below one animal and comes back."""
    for name, counts in zip(SPECIES, solved.counts, strict=True):
        ax.plot(solved.time, counts, color=COLOURS[name], label=name)
    mvp_line(ax, scenario)
    if any(audit.recovered and audit.minimum > 0 for audit in solved.audit.values()):
        ax.set_yscale("log")
        ax.axhline(1, color=GREY, lw=1, ls=":", label="one animal")
    label(ax, "The map" if scenario.discrete else f"Differential equations ({solved.method})", "time", "individuals")
