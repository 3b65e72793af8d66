"""The deterministic phase plane, and the functional response."""

from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.figures.style import COLOURS, GREY, INK, headroom, label
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES

ARROWS_ACROSS = 16
ARROW_LENGTH = 1 / 28  # as a share of the panel
ARROW_COLOUR = "#bbbbbb"
CURVE_WIDTH = 1.8
_FILL_BY_STABILITY = {"stable": INK, "neutral": GREY, "unstable": "white"}


def portrait(
    ax: Axes,
    grid: np.ndarray,
    growth: np.ndarray,
    path: np.ndarray,
    equilibria: pd.DataFrame,
    labels: Labels,
) -> None:
    """Draw a phase plane. `grid` holds counts and `growth` their growth per head, both by species, row and column."""
    most_prey, most_predators = grid[:, -1, -1]
    _draw_arrows(ax, grid, growth)
    ax.plot(path[0], path[1], color=INK, lw=0.7, label="trajectory")
    for species, species_growth in zip(SPECIES, growth, strict=True):
        text = f"nullcline of the {labels.species(species)}"
        _draw_nullcline(ax, grid, species_growth, text, COLOURS[species], width=CURVE_WIDTH)
    ax.plot(path[0, 0], path[1, 0], "s", color=INK, ms=5, label="start")
    _draw_equilibria(ax, equilibria[equilibria.prey <= most_prey])
    ax.set(xlim=(0, most_prey), ylim=(0, most_predators))
    label(ax, "Phase plane", labels.prey, labels.predators)


def projection(
    ax: Axes, limits: tuple[float, float], path: np.ndarray, equilibria: pd.DataFrame, labels: Labels
) -> None:
    """Draw the totals of more than two equations. They do not fix the direction of change, so there are no arrows."""
    most_prey, most_predators = limits
    ax.plot(path[0], path[1], color=INK, lw=0.7, label="trajectory")
    ax.plot(path[0, 0], path[1, 0], "s", color=INK, ms=5, label="start")
    _draw_equilibria(ax, equilibria[equilibria.prey <= most_prey])
    ax.set(xlim=(0, most_prey), ylim=(0, most_predators))
    label(ax, "Totals over all types", labels.prey, labels.predators)


def _draw_arrows(ax: Axes, grid: np.ndarray, growth: np.ndarray) -> None:
    """Draw the direction of change at some points of the grid, with arrows that all look equally long."""
    size = grid.shape[1]
    some = slice(size // 36, None, size // ARROWS_ACROSS)  # the first lies a little way in from the axis
    panel_size = grid[:, -1:, -1:]
    counts = grid[:, some, some]
    change_on_panel = growth[:, some, some] * counts / panel_size
    length_on_panel = np.maximum(np.hypot(change_on_panel[0], change_on_panel[1]), 1e-300)
    arrows = change_on_panel / length_on_panel * ARROW_LENGTH * panel_size
    ax.quiver(
        counts[0],
        counts[1],
        arrows[0],
        arrows[1],
        color=ARROW_COLOUR,
        angles="xy",
        scale_units="xy",
        scale=1,
        width=0.003,
        pivot="mid",
    )


def _draw_nullcline(
    ax: Axes,
    grid: np.ndarray,
    growth: np.ndarray,
    text: str,
    colour: str,
    width: float | None = None,
    dashes: Literal["solid", "dashed"] = "solid",
) -> None:
    """Draw the curve on which a growth is zero, if it has one on the grid."""
    if growth.min() < 0 < growth.max():
        ax.contour(grid[0], grid[1], growth, levels=[0], colors=colour, linewidths=width, linestyles=dashes)
        ax.plot([], [], color=colour, lw=width, ls=dashes, label=text)  # a contour gets no entry in the legend


def _draw_equilibria(ax: Axes, equilibria: pd.DataFrame) -> None:
    for stability, fill in _FILL_BY_STABILITY.items():
        points = equilibria[equilibria.stability == stability]
        if len(points):
            ax.plot(
                points.prey,
                points.predators,
                "o",
                color=INK,
                mfc=fill,
                ms=7,
                label=f"{stability} equilibrium",
                clip_on=False,
                zorder=5,
            )


def response(
    ax: Axes,
    prey: np.ndarray,
    kills: np.ndarray,
    at_equilibrium: np.ndarray,
    curve_label: str = "",
    *,
    labels: Labels,
) -> None:
    """Draw the kills per predator against the prey. `at_equilibrium` has a row of prey and a row of kills to mark."""
    ax.plot(prey, kills, color=COLOURS["predators"], lw=CURVE_WIDTH, label=curve_label)
    if at_equilibrium.size:
        ax.plot(at_equilibrium[0], at_equilibrium[1], "o", color=INK, label="at equilibrium")
    headroom(ax, kills.max())
    label(ax, "Functional response", labels.prey, f"kills per head {labels.per_time}")


def isoclines(ax: Axes, grid: np.ndarray, hump: np.ndarray, lines: dict[str, np.ndarray], labels: Labels) -> None:
    """Draw the prey's nullcline and one or two of the predators'.

    `hump` is the prey's nullcline along the grid's columns. `lines` has the predators' growth on the grid, by the
    text for its legend.
    """
    prey = grid[0, 0]
    ax.plot(prey, hump, color=COLOURS["prey"], lw=CURVE_WIDTH, label=labels.prey)
    if np.isfinite(hump).any():
        top = np.nanargmax(hump)
        ax.plot(prey[top], hump[top], "^", color=INK, label="top of the hump", zorder=5)
    for index, (text, growth) in enumerate(lines.items()):
        _draw_nullcline(ax, grid, growth, text, COLOURS["predators"], dashes="solid" if index else "dashed")
    ax.set(xlim=(0, prey[-1]), ylim=(0, grid[1].max()))
    label(ax, "The nullclines", labels.prey, labels.predators)
