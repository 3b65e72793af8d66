"""The covariance W and the shift V of the system-size expansion, followed along a solution of the equations.

On either clock a step is `W <- P W P' + Q` and `V <- P V + q`. For the map, P is J and Q is B. In continuous time P, Q
and q each come from a Runge-Kutta step. They are found for a block of steps at once, so only these sums need a loop.

Two rescalings keep every number within the range of floats. A species that is very rare is *magnified*: its rates per
head no longer depend on its number, so a larger one stands in for it. And W and V are divided by a common factor.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from meanfield.model.classes import PREDATOR_ROW, PREY_ROW
from meanfield.model.log_equations import log_total
from meanfield.model.parameters import TANNER
from meanfield.theory.corners import jumps_at_corners
from meanfield.theory.expansion import Expansion
from meanfield.theory.gap_path import Path, steps_per_block
from meanfield.theory.matrices import outer, transposed

RARE = math.log(1e-40)  # a species is magnified so that its largest total in a block is at least this
WIDEST_RANGE = math.log(1e30)  # of a species' total within a block


class Moments(NamedTuple):
    """The totals of both species, by species and point. Logarithms hold what may be too large or small for a float."""

    log_count: np.ndarray  # in the equations
    log_variance: np.ndarray
    log_shift: np.ndarray  # of its size
    shift: np.ndarray  # NaN where a species is magnified, since the other one's shift may then be wrong


class _State(NamedTuple):
    """W and V at one point, for magnified counts, and divided by a common factor."""

    covariance: np.ndarray
    shift: np.ndarray  # a column
    log_magnification: np.ndarray  # by species
    log_factor: float


def follow(expansion: Expansion, path: Path) -> Moments:
    """Return the moments at the start of a path and after each of its steps. They are NaN from any overflow on."""
    start = path.logs_between(0, 0)
    covariance = expansion.starting_covariance(np.exp(start))
    state = _State(covariance, np.zeros((expansion.size, 1)), np.zeros(2), 0.0)
    steps = len(path.times) - 1
    moments = np.full((len(Moments._fields), 2, steps + 1), np.nan)

    first = 0
    length = longest = steps_per_block(expansion)
    while first < steps:
        last = min(first + length, steps)
        with np.errstate(all="ignore"):
            block = _follow_block(expansion, state, path.times[first : last + 1], path.logs_between(first, last))
        if block:
            state, moments[..., first : last + 1] = block
            first = last
            length = min(2 * length, longest)
        elif last - first > 1:
            length = (last - first) // 2
        else:
            break
    return Moments(*moments)


def _follow_block(
    expansion: Expansion, state: _State, times: np.ndarray, logs: np.ndarray
) -> tuple[_State, Moments] | None:
    """Return the state after some steps, and the moments at their ends. Return None if the block must be shorter."""
    classes = expansion.system.classes
    log_counts = log_total(classes.log_by_species(logs))
    highest = log_counts.max(axis=1)
    lowest = log_counts.min(axis=1, where=log_counts > -np.inf, initial=np.inf)
    if (highest - lowest).max() > WIDEST_RANGE and len(times) > 2:
        return None
    state = _rescaled(expansion, state, _magnification(expansion, highest), highest)
    counts = np.exp(logs + classes.per_class(state.log_magnification)[:, None, None])

    # Fewer animals than the magnified ones have more noise for their number.
    noise_scale = np.exp((state.log_magnification[expansion.species] - state.log_factor) / 2)
    if expansion.discrete:
        covariances, shifts = _follow_map(expansion, state, counts, noise_scale)
    else:
        covariances, shifts = _follow_flow(expansion, state, counts, noise_scale, np.diff(times))
        log_counts = log_counts[:, ::2]
    if not (np.isfinite(covariances).all() and np.isfinite(shifts).all()):
        return None

    variance = ((expansion.totals @ covariances) * expansion.totals).sum(axis=2).T
    shift = (expansion.totals @ shifts)[..., 0].T
    log_unit = state.log_factor - state.log_magnification[:, None]
    log_shift = np.log(np.abs(shift)) + log_unit
    moments = Moments(
        log_count=log_counts,
        log_variance=np.log(np.maximum(variance, 0)) + log_unit - state.log_magnification[:, None],
        log_shift=log_shift,
        shift=np.sign(shift) * np.exp(log_shift) * (np.nan if state.log_magnification.any() else 1.0),
    )
    return state._replace(covariance=covariances[-1], shift=shifts[-1]), moments


def _magnification(expansion: Expansion, highest: np.ndarray) -> np.ndarray:
    """Return the logarithm of each species' magnification, from that of its highest total in a block."""
    needed = np.where(highest > -np.inf, np.maximum(RARE - highest, 0.0), 0.0)
    if (
        expansion.system.p.growth == TANNER
    ):  # these predators' deaths depend on their ratio to the prey, if it is not tiny
        needed[PREDATOR_ROW] = max(needed[PREY_ROW], needed[PREDATOR_ROW] - 2 * WIDEST_RANGE)
    return needed


def _rescaled(expansion: Expansion, state: _State, log_magnification: np.ndarray, highest: np.ndarray) -> _State:
    """Return a state for another magnification, with a factor that leaves no variance far above its count squared."""
    change = (log_magnification - state.log_magnification)[expansion.species]
    log_counts = np.maximum(highest + log_magnification, RARE)[expansion.species]
    log_relative_variances = np.log(np.abs(np.diag(state.covariance))) + 2 * (change - log_counts) + state.log_factor
    log_factor = max(log_relative_variances.max(), log_magnification.max(), 0.0)
    scale = np.exp(change + (state.log_factor - log_factor) / 2)
    shift = state.shift * np.exp(change + state.log_factor - log_factor)[:, None]
    return _State(state.covariance * np.outer(scale, scale), shift, log_magnification, log_factor)


def _follow_map(
    expansion: Expansion, state: _State, counts: np.ndarray, noise_scale: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return W and V at each of some successive points of the map."""
    before = counts[..., :-1]
    is_left = expansion.occupied(counts[..., 1:])  # where the map leaves no animals, no run has any
    jacobians = expansion.jacobians(before)
    propagators = jacobians * is_left[..., None]
    noise, drift = expansion.noise(before)
    noise_scale = noise_scale * is_left
    covariances = _covariances(state.covariance, propagators, noise * outer(noise_scale, noise_scale))
    forcing = expansion.curvature(before, jacobians, covariances[:-1]) * is_left + drift * noise_scale**2
    return covariances, _shifts(state.shift, propagators, forcing[..., None])


def _follow_flow(
    expansion: Expansion, state: _State, counts: np.ndarray, noise_scale: np.ndarray, lengths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return W and V at the ends of some steps in continuous time. `counts` has their midpoints too."""
    lengths = lengths[:, None, None]
    jacobians = expansion.jacobians(counts)
    noise, _ = expansion.noise(counts)
    noise_scale = noise_scale * expansion.occupied(counts)
    noise = noise * outer(noise_scale, noise_scale)

    def covariance_slope(points: slice, covariance: np.ndarray) -> np.ndarray:
        half = jacobians[points] @ covariance
        return half + transposed(half) + noise[points]

    identity = np.eye(expansion.size)
    propagators = _runge_kutta(lambda points, matrix: jacobians[points] @ matrix, identity, lengths)
    at_ends = _covariances(state.covariance, propagators, _runge_kutta(covariance_slope, 0 * identity, lengths))

    # W at the midpoints comes from the cubic that has its values and slopes at the ends.
    slopes = covariance_slope(slice(None, None, 2), at_ends)
    covariances = np.empty_like(jacobians)
    covariances[::2] = at_ends
    covariances[1::2] = (at_ends[:-1] + at_ends[1:]) / 2 + lengths * (slopes[:-1] - slopes[1:]) / 8
    forcing = expansion.curvature(counts, jacobians, covariances)[..., None]

    added = _runge_kutta(lambda points, shift: jacobians[points] @ shift + forcing[points], 0 * state.shift, lengths)
    added += jumps_at_corners(expansion, counts[..., ::2], at_ends, lengths.ravel())[..., None]
    return at_ends, _shifts(state.shift, propagators, added)


def _runge_kutta(
    slope: Callable[[slice, np.ndarray], np.ndarray], start: np.ndarray, lengths: np.ndarray
) -> np.ndarray:
    """Take each step from the same start, by the classic method of order 4. Ends and midpoints alternate as points."""
    midpoints = slice(1, None, 2)
    k1 = slope(slice(0, -1, 2), start)
    k2 = slope(midpoints, start + lengths / 2 * k1)
    k3 = slope(midpoints, start + lengths / 2 * k2)
    k4 = slope(slice(2, None, 2), start + lengths * k3)
    return start + lengths * (k1 + 2 * k2 + 2 * k3 + k4) / 6


def _covariances(start: np.ndarray, propagators: np.ndarray, added: np.ndarray) -> np.ndarray:
    covariances = [start]
    for propagator, noise in zip(propagators, added, strict=True):
        covariances.append(propagator.dot(covariances[-1]).dot(propagator.T) + noise)
    return np.array(covariances)


def _shifts(start: np.ndarray, propagators: np.ndarray, added: np.ndarray) -> np.ndarray:
    shifts = [start]
    for propagator, forcing in zip(propagators, added, strict=True):
        shifts.append(propagator.dot(shifts[-1]) + forcing)
    return np.array(shifts)
