"""The particle filter and particle MCMC, against likelihoods that are worked out exactly on all the states."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import linalg, special, stats

from abm.runs.streams import Streams
from experiments.inference.stochastic.counting import LOGNORMAL, NORMAL, log_chance
from experiments.inference.stochastic.model import START_PRIOR, Model
from experiments.inference.stochastic.particle_kernel import FILTERED
from experiments.inference.stochastic.particle_mcmc import particle_mcmc
from experiments.inference.stochastic.particles import ParticleFilter, effort_for, workload
from experiments.parallel.pool import Pool
from meanfield import Scenario

CALM = ("weather_prey", "weather_predators")
NAN = np.nan


def model_of(scenario, prey, predators=NAN, rates=("r",), held=CALM, error="poisson", sigma=None):
    census = pd.DataFrame({"time": np.arange(len(prey), dtype=float), "prey": prey, "predators": predators})
    guess = scenario.to_dict() | {"predators": 1.0}
    return Model(census.assign(series=""), scenario, guess, list(rates), held, error, sigma, (1.0, 1.0))


def filtered(model, runs, hits=24):
    points = np.tile(model.coordinates.point(model.base.to_dict()), (runs, 1))
    effort = effort_for(workload(model, points), hits, most_per_hit=20)
    return ParticleFilter(model, model.data, effort).run(points, Streams(1))


def start_chances(first_count, size):
    """The prior of the first number of animals: log-normal about the first count, and rounded."""
    edges = np.log(np.arange(size) + 0.5)
    return np.diff(stats.norm.cdf(edges, np.log(first_count), START_PRIOR), prepend=0)


def forward(start, transition, chances):
    """The exact likelihood, and the distribution of the last state."""
    state = start * chances[0]
    for chance in chances[1:]:
        state = state @ transition * chance
    return state.sum(), state / state.sum()


def poisson_chances(counts, animals):
    return [np.ones(len(animals)) if np.isnan(count) else stats.poisson.pmf(count, animals) for count in counts]


def is_unbiased(log_likelihoods, exact):
    ratios = np.exp(log_likelihoods) / exact
    error = stats.sem(ratios)
    return abs(ratios.mean() - 1) < 4 * error and error < 0.02


@pytest.mark.parametrize(("error", "count"), [(LOGNORMAL, 7.0), (NORMAL, 7.0), (NORMAL, -1.0)])
def test_a_count_is_read_to_the_nearest_animal(error, count):
    counting = stats.lognorm(0.3, scale=2.5) if error == LOGNORMAL else stats.norm(2.5, 0.3)
    chance = abs(counting.sf(count - 0.25) - counting.sf(count + 0.25)) or np.diff(counting.cdf([-1.25, -0.75]))[0]
    assert log_chance(error, count, 0.5, 0.3, 5.0, 2.0) == approx(np.log(chance / 0.5))


def test_the_likelihood_of_both_species_is_unbiased_and_so_is_the_chance_of_a_loss():
    r, K, b, s, C = 0.8, 8, 0.15, 0.4, 2
    prey, predators = [5, 3, NAN, 9, 4, 7], [2, 3, 1, 0, NAN, 0]
    most_prey, most_predators = 36, 22
    X, Y = np.divmod(np.arange(most_prey * most_predators), most_predators)
    generator = np.zeros((len(X), len(X)))
    events = [(r * X, 1, 0), (r * X * X / K + b * X * Y * (1 - 1 / C), -1, 0), (b * X * Y / C, -1, 1), (s * Y, 0, -1)]
    for rate, more_X, more_Y in events:
        inside = np.flatnonzero((rate > 0) & (X + more_X < most_prey) & (Y + more_Y < most_predators))
        generator[inside, inside + more_X * most_predators + more_Y] += rate[inside]
        generator -= np.diag(rate)
    start = np.outer(start_chances(5, most_prey), start_chances(2, most_predators)).ravel()
    chances = np.multiply(poisson_chances(prey, X), poisson_chances(predators, Y))
    exact, last = forward(start, linalg.expm(generator), chances)

    scenario = Scenario(clock="continuous", r=r, K=K, b=b, s=s, C=C, horizon=5)
    found = filtered(model_of(scenario, prey, predators), runs=2000)
    assert is_unbiased(found.log_likelihoods, exact)
    lost = found.animals[:, -1, FILTERED, 1] == 0
    assert abs(lost.mean() - last[Y == 0].sum()) < 4 * stats.sem(lost)
    wrong = filtered(model_of(scenario.replace(s=1.25 * s), prey, predators), runs=2000)
    assert not is_unbiased(wrong.log_likelihoods, exact)


def decline_likelihood(r, counts, clock="continuous"):
    """For prey that only die, and are counted with Poisson errors."""
    animals = np.arange(150)
    survival = np.exp(r) if clock == "continuous" else 1 + r
    transition = stats.binom.pmf(animals, animals[:, None], survival)
    return forward(start_chances(counts[0], len(animals)), transition, poisson_chances(counts, animals))[0]


@pytest.mark.slow
def test_the_likelihood_is_unbiased_on_the_discrete_clock():
    counts = [20, 11, 14, NAN, 3, 0, 1]
    scenario = Scenario(r=-0.3, predators=0, horizon=6)
    found = filtered(model_of(scenario, counts), runs=2000)
    assert is_unbiased(found.log_likelihoods, decline_likelihood(-0.3, counts, "discrete"))


def test_with_many_animals_and_lasting_weather_the_two_filters_agree():
    scenario = Scenario(clock="continuous", r=0.05, K=np.inf, predators=0, horizon=7)
    scenario = scenario.replace(weather_prey=0.2, weather_memory=0.7, weather_period=1.5)
    model = model_of(scenario, [500, 640, 800, 820, 700, 560, 500, 530], error="lognormal", sigma=0.1)
    linear = model.filtered(model.coordinates.point(scenario.to_dict())[None])[0][0]
    exact = special.logsumexp(filtered(model, runs=200, hits=100).log_likelihoods) - np.log(200)
    assert exact == approx(linear, abs=0.1)


@pytest.mark.slow
def test_particle_mcmc_finds_the_exact_posterior_from_a_wrong_start():
    counts = [12, 9, 10, 4, NAN, 2, 0, 1, 0, 0, 0]
    scenario = Scenario(clock="continuous", r=-0.3, K=np.inf, predators=0, horizon=10)
    model = model_of(scenario, counts)
    grid = np.linspace(-4, -1e-3, 400)[:, None]  # growth is far too unlikely to matter
    weights = np.exp(model.log_prior(grid)) * [decline_likelihood(r, counts) for r in model.values(grid)["r"]]
    mean = np.average(grid[:, 0], weights=weights)
    deviation = np.sqrt(np.average((grid[:, 0] - mean) ** 2, weights=weights))

    wrong = np.random.default_rng(1).normal(mean + 2 * deviation, deviation / 2, (500, 1))
    draws, diagnostics, r_hat = particle_mcmc(model, wrong, workload(model, wrong), Streams(1), Pool(1))
    assert diagnostics.status == "exact" and r_hat < 1.1
    assert draws.points.mean() == approx(mean, abs=4 * deviation / np.sqrt(400))  # as from 400 independent draws
    assert draws.points.std() == approx(deviation, rel=4 / np.sqrt(2 * 400))
