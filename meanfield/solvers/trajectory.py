"""The deterministic trajectory of a scenario."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from meanfield.errors import InputError, LimitError, choose
from meanfield.model.classes import PREDATOR_ROW, PREY_ROW, Classes
from meanfield.model.log_equations import LOG_ZERO, log_total, logs_of
from meanfield.model.system import System
from meanfield.progress import Tick, ticking, unwatched
from meanfield.scenario.scenario import SPECIES, Scenario
from meanfield.scenario.variants import is_uniform, single_patch
from meanfield.solvers.adaptive import Accuracy, AdaptiveSolver
from meanfield.solvers.audit import Audit, Auditor
from meanfield.solvers.limits import MAX_SOLVER_STEPS, check_type_populations, check_type_samples
from meanfield.solvers.sampling import sample_adaptively, sample_in_fixed_steps
from meanfield.solvers.scale import ceiling_of
from meanfield.solvers.stepping import FIXED_STEP_METHODS

METHODS = ("adaptive", *FIXED_STEP_METHODS)
MAX_PATCH_SAMPLES = 12_000_000

ONE_PATCH_ACCURACY = Accuracy(absolute=1e-12, relative=1e-13, points_per_step=32)
LANDSCAPE_ACCURACY = Accuracy(absolute=1e-10, relative=1e-12, points_per_step=8)
# Troughs whose log counts differ by less than this may differ only by the solver's error.
ONE_PATCH_TIE = 1e-8
LANDSCAPE_TIE = 1e-7


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """A solution of the equations, in individuals.

    Attributes
    ----------
    method : str
        How it was solved: "map", "adaptive", "euler", "midpoint" or "rk4".
    time : numpy.ndarray
        The sample times, from 0 to the horizon.
    prey, predators : numpy.ndarray
        The totals over all patches at those times. They are NaN after `escaped_at`.
    audit : dict of str to Audit
        The low point of each total, under the keys "prey" and "predators".
    escaped_at : float or None
        When a total passed the ceiling and the solution stopped, if it did.
    patches : numpy.ndarray or None
        With linked patches, the counts by species, patch and sample.
    patch_audit : dict of str to list of Audit, or None
        With linked patches, the audit of each species in each patch. A patch that starts empty counts from its first
        whole animal.
    by_type : dict of numpy.ndarray, or None
        If a species has types, the counts of "prey" and of "predators" by type and sample, over all patches.
    type_audit : dict of list of Audit, or None
        If a species has types, the audit of each type of "prey" and of "predators".
    counts : numpy.ndarray
        The totals by species and sample.
    by_patch : numpy.ndarray
        The counts by species, patch and sample, also for one patch.

    Examples
    --------
    >>> attofox.trajectory(attofox.preset(horizon=10)).counts.shape
    (2, 11)
    """

    method: str
    time: np.ndarray
    prey: np.ndarray
    predators: np.ndarray
    audit: dict[str, Audit]
    escaped_at: float | None
    patches: np.ndarray | None = None
    patch_audit: dict[str, list[Audit]] | None = None
    by_type: dict[str, np.ndarray] | None = None
    type_audit: dict[str, list[Audit]] | None = None

    @property
    def counts(self) -> np.ndarray:
        """The totals, with prey in row 0 and predators in row 1."""
        return np.array([self.prey, self.predators])

    @property
    def by_patch(self) -> np.ndarray:
        """The counts by species, patch and sample, also for one patch."""
        return self.counts[:, None] if self.patches is None else self.patches

    def __repr__(self) -> str:
        facts = [f"method={self.method!r}", f"{len(self.time):,} samples to t={self.time[-1]:g}"]
        if self.patches is not None:
            facts.append(f"{self.patches.shape[1]:,} patches")
        if self.escaped_at is None:
            facts.append(f"ends with prey={self.prey[-1]:.6g} and predators={self.predators[-1]:.6g}")
        else:
            facts.append(f"escaped_at={self.escaped_at:.6g}")
        return f"Trajectory({', '.join(facts)})"


def trajectory(scenario: Scenario, method: str | None = None) -> Trajectory:
    """Solve the map or the differential equations, according to the scenario's clock.

    The equations show the average year: they have no weather, and take catastrophes as a steady mortality.

    Parameters
    ----------
    scenario : Scenario
        The model, its start and its horizon.
    method : {"adaptive", "euler", "midpoint", "rk4"}, optional
        How to integrate the differential equations. The default is "adaptive", which keeps the true depth of every
        trough. The others take fixed steps of length `dt`. On the discrete clock, leave it out.

    Returns
    -------
    Trajectory
        The counts at the sample times, and the audit of their low points.

    Raises
    ------
    InputError
        If the method is unknown, or is given on the discrete clock.
    LimitError
        If the solution needs too many steps or too many samples.

    Examples
    --------
    >>> print(f"{attofox.trajectory(attofox.preset('attofox')).audit['prey'].minimum:.2e}")
    4.82e-19
    """
    if method is None:
        method = "map" if scenario.discrete else "adaptive"
    else:
        method = choose("method", method, METHODS)
        if scenario.discrete:
            raise InputError(
                f"method={method} integrates the differential equations, but this scenario's clock is discrete. "
                "Set clock=continuous, or leave the method out to get the difference equations."
            )
    with ticking("Solving the equations") as tick:
        return solve_by_method(scenario, method, tick)


def check_patch_samples(scenario: Scenario) -> None:
    """Raise a `LimitError` if the counts of every patch at every sample time are too many to keep."""
    samples = scenario.steps + 1
    counts = scenario.size * samples
    if counts > MAX_PATCH_SAMPLES:
        raise LimitError(
            f"{scenario.size:,} patches at {samples:,} times make {counts:,} counts of each species, past the "
            f"limit of {MAX_PATCH_SAMPLES:,}. Shorten horizon or lengthen dt."
        )


def solve_by_method(
    scenario: Scenario, method: str, tick: Tick = unwatched, steps: int = MAX_SOLVER_STEPS
) -> Trajectory:
    """Return the trajectory by a method that is known to suit the clock.

    `steps` limits the adaptive solver where patches differ, since each step is costly there.
    """
    ceiling = ceiling_of(scenario)
    if not scenario.linked:
        return _solve(scenario, method, ceiling, tick)
    check_patch_samples(scenario)
    if is_uniform(scenario):
        return _solve_identical_patches(scenario, method, ceiling, tick)
    return _solve(scenario, method, ceiling, tick, steps)


def _solve_identical_patches(scenario: Scenario, method: str, ceiling: float, tick: Tick) -> Trajectory:
    """Solve patches that stay in step as one patch: pooled for the totals, and alone for each patch."""
    size = scenario.size
    pooled = _solve(single_patch(scenario, 0, size), method, ceiling, tick)
    alone = _solve(single_patch(scenario, 0, 1), method, ceiling / size, tick)
    patches = np.broadcast_to(alone.by_patch, (len(SPECIES), size, len(alone.time)))
    patch_audit = {name: [alone.audit[name]] * size for name in SPECIES}
    return replace(pooled, patches=patches, patch_audit=patch_audit)


def _solve(scenario: Scenario, method: str, ceiling: float, tick: Tick, max_steps: int | None = None) -> Trajectory:
    """Solve and audit any scenario."""
    check_type_populations(scenario)
    check_type_samples(scenario)
    system = System(scenario)
    types = system.classes.types
    start = system.start(whole=False)
    start_by_species = system.start_by_species(whole=False)
    times = scenario.times
    audit = _TrajectoryAudit(scenario, types, start_by_species, smooth=method == "adaptive")

    if method == "adaptive":
        accuracy = LANDSCAPE_ACCURACY if scenario.linked else ONE_PATCH_ACCURACY
        solver = AdaptiveSolver(system, ceiling, accuracy, max_steps)
        log_counts, escaped_at = sample_adaptively(solver, logs_of(start), times, audit, tick)
        counts = np.exp(log_counts, out=log_counts)
        counts[..., :1] = system.classes.by_type(start)  # without the rounding of the logarithm
    else:
        counts, escaped_at = sample_in_fixed_steps(system, start, method, ceiling, audit, tick)

    by_type = None
    if scenario.has_types:
        by_type = _by_name_of_species(types, counts.sum(axis=1))
        counts = types.by_species(counts)
        counts[..., :1] = start_by_species  # without the rounding of the shares
    prey, predators = counts.sum(axis=1)
    total_audit, patch_audit, type_audit = audit.results()
    patches = counts if scenario.linked else None
    return Trajectory(
        method, times, prey, predators, total_audit, escaped_at, patches, patch_audit, by_type, type_audit
    )


def _by_name_of_species(types: Classes, values: Any) -> dict[str, Any]:
    """Divide a list or an array that is by type between "prey" and "predators"."""
    return {"prey": values[types.rows_of(PREY_ROW)], "predators": values[types.rows_of(PREDATOR_ROW)]}


class _Audits(NamedTuple):
    totals: dict[str, Audit]
    patches: dict[str, list[Audit]] | None
    types: dict[str, list[Audit]] | None


class _TrajectoryAudit:
    """Audits the total of each species, each species in any linked patches, and the total of each of any types."""

    def __init__(self, scenario: Scenario, types: Classes, start: np.ndarray, smooth: bool) -> None:
        self._scenario = scenario
        self._types = types
        # A species that starts at zero and has no immigrants counts from its first release.
        awaits_release = np.array(scenario.released) & ~start.any(axis=(1, 2)) & (np.array(scenario.immigration) == 0)
        species_thresholds = np.where(awaits_release, LOG_ZERO, -np.inf)
        thresholds = species_thresholds
        if scenario.linked:  # a patch that starts empty counts from its first whole animal
            thresholds = np.append(thresholds, np.where(start > 0, -np.inf, 0.0))
        if scenario.has_types:
            thresholds = np.append(thresholds, types.per_class(species_thresholds))
        tie = LANDSCAPE_TIE if scenario.linked else ONE_PATCH_TIE
        self._auditor = Auditor(thresholds, scenario.mvp, smooth, tie if smooth else 0.0)

    def add(self, times: np.ndarray, logs: np.ndarray) -> None:
        """Take in the next part of the solution, as log counts by type, patch and time."""
        self._auditor.add(times, self._curves(logs))

    def needs_detail(self, logs: np.ndarray) -> np.ndarray:
        """Return which intervals between these points the audit needs to see more closely."""
        return self._auditor.needs_detail(self._curves(logs))

    def results(self) -> _Audits:
        """Return the audits of the totals, and those of the patches and the types if there are any."""
        prey, predators, *others = self._auditor.audits()
        patches = None
        types = None
        if self._scenario.linked:
            size = self._scenario.size
            patches = {"prey": others[:size], "predators": others[size : 2 * size]}
        if self._scenario.has_types:
            types = _by_name_of_species(self._types, others[-len(self._types) :])
        return _Audits({"prey": prey, "predators": predators}, patches, types)

    def _curves(self, logs: np.ndarray) -> np.ndarray:
        """Return the totals, then any patches and then any types, by curve and time."""
        species_logs = self._types.log_by_species(logs)
        curves = [log_total(species_logs)]
        if self._scenario.linked:
            curves.append(species_logs.reshape(-1, logs.shape[2]))
        if self._scenario.has_types:
            curves.append(log_total(logs))
        return np.vstack(curves)
