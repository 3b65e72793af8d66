"""Whether identical patches stay in step after a slight disturbance.

A disturbance is a sum of spatial modes, which are the eigenvectors of the network's Laplacian. While it is small,
each mode grows or fades on its own, at a rate that follows from the cycle of one patch. This is the method of the
master stability function.
"""

import numpy as np
import scipy

from meanfield.model.system import System
from meanfield.scenario.scenario import Scenario
from meanfield.scenario.variants import single_patch
from meanfield.solvers.trajectory import solve_by_method
from meanfield.theory.fate import Fate
from meanfield.theory.linked_equilibria import laplacian_eigenvalues, pair_of_patches
from meanfield.theory.newton import step_or_velocity

STEPS = {"continuous": 2**11, "discrete": 2**13}  # parts of one cycle, or steps of the map; each is a power of 2
MAX_MODES = 32
# The log growth that numerical error cannot explain: in one cycle, or in all the steps of the map.
LEAST_GROWTH = {"continuous": 1e-3, "discrete": 1.0}
COMPLEX_STEP = 1e-20  # as a share of a count
LEAST_COUNT = 1e-250  # a complex step of a smaller count would underflow


def falls_out_of_step(scenario: Scenario, fate: Fate) -> bool:
    """Return whether dispersal makes differences grow between identical patches that share this fate.

    The equilibrium of the fate, if it has one, is that of all the patches. A fate does not say where the types are on
    their cycle, so `type_regime.py` tests patches with types by disturbing them.
    """
    assert not scenario.has_types
    if not scenario.moving:
        return False
    point = fate.equilibrium
    if point:  # one species alone is only evened out by dispersal
        return point.prey > 0 and point.predators > 0 and point.stability == "unstable"
    if fate.densities is None:
        return False
    modes = np.append(0, _tested_modes(scenario))
    even_growth, *uneven_growth = _log_growth_of_modes(scenario, fate, modes)
    # On a cycle the even mode neither grows nor fades, so what it shows is numerical error.
    error = 0.0 if fate.regime == "chaos" else max(even_growth, 0.0)
    return bool(max(uneven_growth) > error + LEAST_GROWTH[scenario.clock])


def _tested_modes(scenario: Scenario) -> np.ndarray:
    """Return the distinct eigenvalues of the uneven modes. Of very many, return a selection that spans their sizes."""
    modes = np.unique(np.round(laplacian_eigenvalues(scenario), 12))
    modes = modes[(modes.real > 0) & (modes.imag >= 0)]  # a mode grows as fast as its complex conjugate
    if len(modes) <= MAX_MODES:
        return modes
    sizes = np.geomspace(modes.real[0], modes.real[-1], MAX_MODES)
    nearest = np.searchsorted(modes.real, sizes).clip(max=len(modes) - 1)
    return modes[np.unique(nearest)]


def _log_growth_of_modes(scenario: Scenario, fate: Fate, modes: np.ndarray) -> list[float]:
    """Return for each mode the log of the factor by which it grows along the lasting oscillation of one patch."""
    assert fate.densities is not None
    prey, predators = fate.densities
    patch = single_patch(scenario).replace(prey=prey, predators=predators, cutoff=0, ceiling=None)
    counts, time_step = _sample_oscillation(patch, fate)
    even, exchange = _relative_jacobians(pair_of_patches(scenario, patch), counts)

    growth = []
    for mode in modes:
        matrices = even - mode * exchange
        if not scenario.discrete:
            matrices = scipy.linalg.expm(time_step * matrices)
        growth.append(_log_spectral_radius(matrices))
    return growth


def _sample_oscillation(patch: Scenario, fate: Fate) -> tuple[np.ndarray, float]:
    """Return counts (by species and time) along the oscillation that a patch starts on, and the time between them.

    For the map they are its steps. In continuous time they are the midpoints of equal parts of one cycle.
    """
    steps = STEPS[patch.clock]
    if patch.discrete:
        counts = solve_by_method(patch.replace(horizon=steps * patch.dt), "map").counts
        return counts[:, :steps], patch.dt
    assert fate.cycle is not None and fate.cycle.period is not None
    time_step = fate.cycle.period / steps
    counts = solve_by_method(patch.replace(horizon=fate.cycle.period, dt=time_step / 2), "adaptive").counts
    return counts[:, 1::2], time_step


def _relative_jacobians(pair: System, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how relative changes of the counts act on a pair of patches, at some counts (by species and time).

    The results are the Jacobian of an even change, and the part of it that acts on the other patch. Each is by time,
    affected species and changed species. They are found by complex steps, and leave out a species that is absent.
    """
    discrete = pair.scenario.discrete
    is_present = counts.any(axis=1)
    present = np.flatnonzero(is_present)
    counts = np.maximum(counts, np.where(is_present, LEAST_COUNT, 0.0)[:, None])
    in_both_patches = np.repeat(counts[:, None], 2, axis=1)
    undisturbed = step_or_velocity(pair, in_both_patches)[present, 0]
    scale = np.maximum(undisturbed, LEAST_COUNT) if discrete else counts[present]

    responses = []  # by changed species, affected species, patch and time
    for species in present:
        disturbed = in_both_patches.astype(complex)
        disturbed[species, 0] *= 1 + COMPLEX_STEP * 1j
        derivative = step_or_velocity(pair, disturbed)[present].imag / COMPLEX_STEP
        responses.append(derivative / scale[:, None])
    on_same_patch, on_other_patch = np.transpose(responses, (2, 3, 1, 0))
    even = on_same_patch + on_other_patch
    if not discrete:  # a change that grows with the count is no relative change
        growth_per_head = (undisturbed / scale).T
        even -= growth_per_head[..., None] * np.eye(len(present))
    return even, on_other_patch


def _log_spectral_radius(matrices: np.ndarray) -> float:
    """Return the log spectral radius of the product of matrices that act in order. Their number is a power of 2.

    Neighbours are multiplied in pairs, and each product is rescaled so that it cannot overflow.
    """
    log_scale = 0.0
    while len(matrices) > 1:
        matrices = matrices[1::2] @ matrices[::2]
        sizes = np.maximum(np.abs(matrices).max(axis=(1, 2), keepdims=True), 1e-300)
        matrices = matrices / sizes
        log_scale += np.log(sizes).sum()
    radius = np.abs(np.linalg.eigvals(matrices[0])).max()
    return float(log_scale + np.log(max(radius, 1e-300)))
