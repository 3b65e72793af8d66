"""Running the particle filter on a census, and what that will cost."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from abm.compiled.compiler import kernel
from abm.compiled.vector import LANES
from abm.counts.continuous import event
from abm.counts.discrete import step
from abm.runs.streams import ANIMALS, Streams
from experiments.inference.stochastic import linear_filter
from experiments.inference.stochastic.linear_filter import Counts
from experiments.inference.stochastic.model import Model
from experiments.inference.stochastic.particle_kernel import Effort, filter_kernel, new_workspace
from experiments.parallel.pool import Pool
from meanfield.model.events import event_rates
from meanfield.model.parameters import is_core, parameters
from meanfield.progress import Tick, task, unwatched

# Work is counted in events, of which a core simulates about a hundred million in a second.
STEP_COST = 15  # one step of the discrete clock
WEIGHING_COST = 20  # drawing one particle's ancestor and weather, and weighing it
FEWEST_HITS = 24
_POINTS_PER_TASK = 8

_kernels: dict[str, Callable] = {}
_compiling = threading.Lock()


class Filtered(NamedTuple):
    """What the particle filter found, with a row for each point."""

    log_likelihoods: np.ndarray  # each is the log of an unbiased estimate; minus infinity if no particle met a count
    animals: np.ndarray  # by point, row of the census, particle (predicted or filtered) and species
    particles: np.ndarray  # over all rows
    work: np.ndarray  # in events


@dataclass(frozen=True, eq=False)
class Workload:
    """What one particle meets, as the linear filter sees it."""

    animals: np.ndarray  # the typical numbers, by row and species; NaN where a species is absent
    moves: np.ndarray  # the events or steps that lead up to each row
    work: np.ndarray  # what they cost, with the weighing

    @property
    def fewest_animals(self) -> float:
        return float(np.nanmin(self.animals))


def workload(model: Model, points: np.ndarray) -> Workload:
    """Return the workload at typical values among some draws."""
    data = model.data
    traces = model.filtered(points[:: max(len(points) // 50, 1)], traced=True)[1]
    log_densities = np.median(traces[:, :, linear_filter.FILTERED : linear_filter.FILTERED + 2], axis=0)
    animals = np.exp(np.minimum(log_densities, 30)) * model.base.area * data.living
    gaps = np.where(data.opens, 0.0, np.diff(data.times, prepend=0))
    if data.discrete:
        moves = gaps
        work = STEP_COST * moves
    else:
        typical = model.coordinates.values(np.median(points, axis=0))
        moves = gaps * sum(event_rates(parameters(model.base.replace(**typical)), *animals.T))
        work = moves
    return Workload(np.where(data.living > 0, animals, np.nan), moves, work + WEIGHING_COST)


def effort_for(load: Workload, hits: float, most_per_hit: int) -> Effort:
    """Return the filter's settings for a target of `hits` at each row, with so many particles at most for each hit.

    The variance of a log likelihood is roughly the number of rows over `hits`.
    """
    hits = max(hits, FEWEST_HITS)
    return Effort(
        hits=float(hits),
        most_particles=int(hits * most_per_hit),
        most_moves=int(100 * load.moves.max() + 1000),
        ceiling=float(100 * np.nanmax(load.animals) + 1000),
    )


@dataclass(frozen=True, eq=False)
class ParticleFilter:
    """The filter for the `data` of a model: its whole census, or the end of it."""

    model: Model
    data: Counts
    effort: Effort

    def _kernel(self, *arguments: object) -> Callable:
        """Return the compiled filter for this clock. The core model has a faster one on the continuous clock."""
        move = step if self.data.discrete else event
        with_fitted_options = self.model.numbers._replace(**dict.fromkeys(self.model.rates, 1.0))
        core = move is event and is_core(with_fitted_options)
        name = f"{move.__name__}_core" if core else move.__name__
        with _compiling:
            if name not in _kernels:
                _kernels[name] = kernel(filter_kernel(move, core), name, "the particle filter", *arguments)
        return _kernels[name]

    def run(
        self, points: np.ndarray, streams: Streams, sigmas: np.ndarray | None = None, tick: Tick = unwatched
    ) -> Filtered:
        """Filter once for each point, here. Any `sigmas` replace those of the points."""
        rates, extras = self.model.kernel_inputs(points, sigmas)
        workspace = new_workspace(self.effort, streams.words(ANIMALS, 0, LANES))
        count = len(points)
        animals = np.zeros((count, len(self.data.times), 2, 2))
        found = Filtered(np.empty(count), animals, np.empty(count), np.empty(count))
        move_cost = STEP_COST if self.data.discrete else 1
        compiled = None
        for index in range(count):
            inputs = (self.model.numbers, self.data, rates[index : index + 1], extras[index])
            arguments = (*inputs, self.effort, workspace, found.animals[index])
            compiled = compiled or self._kernel(*arguments)
            workspace.moves[0] = workspace.particles[0] = 0
            found.log_likelihoods[index] = compiled(*arguments)
            found.particles[index] = workspace.particles[0]
            found.work[index] = move_cost * workspace.moves[0] + WEIGHING_COST * workspace.particles[0]
            tick((index + 1) / count)
        return found

    def run_on(
        self, pool: Pool, description: str, points: np.ndarray, streams: Streams, sigmas: np.ndarray | None = None
    ) -> Filtered:
        """Filter once for each point on a pool of workers, with a progress bar. The workers change no number."""
        if sigmas is None:
            sigmas = self.model.sigmas(points)
        parts = [slice(first, first + _POINTS_PER_TASK) for first in range(0, len(points), _POINTS_PER_TASK)]
        tasks = (partial(self.run, points[part], streams.spawn(part.start), sigmas[part]) for part in parts)
        with task(description, len(parts)) as advance:
            found = list(pool.results(tasks, in_threads=True, advance=advance))
        return Filtered(
            log_likelihoods=np.concatenate([part.log_likelihoods for part in found]),
            animals=np.concatenate([part.animals for part in found]),
            particles=np.concatenate([part.particles for part in found]),
            work=np.concatenate([part.work for part in found]),
        )


def noise_between(first: np.ndarray, second: np.ndarray) -> float:
    """Return the standard deviation of one log likelihood, from two runs at the same points. It ignores outliers."""
    both_finite = np.isfinite(first) & np.isfinite(second)
    gaps = np.full(len(first), np.inf)
    gaps[both_finite] = np.abs(first[both_finite] - second[both_finite])
    return float(np.quantile(gaps, 0.68, method="higher") / np.sqrt(2))
