"""The deterministic phase plane, and the functional response."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from experiments.figures.style import COLOURS, GREY, INK, headroom, label
from meanfield import Equilibrium, Scenario, trajectory
from meanfield.model.rates import kill_rate, parameters
from meanfield.theory.nullclines import predator_change, prey_change


@lru_cache(maxsize=2)
def _path(scenario: Scenario) -> np.ndarray:
    """The trajectory, sampled finely enough to look smooth."""
    fine = scenario if scenario.discrete else scenario.replace(dt=scenario.horizon / 20_000)
    return trajectory(fine).counts


def _extent(scenario: Scenario, equilibria: Sequence[Equilibrium]) -> tuple[float, float]:
    """Room for the trajectory and the equilibria, unless one lies so far out that it would hide the rest."""
    reach = np.nanmax(_path(scenario), axis=1)
    inner = [(e.prey, e.predators) for e in equilibria if e.predators]
    reach = np.max([reach, *inner], axis=0)
    prey = max([reach[0], *(e.prey for e in equilibria if e.prey < 5 * reach[0])])
    return 1.08 * prey or 1.0, 1.45 * reach[1] or 1.0


def portrait(ax: Axes, scenario: Scenario, equilibria: Sequence[Equilibrium]) -> None:
    p, (width, height) = parameters(scenario), _extent(scenario, equilibria)
    size = 60 if p.tally > 20 else 240
    X, Y = np.meshgrid(np.linspace(1e-4, 1, size) * width, np.linspace(1e-4, 1, size) * height)
    growth = [change(p, scenario.discrete, X / p.area, Y / p.area) + 0 * X for change in (prey_change, predator_change)]
    few = (slice(size // 36, None, size // 16),) * 2
    across, up = (growth[0] * X / width)[few], (growth[1] * Y / height)[few]
    length = np.maximum(np.hypot(across, up), 1e-300) * 28
    arrows: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.003, "pivot": "mid"}
    ax.quiver(X[few], Y[few], across / length * width, up / length * height, color="#bbbbbb", **arrows)
    ax.plot(*_path(scenario), color=INK, lw=0.7, label="trajectory")
    for name, rate in zip(("prey", "predators"), growth, strict=True):
        if rate.min() < 0 < rate.max():
            ax.contour(X, Y, rate, levels=[0], colors=COLOURS[name], linewidths=1.8)
            ax.plot([], [], color=COLOURS[name], lw=1.8, label=f"{name}: zero growth")
    ax.plot(*_path(scenario)[:, 0], "s", color=INK, ms=5, label="start")
    for stability, fill in {"stable": INK, "neutral": GREY, "unstable": "white"}.items():
        points = [(e.prey, e.predators) for e in equilibria if e.stability == stability and e.prey <= width]
        if points:
            ax.plot(*np.transpose(points), "o", color=INK, mfc=fill, ms=7, label=stability, clip_on=False, zorder=5)
    ax.set(xlim=(0, width), ylim=(0, height))
    label(ax, "Phase plane", "prey", "predators", loc="upper right", ncols=2)


def response(ax: Axes, scenario: Scenario, equilibria: Sequence[Equilibrium]) -> None:
    p, prey = parameters(scenario), np.linspace(0, _extent(scenario, equilibria)[0], 600)
    kills = kill_rate(p, prey / p.area, p.b)
    ax.plot(prey, kills, color=COLOURS["predators"], lw=1.8)
    if inner := [e.prey for e in equilibria if e.prey and e.predators]:
        ax.plot(inner, kill_rate(p, np.array(inner) / p.area, p.b), "o", color=INK, label="at equilibrium")
    headroom(ax, kills.max(), 0.1)
    label(ax, "Functional response", "prey", "kills per predator per unit time", loc="lower right")
