"""How a count differs from the animals that were there. Both filters use these densities, compiled or not."""

import math

import numpy as np

from abm.compiled.compiler import called, inlined

ERRORS = ("lognormal", "normal", "poisson")
LOGNORMAL, NORMAL, POISSON = range(3)
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


@inlined
def log_density(error: int, count: float, unit: float, sigma: float, u: float) -> float:
    """Return the log density of a count, where the log of the true density is `u`.

    `unit` is the density of one counted animal under Poisson errors. Under log-normal ones it is the limit below which
    a count is zero.
    """
    if error == NORMAL:
        return -0.5 * ((count - math.exp(u)) / sigma) ** 2 - math.log(sigma * _ROOT_TWO_PI)
    if error == POISSON:
        return count / unit * (u - math.log(unit)) - math.exp(u) / unit - math.lgamma(count / unit + 1)
    if count > 0:
        return -0.5 * ((math.log(count) - u) / sigma) ** 2 - math.log(sigma * count * _ROOT_TWO_PI)
    z = (u - math.log(unit)) / sigma
    if z < 30:
        return math.log(0.5 * math.erfc(z / math.sqrt(2)))
    return -0.5 * z * z - math.log(z * _ROOT_TWO_PI)  # the far tail, where erfc underflows


@inlined
def log_variance(error: int, unit: float, sigma: float, u: float) -> float:
    """Return the variance that counting adds to a log count, to first order."""
    if error == LOGNORMAL:
        return sigma**2
    variance = sigma**2 * math.exp(-2 * u) if error == NORMAL else unit * math.exp(-u)
    return min(variance, 4.0)


@inlined
def weigh(
    error: int, count: float, unit: float, sigma: float, mean: float, variance: float
) -> tuple[float, float, float]:
    """Update a normal belief by a count. Return the count's log density, and the belief's new mean and variance."""
    if error == LOGNORMAL and count > 0:
        total = variance + sigma**2
        gain = variance / total
        return (
            log_density(error, count, unit, math.sqrt(total), mean),
            mean + gain * (math.log(count) - mean),
            gain * sigma**2,
        )
    if error == LOGNORMAL:  # the moments of a normal number that is known to lie below a limit
        total = math.sqrt(variance + sigma**2)
        below = log_density(error, count, unit, total, mean)
        z = (math.log(unit) - mean) / total
        hazard = math.exp(-0.5 * z * z - below) / _ROOT_TWO_PI
        pull = variance / total
        return below, mean - pull * hazard, variance - pull**2 * min(max(hazard * (hazard + z), 0.0), 1.0)
    return _weigh_by_quadrature(error, count, unit, sigma, mean, variance)


@inlined
def _weigh_by_quadrature(
    error: int, count: float, unit: float, sigma: float, mean: float, variance: float
) -> tuple[float, float, float]:
    """Do what `weigh` does for normal or Poisson errors, which have no closed form on the log scale."""
    peak = mean
    bend = 1 / variance
    if count > 0 and log_variance(error, unit, sigma, math.log(count)) < variance:
        peak = math.log(count)
    for _ in range(12):  # Fisher's scoring finds where to put the nodes of a quadrature
        x = math.exp(peak)
        if error == NORMAL:
            slope = x * (count - x) / sigma**2
            bend = 1 / variance + x * max(x, 2 * x - count) / sigma**2
        else:
            slope = (count - x) / unit
            bend = 1 / variance + x / unit
        step = min(max((slope - (peak - mean) / variance) / bend, -1.0), 1.0)
        peak += step
        if step * step * bend < 1e-6:
            break
    width = 1 / math.sqrt(bend)
    top = log_density(error, count, unit, sigma, peak) - 0.5 * (peak - mean) ** 2 / variance
    mass = first_moment = second_moment = 0.0
    for k in range(len(_NODES)):
        away = width * _NODES[k]
        height = log_density(error, count, unit, sigma, peak + away) - 0.5 * (peak + away - mean) ** 2 / variance
        weight = _WEIGHTS[k] * math.exp(min(height - top + 0.5 * _NODES[k] ** 2, 50.0))
        mass += weight
        first_moment += weight * away
        second_moment += weight * away * away
    spread = max(second_moment / mass - (first_moment / mass) ** 2, 1e-12)
    log_likelihood = top + math.log(mass * width / (_ROOT_TWO_PI * math.sqrt(variance)))
    return log_likelihood, peak + first_moment / mass, spread


@called
def log_chance(error: int, count: float, unit: float, sigma: float, animals: float, area: float) -> float:
    """Return the log density of a count, where the patch holds a whole number of `animals`.

    The count is read to the nearest animal. Otherwise, exact counts would be infinitely likely as sigma goes to zero.
    """
    density = animals / area
    if error == POISSON or (error == LOGNORMAL and count <= 0):
        return log_density(error, count, unit, sigma, math.log(max(density, 1e-300)))
    lowest = count - 0.5 / area
    highest = count + 0.5 / area
    if error == NORMAL:
        lower = (lowest - density) / sigma
        upper = (highest - density) / sigma
    elif animals > 0:
        lower = math.log(max(lowest, 1e-300) / density) / sigma
        upper = math.log(highest / density) / sigma
    else:
        return -math.inf
    if lower > 0:  # the lower tail has the same area, and loses no digits
        lower, upper = -upper, -lower
    chance = 0.5 * (math.erfc(-upper / math.sqrt(2)) - math.erfc(-lower / math.sqrt(2)))
    return math.log(chance * area) if chance > 0 else -math.inf


def simulate_counts(
    error: int, unit: float, sigmas: np.ndarray, densities: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return a random count of each of some true densities."""
    if error == POISSON:
        return unit * rng.poisson(densities / unit)
    misses = sigmas * rng.normal(size=densities.shape)
    if error == NORMAL:
        return densities + misses
    counts = densities * np.exp(misses)
    return np.where(counts < unit, 0.0, counts)
