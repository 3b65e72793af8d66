"""Whether identical patches stay in step after a slight disturbance.

A disturbance is a sum of spatial modes, which are the eigenvectors of the network's Laplacian. While it is small,
each mode grows or fades on its own, at a rate that follows from the cycle of one patch. This is the method of the
master stability function.
"""

import numpy as np
import scipy

from meanfield.model.linked import Linked
from meanfield.scenario.scenario import DISPERSAL_KEYS, Scenario
from meanfield.scenario.variants import single_patch
from meanfield.solvers.trajectory import solved
from meanfield.theory.fate import Fate
from meanfield.theory.linked_rest import laplacian_eigenvalues

STEPS = {"continuous": 2**11, "discrete": 2**13}  # parts of one cycle, or steps of the map; each is a power of 2
MAX_MODES = 32
# The log growth that numerical error cannot explain: in one cycle, or in all the steps of the map.
LEAST_GROWTH = {"continuous": 1e-3, "discrete": 1.0}


def falls_out_of_step(scenario: Scenario, fate: Fate) -> bool:
    """Whether dispersal makes differences grow between identical patches that share this fate.

    The equilibrium of the fate, if it has one, is that of all the patches.
    """
    if not scenario.moving:
        return False
    if point := fate.equilibrium:  # one species alone is only evened out by dispersal
        return point.prey > 0 and point.predators > 0 and point.stability == "unstable"
    if fate.densities is None:
        return False
    even, *uneven = _log_growth(scenario, fate, np.append(0, _tested_modes(scenario)))
    # On a cycle the even mode neither grows nor fades, so what it shows is numerical error.
    error = 0.0 if fate.regime == "chaos" else max(even, 0.0)
    return bool(max(uneven) > error + LEAST_GROWTH[scenario.clock])


def _tested_modes(scenario: Scenario) -> np.ndarray:
    """The distinct eigenvalues of the uneven modes. Of very many, a selection that spans their sizes."""
    modes = np.unique(np.round(laplacian_eigenvalues(scenario), 12))
    modes = modes[(modes.real > 0) & (modes.imag >= 0)]
    if len(modes) <= MAX_MODES:
        return modes
    sizes = np.geomspace(modes.real[0], modes.real[-1], MAX_MODES)
    return modes[np.unique(np.searchsorted(modes.real, sizes).clip(max=len(modes) - 1))]


def _log_growth(scenario: Scenario, fate: Fate, modes: np.ndarray) -> list[float]:
    """For each mode, the log of the factor by which it grows along the lasting oscillation of one patch."""
    assert fate.densities is not None and fate.cycle is not None
    prey, predators = fate.densities
    patch = single_patch(scenario).replace(prey=prey, predators=predators, cutoff=0, ceiling=None)
    steps = STEPS[scenario.clock]
    if scenario.discrete:
        counts = solved(patch.replace(horizon=steps * patch.dt), "map").counts[:, :steps]
    else:
        assert fate.cycle.period is not None
        step = fate.cycle.period / steps
        counts = solved(patch.replace(horizon=fate.cycle.period, dt=step / 2), "adaptive").counts[:, 1::2]
    moves = {key: scenario.each(key)[0] for key in DISPERSAL_KEYS}
    local, exchange = _relative_jacobians(Linked(patch.replace(patches=2, **moves)), counts)

    growth = []
    for mode in modes:
        matrices = local - mode * exchange
        if not scenario.discrete:
            matrices = scipy.linalg.expm(step * matrices)
        growth.append(_log_spectral_radius(matrices))
    return growth


def _relative_jacobians(pair: Linked, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How relative changes of the counts act on a pair of patches, at each of some counts (by species and time).

    Returns the Jacobian of an even change, and the part of it that acts on the other patch. Each is by time, affected
    species and changed species. They are found by complex steps, and leave out a species that is absent.
    """
    tiny = 1e-20
    present = np.flatnonzero(counts.any(axis=1))
    counts = np.maximum(counts, 1e-250 * counts.any(axis=1, keepdims=True))
    rule = pair.step if pair.scenario.discrete else pair.velocity
    even = np.repeat(counts[:, None], 2, axis=1)
    result = rule(even)[present, 0]
    scale = np.maximum(result, 1e-250) if pair.scenario.discrete else counts[present]

    responses = []
    for species in present:
        changed = even.astype(complex)
        changed[species, 0] *= 1 + tiny * 1j
        responses.append(rule(changed)[present].imag / tiny / scale[:, None])
    here, there = np.transpose(responses, (2, 3, 1, 0))
    local = here + there
    if not pair.scenario.discrete:  # a change that grows with the count is no relative change
        local -= (result / scale).T[..., None] * np.eye(len(present))
    return local, there


def _log_spectral_radius(matrices: np.ndarray) -> float:
    """Of the product of a power of 2 of matrices, which act in order. It is rescaled so that it cannot overflow."""
    log_scale = 0.0
    while len(matrices) > 1:
        matrices = matrices[1::2] @ matrices[::2]
        sizes = np.maximum(np.abs(matrices).max(axis=(1, 2), keepdims=True), 1e-300)
        matrices = matrices / sizes
        log_scale += np.log(sizes).sum()
    radius = np.abs(np.linalg.eigvals(matrices[0])).max()
    return float(log_scale + np.log(max(radius, 1e-300)))
