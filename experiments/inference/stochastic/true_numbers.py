"""The true numbers of animals behind the counts, given each draw's parameters.

Every table of `animals` here is by draw, row of the census, moment and species. The two moments are `PREDICTED`,
before the row's counts are seen, and `FILTERED`, after.
"""

import math

import numpy as np

from abm.runs.streams import Streams
from experiments.inference.stochastic import linear_filter
from experiments.inference.stochastic.counting import LOGNORMAL, POISSON
from experiments.inference.stochastic.linear_filter import BELIEF, Counts
from experiments.inference.stochastic.model import Model
from experiments.inference.stochastic.particle_kernel import FILTERED, PREDICTED
from experiments.inference.stochastic.particles import FEWEST_HITS, ParticleFilter, Workload, effort_for
from experiments.parallel.pool import Pool

USUAL_WORK, MOST_WORK = 2e8, 5e9  # in events, for all the draws
PARTICLES_PER_HIT = 6  # a usual number, for an estimate of the work
PLENTY = 30  # animals of each species, at which the linear filter's belief is good enough to start particles from
LEAD = 4  # rows that the particles follow at least, so that they forget their start


def _from_belief(beliefs: np.ndarray, area: float, rng: np.random.Generator) -> np.ndarray:
    """Return one draw of both species' numbers from each of the linear filter's beliefs."""
    prey_mean, predator_mean, prey_variance, covariance, predator_variance = np.moveaxis(beliefs, -1, 0)
    first, second = rng.normal(size=(2, *prey_mean.shape))
    prey_deviation = np.sqrt(np.maximum(prey_variance, 1e-300))
    shared = covariance / prey_deviation
    unshared = np.sqrt(np.maximum(predator_variance - shared**2, 0))
    logs = np.stack([prey_mean + prey_deviation * first, predator_mean + shared * first + unshared * second], axis=-1)
    return np.exp(np.minimum(logs + math.log(area), 29))  # a scenario starts with at most 1e13 animals


def _most_behind_a_zero(model: Model, points: np.ndarray) -> np.ndarray:
    """Return by draw and species a number of animals that is counted as zero less than once in a thousand times."""
    data = model.data
    sigmas = model.sigmas(points)
    if data.error == POISSON:
        densities = np.broadcast_to(7 * data.units, sigmas.shape)
    elif data.error == LOGNORMAL:
        densities = data.units * np.exp(3.1 * sigmas)
    else:
        densities = 3.1 * sigmas
    return densities * model.base.area


def by_linear_filter(model: Model, points: np.ndarray, traces: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the animals as the linear filter believes them to be, given its `traces` at the `points`."""
    data = model.data
    area = model.base.area
    predicted = _from_belief(traces[..., linear_filter.PREDICTED :][..., :BELIEF], area, rng)
    filtered = np.round(_from_belief(traces[..., linear_filter.FILTERED :][..., :BELIEF], area, rng))
    # A normal belief fits small numbers badly, so keep its tails from contradicting the counts.
    filtered = np.where(data.counts > 0, np.maximum(filtered, 1), filtered)
    most = np.floor(_most_behind_a_zero(model, points))[:, None, :]
    filtered = np.where(data.counts == 0, np.minimum(filtered, most), filtered)
    return np.stack([predicted, filtered], axis=2) * data.living[:, None, :]


def _last_stretch(model: Model, load: Workload, traces: np.ndarray) -> tuple[Counts, slice]:
    """Return the end of the latest series as a separate census, and the rows that it covers.

    It starts from the linear filter's belief, at the latest row where that can be trusted.
    """
    data = model.data
    last = model.last_row
    opening = int(np.flatnonzero(data.opens[: last + 1])[-1])
    numerous = load.animals[:, : data.species].min(axis=1) >= PLENTY
    first = max((row for row in range(opening, last - LEAD + 1) if numerous[row]), default=opening)
    rows = slice(first, last + 1)
    by_row = {name: getattr(data, name)[rows].copy() for name in ("times", "counts", "opens", "start", "living")}
    if first > opening:
        beliefs = traces[:, first, linear_filter.FILTERED :]
        means = beliefs[:, :2]
        variances = beliefs[:, [2, 4]]
        over_all_draws = np.maximum(variances.mean(axis=0) + means.var(axis=0), 1e-10)
        by_row["start"][0] = np.concatenate([means.mean(axis=0), over_all_draws])
        by_row["counts"][0] = np.nan  # the belief holds them already
        by_row["opens"][0] = True
    return data._replace(**by_row), rows


def by_particle_filter(
    model: Model, points: np.ndarray, traces: np.ndarray, load: Workload, streams: Streams, pool: Pool
) -> tuple[np.ndarray, float]:
    """Return the animals from a particle filter, and the share of the draws whose last ones it gave.

    The particles follow the whole census if that is quick, and else its end. The linear filter fills in the rest.
    """
    animals = by_linear_filter(model, points, traces, streams.generator(0))
    particles = len(points) * FEWEST_HITS * PARTICLES_PER_HIT
    data = model.data
    rows = slice(0, len(model.census))
    if particles * load.work.sum() > USUAL_WORK:
        data, rows = _last_stretch(model, load, traces)
    work = particles * load.work[rows].sum()
    if work > MOST_WORK:
        return animals, 0.0
    most_per_hit = int(min(PARTICLES_PER_HIT * MOST_WORK / work, 100))
    particle_filter = ParticleFilter(model, data, effort_for(load, FEWEST_HITS, most_per_hit))
    found = particle_filter.run_on(pool, "Drawing the final numbers of animals", points, streams.spawn(1))
    followed = np.isfinite(found.log_likelihoods)
    # In the first row, the particles only repeat the belief that they start from.
    animals[followed, rows.start + 1 : rows.stop, PREDICTED] = found.animals[followed, 1:, PREDICTED]
    animals[followed, rows, FILTERED] = found.animals[followed, :, FILTERED]
    return animals, float(followed.mean())
