"""The gap between the mean of the individuals and the equations, to first order in 1 / area.

`expansion.py` has the terms of van Kampen's system-size expansion, and `gap_moments.py` follows them along the solution
that `gap_path.py` gives.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from meanfield.errors import LimitError
from meanfield.scenario.scenario import Scenario
from meanfield.solvers.trajectory import Trajectory, trajectory
from meanfield.theory.corners import is_on_corner
from meanfield.theory.expansion import Expansion, count_of_variables
from meanfield.theory.gap_moments import Moments, follow
from meanfield.theory.gap_path import Path, path_of
from meanfield.theory.stability import Equilibrium

MAX_COUNTS = 64
LARGEST_SHIFT = 0.05  # as a share of the equations' value, in a patch of the sufficient area
LARGEST_SD = 1 / 3  # as a share of the equations' value, while the expansion holds
LOG_UNDERFLOW = math.log(1e-290)  # below this count the map is about to round a species to zero


@dataclass(frozen=True, eq=False, repr=False)
class GapPrediction:
    """How far chance moves the mean of the individuals from the equations, as `predict_gap` returns it.

    The arrays are in individuals, by species and sample. Row 0 has the prey and row 1 the predators, summed over any
    patches and types. All are NaN after the equations have passed the ceiling.

    Attributes
    ----------
    time : numpy.ndarray
        The sample times.
    equations : numpy.ndarray
        The solution of the equations, from the whole animals that individuals start with.
    shift : numpy.ndarray
        The predicted mean less the equations. It is the same for any area, so it goes on after `valid_until`. It is NaN
        where it is too large for a float, and around a time at which a species has less than 1e-40 of an animal.
    corrected : numpy.ndarray
        The equations plus the shift. It is NaN from `valid_until` on.
    sd : numpy.ndarray
        The predicted standard deviation among runs. It is NaN from `valid_until` on.
    valid_until : float or None
        The first sample time at which a species' standard deviation exceeds a third of its value in the equations.
        It is None if that never happens.
    log10_sufficient_area : float or None
        The base-10 logarithm of the smallest `area` at which, at every sample, each species' shift is at most 5% of the
        equations and its standard deviation at most a third. It is None if no area suffices, or there is a `reason`.
    log10_sufficient_animals : float or None
        The logarithm of the founders of both species in one patch of that area. It is also None if there are none.
    sufficient_area : float or None
        That area itself. It is also None where it is too large for a float.
    reason : str or None
        Why there is no prediction at all, as a clause such as "the scenario has weather". The arrays by species are
        then all NaN.

    Examples
    --------
    >>> attofox.predict_gap(attofox.preset("small-patch"))
    GapPrediction(51 samples to t=50, valid_until=2, sufficient_area=8.85)
    """

    time: np.ndarray
    equations: np.ndarray
    shift: np.ndarray
    corrected: np.ndarray
    sd: np.ndarray
    valid_until: float | None
    log10_sufficient_area: float | None
    log10_sufficient_animals: float | None
    reason: str | None

    @property
    def sufficient_area(self) -> float | None:
        """The smallest area at which the equations hold. It is None if there is none, or if no float can hold it."""
        if self.log10_sufficient_area is None or abs(self.log10_sufficient_area) > sys.float_info.max_10_exp:
            return None
        return 10**self.log10_sufficient_area

    def __repr__(self) -> str:
        if self.reason:
            return f"GapPrediction(reason={self.reason!r})"
        facts = [f"{len(self.time):,} samples to t={self.time[-1]:g}"]
        if self.valid_until is not None:
            facts.append(f"valid_until={self.valid_until:g}")
        if self.sufficient_area is not None:
            facts.append(f"sufficient_area={self.sufficient_area:.3g}")
        elif self.log10_sufficient_area is not None:
            facts.append(f"log10_sufficient_area={self.log10_sufficient_area:.1f}")
        return f"GapPrediction({', '.join(facts)})"


def predict_gap(scenario: Scenario, solved: Trajectory | None = None) -> GapPrediction:
    """Predict how far the mean of the individuals lies from the equations, by the system-size expansion.

    The prediction is of first order in 1 / area. It covers every option of the rates, types, sexes and linked patches,
    up to 64 counts in all. Where it does not apply, the result says why.

    Parameters
    ----------
    scenario : Scenario
        The model, its start and its horizon.
    solved : Trajectory, optional
        The result of ``trajectory(scenario.rounded())``, if you have it already. That saves solving it again.

    Returns
    -------
    GapPrediction
        The shift of the mean, the standard deviation, and the area from which the equations can be trusted.

    Examples
    --------
    >>> gap = attofox.predict_gap(attofox.preset("small-patch", area=8, horizon=10))
    >>> gap.shift[:, -1].round(2).tolist()
    [1.34, -1.46]
    >>> attofox.predict_gap(attofox.preset("bad-years")).reason
    'the scenario has weather'
    """
    reason = why_not_covered(scenario)
    if reason:
        return no_prediction(scenario, reason)
    scenario = scenario.rounded()
    expansion = Expansion(scenario)
    if not (expansion.system.start(whole=False).any() or any(scenario.immigration)):
        return no_prediction(scenario, "there are no animals")
    try:
        solved = solved or trajectory(scenario)
    except LimitError:
        return no_prediction(scenario, "the equations are too large to solve")
    if np.isnan(solved.prey[1]):
        return no_prediction(scenario, "the equations pass the ceiling before the first sample")
    try:
        path = path_of(expansion, solved)
    except LimitError as error:
        return no_prediction(scenario, str(error))
    reason = _why_path_fails(expansion, path)
    if reason:
        return no_prediction(scenario, reason)

    samples = np.searchsorted(path.times, solved.time[~np.isnan(solved.prey)])
    moments = Moments(*(values[:, samples] for values in follow(expansion, path)))
    if (moments.log_variance == -np.inf).all():
        return no_prediction(scenario, "nothing is left to chance")
    return _prediction(scenario, solved, moments)


def why_not_covered(scenario: Scenario) -> str | None:
    """Return the clause that says why the expansion does not cover a scenario's keys, or None if it does."""
    if scenario.uncertain:
        return "the parameters are drawn"
    if scenario.has_weather:
        return "the scenario has weather"
    if any(scenario.catastrophe_mortality):
        return "the scenario has catastrophes"
    if len(scenario.schedule):
        return "the scenario has actions"
    if scenario.cutoff:
        return "the scenario has a cutoff"
    counts = count_of_variables(scenario)
    if counts > MAX_COUNTS:
        return f"the scenario has {counts:,} separate counts, past the limit of {MAX_COUNTS}"
    return None


def equilibrium_shift(scenario: Scenario, equilibrium: Equilibrium) -> np.ndarray | None:
    """Return the shift of the mean prey and predators at a stable equilibrium, or None where there is no prediction."""
    if why_not_covered(scenario) or equilibrium.stability != "stable" or not equilibrium.state.any():
        return None
    expansion = Expansion(scenario)
    densities = equilibrium.state.reshape(len(expansion.system.classes), -1)
    counts = (densities * scenario.each("area"))[..., None]
    if expansion.demography.overkills(counts) or is_on_corner(expansion, counts):
        return None

    occupied = expansion.occupied(counts)[0]
    among_occupied = np.ix_(occupied, occupied)
    jacobians = expansion.jacobians(counts)
    jacobian = jacobians[0][among_occupied]
    noise, drift = expansion.noise(counts)
    covariance = np.zeros_like(noise)
    if scenario.discrete:
        covariance[0][among_occupied] = linalg.solve_discrete_lyapunov(jacobian, noise[0][among_occupied])
        jacobian = jacobian - np.eye(len(jacobian))
    else:
        covariance[0][among_occupied] = linalg.solve_continuous_lyapunov(jacobian, -noise[0][among_occupied])
    forcing = expansion.curvature(counts, jacobians, covariance) + drift
    return expansion.totals[:, occupied] @ np.linalg.solve(jacobian, -forcing[0, occupied]) + 0.0  # not -0.0


def _why_path_fails(expansion: Expansion, path: Path) -> str | None:
    """Return the clause that says why the expansion does not hold along a solution, or None if it does."""
    steps = len(path.times) - 1
    if expansion.discrete and expansion.demography.overkills(np.exp(path.logs_between(0, steps - 1))):
        return "the time step is too long for this many predators"
    if is_on_corner(expansion, np.exp(path.logs_between(steps - 1, steps))):
        return "the equations settle where the functional response has a sharp bend"
    return None


def no_prediction(scenario: Scenario, reason: str) -> GapPrediction:
    """Return the prediction that holds only the reason why there is none."""
    equations, shift, corrected, sd = np.full((4, 2, len(scenario.times)), np.nan)
    return GapPrediction(scenario.times, equations, shift, corrected, sd, None, None, None, reason)


def _prediction(scenario: Scenario, solved: Trajectory, moments: Moments) -> GapPrediction:
    """Return the prediction, from the moments at the samples that the equations reach."""
    # For each species and sample, the logarithm of the multiple of the area that would just meet each condition.
    log_count = np.where(moments.log_count == -np.inf, np.inf, moments.log_count)  # an absent species meets both
    for_sd = moments.log_variance - 2 * (log_count + math.log(LARGEST_SD))
    for_shift = moments.log_shift - (log_count + math.log(LARGEST_SHIFT))

    reached = log_count.shape[1]
    too_large = np.flatnonzero(~(for_sd <= 0).all(axis=0))
    valid = too_large[0] if len(too_large) else reached
    shift, corrected, sd = np.full((3, *solved.counts.shape), np.nan)
    shift[:, :reached] = np.where(np.isfinite(moments.shift), moments.shift, np.nan)
    corrected[:, :valid] = (solved.counts + shift)[:, :valid]
    sd[:, :valid] = np.exp(moments.log_variance[:, :valid] / 2)
    valid_until = float(solved.time[valid]) if len(too_large) else None

    log10_area = None
    log10_animals = None
    log_multiple = np.maximum(for_sd, for_shift).max()
    map_underflows = scenario.discrete and log_count.min() < LOG_UNDERFLOW
    if math.isfinite(log_multiple) and not map_underflows:
        log10_area = math.log10(scenario.area) + float(log_multiple) / math.log(10)
        if any(scenario.founders):
            log10_animals = log10_area + math.log10(sum(scenario.founders) / scenario.each("area").sum())
    return GapPrediction(solved.time, solved.counts, shift, corrected, sd, valid_until, log10_area, log10_animals, None)
