"""`fit`: a scenario from a census."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.batches.jobs import seed_for
from experiments.common.arguments import checked
from experiments.inference.fitting import Problem
from experiments.inference.forms import FITTABLE, check_held, form
from experiments.inference.grouped import Where, estimated
from experiments.inference.plain import fit_equations, handling_notes
from experiments.inference.report import AREA_ADVICE, Estimate
from experiments.inference.starts import guesses, periods
from experiments.inference.stochastic.counting import ERRORS
from experiments.inference.stochastic.fitting import posterior_of
from experiments.inference.stochastic.model import WEATHER, Model
from experiments.inference.stochastic.summary import describe
from experiments.io.record import Call
from experiments.io.scenarios import save_scenario
from experiments.io.spreadsheets.reader import Data, Table
from experiments.io.spreadsheets.series import UNITS_DIFFER, read_series
from experiments.parallel.pool import Pool
from experiments.reports.equations import equations_name
from meanfield import PRESETS, InputError, LimitError, Scenario
from meanfield.errors import choose
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.scenario import SPECIES, checked_keys
from meanfield.scenario.unused_values import lost_in_rounding

MAX_STOCHASTIC = 5000  # rows of a census
_EXACT_STEPS = {
    "corrected": "The linear filter's draws were reweighted by a particle filter on the exact stochastic model.",
    "exact": "The linear filter's draws only started particle MCMC on the exact stochastic model, which gave the "
    "estimates.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Estimate):
    """Its `scenario` lasts as long as the census. It starts at the first count or, if stochastic, at the last."""

    def methods(self) -> str:
        """A paragraph for a paper, which says how far a stochastic fit used the exact engine."""
        status = self.details.get("diagnostics", {}).get("status")
        return f"{super().methods()} {_EXACT_STEPS.get(status, '')}".rstrip()

    def save_scenario(self, path: str | os.PathLike, overwrite: bool = False) -> Path:
        """Write the whole fitted scenario. Warnings that it does not carry as a key become comments."""
        lesser = [warning for warning in self.warnings if warning not in self.scenario.warnings]
        title = "\n# ".join(["From attofox fit", *(f"Warning: {' '.join(warning.split())}" for warning in lesser)])
        return save_scenario(self.scenario, path, overwrite, title=title)


@dataclass(frozen=True)
class _Request:
    """All that is asked of a fit but how to read its file."""

    model: str
    fixed: dict[str, Any]
    free: list[str]
    area: float | None
    prey_scale: float
    predators_scale: float
    stochastic: bool
    error: str | None
    sigma: float | None
    seed: int | None


def _check_enough(table: Table, census: pd.DataFrame, asked: _Request) -> None:
    enough = {name: census.time[census[name] > 0].nunique() >= 3 for name in SPECIES}
    alone = asked.fixed.get("predators") == 0
    if alone and (census.predators > 0).any():
        raise InputError(f"--set predators=0 says that the prey live alone, and {table.name} counts predators.")
    one_will_do = asked.stochastic or alone
    if not (any(enough.values()) if one_will_do else all(enough.values())):
        name = next(name for name in SPECIES if not enough[name])
        hint = ""
        if any(enough.values()):
            hint = " --stochastic can fit one species that was counted alone."
        if enough["prey"]:
            hint += " If the prey have no predators, give --set predators=0."
        raise InputError(
            f"{table.name} has {name} above zero at fewer than three times, which is too few to fit.{hint}"
        )
    if asked.stochastic and len(census) > MAX_STOCHASTIC:
        raise LimitError(
            f"{len(census):,} rows are past the limit of {MAX_STOCHASTIC:,} for --stochastic. Fit a part, with --where."
        )
    if asked.error == "poisson" and (census[list(SPECIES)] % 1 > 0).any(axis=None):
        raise InputError(
            f"--error poisson needs whole counts, and {table.name} has fractions. Use lognormal or normal."
        )


def _with_individuals(
    problem: Problem, asked: _Request, held: dict[str, float], title: str, pool: Pool
) -> tuple[Scenario, dict]:
    """The fitted scenario, and the fields of a `Fit` that a stochastic fit fills in."""
    tries = [guess for period in periods(problem) for guess in guesses(problem, period)]
    rates, scales = [key for key in problem.keys if key not in SPECIES], (asked.prey_scale, asked.predators_scale)
    model = Model(
        problem.data.sort_index(),
        problem.base,
        tries[0],
        rates,
        asked.fixed,
        asked.error or ERRORS[0],
        asked.sigma,
        scales,
    )
    if not model.size:
        raise InputError("Every key is held, so there is nothing to fit. Leave one free.")
    found = posterior_of(model, tries, asked.seed or 0, pool)
    return describe(found, held, title)


def _fitted(table: Table, counts: pd.DataFrame, asked: _Request, pool: Pool) -> Fit:
    _check_enough(table, counts, asked)
    several, fixed = "series" in counts, table.labels | asked.fixed
    scaled = {name: counts[name] * getattr(asked, f"{name}_scale") for name in SPECIES}
    census = counts.assign(**scaled, series=counts.get("series", ""))
    problem = Problem(census, *form(asked.model, fixed, asked.free, census, asked.area, asked.stochastic))
    base, seen = problem.base, int(problem.seen.sum())
    if seen <= len(problem.free) + 2:
        raise InputError(
            f"{seen} counts cannot fix {len(problem.free)} parameters and two sigmas. Add data, or hold "
            f"some with --set."
        )
    held = {
        key: getattr(base, key)
        for key in (*FITTABLE, *WEATHER)
        if key not in problem.keys and (key in fixed or (key.startswith("harvest") and getattr(base, key)))
    }
    notes = [note for note in handling_notes(problem) if "zero" not in note or asked.error in (None, ERRORS[0])]
    if base.discrete:
        between = np.abs(problem.times / base.dt - np.round(problem.times / base.dt)).max() > 1e-6
        how = ", and each count is put at the nearest" if asked.stochastic else ", and is interpolated between steps"
        notes.append(f"The map takes steps of dt = {base.dt:g}{how * bool(between)}.")
    if asked.stochastic:
        title = f"The {asked.model} model, as individuals, fitted to {seen:,} counts with {asked.error} errors"
        title += f" (seed {asked.seed})."
        scenario, own = _with_individuals(
            problem, asked, {k: v for k, v in held.items() if k not in SPECIES}, title, pool
        )
        notes += [f"Each draw of weather lasts {base.weather_period:g} (weather_period)."] * scenario.has_weather
    else:
        title = f"The {asked.model} model, as {equations_name(base)}, fitted to {seen:,} counts with log-normal errors."
        scenario, own = fit_equations(problem, held, title)
    rescaled = asked.prey_scale != 1 or asked.predators_scale != 1
    notes += [
        f"The prey were multiplied by {asked.prey_scale:g}, and the predators by {asked.predators_scale:g}."
    ] * rescaled
    about_file = [warning for warning in table.warnings if not (rescaled and warning.startswith(UNITS_DIFFER))]
    own["warnings"] = [*about_file, *lost_in_rounding(scenario), *own["warnings"]]
    own["parameters"] = {key: own["parameters"][key] for key in (*FITTABLE, *WEATHER) if key in own["parameters"]}
    own["_tables"] = {
        name: rows if several else rows.drop(columns="series", errors="ignore") for name, rows in own["_tables"].items()
    }
    options = {name: value for name, value in vars(asked).items() if value is not None or name == "area"}
    options |= {
        "fixed": fixed,
        "series": "series" if several else None,
        "dates": "numbers",
        "data": counts.to_dict("list"),
    }
    advice = [AREA_ADVICE] if asked.area is None and "area" not in fixed else []
    return Fit(Call("fit", scenario, options), **own, notes=[table.usage(), *table.notes, *notes, *advice], _entries={})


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
) -> Any:
    """Parameters for a preset's form, from a census in a file or a data frame.

    `fixed` holds keys at given values (the clock too), and `free` names more keys to fit. `where` picks rows, `by`
    gives `groups` with a fit for each, `series` shares the rates among groups, and `pool` joins them. `stochastic` fits
    individuals, weather and counting `error` together, and gives a scenario with `draws`.

    >>> census = attofox.solve("classic", horizon=100, dt=4).table
    >>> round(attofox.fit(census).parameters["r"], 3)
    0.2
    """
    model, free = choose("preset", model, PRESETS), [free] if isinstance(free, str) else list(free)
    held, crew = checked_keys(fixed or {}), Pool(workers, scheduler)
    check_held(model, held, stochastic)
    for name, value in {
        "area": area,
        "sigma": sigma,
        "prey-scale": prey_scale,
        "predators-scale": predators_scale,
    }.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"--{name} {value:g} is not allowed: give a positive number.")
    area = None if area is None else KEYS["area"].check("area", area)
    if stochastic:
        error = choose("kind of error", error or ERRORS[0], ERRORS)
        if error == "poisson" and sigma is not None:
            raise InputError("Poisson errors have no sigma. Leave out --sigma.")
        free = [key for key in free if key.lower() not in WEATHER or key.lower() in held]
    elif given := [
        name
        for name, value in {"error": error, "sigma": sigma, "seed": seed, "scheduler": scheduler}.items()
        if value is not None
    ]:
        raise InputError(f"--{given[0]} belongs to --stochastic. Add that, or leave it out.")
    seeds: list[int] = []

    def work(table: Table) -> Fit:
        with table.gathering():
            least = -math.inf if error == "normal" else 0.0
            counts = read_series(
                table,
                {"prey": prey, "predators": predators},
                time,
                count,
                dates,
                time_unit,
                series,
                bool(stochastic) or held.get("predators") == 0,
                least,
            )
        seeds.extend([seed_for(seed)] if stochastic and not seeds else [])
        asked = _Request(
            model,
            held,
            free,
            area,
            prey_scale,
            predators_scale,
            bool(stochastic),
            error,
            sigma,
            seeds[0] if seeds else None,
        )
        return _fitted(table, counts, asked, crew)

    return estimated(work, data, sheet, decimal, encoding, where, by, pool)
