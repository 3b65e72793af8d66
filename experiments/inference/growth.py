"""Prey without predators: `r`, and `K` where growth levels off."""

import math
from functools import partial

import numpy as np
from scipy import optimize, stats

from experiments.common.arguments import checked
from experiments.common.formatting import counted
from experiments.figures import fits
from experiments.inference.likelihood import log_interval, margins, serial_correlation, standard_errors
from experiments.inference.report import Estimate, cage_result
from experiments.io.spreadsheets.reader import Table
from experiments.io.spreadsheets.series import read_series
from meanfield import InputError


def _logistic(values: np.ndarray, time: np.ndarray) -> np.ndarray:
    """The log count, from the log start, r, and log K."""
    start, r, capacity = values
    return -np.logaddexp(-start - r * time, -capacity + np.log(np.maximum(-np.expm1(-r * time), 1e-300)))


def _fit_logistic(time: np.ndarray, logs: np.ndarray) -> optimize.OptimizeResult:
    bounds = ([-np.inf, 1e-9 / time[-1], logs.min() - 10], [np.inf, 1e4 / time[-1], logs.max() + 25])
    starts = ([logs[0], pace / time[-1], logs[-1] + room] for pace in (2, 8, 32) for room in (0, 1.5))
    tries = (
        optimize.least_squares(
            lambda v: _logistic(v, time) - logs, start, bounds=bounds, x_scale="jac", ftol=1e-14, xtol=1e-14, gtol=1e-14
        )
        for start in starts
    )
    return min(tries, key=lambda found: found.cost)


@checked
def growth(
    table: Table,
    area: float | None,
    time: str | None = None,
    prey: str | None = None,
    count: str | None = None,
    dates: str | None = None,
    time_unit: str | None = None,
) -> Estimate:
    with table.gathering():
        data = read_series(table, {"prey": prey}, time, count, dates, time_unit)
    living = data[data.prey > 0]
    if len(living) < len(data):
        table.notes.append(
            f"Left out {counted(len(data) - len(living), 'count')} of zero, which a log scale cannot hold."
        )
    if living.time.nunique() < 2:
        raise InputError(f"{table.name} needs counts above zero at two times or more to show any growth.")
    since, logs = (living.time - living.time.min()).to_numpy(), np.log(living.prey.to_numpy())
    line, size = stats.linregress(since, logs), len(logs)
    fitted = line.intercept + line.slope * since
    parameters, intervals = {"r": float(line.slope), "K": math.inf}, {}
    if size > 2:
        margin = float(margins(line.stderr, size - 2))
        intervals["r"] = (line.slope - margin, line.slope + margin)
    fine = np.linspace(0, since[-1], 300)
    curves, warnings, chance = {"exponential": line.intercept + line.slope * fine}, list(table.warnings), None
    finding = "Too few times were counted to tell whether growth levels off, so K is left unlimited."
    if size > 3 and living.time.nunique() > 2:
        best = _fit_logistic(since, logs)
        variance = max(2 * best.cost / (size - 3), 1e-20)
        chance = float(stats.f.sf((((logs - fitted) ** 2).sum() - 2 * best.cost) / variance, 1, size - 3))
        finding = f"Growth does not level off within these data (p = {chance:.2g}), so K is left unlimited."
        if line.slope < 0:
            finding = f"The decline does not level off within these data (p = {chance:.2g})."
        if chance < 0.05 and best.x[2] > logs.min() - 3:
            finding = f"Growth levels off (p = {chance:.2g} against exponential growth), so the logistic curve is used."
            _, r, capacity = best.x.tolist()
            spans = margins(standard_errors(best.jac / math.sqrt(variance)), size - 3)
            parameters = {"r": r, "K": math.exp(capacity)}
            intervals = {"r": (r - spans[1], r + spans[1]), "K": log_interval(math.exp(capacity), spans[2])}
            fitted, curves = _logistic(best.x, since), {"logistic": _logistic(best.x, fine)}
            if parameters["K"] > 1.5 * living.prey.max():
                warnings.append("K lies well above every count, so it rests on the shape of the curve alone.")
    misses = logs - fitted
    if size >= 8 and misses.std() > 1e-6 and serial_correlation(misses) > 2.5 / math.sqrt(size):
        warnings.append(
            "The counts stray from the curve in long runs. The model may be wrong, and the intervals are too narrow."
        )
    if parameters["r"] < 0:
        finding += " The prey decline even without predators, so r is negative, and K would have no effect."
    drawn = {name: (fine + living.time.min(), np.exp(curve)) for name, curve in curves.items()}
    return Estimate(
        **cage_result("growth", table, data, area, parameters, dates="numbers"),
        parameters=parameters,
        intervals=intervals,
        details={"levels_off": parameters["K"] < math.inf, "p_value": chance},
        warnings=warnings,
        _words=[f"Prey growth from {counted(size, 'count')}, with log-normal errors.", finding],
        _tables={"data": living.assign(fitted=np.exp(fitted))},
        _drawing={
            "growth": partial(
                fits.scatter,
                x=living.time,
                y=living.prey,
                curves=drawn,
                texts=("Prey without predators", "time", "prey"),
                log=True,
            )
        },
    )
