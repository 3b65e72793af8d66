"""The parts of compiled code, each against NumPy or SciPy."""

import math

import numba
import numpy as np
import pytest
from scipy import stats

from abm.compiled import functions, generator, samplers
from abm.compiled.primitives import load, store
from abm.compiled.vector import LANES
from abm.runs.streams import ANIMALS, Streams

DRAWS = 400_000


@numba.njit
def _functions(values):
    logs, near_one, exponentials = np.empty_like(values), np.empty_like(values), np.empty_like(values)
    for row in range(len(values)):
        store(logs, row, functions.log(load(values, row)))
        store(near_one, row, functions.log1p(load(values, row)))
        store(exponentials, row, functions.exp(0.0 - load(values, row)))
    return logs, near_one, exponentials


@numba.njit
def _uniforms(seed, count):
    rng, drawn = generator.read(seed), np.empty(count)
    for i in range(count):
        rng, drawn[i] = generator.uniform(rng)
    return drawn


@numba.njit
def _draw(seeds, given, rows):
    """Binomial draws, or Poisson ones where the number of trials is negative."""
    rng, drawn = generator.read(seeds), np.empty((rows, LANES))
    for row in range(rows):
        if given[0, 0] < 0:
            rng, count = samplers.poisson(rng, load(given, 1))
        else:
            rng, count = samplers.binomial(rng, load(given, 0), load(given, 1))
        store(drawn, row, count)
    return drawn


@numba.njit
def _hat(trials, value):
    return samplers.poisson_hat(value) if trials < 0 else samplers.binomial_hat(trials, value)


def draws(trials, value, count=DRAWS):
    seeds = Streams(1).words(ANIMALS, 0, LANES).T.copy()
    return _draw(seeds, np.repeat([[float(trials)], [value]], LANES, axis=1), count // LANES).ravel()


def test_log_and_exp_match_numpy():
    values = np.append(np.geomspace(1e-300, 690, 999 * LANES), np.linspace(0.5, 2, 999 * LANES)).reshape(-1, LANES)
    for ours, theirs in zip(_functions(values), (np.log(values), np.log1p(values), np.exp(-values)), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-15)


def test_the_generator_is_xoshiro256_plus_plus():
    first = [41943041, 58720359, 3588806011781223, 3591011842654386, 9228616714210784205]  # from the state 1, 2, 3, 4
    assert _uniforms(np.array([1, 2, 3, 4], np.uint64), 5).tolist() == [((bits >> 12) + 0.5) / 2**52 for bits in first]
    assert (Streams(5).words(ANIMALS, 7, 2) == Streams(5).words(ANIMALS, 0, 9)[7:]).all()


BINOMIALS = [
    (1, 0.3),
    (10, 0.5),
    (99, 0.5),
    (101, 0.5),
    (120, 0.17),
    (300, 0.8),
    (70, 0.999),
    (1e4, 1e-7),
    (1e4, 0.0051),
    (1e9, 2e-8),
    (1e9, 0.3),
    (1e14, 0.6),
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trials", "value"), BINOMIALS + [(-1, mean) for mean in (1e-3, 0.7, 24, 49.9, 50, 300, 1e6, 1e14)]
)
def test_a_sampler_has_scipys_distribution(trials, value):
    law = stats.poisson(value) if trials < 0 else stats.binom(int(trials), value)
    edges = np.unique(np.floor(law.mean() + law.std() * np.linspace(-3.5, 3.5, 60)))
    # Past 1e12 SciPy's own tails lose accuracy, and the normal curve is exact to 1e-6.
    cdf = stats.norm(law.mean(), law.std()).cdf(edges + 0.5) if law.mean() > 1e12 else law.cdf(edges)
    expected = np.diff([0, *cdf, 1]) * DRAWS
    drawn = draws(trials, value)
    seen = np.bincount(np.searchsorted(edges, drawn), minlength=len(expected))
    assert (drawn == drawn.round()).all() and not seen[expected == 0].any()
    assert stats.chisquare(seen[expected > 0], expected[expected > 0]).pvalue > 1e-4


def test_the_samplers_at_their_edges():
    for trials, value, count in [(0, 0.5, 0), (500, 0.0, 0), (500, 1.0, 500), (-1, 0.0, 0)]:
        assert (draws(trials, value, 160) == count).all()


@pytest.mark.parametrize("chance", [None, 1e-6, 0.01, 0.2, 0.5])
def test_the_rejection_hats_cover_their_distributions(chance):
    across = np.linspace(1e-4, 1 - 1e-4, 20_001) - 0.5
    for mean in np.append(np.linspace(samplers.LARGE, 90, 41), np.geomspace(90, 1e6, 15)):
        trials = math.ceil(mean / chance) if chance else -1
        law = stats.binom(trials, chance) if chance else stats.poisson(mean)
        tail, width, centre, height = _hat(float(trials), chance or mean)
        unit = law.pmf(math.floor((trials + 1) * chance)) if chance else 1 / math.sqrt(2 * math.pi * mean)
        edge = 1 / (0.5 - np.abs(across))
        assert (
            law.pmf(np.floor((2 * tail * edge + width) * across + centre)) / unit < height / (tail * edge**2 + width)
        ).all()
