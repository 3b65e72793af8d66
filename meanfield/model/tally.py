"""The mean field of `conversion=tally`: predators in classes by their count of kills, 0 to C - 1.

An array called `classes` has a row for each class of predators. Kills move a predator round the classes as on a circle,
so a Poisson number of kills is a circular convolution, and a discrete Fourier transform makes it a product.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from meanfield.model.elementwise import Value, maximum
from meanfield.model.parameters import Parameters
from meanfield.model.probabilities import predator_probabilities
from meanfield.model.rates import TINY, kill_rate, predator_death

LEAST_TURNOVER = 1e-14  # of the predators in a step; with none at all, the shares of the classes have no balance


class _Circle(NamedTuple):
    kills: np.ndarray  # the count of kills in each class
    angles: np.ndarray  # the frequencies of the Fourier transform
    kills_between: np.ndarray  # the fewest kills that take a predator to each class (row) from each class (column)


@cache
def _circle(size: int) -> _Circle:
    kills = np.arange(size)
    return _Circle(kills, 2 * np.pi * kills / size, np.subtract.outer(kills, kills) % size)


def change_per_kill(classes: np.ndarray) -> np.ndarray:
    """Return the change in each class if every predator made one kill."""
    arrivals = np.concatenate([2 * classes[-1:], classes[:-1]])  # the top class returns to 0 with its newborn
    return arrivals - classes


def growth_and_share_change(
    p: Parameters, x: float, y: float, shares: np.ndarray, immigrants_per_head: float
) -> tuple[float, np.ndarray]:
    """Return the predators' growth per head in continuous time, and the rate of change of each class's share."""
    kills = kill_rate(p, x, y, p.b)
    gains = kills * shares[-1] + immigrants_per_head
    share_change = kills * change_per_kill(shares) - gains * shares
    share_change[0] += immigrants_per_head
    return gains - predator_death(p, x, y, p.s), share_change


def after_step(classes: np.ndarray, mean_kills: Value) -> tuple[np.ndarray, Value]:
    """Return the classes after each predator has made a Poisson number of kills, and the offspring that these earn.

    Every kill either raises a count or is one of the C that were spent on a newborn, which gives the offspring.
    """
    if np.ndim(mean_kills) and np.iscomplexobj(classes):
        return after_step_of_types(classes, mean_kills)
    size = len(classes)
    circle = _circle(size)
    if np.ndim(mean_kills):  # many runs at once
        moved = np.maximum(_after_poisson_kills(circle, classes, mean_kills), 0.0)
        kills_spent = np.tensordot(circle.kills, classes - moved, 1) + mean_kills * classes.sum(axis=0)
    else:
        moved = _poisson_modulo(circle, mean_kills)[circle.kills_between] @ classes
        kills_spent = circle.kills @ (classes - moved) + mean_kills * classes.sum()
    return moved, maximum(kills_spent / size, 0.0)


def _poisson_modulo(circle: _Circle, mean: Value) -> np.ndarray:
    """Return the Poisson distribution modulo C, by its Fourier series, which costs the same for any mean."""
    amplitudes = np.exp(mean * (np.cos(circle.angles) - 1))
    phases = mean * np.sin(circle.angles) - np.outer(circle.kills, circle.angles)
    return maximum((amplitudes * np.cos(phases)).mean(axis=1), 0.0)


def by_kills(rows: np.ndarray, size: int) -> np.ndarray:
    """Return rows that hold `size` classes of each type in turn as an array by count of kills, and then by type."""
    return rows.reshape(-1, size, *rows.shape[1:]).swapaxes(0, 1)


def as_rows(classes: np.ndarray) -> np.ndarray:
    """Undo `by_kills`."""
    return classes.swapaxes(0, 1).reshape(-1, *classes.shape[2:])


def after_step_of_types(classes: np.ndarray, mean_kills: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return `after_step` for arrays that may hold a complex step, which a Fourier transform would mix up."""
    if not np.iscomplexobj(classes):
        return after_step(classes, mean_kills)
    size = len(classes)
    circle = _circle(size)
    moved = _after_poisson_kills(circle, classes.real, mean_kills.real)
    # The step is linear in the classes, and more kills move each class on to the next.
    imaginary = _after_poisson_kills(circle, classes.imag, mean_kills.real)
    imaginary += mean_kills.imag * (np.roll(moved, 1, axis=0) - moved)
    moved = moved + 1j * imaginary
    kills_spent = np.tensordot(circle.kills, classes - moved, 1) + mean_kills * classes.sum(axis=0)
    return moved, kills_spent / size


def _after_poisson_kills(circle: _Circle, classes: np.ndarray, mean_kills: np.ndarray) -> np.ndarray:
    """Return real classes after a Poisson number of kills, for many runs at once. Rounding may leave some negative."""
    poisson_spectrum = np.exp(np.multiply.outer(np.exp(-1j * circle.angles) - 1, mean_kills))
    return np.fft.ifft(np.fft.fft(classes, axis=0) * poisson_spectrum, axis=0).real


def balanced_shares(p: Parameters, discrete: bool, x: Value, y: Value) -> tuple[np.ndarray, Value]:
    """Return the share in each class (last axis) of a population that stays at (x, y), and its birth rate per head."""
    circle = _circle(p.tally)
    kills = np.asarray(kill_rate(p, x, y, p.b) + 0.0 * y)  # the last term gives it the shape of both densities
    if not discrete:
        reaches_next_class = kills / maximum(kills + predator_death(p, x, y, p.s), TINY)
        reaches_class = reaches_next_class[..., None] ** circle.kills
        shares = reaches_class / reaches_class.sum(axis=-1, keepdims=True)
        return shares, kills * shares[..., -1]

    dies, newborn_survives, _ = predator_probabilities(p, x, y, p.b, p.C, p.s)
    dies_in_catastrophe = (1 - p.kept_predators) * (1 - dies)
    replaced = np.asarray(np.maximum(dies + dies_in_catastrophe, LEAST_TURNOVER))[..., None]
    poisson_spectrum = np.exp(kills[..., None] * p.dt * (np.exp(-1j * circle.angles) - 1))
    spectrum = replaced / (replaced * poisson_spectrum + (1 - poisson_spectrum))
    shares = np.fft.ifft(spectrum).real
    moved = np.fft.ifft(spectrum * poisson_spectrum).real
    kills_spent = np.maximum((shares - moved) @ circle.kills + kills * p.dt, 0)
    return np.maximum(shares, 0), newborn_survives * kills_spent / (p.tally * p.dt)
