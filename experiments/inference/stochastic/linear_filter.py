"""A linear-noise filter, compiled: a quick approximation to the likelihood of a census.

The filter's belief is a normal distribution of four numbers. They are the log densities of the two species, and each
species' weather anomaly in the present period. Between two counts the mean follows the equations. The covariance
follows their linearisation, and gains the noise of the model's births and deaths.
"""

import math
from typing import NamedTuple

import numpy as np

import abm.compiled.functions  # noqa: F401  (lets compiled rates raise to a power)
from abm.compiled.compiler import called, inlined
from abm.compiled.primitives import with_fields
from experiments.inference.paths import log_growth
from experiments.inference.stochastic.counting import log_variance, weigh
from meanfield.model.covariance import event_noise, step_noise
from meanfield.model.parameters import Parameters
from meanfield.model.rates import Weather, weather_from_anomalies

WEATHER, SIGMA = 0, 1  # the columns of `extras`: weather_prey, and then a sigma for each species

# The columns of a trace, which has a row for each row of the census. A belief takes five columns: the means of the
# two log densities, the prey's variance, the covariance, and the predators' variance.
BELIEF = 5
PREDICTED = 0  # the belief before the row's counts are seen
FILTERED = BELIEF  # the belief after they are seen
SOURCES = 2 * BELIEF  # for each species, the variance that each of the `VARIANCE_SOURCES` adds
VARIANCE_SOURCES = ("demographic", "weather", "counting")
WIDTH = SOURCES + 2 * len(VARIANCE_SOURCES)

# A traced run keeps three covariances: the belief's, and what each of two sources has added since the last count.
_WHOLE, _DEMOGRAPHIC, _FROM_WEATHER = range(3)
_NUDGE = 1e-4  # of a log density, for derivatives
_STRIDE = 0.4  # the length of a step, as a share of the quickest time scale
_ABSENT = -200.0  # the log density of a species that is not there


class Counts(NamedTuple):
    """A census, series after series, each in the order of its time since its first count."""

    times: np.ndarray  # in steps, on the discrete clock
    counts: np.ndarray  # by row and species; NaN in a gap
    opens: np.ndarray  # whether a row is the first of its series
    start: np.ndarray  # by row, the two means and then the two variances of the log densities before the first count
    living: np.ndarray  # by row and species: 1, or 0 where the linear filter takes the species to be absent
    units: np.ndarray  # for each species, as `counting.log_density` takes it
    error: int
    discrete: bool
    period: float  # of the weather
    species: int  # 1 if the prey live alone


class _Setting(NamedTuple):
    """What holds between two counts, beside the rates."""

    discrete: bool
    weather_prey: float  # the rates have a weather_prey of 1
    prey: float  # 1 if they are present, and else 0
    predators: float


@inlined
def _expected_weather(p: Parameters, weather_prey: float, mean: np.ndarray, covariance: np.ndarray) -> Weather:
    """Return the expected effect of the weather that the filter believes in."""
    weather = weather_from_anomalies(p, weather_prey * mean[2], mean[3] - 0.5 * p.volatility * covariance[3, 3])
    # Good weather adds births and bad weather adds as many deaths. They cancel in the mean, but both add noise.
    turnover = 0.4 * weather_prey * math.sqrt(max(covariance[2, 2], 0.0))
    return Weather(weather.births + turnover, weather.deaths + turnover, weather.stress)


@called
def _drift(p: Parameters, setting: _Setting, u: float, v: float, weather: Weather) -> tuple[float, float]:
    """Return the rate of change of the log densities `u` and `v`."""
    log_prey = u if setting.prey else _ABSENT
    log_predators = v if setting.predators else _ABSENT
    prey, predators = log_growth(p, setting.discrete, log_prey, log_predators, weather)
    du = prey if setting.prey else 0.0
    dv = predators if setting.predators else 0.0
    return du, dv


@inlined
def _transform(covariance: np.ndarray, move: np.ndarray) -> None:
    """Pass a covariance through a linear move, whose two rows give the new log densities."""
    for j in range(4):
        a, b, c, d = covariance[0, j], covariance[1, j], covariance[2, j], covariance[3, j]
        for i in range(2):
            covariance[i, j] = move[i, 0] * a + move[i, 1] * b + move[i, 2] * c + move[i, 3] * d
    for j in range(4):
        a, b, c, d = covariance[j, 0], covariance[j, 1], covariance[j, 2], covariance[j, 3]
        for i in range(2):
            covariance[j, i] = move[i, 0] * a + move[i, 1] * b + move[i, 2] * c + move[i, 3] * d


@inlined
def _add_noise(covariance: np.ndarray, noise: tuple[float, float, float], time: float) -> None:
    covariance[0, 0] += noise[0] * time
    covariance[0, 1] += noise[1] * time
    covariance[1, 0] += noise[1] * time
    covariance[1, 1] += noise[2] * time


@called
def _linearise(
    p: Parameters, setting: _Setting, u: float, v: float, weather: Weather, move: np.ndarray
) -> tuple[float, float, tuple[float, float, float]]:
    """Return the drift and the noise of the log densities. The drift's derivatives go into `move`."""
    du, dv = _drift(p, setting, u, v, weather)
    for column in range(4):
        births = weather.births + _NUDGE * setting.weather_prey * (column == 2)
        stress = weather.stress * (1 - _NUDGE * p.volatility * (column == 3))
        nudged_u = u + _NUDGE * (column == 0)
        nudged_v = v + _NUDGE * (column == 1)
        new_du, new_dv = _drift(p, setting, nudged_u, nudged_v, Weather(births, weather.deaths, stress))
        move[0, column] = (new_du - du) / _NUDGE
        move[1, column] = (new_dv - dv) / _NUDGE
    X = max(math.exp(u) * p.area, 0.5)
    Y = max(math.exp(v) * p.area, 0.5)
    if setting.discrete:
        prey, both, predators = step_noise(p, X * setting.prey, Y * setting.predators, weather)
        X = max(X * math.exp(du), 0.5)
        Y = max(Y * math.exp(dv), 0.5)
    else:
        prey, both, predators = event_noise(p, X * setting.prey, Y * setting.predators, weather)
    noise = (
        prey / X**2 if setting.prey else 0.0,
        both / (X * Y) if setting.prey and setting.predators else 0.0,
        predators / Y**2 if setting.predators else 0.0,
    )
    return du, dv, noise


@inlined
def _over_a_step(move: np.ndarray, length: float) -> None:
    """Turn the drift's derivatives into the linear move of a whole step, by the implicit midpoint rule."""
    half = length / 2
    a, b, c, d = half * move[0, 0], half * move[0, 1], half * move[1, 0], half * move[1, 1]
    scale = length / ((1 - a) * (1 - d) - b * c)
    for j in range(4):
        top, bottom = move[0, j], move[1, j]
        move[0, j] = scale * ((1 - d) * top + b * bottom) + (j == 0)
        move[1, j] = scale * (c * top + (1 - a) * bottom) + (j == 1)


@called
def _step(
    p: Parameters, setting: _Setting, mean: np.ndarray, covariances: np.ndarray, move: np.ndarray, room: float
) -> float:
    """Move the belief on by one step of at most `room`, and return its length."""
    whole = covariances[_WHOLE]
    weather = _expected_weather(p, setting.weather_prey, mean, whole)
    # The rates follow the mean densities, which lie above the exponentials of the mean logs.
    u = mean[0] + 0.5 * min(whole[0, 0], 1.0)
    v = mean[1] + 0.5 * min(whole[1, 1], 1.0)
    du, dv, noise = _linearise(p, setting, u, v, weather, move)
    if setting.discrete:
        length = 1.0
        for i in range(2):
            move[i, i] += 1.0
    else:  # the mean takes a Runge-Kutta step of the fourth order
        fastest_response = abs(move[0, 0]) + abs(move[1, 1]) + math.sqrt(abs(move[0, 1] * move[1, 0]))
        pace = fastest_response + 0.5 * (abs(du) + abs(dv))
        length = min(room, _STRIDE / (pace + 1e-300))
        half = length / 2
        du2, dv2 = _drift(p, setting, u + half * du, v + half * dv, weather)
        du3, dv3, noise = _linearise(p, setting, u + half * du2, v + half * dv2, weather, move)
        du4, dv4 = _drift(p, setting, u + length * du3, v + length * dv3, weather)
        du = (du + 2 * du2 + 2 * du3 + du4) / 6 - noise[0] / 2
        dv = (dv + 2 * dv2 + 2 * dv3 + dv4) / 6 - noise[2] / 2
        _over_a_step(move, length)
    for layer in range(len(covariances)):
        noisy_time = 0.0 if layer == _FROM_WEATHER else length
        before_the_move = 0.0 if setting.discrete else noisy_time / 2
        _add_noise(covariances[layer], noise, before_the_move)
        _transform(covariances[layer], move)
        _add_noise(covariances[layer], noise, noisy_time - before_the_move)
    if setting.discrete:
        du -= 0.5 * min(noise[0] + move[0, 2] ** 2 * whole[2, 2], 2.0)
        dv -= 0.5 * min(noise[2] + move[1, 3] ** 2 * whole[3, 3], 2.0)
    for i, change in enumerate((du, dv)):
        mean[i] = min(max(mean[i] + length * change, -12.0 - math.log(p.area)), 60.0)
    return length


@inlined
def _renew_weather(p: Parameters, memory: float, covariance: np.ndarray, fresh: float) -> None:
    """Keep a share of the anomalies that have been, and add a `fresh` variance to them."""
    for i in range(2, 4):
        for j in range(4):
            covariance[i, j] *= memory
            covariance[j, i] *= memory
    for i in range(2, 4):
        for j in range(2, 4):
            covariance[i, j] += fresh * (1.0 if i == j else p.weather_correlation)


@inlined
def _reset_covariances(p: Parameters, covariances: np.ndarray, new_series: bool) -> None:
    """Forget what each source has added since the last count and, for a new series, the belief's covariance too."""
    first_layer = _WHOLE if new_series else _DEMOGRAPHIC
    for layer in range(first_layer, len(covariances)):
        for i in range(4):
            for j in range(4):
                covariances[layer, i, j] = 0.0
        _renew_weather(p, 1.0, covariances[layer], 0.0 if layer == _DEMOGRAPHIC else 1.0)


@inlined
def _begin_weather_period(p: Parameters, mean: np.ndarray, covariances: np.ndarray) -> None:
    for i in range(2, 4):
        mean[i] *= p.weather_memory
    for layer in range(len(covariances)):
        if layer != _DEMOGRAPHIC:
            _renew_weather(p, p.weather_memory, covariances[layer], 1 - p.weather_memory**2)


@inlined
def _condition_on_count(
    mean: np.ndarray, covariance: np.ndarray, counted: int, new_mean: float, new_variance: float, gain: np.ndarray
) -> None:
    """Pass on to the other three numbers what a count has said of one."""
    variance = covariance[counted, counted]
    shift = new_mean - mean[counted]
    for i in range(4):
        gain[i] = covariance[i, counted] / variance
    for i in range(4):
        mean[i] += gain[i] * shift
        for j in range(4):
            covariance[i, j] -= gain[i] * gain[j] * (variance - new_variance)


@inlined
def _record(trace: np.ndarray, row: int, first_column: int, mean: np.ndarray, covariance: np.ndarray) -> None:
    if len(trace):
        for column, value in enumerate((mean[0], mean[1], covariance[0, 0], covariance[0, 1], covariance[1, 1])):
            trace[row, first_column + column] = value


@called
def _filter_census(
    p: Parameters, data: Counts, extras: np.ndarray, covariances: np.ndarray, scratch: np.ndarray, trace: np.ndarray
) -> float:
    """Return the log likelihood of the whole census, or minus infinity where the equations are too fast to follow."""
    mean = scratch[0]
    move = scratch[1:3]
    gain = scratch[3]
    whole = covariances[_WHOLE]
    total = time = next_period = 0.0
    steps_left = 200.0 * len(data.times)
    for row in range(len(data.times)):
        setting = _Setting(data.discrete, extras[WEATHER], data.living[row, 0], data.living[row, 1])
        _reset_covariances(p, covariances, data.opens[row])
        if data.opens[row]:
            time = 0.0
            next_period = data.period
            for i in range(2):
                mean[i] = data.start[row, i]
                mean[2 + i] = 0.0
                whole[i, i] = data.start[row, 2 + i]
        while time < data.times[row] * (1 - 1e-12):
            if time >= next_period * (1 - 1e-12):
                next_period += data.period
                steps_left += 2
                _begin_weather_period(p, mean, covariances)
            time += _step(p, setting, mean, covariances, move, min(data.times[row], next_period) - time)
            if not data.discrete:
                steps_left -= 1
            if not (steps_left > 0 and whole[0, 0] + whole[1, 1] < 1e6):
                return -math.inf
        _record(trace, row, PREDICTED, mean, whole)
        for i in range(data.species):
            count = data.counts[row, i]
            sigma = extras[SIGMA + i]
            if data.living[row, i] and not math.isnan(count):
                whole[i, i] = max(whole[i, i], 1e-14)
                likelihood, new_mean, new_variance = weigh(
                    data.error, count, data.units[i], sigma, mean[i], whole[i, i]
                )
                total += likelihood
                _condition_on_count(mean, whole, i, new_mean, new_variance, gain)
            if len(trace):
                trace[row, SOURCES + 3 * i] = covariances[_DEMOGRAPHIC, i, i]
                trace[row, SOURCES + 3 * i + 1] = covariances[_FROM_WEATHER, i, i]
                trace[row, SOURCES + 3 * i + 2] = log_variance(data.error, data.units[i], sigma, mean[i])
        _record(trace, row, FILTERED, mean, whole)
    return -math.inf if math.isnan(total) else total


def filter_all(
    p: Parameters,
    data: Counts,
    rates: np.ndarray,
    extras: np.ndarray,
    covariances: np.ndarray,
    scratch: np.ndarray,
    traces: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Put the log likelihood of each row of `rates` and `extras` in `totals`.

    A run that fills `traces` takes three `covariances`, and any other takes one.
    """
    for row in range(len(rates)):
        totals[row] = _filter_census(with_fields(p, rates, row), data, extras[row], covariances, scratch, traces[row])
