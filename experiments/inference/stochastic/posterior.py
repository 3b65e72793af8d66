"""The posterior under the linear filter: its peak from many starts, and then draws from a population of chains."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, optimize

from experiments.inference.stochastic.model import RATE_PRIOR, Model
from meanfield import InputError
from meanfield.progress import task

CHAINS, ROUND, MOST_ROUNDS = 64, 120, 12  # a round is so many steps of every chain
SETTLED = 1.1  # Gelman and Rubin's ratio, over the later half of the rounds
_FREEDOM = 6  # of the Student distribution that proposes fresh points


def _climb(model: Model, start: np.ndarray, steps: int) -> optimize.OptimizeResult:
    nudges = 1e-5 * np.eye(model.size + 1, model.size, -1)

    def misfit(point: np.ndarray) -> tuple[float, np.ndarray]:
        heights = model.log_posterior(point + nudges)
        if not np.isfinite(heights).all():
            return 1e12, np.zeros(model.size)
        depth = np.arcsinh((1e3 - heights) / 1e3) * 1e3  # so that a far start does not leap past the peak
        return depth[0], (depth[1:] - depth[0]) / 1e-5

    bounds = [(middle - 4 * RATE_PRIOR, middle + 4 * RATE_PRIOR) for middle in model.centre]
    bounds += [(0.01, 5)] * len(model.deviations)
    return optimize.minimize(
        misfit, start, jac=True, bounds=bounds, method="L-BFGS-B", options={"maxiter": steps, "ftol": 1e-11}
    )


def peak(model: Model, guesses: list[dict[str, float]], rng: np.random.Generator) -> np.ndarray:
    logs = np.log([[guess[key] for key in model.rates] for guess in guesses]).reshape(len(guesses), -1)
    scattered = logs[rng.integers(len(logs), size=1000)] + rng.normal(0, 1, (1000, 1)) * rng.uniform(
        0, 1.5, (1000, len(model.rates))
    )
    starts = np.vstack([logs, scattered])
    starts = np.hstack([starts, np.full((len(starts), len(model.deviations)), 0.3)])
    best = len(logs) + np.argsort(-model.log_posterior(starts[len(logs) :]))[:6]
    with task("Finding the best fit"):
        tries = sorted((_climb(model, start, 40) for start in starts[[*range(len(logs)), *best]]), key=lambda t: t.fun)
        found = min((_climb(model, each.x, 300) for each in tries[:3]), key=lambda each: each.fun)
    if found.fun >= 1e12:
        raise InputError(
            "No parameters of this model can follow the census. Check the held values, or try another --model."
        )
    return found.x


def _first_chains(model: Model, top: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A cloud with the shape of the peak, as its curvature gives it."""
    steps = 2e-3 * np.eye(model.size)
    corners = [top + one * a + other * b for a in steps for b in steps for one in (1, -1) for other in (1, -1)]
    heights = np.nan_to_num(model.log_posterior(np.array(corners)), neginf=-1e12).reshape(model.size, model.size, 4)
    bends, axes = linalg.eigh(heights @ np.array([-1, 1, 1, -1]) / 4e-3**2)
    cloud = top + (rng.normal(size=(CHAINS, model.size)) / np.sqrt(np.maximum(bends, 10))) @ axes.T
    cloud[:, len(model.rates) :] = np.abs(cloud[:, len(model.rates) :])
    return cloud


def _student(
    sample: np.ndarray, rng: np.random.Generator
) -> tuple[Callable[[], np.ndarray], Callable[[np.ndarray], np.ndarray]]:
    """A way to draw from a distribution like the sample's, and its log density."""
    middle, size = sample.mean(axis=0), sample.shape[1]
    root = linalg.cholesky(np.atleast_2d(np.cov(sample.T)) + 1e-14 * np.eye(size), lower=True)
    inverse = linalg.inv(root)
    return (
        lambda: (
            middle + rng.normal(size=(CHAINS, size)) @ root.T / np.sqrt(rng.chisquare(_FREEDOM, (CHAINS, 1)) / _FREEDOM)
        ),
        lambda points: -(_FREEDOM + size) / 2 * np.log1p((((points - middle) @ inverse.T) ** 2).sum(axis=1) / _FREEDOM),
    )


def sample(model: Model, top: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """Draws, and how far the chains still are from agreeing (1 is not at all).

    A step either moves a chain by the difference of two earlier points (ter Braak's differential evolution), or offers
    it a fresh one. Both learn from the round before, and the first rounds are left out.
    """
    points = archive = _first_chains(model, top, rng)
    heights, rounds, ratio = model.log_posterior(points), [], np.inf
    with task("Drawing parameters"):
        for done in range(MOST_ROUNDS):
            if done < 3:  # a chain that is stuck far below the others starts again from one of them
                lost = ~(heights > np.quantile(heights[np.isfinite(heights)], 0.75) - 3 * model.size - 5)
                anew = rng.choice(np.flatnonzero(~lost), lost.sum())
                points[lost], heights[lost] = points[anew], heights[anew]
            fresh, density = _student(archive, rng)
            history = np.empty((ROUND, CHAINS, model.size))
            for step in range(ROUND):
                if step % 2:
                    trial = fresh()
                    odds = density(points) - density(trial)
                else:
                    one, other = archive[rng.integers(len(archive), size=(2, CHAINS))]
                    stride = 2.38 / np.sqrt(2 * model.size) * rng.choice([1, 1, 0.4, 0.1], (CHAINS, 1))
                    trial, odds = points + stride * (one - other), np.zeros(CHAINS)
                new = model.log_posterior(trial)
                taken = new + odds > heights + np.log(rng.random(CHAINS))
                points, heights = np.where(taken[:, None], trial, points), np.where(taken, new, heights)
                history[step] = points
            rounds.append(history)
            kept = np.concatenate(rounds[max(len(rounds) // 2, min(done, 2)) :])
            archive = kept[len(kept) // 2 * (done < 2) :].reshape(-1, model.size)
            ratio = float(np.sqrt(kept.var(axis=(0, 1)) / np.maximum(kept.var(axis=0).mean(axis=0), 1e-300)).max())
            if done >= 3 and ratio < SETTLED:
                break
    return kept[:: len(kept) // 60].reshape(-1, model.size), ratio
