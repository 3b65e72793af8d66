"""An equilibrium of linked patches, with the eigenvalues of the whole system."""

import numpy as np

from meanfield.model.linked import Linked
from meanfield.scenario.layouts import grid_columns
from meanfield.scenario.scenario import Scenario
from meanfield.scenario.variants import single_patch
from meanfield.theory.stability import Equilibrium, with_spectrum

MAX_DENSE = 400  # unlike patches whose equilibrium is sought


def _rule(system: Linked, counts: np.ndarray) -> np.ndarray:
    return system.step(counts) if system.scenario.discrete else system.velocity(counts)


def _jacobian(system: Linked, counts: np.ndarray) -> np.ndarray:
    """By complex steps, with the prey of every patch before the predators."""
    nudged = counts.reshape(-1, 1) + 1e-80j * np.eye(counts.size)
    return _rule(system, nudged.reshape(2, -1, counts.size)).imag.reshape(counts.size, -1) / 1e-80


def polished(scenario: Scenario, guess: np.ndarray, live: np.ndarray) -> Equilibrium | None:
    """Newton's method in the logs of the positive counts of a guess. Only `live` counts can ever be disturbed."""
    if scenario.size > MAX_DENSE or not live.any():
        return None
    system, counts = Linked(scenario.replace(cutoff=0)), guess.ravel().copy()
    moved, pace = counts > 0, scenario.dt if scenario.discrete else None
    with np.errstate(all="ignore"):
        for _ in range(40):
            matrix, own = _jacobian(system, counts), counts[moved]
            change = _rule(system, counts.reshape(2, -1, 1)).ravel()[moved] / own
            slopes = matrix[np.ix_(moved, moved)] * own / own[:, None] - np.diag(change)
            try:
                step = np.linalg.solve(slopes, scenario.discrete - change)
            except np.linalg.LinAlgError:
                return None
            if (size := np.abs(step).max(initial=0)) < 1e-11:
                if _rule(system, counts.reshape(2, -1, 1)).ravel()[~moved].any():
                    return None  # animals arrive where the guess has none
                totals, densities = counts.reshape(2, -1).sum(axis=1), counts.reshape(2, -1) / scenario.each("area")
                return with_spectrum(totals[0], totals[1], densities, matrix[np.ix_(live.ravel(), live.ravel())], pace)
            counts[moved] *= np.exp(step / max(size, 1))
    return None


def laplacian_eigenvalues(scenario: Scenario) -> np.ndarray:
    """How fast movement evens out each pattern over the patches: the eigenvalues of the network's Laplacian."""
    size, network = scenario.size, scenario.network
    if network.island or not scenario.moving:
        return np.append(0, np.full(size - 1, size / max(size - 1, 1) * scenario.moving))
    if scenario.links is not None or scenario.layout == "distance":
        return np.linalg.eigvals(np.diag(network.leaving) - network.inward.toarray())
    columns, turn = grid_columns(size, scenario.layout, scenario.columns), 1 + (scenario.layout in ("ring", "torus"))
    down, across = (1 - np.cos(turn * np.pi * np.arange(count) / count) for count in (size // columns, columns))
    return np.add.outer(down, across).ravel() / (1 if scenario.layout in ("line", "ring") else 2)


def spread_over(scenario: Scenario, point: Equilibrium) -> Equilibrium:
    """One patch's equilibrium in all of a uniform landscape. Each pattern over the patches has two eigenvalues.

    The `jacobian` is that of the even pattern. A pair of patches shows what movement adds to it for the others.
    """
    size = scenario.size
    dt = scenario.dt if scenario.discrete else None
    modes = laplacian_eigenvalues(scenario)
    moves = {key: scenario.each(key)[0] for key in ("dispersal_prey", "dispersal_predators", "flight")}
    values = np.repeat(point.eigenvalues, size)
    if np.isfinite(point.jacobian).all():
        pair = Linked(single_patch(scenario).replace(patches=2, cutoff=0, **moves))
        drain = _jacobian(pair, np.repeat([point.prey, point.predators], 2))[::2, 1::2]
        values = np.linalg.eigvals(point.jacobian - np.where(np.abs(modes) < 1e-12, 0, modes)[:, None, None] * drain)
    densities = np.repeat(point.state[:, None], size, axis=1)
    return with_spectrum(size * point.prey, size * point.predators, densities, point.jacobian, dt, values.ravel())
