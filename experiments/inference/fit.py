"""The verb `fit`: a scenario from a census."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, TypedDict, Unpack, overload

import pandas as pd

from experiments.batches.jobs import seed_for
from experiments.common.arguments import checked
from experiments.inference.census.forms import (
    WEATHER_KEYS,
    form_for,
    held_values,
    refuse_ignored_keys,
    refuse_types_and_sexes,
)
from experiments.inference.census.plain_fit import fit_equations
from experiments.inference.census.problem import CensusProblem
from experiments.inference.census.request import FitRequest, check_counts, refuse_without_stochastic, require_positive
from experiments.inference.census.result import Fit, FitInputs
from experiments.inference.groups import Groups, Where, estimate_by_group, open_table
from experiments.inference.result import FileRemarks
from experiments.inference.stochastic.counting import ERRORS
from experiments.inference.stochastic.stochastic_fit import fit_individuals
from experiments.io.spreadsheets.reader import Data, Table
from experiments.io.spreadsheets.series import read_series
from experiments.parallel.pool import Pool
from meanfield import PRESETS, InputError
from meanfield.errors import choose
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.scenario import checked_keys


class _Options(TypedDict, total=False):
    """The arguments of `fit` that do not change the type of its result. Only type checkers read this."""

    model: str
    fixed: Mapping[str, Any] | None
    free: Iterable[str]
    area: float | None
    time: str | None
    prey: str | None
    predators: str | None
    count: str | None
    dates: str | None
    time_unit: str | None
    sheet: str | None
    decimal: str | None
    encoding: str | None
    where: Where
    series: str | None
    pool: bool
    prey_scale: float
    predators_scale: float
    stochastic: bool
    error: str | None
    sigma: float | None
    seed: int | None
    workers: int | None
    scheduler: str | None


@overload
def fit(data: Data, *, by: None = ..., **options: Unpack[_Options]) -> Fit: ...


@overload
def fit(data: Data, *, by: str, **options: Unpack[_Options]) -> Groups[Fit]: ...


@checked
def fit(
    data: Data,
    *,
    model: str = "classic",
    fixed: Mapping[str, Any] | None = None,
    free: Iterable[str] = (),
    area: float | None = None,
    time: str | None = None,
    prey: str | None = None,
    predators: str | None = None,
    count: str | None = None,
    dates: str | None = None,
    time_unit: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    where: Where = (),
    by: str | None = None,
    series: str | None = None,
    pool: bool = False,
    prey_scale: float = 1.0,
    predators_scale: float = 1.0,
    stochastic: bool = False,
    error: str | None = None,
    sigma: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Fit | Groups[Fit]:
    """Fit the model to a census of prey and predators.

    The plain fit puts all misfit of the equations down to counting, and takes seconds. The stochastic fit estimates
    individuals, weather and counting error together, and gives a scenario with `draws` of the parameters.

    Parameters
    ----------
    data : path, DataFrame or dict of lists
        The census. It has a column of times and one for each species, or a column of species beside one of counts.
    model : str, default "classic"
        The preset whose form is fitted.
    fixed : dict, optional
        Scenario keys to hold at given values, such as ``{"s": 0.8}`` or ``{"clock": "discrete"}``. For prey that live
        alone, give ``{"predators": 0}``.
    free : list of str, optional
        More keys to fit, such as "K" or "handling".
    area : float, optional
        The individuals in one unit of the data, such as 1000 for counts in thousands. It is 1 by default.
    time : str, optional
        The column of times or dates. A column is given by its heading or its number, and is guessed if it is left out.
    prey, predators : str, optional
        The column of each species, or its name in a column of species.
    count : str, optional
        The column of counts, beside a column of species.
    dates : {"dmy", "mdy", "ymd", "my", "ym", "dm", "md", "numbers"}, optional
        How to read the dates, if they leave that open.
    time_unit : {"hours", "days", "weeks", "months", "years"}, optional
        The unit of time to turn dates into.
    sheet : str, optional
        The sheet of a workbook that holds the census.
    decimal : {"point", "comma"}, optional
        The decimal mark, if the numbers leave it open.
    encoding : str, optional
        The file's code page, such as "cp1251", if it is not UTF-8.
    where : dict, or list of "column=value", optional
        Use only the rows that have these values.
    by : str, optional
        A column whose groups of rows are fitted separately.
    series : str, optional
        A column whose groups of rows share their rates, but have different starts.
    pool : bool, default False
        Pool the rows even if their groups differ.
    prey_scale, predators_scale : float, default 1
        Multiply the counts of each species by these, to bring both to one unit.
    stochastic : bool, default False
        Make the stochastic fit.
    error : {"lognormal", "normal", "poisson"}, optional
        The counting error of a stochastic fit. It is log-normal by default.
    sigma : float, optional
        The standard deviation of that error, if it is known.
    seed : int, optional
        The random seed of a stochastic fit. Without it, a new one is drawn and reported.
    workers : int, optional
        How many cores a stochastic fit may use. The numbers do not depend on it.
    scheduler : str, optional
        The address of a Dask scheduler, on whose cluster a stochastic fit runs.

    Returns
    -------
    Fit or Groups
        The `parameters` with their 95% `intervals`, and the fitted `scenario`. With `by`, the attribute `groups` holds
        such a result for each group.

    Examples
    --------
    >>> census = attofox.solve("classic", horizon=100, dt=4).table
    >>> round(attofox.fit(census).parameters["r"], 3)
    0.2
    """
    model = choose("preset", model, PRESETS)
    free = [free] if isinstance(free, str) else list(free)
    refuse_types_and_sexes(model, fixed or {}, free)
    fixed = checked_keys(fixed or {})
    worker_pool = Pool(workers, scheduler)
    refuse_ignored_keys(model, fixed, stochastic)
    require_positive(area=area, sigma=sigma, prey_scale=prey_scale, predators_scale=predators_scale)
    if area is not None:
        area = KEYS["area"].check("area", area)
    if stochastic:
        error = _checked_error(error, sigma)
        # Weather is free unless it is fixed. A key that is both stays in the list, and is refused with the others.
        free = [key for key in free if key.lower() not in WEATHER_KEYS or key.lower() in fixed]
    else:
        refuse_without_stochastic(error=error, sigma=sigma, seed=seed, scheduler=scheduler)
    request = FitRequest(
        model=model,
        fixed=fixed,
        free=free,
        area=area,
        prey_scale=prey_scale,
        predators_scale=predators_scale,
        stochastic=bool(stochastic),
        error=error,
        sigma=sigma,
        seed=None,
    )

    @cache
    def shared_seed() -> int | None:
        """Return one seed for all groups. A new seed is announced, so it is drawn only once the file has been read."""
        return seed_for(seed) if stochastic else None

    def fit_one(table: Table) -> Fit:
        species = {"prey": prey, "predators": predators}
        lowest_count = -math.inf if error == "normal" else 0.0
        with table.gathering():
            counts = read_series(
                table, species, time, count, dates, time_unit, series, request.one_species_will_do, lowest_count
            )
        inputs = _inputs(table, counts, replace(request, seed=shared_seed(), fixed=table.labels | request.fixed))
        if stochastic:
            return fit_individuals(inputs, worker_pool)
        return fit_equations(inputs)

    table = open_table(data, sheet=sheet, decimal=decimal, encoding=encoding, where=where, pool=pool)
    if by is None:
        return fit_one(table)
    return estimate_by_group(table, by, fit_one)


def _checked_error(error: str | None, sigma: float | None) -> str:
    error = choose("kind of error", error or "lognormal", ERRORS)
    if error == "poisson" and sigma is not None:
        raise InputError("Poisson errors have no sigma. Leave out --sigma.")
    return error


def _inputs(table: Table, counts: pd.DataFrame, request: FitRequest) -> FitInputs:
    """Check and scale the counts, and decide what is fitted to them."""
    check_counts(table, counts, request)
    census = counts.assign(
        prey=counts.prey * request.prey_scale,
        predators=counts.predators * request.predators_scale,
        series=counts.get("series", ""),
    )
    form = form_for(census, request.model, request.fixed, request.free, request.area, request.stochastic)
    problem = CensusProblem(census, form)
    counted = int(problem.is_counted.sum())
    if counted <= len(problem.unknowns) + 2:
        raise InputError(
            f"{counted} counts cannot fix {len(problem.unknowns)} parameters and two sigmas. "
            "Add data, or hold some with --set."
        )
    return FitInputs(request, counts, FileRemarks.of(table), problem, held_values(form, request.fixed))
