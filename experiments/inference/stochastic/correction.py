"""Correcting the linear filter's draws with a particle filter on the exact engine.

The particle filter measures the linear filter's error at some of the draws. A regression carries that error over to
all of them, as weights. This is quick, but it holds only where the error is small and smooth.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from abm.runs.streams import Streams
from experiments.inference.stochastic.linear_filter import SOURCES
from experiments.inference.stochastic.model import Model
from experiments.inference.stochastic.particles import FEWEST_HITS, ParticleFilter, Workload, effort_for, noise_between
from experiments.inference.stochastic.regression import Regression
from experiments.parallel.pool import Pool

FEWEST_DRAWS = 80  # at which the error is measured
DRAWS_PER_UNKNOWN = 40  # if the work allows so many
REPEATS = 32  # of them are measured twice, to find the noise
USUAL_WORK, MOST_WORK = 4e8, 4e9  # in events
PARTICLES_PER_HIT = 4  # a usual number, for an estimate of the work
BLUR = 0.5  # the least variance of counting, as a share of what chance adds between two counts

# The correction has failed if it passes one of these limits.
MOST_NOISE = 2.0  # the standard deviation of one log likelihood
MOST_UNEXPLAINED = 0.8
FEWEST_USABLE = 0.95  # the share of the draws at which the particles could follow the census
SMALLEST_SHARE = 0.3  # of the draws that their weights leave


@dataclass(frozen=True)
class Diagnostics:
    """How the draws were made.

    The `status` is `corrected` or `exact` (by particle MCMC). With `skipped` or `failed`, the draws are the linear
    filter's alone.
    """

    status: str
    particles: int = 0  # the mean number at each row of the census
    noise: float | None = None  # the standard deviation of one log likelihood
    unexplained: float | None = None  # that of the linear filter's error, beyond the noise and the regression
    effective_share: float | None = None  # what the weights leave of the draws
    acceptance: float | None = None  # the share of particle MCMC's trials that were taken

    @property
    def is_linear_only(self) -> bool:
        """Whether the exact engine had no part in the draws."""
        return self.status in ("skipped", "failed")


def _blurred(model: Model, points: np.ndarray) -> np.ndarray:
    """Return sigmas that let particles meet the counts. Both filters take them, so their ratio changes little."""
    traces = model.filtered(points, traced=True)[1]
    sources = np.median(traces[:, ~model.data.opens, SOURCES:], axis=1).reshape(-1, 2, 3)
    process_variance = sources[..., :2].sum(axis=2)
    counting_variance = np.maximum(sources[..., 2], 1e-300)
    return model.sigmas(points) * np.sqrt(np.maximum(BLUR * process_variance / counting_variance, 1))


def correct(
    model: Model, points: np.ndarray, load: Workload, streams: Streams, pool: Pool
) -> tuple[np.ndarray, Diagnostics]:
    """Return weights for the draws, which are equal unless the correction has worked."""
    equal = np.full(len(points), 1 / len(points))
    rows = len(model.census)
    work_per_hit = PARTICLES_PER_HIT * load.work.sum()
    affordable_hits = MOST_WORK / (FEWEST_DRAWS + REPEATS) / work_per_hit
    if affordable_hits < max(rows / 3, FEWEST_HITS):
        return equal, Diagnostics("skipped")
    effort = effort_for(load, min(2 * rows, affordable_hits), most_per_hit=6 * PARTICLES_PER_HIT)
    affordable_draws = USUAL_WORK / (effort.hits * work_per_hit)
    count = max(int(min(affordable_draws, DRAWS_PER_UNKNOWN * model.size)), FEWEST_DRAWS)

    measured = points[streams.generator(0).choice(len(points), count, replace=False)]
    sigmas = _blurred(model, measured)
    runs = np.r_[np.arange(count), np.arange(REPEATS)]
    found = ParticleFilter(model, model.data, effort).run_on(
        pool, "Correcting the draws by exact simulation", measured[runs], streams.spawn(1), sigmas[runs]
    )
    noise = noise_between(found.log_likelihoods[:REPEATS], found.log_likelihoods[count:])
    particles = round(found.particles.mean() / rows)
    exact = found.log_likelihoods[:count]
    linear = model.filtered(measured, sigmas=sigmas)[0]
    usable = np.isfinite(exact) & np.isfinite(linear)
    if noise > MOST_NOISE or usable.mean() < FEWEST_USABLE:
        return equal, Diagnostics("failed", particles, noise if noise < np.inf else None)

    error = Regression(measured[usable], exact[usable] - linear[usable], noise)
    weights = softmax(error(points))
    share = float(1 / (weights**2).sum() / len(weights))
    if share < SMALLEST_SHARE or error.unexplained > MOST_UNEXPLAINED:
        return equal, Diagnostics("failed", particles, noise, error.unexplained, share)
    return weights, Diagnostics("corrected", particles, noise, error.unexplained, share)
