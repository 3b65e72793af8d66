"""The mean field of `conversion=tally`: predators in classes by their count of kills, 0 to C - 1."""

from functools import cache

import numpy as np

from meanfield.model.elementwise import Value, maximum
from meanfield.model.parameters import Parameters
from meanfield.model.probabilities import predator_probabilities
from meanfield.model.rates import TINY, kill_rate, predator_death


def after_kill(classes: np.ndarray) -> np.ndarray:
    """The change in each class if every predator made one kill."""
    change = np.concatenate([2 * classes[-1:], classes[:-1]])  # the top class returns to 0 with its newborn
    return change - classes


def after_step(classes: np.ndarray, kills: Value) -> tuple[np.ndarray, Value]:
    """The classes after a Poisson number of kills each, with mean `kills`, and the offspring that these earn."""
    size = len(classes)
    count, angle, shifts = _circle(size)
    if np.ndim(kills):  # for many runs at once, the same series by the fast transform
        spectrum = np.fft.fft(classes, axis=0) * np.exp(np.multiply.outer(np.exp(-1j * angle) - 1, kills))
        moved = np.maximum(np.fft.ifft(spectrum, axis=0).real, 0.0)
        return moved, maximum((np.tensordot(count, classes - moved, 1) + kills * classes.sum(axis=0)) / size, 0.0)
    # The Poisson distribution modulo C, by its Fourier series, which costs the same for any mean.
    waves = np.exp(kills * (np.cos(angle) - 1)) * np.cos(kills * np.sin(angle) - np.outer(count, angle))
    moved = maximum(waves.mean(axis=1), 0.0)[shifts] @ classes
    return moved, maximum((count @ (classes - moved) + kills * classes.sum()) / size, 0.0)


@cache
def _circle(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count = np.arange(size)
    return count, 2 * np.pi * count / size, np.subtract.outer(count, count) % size


def settled(p: Parameters, discrete: bool, x: Value, y: Value) -> tuple[np.ndarray, Value]:
    """The share in each class (last axis) of a population that stays at (x, y), and its birth rate per head."""
    count, angle, _ = _circle(p.tally)
    f = np.asarray(kill_rate(p, x, y, p.b) + 0.0 * y)
    if not discrete:
        onward = (f / maximum(f + predator_death(p, x, y, p.s), TINY))[..., None] ** count
        shares = onward / onward.sum(axis=-1, keepdims=True)
        return shares, f * shares[..., -1]
    dies, spared, _ = predator_probabilities(p, x, y, p.b, p.C, p.s)
    dies = np.asarray(np.maximum(dies + (1 - p.kept_predators) * (1 - dies), 1e-14))[..., None]
    turn = np.exp(f[..., None] * p.dt * (np.exp(-1j * angle) - 1))
    spectrum = dies / (dies * turn + (1 - turn))
    shares, moved = np.fft.ifft(spectrum).real, np.fft.ifft(spectrum * turn).real
    return np.maximum(shares, 0), spared * np.maximum((shares - moved) @ count + f * p.dt, 0) / (p.tally * p.dt)
