"""Correcting the linear filter's draws with a particle filter on the exact engine.

The ratio of the two likelihoods is a smooth function of the parameters, and each run of the particle filter measures
it with noise. So it is measured at some draws, smoothed by a regression, and then weighs all of them.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import logsumexp

from abm.counts.advancing import States, advance
from abm.streams import Streams
from experiments.inference.stochastic.counting import log_densities
from experiments.inference.stochastic.linear_filter import COVARIANCE, SOURCES
from experiments.inference.stochastic.model import SIGMAS, Model
from experiments.workers.pool import Pool
from meanfield import Scenario
from meanfield.model.events import event_rates
from meanfield.model.parameters import parameters
from meanfield.progress import Tick, task

MEASURED = 80  # draws
MOST_PARTICLES, FEWEST_PARTICLES = 512, 96
EVENTS = 8e7  # that all the particles of all the draws may take, for each time of the census
BLUR = 0.5  # the least variance of counting, as a share of what chance adds between two counts
NOISIEST = 2.5  # the deviation of one measured log likelihood, past which they are of no use


@dataclass(frozen=True)
class Correction:
    """`effective_share` is what the weights leave of the draws, and `noise` the error of one log likelihood."""

    status: str  # corrected, failed or skipped
    particles: int = 0
    noise: float | None = None
    unexplained: float | None = None  # the deviation of the log ratios that neither noise nor regression accounts for
    effective_share: float | None = None


def _scenario(model: Model, point: np.ndarray, trace: np.ndarray) -> Scenario:
    values = {key: float(value) for key, value in model.values(point).items() if key not in SIGMAS}
    top = math.exp(min(trace[:, : model.data.species].max(), 25)) * model.base.area
    return model.base.replace(**values, prey=0, predators=0, ceiling=10 * top + 100)


def _likelihood(
    model: Model, point: np.ndarray, trace: np.ndarray, sigmas: np.ndarray, size: int, streams: Streams, tick: Tick
) -> tuple[float, float]:
    """The log of an unbiased estimate of the likelihood, and a lower estimate of that log's variance."""
    data, scenario, rng = model.data, _scenario(model, point, trace), streams.generator(0)
    times, states, total, variance = (
        data.times * (scenario.dt if data.discrete else 1),
        States.at_start(scenario, size),
        0.0,
        0.0,
    )
    for row, time in enumerate(times):
        logs = np.zeros(size)
        if data.opens[row]:  # the particles start where the linear filter expects them, and are weighed for that
            states, seen = States.at_start(scenario, size), slice(data.species)
            width = 1.2 * np.sqrt(np.maximum(trace[row, COVARIANCE : COVARIANCE + 3 : 2], 1e-12))
            luck = rng.normal(size=(size, 2))
            start, (mean, spread) = trace[row, :2] + width * luck, data.start[row].reshape(2, 2)
            logs = (0.5 * luck**2 + np.log(width) - 0.5 * (start - mean) ** 2 / spread - 0.5 * np.log(spread))[
                :, seen
            ].sum(axis=1)
            states.counts[:, 0, seen] = np.minimum(
                np.round(np.exp(start[:, seen]) * scenario.area), math.floor(scenario.ceiling or 0)
            )
        elif time > times[row - 1]:
            states = advance(scenario, states, times[row - 1], time, streams.spawn(1, row))[0]
        for i in np.flatnonzero(np.isfinite(data.counts[row])):
            logs += log_densities(
                data.error, data.counts[row, i], data.units[i], sigmas[i], states.counts[:, 0, i] / scenario.area
            )
        if not logs.max() > -1e4:
            return -math.inf, math.inf
        weights = np.exp(logs - logs.max())
        total += logs.max() + math.log(weights.mean())
        variance += (weights**2).sum() / weights.sum() ** 2 - 1 / size
        states = states[
            np.searchsorted(np.cumsum(weights), (rng.random() + np.arange(size)) / size * weights.sum() * (1 - 1e-12))
        ]
        tick((row + 1) / len(times))
    return total, variance


def events_between_counts(model: Model, point: np.ndarray, trace: np.ndarray) -> float:
    """What one particle costs from one count to the next, in events. A step costs about as much as twenty."""
    gaps = np.diff(model.data.times, prepend=0).clip(0)
    if model.data.discrete:
        return 20 * float(gaps.mean())
    X, Y = np.exp(trace[:, :2].T) * model.base.area
    rates = event_rates(parameters(_scenario(model, point, trace)), X, Y * (model.data.species - 1))
    return float((sum(rates) * gaps).mean())


def _blurred(model: Model, points: np.ndarray) -> np.ndarray:
    """Sigmas large enough for particles to meet the counts. Both filters take them, so their ratio changes little."""
    sources = np.median(model.filtered(points, True)[1][:, ~model.data.opens, SOURCES:], axis=1).reshape(-1, 2, 3)
    return model.sigmas(points) * np.sqrt(
        np.maximum(BLUR * sources[..., :2].sum(axis=2) / np.maximum(sources[..., 2], 1e-300), 1)
    )


def _smoothed(points: np.ndarray, measured: np.ndarray, ratios: np.ndarray, noise: float) -> tuple[np.ndarray, float]:
    """A quadratic regression, shrunk as far as its own evidence asks, at all points; and the scatter about it."""
    bends, axes = np.linalg.eigh(np.atleast_2d(np.cov(points.T)))
    plain = np.clip((points - points.mean(axis=0)) @ axes / np.sqrt(bends + 1e-300), -3.5, 3.5)
    products = plain @ plain[measured].T
    sizes = (plain**2).sum(axis=1)
    squares = products**2 - sizes[:, None] - sizes[measured] + plain.shape[1]
    best = -math.inf, np.zeros(len(points)), 0.0
    for slope in (0, 0.05, 0.1, 0.2, 0.4, 0.8):
        for bend in (0, 0.02, 0.05, 0.1):
            for rest in (0, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2):
                likeness = slope**2 * products + bend**2 * squares + 100
                covariance = likeness[measured] + (noise**2 + rest**2 + 1e-4) * np.eye(len(measured))
                pull = np.linalg.solve(covariance, ratios - ratios.mean())
                evidence = -0.5 * (pull @ (ratios - ratios.mean()) + np.linalg.slogdet(covariance)[1])
                if evidence > best[0]:
                    best = evidence, likeness @ pull, float(rest)
    return best[1], best[2]


def corrected(model: Model, points: np.ndarray, streams: Streams, pool: Pool) -> tuple[np.ndarray, Correction]:
    """Weights for the draws, which are equal unless the correction has worked."""
    equal = np.full(len(points), 1 / len(points))
    measured = streams.generator(0).choice(len(points), MEASURED, replace=False)
    sigmas = _blurred(model, points[measured])
    linear, traces = model.filtered(points[measured], True, sigmas)
    cost = np.mean(
        [events_between_counts(model, point, trace) for point, trace in zip(points[measured], traces, strict=True)]
    )
    size = int(min(EVENTS / MEASURED / (cost + 1), MOST_PARTICLES)) // 16 * 16
    if size < FEWEST_PARTICLES:
        return equal, Correction("skipped")
    tasks = (
        partial(_likelihood, model, points[at], traces[i], sigmas[i], size, streams.spawn(1, i))
        for i, at in enumerate(measured)
    )
    with task("Correcting them on the exact engine", MEASURED) as done:
        exact, variances = np.array(list(pool.results(tasks, compiled=True, advance=done))).T
    usable = np.isfinite(exact) & (variances < NOISIEST**2)
    noise = float(np.sqrt(np.median(variances)))
    if usable.mean() < 0.75:
        return equal, Correction("failed", size, noise if noise < math.inf else None)
    ratios = (exact + np.where(usable, variances, 0) / 2 - linear)[
        usable
    ]  # the log of an unbiased estimate falls short
    logs, unexplained = _smoothed(points, measured[usable], ratios, float(np.sqrt(variances[usable].mean())))
    weights = np.exp(logs - logsumexp(logs))
    share = float(1 / (weights**2).sum() / len(weights))
    worked = share > 0.1 and unexplained < 3
    return weights if worked else equal, Correction(
        "corrected" if worked else "failed", size, noise, unexplained, share
    )
