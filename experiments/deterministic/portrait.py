"""What the figure of `analyse` is drawn from."""

from __future__ import annotations

from functools import partial

import numpy as np

from experiments.common.lazy_pandas import pd
from experiments.figures import phase
from experiments.results.report import Panels
from meanfield import Scenario, trajectory
from meanfield.model.parameters import parameters
from meanfield.model.rates import kill_rate
from meanfield.solvers.nullclines import predator_change, prey_change


def _extent(path: np.ndarray, equilibria: pd.DataFrame) -> tuple[float, float]:
    """Room for the trajectory and the equilibria, unless one lies so far out that it would hide the rest."""
    inner = equilibria.loc[equilibria.predators > 0, ["prey", "predators"]].to_numpy()
    reach = np.max([np.nanmax(path, axis=1), *inner], axis=0)
    prey = max([reach[0], *equilibria.prey[equilibria.prey < 5 * reach[0]]])
    return 1.08 * prey or 1.0, 1.1 * reach[1] or 1.0


def panels(scenario: Scenario, equilibria: pd.DataFrame) -> Panels:
    p = parameters(scenario)
    path = trajectory(scenario if scenario.discrete else scenario.replace(dt=scenario.horizon / 20_000)).counts
    (width, height), shares = _extent(path, equilibria), np.linspace(1e-4, 1, 60 if p.tally > 20 else 240)
    grid = np.array(np.meshgrid(shares * width, shares * height))
    growth = [change(p, scenario.discrete, *grid / p.area) + 0 * grid[0] for change in (prey_change, predator_change)]
    prey, shared = np.linspace(0, width, 600), equilibria.query("prey > 0 and predators > 0").prey.to_numpy(float)
    kills, at_rest = (kill_rate(p, counts / p.area, 0.0, p.b) for counts in (prey, shared))
    return {
        "phase": partial(phase.portrait, grid=grid, growth=np.array(growth), path=path, equilibria=equilibria),
        "response": partial(phase.response, prey=prey, kills=kills, at_equilibrium=np.array([shared, at_rest])),
    }
