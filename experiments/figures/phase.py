"""The deterministic phase plane, and the functional response."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.figures.style import COLOURS, GREY, INK, headroom, label


def portrait(ax: Axes, grid: np.ndarray, growth: np.ndarray, path: np.ndarray, equilibria: pd.DataFrame) -> None:
    """`grid` holds counts and `growth` their growth per head, each by species, row and column."""
    (X, Y), size, (width, height) = grid, grid.shape[1], grid[:, -1, -1]
    few = (slice(size // 36, None, size // 16),) * 2
    across, up = (growth[0] * X / width)[few], (growth[1] * Y / height)[few]
    length = np.maximum(np.hypot(across, up), 1e-300) * 28
    arrows: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.003, "pivot": "mid"}
    ax.quiver(X[few], Y[few], across / length * width, up / length * height, color="#bbbbbb", **arrows)
    ax.plot(*path, color=INK, lw=0.7, label="trajectory")
    for name, rate in zip(("prey", "predators"), growth, strict=True):
        if rate.min() < 0 < rate.max():
            ax.contour(X, Y, rate, levels=[0], colors=COLOURS[name], linewidths=1.8)
            ax.plot([], [], color=COLOURS[name], lw=1.8, label=f"{name} steady")
    ax.plot(*path[:, 0], "s", color=INK, ms=5, label="start")
    for stability, fill in {"stable": INK, "neutral": GREY, "unstable": "white"}.items():
        points = equilibria[(equilibria.stability == stability) & (equilibria.prey <= width)]
        if len(points):
            ax.plot(
                points.prey, points.predators, "o", color=INK, mfc=fill, ms=7, label=stability, clip_on=False, zorder=5
            )
    ax.set(xlim=(0, width), ylim=(0, height))
    label(ax, "Phase plane", "prey", "predators")


def response(ax: Axes, prey: np.ndarray, kills: np.ndarray, at_equilibrium: np.ndarray) -> None:
    ax.plot(prey, kills, color=COLOURS["predators"], lw=1.8)
    if at_equilibrium.size:
        ax.plot(*at_equilibrium, "o", color=INK, label="at equilibrium")
    headroom(ax, kills.max())
    label(ax, "Functional response", "prey", "kills per predator per unit time")


def isoclines(ax: Axes, grid: np.ndarray, hump: np.ndarray, lines: dict[str, np.ndarray]) -> None:
    """The prey's curve along the grid's columns, and the predators' wherever each growth in `lines` is zero."""
    prey = grid[0, 0]
    ax.plot(prey, hump, color=COLOURS["prey"], lw=1.8, label="prey")
    if np.isfinite(hump).any():
        ax.plot(prey[np.nanargmax(hump)], np.nanmax(hump), "^", color=INK, label="top of the hump", zorder=5)
    for (text, growth), dashes in zip(lines.items(), ("--", "-"), strict=False):
        if growth.min() < 0 < growth.max():
            ax.contour(*grid, growth, levels=[0], colors=COLOURS["predators"], linestyles=dashes)
            ax.plot([], [], color=COLOURS["predators"], ls=dashes, label=text)
    ax.set(xlim=(0, prey[-1]), ylim=(0, grid[1].max()))
    label(ax, "Where each stops growing", "prey", "predators")
