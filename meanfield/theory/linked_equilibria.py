"""An equilibrium of linked patches, with the eigenvalues of the whole system."""

import numpy as np

from meanfield.model.system import System
from meanfield.scenario.layouts import grid_columns
from meanfield.scenario.scenario import DISPERSAL_KEYS, Scenario
from meanfield.scenario.variants import single_patch
from meanfield.theory.newton import evaluate, system_jacobian
from meanfield.theory.stability import Equilibrium, make_equilibrium
from meanfield.theory.type_equilibria import live_classes

MAX_DENSE = 400  # the most unlike patches of two classes whose equilibrium is sought, since that takes a dense matrix
MAX_NEWTON_STEPS = 40
NEWTON_TOLERANCE = 1e-11  # in the log of a count
MAX_EIGENVALUE_WORK = 10**8  # the patterns times the cube of the classes
FEWEST_MODES = 4


def pair_of_patches(scenario: Scenario, patch: Scenario) -> System:
    """Return two linked copies of one patch, with the dispersal rates of a scenario's identical patches."""
    dispersal = {key: scenario.each(key)[0] for key in DISPERSAL_KEYS}
    return System(patch.replace(patches=2, cutoff=0, **dispersal))


def equilibrium_near(scenario: Scenario, guess: np.ndarray, live: np.ndarray) -> Equilibrium | None:
    """Return the equilibrium near a guess of the counts (by class and patch), or None if none is found.

    Counts of zero stay at zero. Only `live` counts can ever be disturbed, so only they decide the stability.
    """
    if guess.size > 2 * MAX_DENSE or not live.any():
        return None
    system = System(scenario.replace(cutoff=0))
    with np.errstate(all="ignore"):
        solution = _newton_in_logs(system, guess.ravel())
        if solution is None:
            return None
        counts, jacobian = solution
        is_empty = ~(guess.ravel() > 0)
        if evaluate(system, counts)[is_empty].any():  # animals arrive where the guess has none
            return None
        by_class = counts.reshape(guess.shape)
        prey, predators = system.classes.by_species(by_class).sum(axis=1)
        densities = by_class / scenario.each("area")
        live_jacobian = jacobian[np.ix_(live.ravel(), live.ravel())]
        return make_equilibrium(prey, predators, densities, live_jacobian, scenario.dt if scenario.discrete else None)


def _newton_in_logs(system: System, guess: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Return steady counts and the Jacobian there, by Newton's method in the logs of the positive counts.

    Return None if the method does not converge.
    """
    counts = guess.copy()
    positive = counts > 0
    steady_value = 1.0 if system.scenario.discrete else 0.0  # of the factor of growth, or of its rate
    for _ in range(MAX_NEWTON_STEPS):
        jacobian = system_jacobian(system, counts)
        sizes = counts[positive]
        per_head = evaluate(system, counts)[positive] / sizes
        slopes = jacobian[np.ix_(positive, positive)] * sizes / sizes[:, None] - np.diag(per_head)
        try:
            step = np.linalg.solve(slopes, steady_value - per_head)
        except np.linalg.LinAlgError:
            return None
        longest = np.abs(step).max(initial=0)
        if longest < NEWTON_TOLERANCE:
            return counts, jacobian
        counts[positive] *= np.exp(step / max(longest, 1))  # no count changes by more than a factor e
    return None


def laplacian_eigenvalues(scenario: Scenario) -> np.ndarray:
    """Return the eigenvalues of the network's Laplacian: how fast dispersal evens out each pattern over the patches."""
    size = scenario.size
    network = scenario.network
    if not scenario.moving:
        return np.zeros(size)
    if network.island:
        return np.append(0, np.full(size - 1, size / max(size - 1, 1)))
    if scenario.links is not None or scenario.layout == "distance":
        return np.linalg.eigvals(np.diag(network.leaving) - network.inward.toarray())

    # On a lattice the patterns are waves along its rows and its columns.
    columns = grid_columns(size, scenario.layout, scenario.columns)
    wraps = scenario.layout in ("ring", "torus")
    dimensions = 1 if scenario.layout in ("line", "ring") else 2
    down = _eigenvalues_of_line(size // columns, wraps)
    across = _eigenvalues_of_line(columns, wraps)
    return np.add.outer(down, across).ravel() / dimensions


def _eigenvalues_of_line(length: int, wraps: bool) -> np.ndarray:
    """Return the Laplacian's eigenvalues for a line of patches, or for a ring if it `wraps` round."""
    angle = 2 * np.pi if wraps else np.pi
    return 1 - np.cos(angle * np.arange(length) / length)


def in_every_patch(scenario: Scenario, point: Equilibrium) -> Equilibrium:
    """Return one patch's equilibrium as that of a whole landscape of identical patches.

    Each pattern over the patches has an eigenvalue for each class. The `jacobian` is that of the even pattern. A pair
    of patches shows what dispersal adds to it for the other patterns.
    """
    size = scenario.size
    if np.isfinite(point.jacobian).all():
        patch = single_patch(scenario)
        counts = point.state * patch.area if scenario.has_types else np.array([point.prey, point.predators])
        pair_jacobian = system_jacobian(pair_of_patches(scenario, patch), np.repeat(counts, 2))
        exchange = pair_jacobian[::2, 1::2]  # the effect of the second patch on the first
        modes = laplacian_eigenvalues(scenario)
        modes = np.where(np.abs(modes) < 1e-12, 0, modes)  # rounding must not tip a neutral equilibrium
        if scenario.has_types:
            eigenvalues = _eigenvalues_with_types(scenario, point, exchange, modes)
        else:
            eigenvalues = np.linalg.eigvals(point.jacobian - modes[:, None, None] * exchange).ravel()
    else:
        eigenvalues = np.repeat(point.eigenvalues, 1 if scenario.has_types else size)
    densities = np.repeat(point.state[:, None], size, axis=1)
    dt = scenario.dt if scenario.discrete else None
    return make_equilibrium(size * point.prey, size * point.predators, densities, point.jacobian, dt, eigenvalues)


def _eigenvalues_with_types(
    scenario: Scenario, point: Equilibrium, exchange: np.ndarray, modes: np.ndarray
) -> np.ndarray:
    """Return the eigenvalues of each distinct pattern. If those are too many, take a selection that spans them."""
    live = np.ix_(live_classes(scenario), live_classes(scenario))
    uneven = np.unique(np.round(modes[modes != 0], 12))
    most = max(MAX_EIGENVALUE_WORK // len(point.state) ** 3, FEWEST_MODES)
    if len(uneven) > most:
        sizes = np.geomspace(uneven.real[0], uneven.real[-1], most)
        uneven = uneven[np.unique(np.searchsorted(uneven.real, sizes).clip(max=len(uneven) - 1))]
    of_uneven = np.linalg.eigvals(point.jacobian[live] - uneven[:, None, None] * exchange[live])
    return np.append(point.eigenvalues, of_uneven)
