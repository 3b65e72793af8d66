"""The approximate posterior, which is that of the linear filter: first its peaks, and then draws from it."""

import itertools

import numpy as np
from scipy import linalg, optimize

from experiments.inference.census.problem import NO_FIT
from experiments.inference.intervals import SIGNED
from experiments.inference.stochastic.chains import SETTLED, Proposals, metropolis_step, r_hat, restarts
from experiments.inference.stochastic.model import RATE_PRIOR, Model
from meanfield import InputError
from meanfield.progress import task

CHAINS = 64
ROUND = 120  # steps of every chain
FEWEST_ROUNDS, MOST_ROUNDS = 4, 12
RIVAL = 6.0  # a second peak matters if its log posterior is within this much of the highest
_POLISHED = 3  # the best rough climbs, which go on to their peaks
_KEPT_STEPS = 60  # of every chain, roughly
_HOPELESS = 1e12  # the misfit of a point that cannot follow the census


def _climb(model: Model, start: np.ndarray, steps: int) -> optimize.OptimizeResult:
    """Go uphill from a start, for at most so many steps."""
    nudges = 1e-5 * np.eye(model.size + 1, model.size, -1)

    def misfit(point: np.ndarray) -> tuple[float, np.ndarray]:
        heights = model.log_posterior(point + nudges)
        if not np.isfinite(heights).all():
            return _HOPELESS, np.zeros(model.size)
        depth = np.arcsinh((1e3 - heights) / 1e3) * 1e3  # so that a far start does not leap past the peak
        return depth[0], (depth[1:] - depth[0]) / 1e-5

    bounds = [(middle - 4 * RATE_PRIOR, middle + 4 * RATE_PRIOR) for middle in model.centre]
    bounds += [(0.01, 5)] * len(model.deviations)
    return optimize.minimize(
        misfit, start, jac=True, bounds=bounds, method="L-BFGS-B", options={"maxiter": steps, "ftol": 1e-11}
    )


def _starts(model: Model, guesses: list[dict[str, float]], rng: np.random.Generator) -> np.ndarray:
    """Return the guesses, and the best six of a thousand points scattered about them."""
    rates = np.array([model.coordinates.point(guess) for guess in guesses])
    guessed = np.hstack([rates, np.full((len(guesses), len(model.deviations)), 0.3)])
    scattered = guessed[rng.integers(len(guesses), size=1000)]
    scattered[:, : len(model.rates)] += rng.normal(0, 1, (1000, 1)) * rng.uniform(0, 1.5, (1000, len(model.rates)))
    best = np.argsort(-model.log_posterior(scattered))[:6]
    return np.vstack([guessed, scattered[best]])


def peaks(model: Model, guesses: list[dict[str, float]], rng: np.random.Generator) -> list[np.ndarray]:
    """Return the highest point of the posterior, and any rival at which the prey's growth rate has the other sign.

    Falling counts can mean a negative `r`, or a positive `r` with a low `K`. Chains seldom find one from the other.
    """

    def declines(climb: optimize.OptimizeResult) -> bool:
        return bool(model.values(climb.x).get(SIGNED, 0.0) < 0)

    starts = _starts(model, guesses, rng)
    with task("Finding the best fit", len(starts) + _POLISHED) as advance:

        def climb_from(start: np.ndarray, steps: int) -> optimize.OptimizeResult:
            climb = _climb(model, start, steps)
            advance(1)
            return climb

        rough = sorted((climb_from(start, 40) for start in starts), key=lambda climb: climb.fun)
        other_sign = [climb for climb in rough[_POLISHED:] if declines(climb) != declines(rough[0])]
        polished = [climb_from(climb.x, 300) for climb in rough[:_POLISHED] + other_sign[:1]]
    polished.sort(key=lambda climb: climb.fun)
    best = polished[0]
    if best.fun >= _HOPELESS:
        raise InputError(NO_FIT)
    heights = model.log_posterior(np.array([climb.x for climb in polished]))
    for climb, height in zip(polished, heights, strict=True):
        if declines(climb) != declines(best) and height > heights[0] - RIVAL:
            return [best.x, climb.x]
    return [best.x]


def _cloud(model: Model, peak: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return points about a peak, with the shape that its curvature gives."""
    steps = 2e-3 * np.eye(model.size)
    corners = []  # four for each second derivative
    for a, b in itertools.product(steps, repeat=2):
        corners += [peak + a + b, peak + a - b, peak - a + b, peak - a - b]
    heights = np.nan_to_num(model.log_posterior(np.array(corners)), neginf=-_HOPELESS)
    curvature = heights.reshape(model.size, model.size, 4) @ np.array([-1, 1, 1, -1]) / 4e-3**2
    bends, axes = linalg.eigh(curvature)
    cloud = peak + (rng.normal(size=(count, model.size)) / np.sqrt(np.maximum(bends, 10))) @ axes.T
    cloud[:, len(model.rates) :] = np.abs(cloud[:, len(model.rates) :])  # a deviation is positive
    return cloud


def sample(model: Model, tops: list[np.ndarray], rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """Return draws from the approximate posterior, and their R-hat. The chains start about the `tops`, its peaks.

    Each round learns its proposals from the rounds before. The earlier half of the rounds is left out.
    """
    points = np.vstack([_cloud(model, top, CHAINS // len(tops), rng) for top in tops])
    heights = model.log_posterior(points)
    archive = points
    rounds: list[np.ndarray] = []
    with task("Drawing parameters (this may end early)", MOST_ROUNDS * ROUND) as advance:
        for done in range(1, MOST_ROUNDS + 1):
            if done < FEWEST_ROUNDS:
                sources = restarts(heights, model.size, rng)
                points = points[sources]
                heights = heights[sources]
            proposals = Proposals(archive)
            history = np.empty((ROUND, CHAINS, model.size))
            for step in range(ROUND):
                points, heights = metropolis_step(model.log_posterior, points, heights, proposals, rng)
                history[step] = points
                advance(1)
            rounds.append(history)
            kept = history[ROUND // 2 :] if done < 3 else np.concatenate(rounds[max(done // 2, 2) :])
            archive = kept.reshape(-1, model.size)
            if done >= FEWEST_ROUNDS and r_hat(kept) < SETTLED:
                break
    thinned = kept[:: len(kept) // _KEPT_STEPS]
    return thinned.reshape(-1, model.size), r_hat(kept)
