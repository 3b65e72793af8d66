"""The corners of the functional response, at the edge of a refuge and at the points of a table.

The second derivatives are infinite at a corner. So the shift of the system-size expansion jumps whenever the
differential equations cross one. The map steps over them.
"""

import numpy as np

from meanfield.model.classes import PREY_ROW
from meanfield.theory.expansion import Expansion

BESIDE = 1e-9  # how far to each side of a corner J is taken, as a share of the prey
ON_CORNER = 1e-6  # prey within this share of a corner's density are on it


def is_on_corner(expansion: Expansion, counts: np.ndarray) -> bool:
    """Return whether the prey of any patch are on a corner, at the last of these points."""
    exposed = _exposed(expansion, counts)[:, -1:]
    return bool((np.abs(exposed - _corners(expansion)) < ON_CORNER * exposed).any())


def jumps_at_corners(
    expansion: Expansion, counts: np.ndarray, covariances: np.ndarray, lengths: np.ndarray
) -> np.ndarray:
    """Return the jump of V in each step, by step and variable, from the counts and W at the ends of the steps.

    The solver takes very short steps across a corner, so a straight line between their ends finds it.
    """
    jumps = np.zeros((len(lengths), expansion.size))
    corners = _corners(expansion)
    exposed = _exposed(expansion, counts)
    is_above = exposed[:, None] > corners[..., None]
    prey = expansion.system.classes.rows_of(PREY_ROW)

    for patch, corner, step in zip(*np.nonzero(np.diff(is_above) & (corners > 0)[..., None]), strict=True):
        before, after = exposed[patch, step : step + 2]
        share = (corners[patch, corner] - before) / (after - before)
        covariance = (1 - share) * covariances[step] + share * covariances[step + 1]
        sides = np.repeat((1 - share) * counts[..., [step]] + share * counts[..., [step + 1]], 2, axis=2)
        sides[prey, patch] *= [1 - BESIDE, 1 + BESIDE]
        below, above = expansion.jacobians(sides)

        gradient = np.zeros((expansion.size // len(exposed), len(exposed)))  # of the exposed density, by row and patch
        gradient[prey, patch] = _exposure_per_area(expansion)[:, patch]
        speed = abs(after - before) / lengths[step]
        jumps[step] += (above - below) @ covariance @ gradient.ravel() / (2 * speed)
    return jumps


def _corners(expansion: Expansion) -> np.ndarray:
    """Return the exposed prey densities at the corners, by patch. One at 0 is no corner."""
    scenario = expansion.system.scenario
    starts, widths, slopes = expansion.system.p.segments.T
    bends = ~np.isclose(slopes, np.append(slopes[1:], 0.0), rtol=1e-9, atol=0)  # a table is flat past its end
    return scenario.each("refuge")[:, None] + np.append(0.0, (starts + widths)[bends])


def _exposure_per_area(expansion: Expansion) -> np.ndarray:
    """Return what one prey animal adds to the exposed density, by type and patch."""
    scenario = expansion.system.scenario
    return scenario.animal_types[PREY_ROW].patch_traits["exposure"] / scenario.each("area")


def _exposed(expansion: Expansion, counts: np.ndarray) -> np.ndarray:
    """Return the prey density that the functional response depends on, by patch and point."""
    prey = counts[expansion.system.classes.rows_of(PREY_ROW)]
    return (_exposure_per_area(expansion)[..., None] * prey).sum(axis=0)
