"""A linear-noise filter that restarts at each count, compiled.

Its belief is normal in four numbers: the two log densities, and each species' luck in the present period of weather.
Between counts the mean follows the equations, and the covariance their linearisation, with the noise of the model's
own events added.
"""

import math
from typing import NamedTuple

import numpy as np

import abm.compiled.functions  # noqa: F401  (lets compiled rates raise to a power)
from abm.compiled.compiler import called, inlined
from abm.compiled.primitives import with_fields
from experiments.inference.paths import log_growth
from experiments.inference.stochastic.counting import log_variance, weigh
from meanfield.model.moments import event_noise, step_noise
from meanfield.model.parameters import Parameters
from meanfield.model.rates import Year, year_of

WEATHER, SIGMA = 0, 1  # the columns of `extras`: the prey's weather, and then a sigma for each species
MEAN, COVARIANCE, SOURCES = 0, 2, 5  # those of a trace: two means, three moments, and three sources for each species
WIDTH = SOURCES + 6
_NUDGE, _STRIDE = 1e-4, 0.4  # of a log density; and a step, in units of the quickest time scale


class Counts(NamedTuple):
    """A census, series after series, each in the order of its time since its first count."""

    times: np.ndarray
    counts: np.ndarray  # by row and species; NaN in a gap
    opens: np.ndarray  # whether a row is the first of its series
    start: np.ndarray  # by row, the mean and then the variance of each log density before a series' first count
    units: np.ndarray  # for each species, as `counting.log_density` takes it
    error: int
    discrete: bool
    period: float  # of the weather
    species: int  # 1 if the prey live alone


@inlined
def _year(p: Parameters, weather: float, mean: np.ndarray, cover: np.ndarray) -> Year:
    """The expected effect of the luck that the filter believes in. `p` has a weather_prey of 1."""
    year = year_of(p, weather * mean[2], mean[3] - 0.5 * p.volatility * cover[3, 3])
    both = 0.4 * weather * math.sqrt(max(cover[2, 2], 0.0))  # good luck adds births, and bad luck as many deaths
    return Year(year.births + both, year.deaths + both, year.stress)


@called
def _drift(p: Parameters, data: Counts, u: float, v: float, year: Year) -> tuple[float, float]:
    prey, predators = log_growth(p, data.discrete, u, v if data.species == 2 else -200.0, year)
    return prey, predators if data.species == 2 else 0.0


@inlined
def _spread(cover: np.ndarray, move: np.ndarray) -> None:
    """Pass a covariance through a linear move, whose two rows give the new log densities."""
    for j in range(4):
        a, b, c, d = cover[0, j], cover[1, j], cover[2, j], cover[3, j]
        for i in range(2):
            cover[i, j] = move[i, 0] * a + move[i, 1] * b + move[i, 2] * c + move[i, 3] * d
    for j in range(4):
        a, b, c, d = cover[j, 0], cover[j, 1], cover[j, 2], cover[j, 3]
        for i in range(2):
            cover[j, i] = move[i, 0] * a + move[i, 1] * b + move[i, 2] * c + move[i, 3] * d


@inlined
def _add(cover: np.ndarray, noise: tuple[float, float, float], time: float) -> None:
    cover[0, 0] += noise[0] * time
    cover[0, 1] += noise[1] * time
    cover[1, 0] += noise[1] * time
    cover[1, 1] += noise[2] * time


@called
def _linearise(
    p: Parameters, data: Counts, weather: float, u: float, v: float, year: Year, move: np.ndarray
) -> tuple[float, float, tuple[float, float, float]]:
    """The drift and the noise of the log densities. The drift's derivatives go into `move`."""
    du, dv = _drift(p, data, u, v, year)
    for column in range(4):
        luck = Year(year.births + _NUDGE * weather * (column == 2), year.deaths, year.stress)
        luck = Year(luck.births, luck.deaths, luck.stress * (1 - _NUDGE * p.volatility * (column == 3)))
        new_u, new_v = _drift(p, data, u + _NUDGE * (column == 0), v + _NUDGE * (column == 1), luck)
        move[0, column], move[1, column] = (new_u - du) / _NUDGE, (new_v - dv) / _NUDGE
    X, Y = max(math.exp(u) * p.area, 0.5), max(math.exp(v) * p.area, 0.5)
    prey, both, predators = (
        step_noise(p, X, Y * (data.species - 1), year)
        if data.discrete
        else event_noise(p, X, Y * (data.species - 1), year)
    )
    if data.discrete:
        X, Y = max(X * math.exp(du), 0.5), max(Y * math.exp(dv), 0.5)
    two = data.species - 1.0
    return du, dv, (prey / X**2, two * both / (X * Y), two * predators / Y**2)


@called
def _step(
    p: Parameters, data: Counts, weather: float, mean: np.ndarray, covers: np.ndarray, move: np.ndarray, room: float
) -> float:
    """Move the belief on by one step of at most `room`, and return its length."""
    year, length = _year(p, weather, mean, covers[0]), 1.0
    lift_u, lift_v = 0.5 * min(covers[0, 0, 0], 1.0), 0.5 * min(covers[0, 1, 1], 1.0)  # rates follow mean densities
    u, v = mean[0] + lift_u, mean[1] + lift_v
    du, dv, noise = _linearise(p, data, weather, u, v, year, move)
    if data.discrete:
        for i in range(2):
            move[i, i] += 1.0
    else:
        pace = abs(move[0, 0]) + abs(move[1, 1]) + math.sqrt(abs(move[0, 1] * move[1, 0])) + 0.5 * (abs(du) + abs(dv))
        length = min(room, _STRIDE / (pace + 1e-300))
        half = length / 2
        du2, dv2 = _drift(p, data, u + half * du, v + half * dv, year)
        du3, dv3, noise = _linearise(p, data, weather, u + half * du2, v + half * dv2, year, move)
        du4, dv4 = _drift(p, data, u + length * du3, v + length * dv3, year)
        du = (du + 2 * du2 + 2 * du3 + du4) / 6 - noise[0] / 2
        dv = (dv + 2 * dv2 + 2 * dv3 + dv4) / 6 - noise[2] / 2
        a, b, c, d = half * move[0, 0], half * move[0, 1], half * move[1, 0], half * move[1, 1]
        scale = length / ((1 - a) * (1 - d) - b * c)  # the implicit midpoint rule
        for j in range(4):
            top, bottom = move[0, j], move[1, j]
            move[0, j] = scale * ((1 - d) * top + b * bottom) + (j == 0)
            move[1, j] = scale * (c * top + (1 - a) * bottom) + (j == 1)
    for layer in range(len(covers)):
        share = 0.0 if layer == 2 else 1.0 if data.discrete else length / 2
        if not data.discrete:
            _add(covers[layer], noise, share)
        _spread(covers[layer], move)
        _add(covers[layer], noise, share)
    if data.discrete:
        du -= 0.5 * min(noise[0] + move[0, 2] ** 2 * covers[0, 2, 2], 2.0)
        dv -= 0.5 * min(noise[2] + move[1, 3] ** 2 * covers[0, 3, 3], 2.0)
    for i, change in enumerate((du, dv)):
        mean[i] = min(max(mean[i] + length * change, -12.0 - math.log(p.area)), 60.0)
    return length


@inlined
def _turn(p: Parameters, memory: float, mean: np.ndarray, cover: np.ndarray, fresh: float) -> None:
    """A new period of weather, which keeps a share of the last one's luck."""
    for i in range(2, 4):
        mean[i] *= memory
        for j in range(4):
            cover[i, j] *= memory
            cover[j, i] *= memory
    for i in range(2, 4):
        for j in range(2, 4):
            cover[i, j] += fresh * (1.0 if i == j else p.weather_correlation)


@inlined
def _take_in(
    mean: np.ndarray, cover: np.ndarray, own: int, new_mean: float, new_variance: float, gain: np.ndarray
) -> None:
    """Pass on to the other three numbers what a count has said of one."""
    variance, shift = cover[own, own], new_mean - mean[own]
    for i in range(4):
        gain[i] = cover[i, own] / variance
    for i in range(4):
        mean[i] += gain[i] * shift
        for j in range(4):
            cover[i, j] -= gain[i] * gain[j] * (variance - new_variance)


@called
def _follow(
    p: Parameters, data: Counts, extras: np.ndarray, covers: np.ndarray, scratch: np.ndarray, trace: np.ndarray
) -> float:
    mean, move, gain = scratch[0], scratch[1:3], scratch[3]
    total, time, turn, budget = 0.0, 0.0, 0.0, 200.0 * len(data.times)
    for row in range(len(data.times)):
        for layer in range(0 if data.opens[row] else 1, len(covers)):  # the last two hold what each source has added
            for i in range(4):
                for j in range(4):
                    covers[layer, i, j] = 0.0
            _turn(p, 1.0, gain, covers[layer], 1.0 * (layer != 1))
        if data.opens[row]:
            time, turn = 0.0, data.period
            for i in range(2):
                mean[i], mean[2 + i], covers[0, i, i] = data.start[row, i], 0.0, data.start[row, 2 + i]
        while time < data.times[row] * (1 - 1e-12):
            if time >= turn * (1 - 1e-12):
                turn, budget = turn + data.period, budget + 2
                for layer in range(0, len(covers), 2):
                    _turn(p, p.weather_memory, gain if layer else mean, covers[layer], 1 - p.weather_memory**2)
            time += _step(p, data, extras[WEATHER], mean, covers, move, min(data.times[row], turn) - time)
            budget -= not data.discrete
            if not (budget > 0 and covers[0, 0, 0] + covers[0, 1, 1] < 1e6):
                return -math.inf
        for i in range(data.species):
            sigma = extras[SIGMA + i]
            if data.counts[row, i] == data.counts[row, i]:
                covers[0, i, i] = max(covers[0, i, i], 1e-14)
                found = weigh(data.error, data.counts[row, i], data.units[i], sigma, mean[i], covers[0, i, i])
                total += found[0]
                _take_in(mean, covers[0], i, found[1], found[2], gain)
            if len(trace):
                trace[row, SOURCES + 3 * i], trace[row, SOURCES + 3 * i + 1] = covers[1, i, i], covers[2, i, i]
                trace[row, SOURCES + 3 * i + 2] = log_variance(data.error, data.units[i], sigma, mean[i])
        if len(trace):
            for column, value in enumerate((mean[0], mean[1], covers[0, 0, 0], covers[0, 0, 1], covers[0, 1, 1])):
                trace[row, column] = value
    return total if total == total else -math.inf


def filter_all(
    p: Parameters,
    data: Counts,
    rates: np.ndarray,
    extras: np.ndarray,
    covers: np.ndarray,
    scratch: np.ndarray,
    traces: np.ndarray,
    totals: np.ndarray,
) -> None:
    """The log likelihood of each row of `rates` and `extras`. A trace takes three `covers`, and else one will do."""
    for row in range(len(rates)):
        totals[row] = _follow(with_fields(p, rates, row), data, extras[row], covers, scratch, traces[row])
