"""The deterministic trajectory of a scenario."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from meanfield.errors import InputError, LimitError, choose
from meanfield.model.equations import state_of
from meanfield.model.linked import Linked, by_species
from meanfield.model.losses import present_at_start
from meanfield.model.parameters import Parameters, parameters
from meanfield.progress import Tick, ticking, unwatched
from meanfield.scenario.scenario import SPECIES, Scenario
from meanfield.scenario.variants import is_uniform, single_patch
from meanfield.solvers.adaptive import Solution
from meanfield.solvers.audit import Audit, audit
from meanfield.solvers.flow import MAX_SOLVER_STEPS
from meanfield.solvers.linked_flow import LinkedFlow, log_total
from meanfield.solvers.running_audit import RunningAudit
from meanfield.solvers.scale import ceiling_of
from meanfield.solvers.stepping import stepped, stepped_together

METHODS = ("adaptive", "euler", "midpoint", "rk4")
MAX_PATCH_SAMPLES = 12_000_000


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Totals at the sample times. They are NaN after `escaped_at`, when one passed the ceiling."""

    method: str
    time: np.ndarray
    prey: np.ndarray
    predators: np.ndarray
    audit: dict[str, Audit]
    escaped_at: float | None
    patches: np.ndarray | None = None  # with linked patches: the counts by species, patch and sample
    patch_audit: dict[str, list[Audit]] | None = None

    @property
    def counts(self) -> np.ndarray:
        """Prey in row 0 and predators in row 1."""
        return np.array([self.prey, self.predators])

    @property
    def by_patch(self) -> np.ndarray:
        """The counts by species, patch and sample, also for one patch."""
        return self.counts[:, None] if self.patches is None else self.patches


def check_patch_samples(scenario: Scenario) -> None:
    if (cells := scenario.size * (scenario.steps + 1)) > MAX_PATCH_SAMPLES:
        raise LimitError(
            f"{scenario.size:,} patches at {scenario.steps + 1:,} times make {cells:,} counts of each "
            f"species, past the "
            f"limit of {MAX_PATCH_SAMPLES:,}. Shorten horizon or lengthen dt."
        )


def starting_densities(scenario: Scenario, p: Parameters) -> tuple[float, float]:
    """The scenario's start, less any species that is removed at once."""
    prey, predators = present_at_start(p, not scenario.discrete, scenario.prey * p.area, scenario.predators * p.area)
    return scenario.prey if prey else 0.0, scenario.predators if predators else 0.0


def trajectory(scenario: Scenario, method: str | None = None) -> Trajectory:
    """Solve the map or the differential equations, by the scenario's clock.

    >>> print(f"{attofox.trajectory(attofox.preset('attofox')).audit['prey'].minimum:.2e}")
    4.82e-19
    """
    if method is not None:
        method = choose("method", method, METHODS)
        if scenario.discrete:
            raise InputError(
                f"method={method} integrates the differential equations, but this scenario's clock is discrete. "
                "Set clock=continuous, or leave the method out to get the map."
            )
    method = method or ("map" if scenario.discrete else "adaptive")
    with ticking("Solving the equations") as tick:
        return solved(scenario, method, tick)


def solved(scenario: Scenario, method: str, tick: Tick = unwatched, steps: int = MAX_SOLVER_STEPS) -> Trajectory:
    """`steps` limits the adaptive solver of linked patches."""
    ceiling = ceiling_of(scenario)
    if not scenario.linked:
        return _one_patch(scenario, method, ceiling, tick)
    check_patch_samples(scenario)
    if not is_uniform(scenario):
        return _linked(scenario, method, ceiling, tick, steps)
    size = scenario.size
    whole, one = (_one_patch(single_patch(scenario, 0, n), method, ceiling * n / size, tick) for n in (size, 1))
    patches = np.broadcast_to(one.counts[:, None], (2, size, len(one.time)))
    return replace(whole, patches=patches, patch_audit={name: [one.audit[name]] * size for name in SPECIES})


def _awaited(scenario: Scenario, start: np.ndarray) -> np.ndarray:
    """Whether each species counts only from its first release."""
    return np.array(scenario.released) & (start == 0) & (np.array(scenario.immigration) == 0)


def _in_steps(system: Linked, method: str, ceiling: float, tick: Tick) -> tuple[np.ndarray, np.ndarray]:
    """The times that were reached, with those of the actions among them, and the counts there."""
    times = np.union1d(system.scenario.times, system.scenario.schedule[:, 0])
    return stepped_together(system, method, system.start(whole=False), times, ceiling, tick)


def _sampled(nodes: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The last node at each of the times that were reached."""
    return np.searchsorted(nodes, times[times <= nodes[-1]], side="right") - 1


def _one_patch(scenario: Scenario, method: str, ceiling: float, tick: Tick) -> Trajectory:
    system, times = Linked(scenario), scenario.times
    curves: list[Any] = [None, None]
    p, counts = parameters(scenario), np.full((2, len(times)), np.nan)
    if method == "adaptive":
        solution = Solution(system, ceiling, tick)
        curves = [partial(solution.log_count, species) for species in (0, 1)]
        reached, nodes = times <= solution.end, solution.times
        counts[:, reached] = [np.exp(curve(times[reached])) for curve in curves]
        counts[:, 0] = by_species(system.start(whole=False)).ravel()
        logs, escaped = [curve(nodes) for curve in curves], solution.escaped
    else:
        if scenario.actions:
            nodes, rows = _in_steps(system, method, ceiling, tick)
        else:
            rows = stepped(p, method, state_of(p, *starting_densities(scenario, p)), times, ceiling, tick)
            nodes = times[: rows.shape[1]]
        rows = rows.reshape(2, -1)
        counts[:, times <= nodes[-1]] = rows[:, _sampled(nodes, times)]
        with np.errstate(divide="ignore"):
            logs, escaped = list(np.log(rows)), rows[:, -1].max() > ceiling
    audits = {}
    for name, log, curve, awaited in zip(SPECIES, logs, curves, _awaited(scenario, counts[:, 0]), strict=True):
        first = np.argmax(log > -np.inf) if awaited else 0
        audits[name] = audit(nodes[first:], log[first:], p.mvp, curve)
    return Trajectory(method, times, counts[0], counts[1], audits, float(nodes[-1]) if escaped else None)


def _linked(scenario: Scenario, method: str, ceiling: float, tick: Tick, steps: int) -> Trajectory:
    system, times, size = Linked(scenario), scenario.times, scenario.size
    start, counts = system.start(whole=False), np.full((2, size, len(times)), np.nan)
    begin = np.where(start.ravel() > 0, -np.inf, 0.0)  # a patch that starts empty counts from its first whole animal
    totals = np.where(_awaited(scenario, start.sum(axis=(1, 2))), -1e300, -np.inf)
    auditor = RunningAudit(np.append(totals, begin), scenario.mvp, method == "adaptive")

    def enter(nodes: np.ndarray, logs: np.ndarray) -> None:
        auditor.add(nodes, np.vstack([log_total(logs), logs.reshape(2 * size, -1)]))

    with np.errstate(divide="ignore"):
        if method == "adaptive":
            flow = LinkedFlow(system, ceiling, steps=steps)
            for nodes, logs in flow.stretches(np.log(start), times):
                places = np.searchsorted(times, nodes)
                counts[..., places[times[places] == nodes]] = np.exp(logs[..., times[places] == nodes])
                enter(nodes, logs)
                tick(nodes[-1] / times[-1])
            counts[..., :1], escaped_at = start, flow.escaped_at
        else:
            nodes, found = _in_steps(system, method, ceiling, tick)
            counts[..., times <= nodes[-1]] = found[..., _sampled(nodes, times)]
            for first in range(0, len(nodes), 64):
                enter(nodes[first : first + 64], np.log(found[..., first : first + 64]))
            escaped_at = float(nodes[-1]) if found[..., -1].sum(axis=1).max() > ceiling else None
    audits, (prey, predators) = auditor.audits(), counts.sum(axis=1)
    by_patch = {"prey": audits[2 : 2 + size], "predators": audits[2 + size :]}
    return Trajectory(
        method, times, prey, predators, dict(zip(SPECIES, audits, strict=False)), escaped_at, counts, by_patch
    )
