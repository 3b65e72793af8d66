"""Particle MCMC: draws from the exact posterior, for a census on which the quick correction fails.

A chain takes or refuses each trial by the particle filter's estimate of the likelihood. That estimate is unbiased, so
the chains settle on the exact posterior, whatever its noise (Andrieu, Doucet and Holenstein 2010).

A run of the particle filter is costly, so it should be spent on a good trial. Most trials are the end of a short walk
on a cheap surrogate: the linear filter's posterior, adjusted by what the particle filter has found so far. Hastings'
ratio removes the surrogate's influence again. The other trials ignore the surrogate, in case it is poor somewhere.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from abm.runs.streams import Streams
from experiments.inference.stochastic.chains import SETTLED, Proposals, accepted, metropolis_step, r_hat, restarts
from experiments.inference.stochastic.correction import Diagnostics
from experiments.inference.stochastic.model import Model
from experiments.inference.stochastic.particles import ParticleFilter, Workload, effort_for, noise_between
from experiments.inference.stochastic.regression import Regression
from experiments.parallel.pool import Pool
from meanfield.progress import Advance, Tick, task

CHAINS = 48
GROUPS = 4  # of chains, which can run side by side
ROUND = 16  # steps of every chain, after which the surrogate and the proposals are learnt again
WARM_UP, FEWEST_ROUNDS = 2, 5  # rounds
MOST_COSTLY_ROUNDS, MOST_CHEAP_ROUNDS = 14, 40
CHEAP_WORK = 2e6  # events in one run of the particle filter, below which rounds count as cheap
WALK = 20  # steps on the surrogate that make one trial
DIRECT_SHARE = 0.25  # of the trials, which ignore the surrogate
FLATTENING = 0.85  # multiplies the surrogate's log likelihood, so that its tails are wider than the posterior's
DEFENSIVE_SHARE = 0.2  # the weight in the surrogate of a plain distribution with heavy tails
BEST_NOISE = 1.1  # the standard deviation of a log likelihood at which a draw costs about least
MOST_PARTICLES_PER_HIT = 400
MOST_WORK = 3e7  # events in one run of the particle filter, of which a round takes 768


class Chains(NamedTuple):
    """Where some chains are, or have been, with a row for each."""

    points: np.ndarray
    log_likelihoods: np.ndarray  # by the particle filter
    animals: np.ndarray  # as the particle filter gave them with that likelihood

    def rows(self, chosen: np.ndarray) -> "Chains":
        """Return the chosen rows of every array."""
        return Chains(*(part[chosen] for part in self))


def _joined(parts: list[Chains], axis: int = 0) -> Chains:
    return Chains(*(np.concatenate(arrays, axis) for arrays in zip(*parts, strict=True)))


def _stacked(steps: list[Chains]) -> Chains:
    """Return the chains at several steps, with a new first axis for the step."""
    return Chains(*(np.array(arrays) for arrays in zip(*steps, strict=True)))


@dataclass(frozen=True, eq=False)
class Sampler:
    """All that the chains use during one round."""

    model: Model
    particle_filter: ParticleFilter
    proposals: Proposals
    linear_error: Regression

    def _adjusted_linear(self, points: np.ndarray) -> np.ndarray:
        """Return the linear filter's log posterior, adjusted and flattened, at points that the prior allows."""
        likelihoods = self.model.filtered(points)[0] + self.linear_error(points)
        return self.model.log_prior(points) + FLATTENING * likelihoods

    @cached_property
    def _defensive_level(self) -> float:
        """What brings the log of the Student distribution to its share of the surrogate."""
        archive = self.proposals.archive
        points = archive[:: max(len(archive) // 100, 1)]
        gaps = self._adjusted_linear(points) - self.proposals.log_density(points)
        return float(np.median(gaps[np.isfinite(gaps)]) + np.log(DEFENSIVE_SHARE))

    def surrogate(self, points: np.ndarray) -> np.ndarray:
        """Return the surrogate's log density.

        A Student distribution is mixed in, or chains would stick where the linear filter errs.
        """
        heights = np.full(len(points), -np.inf)
        allowed = self.model.log_prior(points) > -np.inf
        defensive = self.proposals.log_density(points[allowed]) + self._defensive_level
        heights[allowed] = np.logaddexp(self._adjusted_linear(points[allowed]), defensive)
        return heights

    def trials(self, points: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return a trial for each chain, and the log of Hastings' ratio for it."""
        first_heights = self.surrogate(points)
        walked = points
        heights = first_heights
        for _ in range(WALK):
            walked, heights = metropolis_step(self.surrogate, walked, heights, self.proposals, rng)
        walk_ratios = first_heights - heights
        direct, direct_ratios = self.proposals.trials(points, rng)
        is_direct = rng.random(len(points)) < DIRECT_SHARE
        return np.where(is_direct[:, None], direct, walked), np.where(is_direct, direct_ratios, walk_ratios)

    def run_round(self, chains: Chains, streams: Streams, tick: Tick) -> tuple[Chains, Chains]:
        """Return the chains after each step of a round, and the trials that were put to them, by step and chain."""
        rng = streams.generator(0)
        visited = []
        tried = []
        for step in range(ROUND):
            points, log_ratios = self.trials(chains.points, rng)
            priors = self.model.log_prior(points)
            allowed = priors > -np.inf
            found = self.particle_filter.run(points[allowed], streams.spawn(1, step))
            trials = Chains(points, np.full(len(points), -np.inf), np.zeros_like(chains.animals))
            trials.log_likelihoods[allowed] = found.log_likelihoods
            trials.animals[allowed] = found.animals

            heights = self.model.log_prior(chains.points) + chains.log_likelihoods
            taken = accepted(heights, priors + trials.log_likelihoods, log_ratios, rng)
            old_rows = np.arange(len(points))
            trial_rows = old_rows + len(points)
            chains = _joined([chains, trials]).rows(np.where(taken, trial_rows, old_rows))
            visited.append(chains)
            tried.append(trials)
            tick((step + 1) / ROUND)
        return _stacked(visited), _stacked(tried)


class _Run:
    """The chains, and all that has been learnt about the posterior."""

    def __init__(self, model: Model, approximate: np.ndarray, load: Workload, streams: Streams, pool: Pool) -> None:
        self.model = model
        self.load = load
        self.streams = streams
        self.pool = pool
        self.rng = streams.generator(0)
        self.archive = approximate
        self.rounds: list[Chains] = []  # by step and chain
        self.tried_points: list[np.ndarray] = []
        self.tried_likelihoods: list[np.ndarray] = []
        self._set_effort(len(model.census))
        self._measure(approximate[self.rng.choice(len(approximate), CHAINS, replace=False)])

    def _set_effort(self, hits: float) -> None:
        effort = effort_for(self.load, hits, MOST_PARTICLES_PER_HIT)
        self.particle_filter = ParticleFilter(self.model, self.model.data, effort)

    def _measure(self, points: np.ndarray) -> None:
        """Put the chains at some points, and find the particle filter's noise and cost there."""
        twice = np.vstack([points, points])
        streams = self.streams.spawn(1, len(self.tried_points))
        found = self.particle_filter.run_on(self.pool, "Tuning the particle filter", twice, streams)
        self.chains = Chains(points, found.log_likelihoods[:CHAINS], found.animals[:CHAINS])
        self.noise = noise_between(found.log_likelihoods[:CHAINS], found.log_likelihoods[CHAINS:])
        self.particles = round(found.particles.mean() / len(self.model.census))
        self.work = float(found.work.mean())
        self.tried_points.append(twice)
        self.tried_likelihoods.append(found.log_likelihoods)

    @property
    def feasible(self) -> bool:
        """Whether the particle filter is quick enough, and can follow the census at over a quarter of the points."""
        return self.work <= MOST_WORK and np.isfinite(self.chains.log_likelihoods).mean() > 0.25

    def tune(self) -> None:
        """Bring the particle filter's noise down to its best value, as far as the work allows."""
        factor = min((self.noise / BEST_NOISE) ** 2, 8.0, MOST_WORK / self.work)
        self._set_effort(self.particle_filter.effort.hits * max(factor, 1.0))
        self._measure(self.chains.points)

    def _linear_error(self) -> Regression:
        """Return the linear filter's error, from the recent trials that were not far below the rest."""
        points = np.concatenate(self.tried_points[-4:])
        exact = np.concatenate(self.tried_likelihoods[-4:])
        heights = self.model.log_prior(points) + exact
        near = heights > np.quantile(heights[np.isfinite(heights)], 0.9) - self.model.size - 8
        linear = self.model.filtered(points[near])[0]
        usable = np.isfinite(linear)
        return Regression(points[near][usable], exact[near][usable] - linear[usable], min(self.noise, 3.0))

    def run_round(self, advance: Advance) -> None:
        """Take every chain through one more round. Until the warm-up is over, stuck chains start again."""
        if len(self.rounds) < WARM_UP:
            heights = self.model.log_prior(self.chains.points) + self.chains.log_likelihoods
            self.chains = self.chains.rows(restarts(heights, self.model.size, self.rng))
        sampler = Sampler(self.model, self.particle_filter, Proposals(self.archive), self._linear_error())
        tasks = (
            partial(sampler.run_round, self.chains.rows(group), self.streams.spawn(2, len(self.rounds), number))
            for number, group in enumerate(np.split(np.arange(CHAINS), GROUPS))
        )
        visited, tried = zip(*self.pool.results(tasks, in_threads=True, advance=advance), strict=True)
        history = _joined(list(visited), axis=1)
        trials = _joined(list(tried), axis=1)
        self.rounds.append(history)
        self.chains = history.rows(np.array(-1))
        self.tried_points.append(trials.points.reshape(-1, self.model.size))
        self.tried_likelihoods.append(trials.log_likelihoods.ravel())
        recent = _joined(self.rounds[len(self.rounds) // 2 :]).points.reshape(-1, self.model.size)
        if len(np.unique(recent, axis=0)) > 10 * self.model.size:
            self.archive = recent

    @property
    def kept(self) -> Chains:
        """The steps after the warm-up, by step and chain. A long run leaves out its first quarter."""
        return _joined(self.rounds[max(WARM_UP, len(self.rounds) // 4) :])


def particle_mcmc(
    model: Model, approximate: np.ndarray, load: Workload, streams: Streams, pool: Pool
) -> tuple[Chains, Diagnostics, float] | None:
    """Return draws from the exact posterior, their diagnostics and their R-hat; or None, if they would take too long.

    The chains start at some of the `approximate` draws.
    """
    if 3 * len(model.census) * load.work.sum() > MOST_WORK:  # even if a third of the particles met every count
        return None
    run = _Run(model, approximate, load, streams, pool)
    if not run.feasible:
        return None
    with task("Drawing from the exact posterior (particle MCMC)", FEWEST_ROUNDS * GROUPS) as advance:
        run.run_round(advance)
        run.tune()
        for _ in range(FEWEST_ROUNDS - 1):
            run.run_round(advance)
    most_rounds = MOST_CHEAP_ROUNDS if run.work < CHEAP_WORK else MOST_COSTLY_ROUNDS
    with task("Going on until the chains agree", (most_rounds - FEWEST_ROUNDS) * GROUPS) as advance:
        while len(run.rounds) < most_rounds and r_hat(run.kept.points) >= SETTLED:
            run.run_round(advance)
    kept = run.kept
    acceptance = float((np.diff(kept.log_likelihoods, axis=0) != 0).mean())
    diagnostics = Diagnostics("exact", run.particles, run.noise if run.noise < np.inf else None, acceptance=acceptance)
    draws = Chains(*(part.reshape(-1, *part.shape[2:]) for part in kept))
    return draws, diagnostics, r_hat(kept.points)
