"""`fit`: a scenario from a census of both species."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.arguments import checked
from experiments.figures import fits
from experiments.files.record import Call
from experiments.files.scenarios import save_scenario
from experiments.inference import diagnosis
from experiments.inference.fitting import Candidate, Problem
from experiments.inference.report import AREA_ADVICE, Estimate
from experiments.inference.starts import best_fit
from experiments.tables.reader import Data, Table
from experiments.tables.series import read_series
from experiments.verdicts import equations_name
from experiments.words import counted, number
from meanfield import PRESETS, InputError, Scenario, preset
from meanfield.errors import choose
from meanfield.model.declared import KEYS
from meanfield.model.notes import refuse_world
from meanfield.model.scenario import SPECIES, checked_keys

_SHAPING = ("K", "handling", "refuge", "allee", "turnover", "predator_crowding", "predators_per_prey")
_FITTABLE = (
    "r",
    "b",
    "s",
    "C",
    *_SHAPING,
    "harvest_prey",
    "harvest_predators",
    "immigration_prey",
    "immigration_predators",
    *SPECIES,
)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Estimate):
    """Its `scenario` starts at the first census and runs to the last."""

    def save_scenario(self, path: str | os.PathLike, overwrite: bool = False) -> Path:
        """Write the whole fitted scenario."""
        return save_scenario(self.scenario, path, overwrite, title="From attofox fit")


def _form(
    model: str, fixed: dict[str, Any], free: Iterable[str], times: np.ndarray, area: float | None
) -> tuple[Scenario, list[str]]:
    """The scenario to fit, and its free keys: the core's, and those that give the preset its shape."""
    span, gap = float(np.ptp(times)), float(f"{np.median(np.diff(np.unique(times))):.12g}")
    if fixed.get("clock", preset(model).clock) == "continuous":
        gap = max(min(gap, float(f"{span / 200:.1g}")), float(f"{span / 5000:.1g}"))
    base = preset(model, **{"area": area or 1.0, "horizon": span, "dt": gap} | fixed)
    if base.conversion == "tally" or base.cutoff:
        raise InputError("fit needs equations that change smoothly with their parameters. Leave out tally and cutoff.")
    if not (base.prey and base.predators):
        raise InputError("A species that starts at zero cannot be fitted on a log scale. Leave its start free.")
    idle = {"C"} if base.predator_growth == "tanner" else {"predators_per_prey"}
    idle |= {"b"} if base.response else set()  # only b / C is left, in the predators' births
    shaping = [key for key in _SHAPING if 0 < getattr(base, key) < math.inf]
    keys = {"r", "b", "s", "C", *shaping, *SPECIES} - idle - set(fixed)
    for key in (choose("key to fit", given, _FITTABLE) for given in free):
        if key in fixed:
            raise InputError(f"{key} is both held fixed and set free. Choose one.")
        base.replace(**{key: 1.0})
        keys.add(key)
    return base, [key for key in _FITTABLE if key in keys]


def _handling_notes(problem: Problem) -> list[str]:
    notes, times = [], problem.times
    if np.ptp(gaps := np.diff(np.unique(times))) > 1e-6 * gaps.max():
        notes.append("The times are uneven; each count is held against the equations at its own time.")
    if problem.base.discrete:
        steps = times / problem.base.dt
        joined = ", and is interpolated between steps" if np.abs(steps - steps.round()).max() > 1e-6 else ""
        notes.append(f"The map takes steps of dt = {problem.base.dt:g}{joined}.")
    for name, zeros, limit in zip(SPECIES, problem.zero.sum(axis=1), problem.limit, strict=True):
        if zeros:
            notes.append(
                f"{counted(zeros, 'zero')} among the {name} count as 'below {limit:g}', half the smallest count seen."
            )
    return notes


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
) -> Fit:
    """Maximum-likelihood parameters for a preset's form, from a census in a file or a data frame.

    `fixed` holds keys at given values (the clock too), and `free` names more keys to fit.
    """
    model, free = choose("preset", model, PRESETS), [free] if isinstance(free, str) else list(free)
    held = checked_keys(fixed or {})
    refuse_world([*preset(model).changed(), *held], "fit")
    if area is not None:
        KEYS["area"].check("area", area)
    table = Table(data, sheet, decimal)
    census = read_series(table, {"prey": prey, "predators": predators}, time, count, dates, time_unit)
    for name in SPECIES:
        if census.time[census[name] > 0].nunique() < 3:
            raise InputError(f"{table.name} has {name} above zero at fewer than three times, which is too few to fit.")
    problem = Problem(census, *_form(model, held, free, census.time.to_numpy(), area))
    if (counts := int(problem.seen.sum())) <= len(problem.free) + 2:
        raise InputError(
            f"{counts} counts cannot fix {len(problem.free)} parameters and two sigmas. Add data, "
            "or hold some with --set."
        )
    best = best_fit(problem)
    notes = [
        table.usage(),
        *table.notes,
        *_handling_notes(problem),
        *([AREA_ADVICE] if area is None and "area" not in held else []),
    ]
    options = {"model": model, "fixed": held, "free": free, "area": area, "data": census.to_dict("list")}
    return _report(problem, best, census, notes, options)


def _report(problem: Problem, best: Candidate, census: pd.DataFrame, notes: list[str], options: dict[str, Any]) -> Fit:
    fine = np.linspace(0, problem.times[-1], int(np.clip(4 * len(census), 600, 20_000)))
    path, curve = problem.path(best.logs, problem.times), problem.path(best.logs, fine)
    if path is None or curve is None:
        raise InputError(
            "No parameters of this model can follow the census. Check the held values, or try another --model."
        )
    values = problem.values(best.logs)
    try:
        scenario = problem.base.replace(**values)
    except InputError as error:
        raise InputError(
            f"The best fit is not a usable scenario. {error} Try other units, or another --model."
        ) from None
    spans = diagnosis.intervals(problem, best)
    vague, shares = diagnosis.unidentified(spans), diagnosis.explained(problem, best)
    # The density of the counts themselves, and not of their logs, so that the AIC compares with other work.
    likelihood = -best.misfit - float(problem.observed[problem.seen & ~problem.zero].sum())
    aic = 2 * (len(values) + 2 - likelihood)
    shown = [
        key
        for key in _FITTABLE
        if key in values or key in options["fixed"] or (key.startswith("harvest") and getattr(scenario, key))
    ]
    rows = census.assign(
        **{f"fitted_{name}": np.exp(np.minimum(logs, 700)) for name, logs in zip(SPECIES, path, strict=True)}
    )
    return Fit(
        Call("fit", scenario, options),
        parameters={key: getattr(scenario, key) for key in shown},
        intervals=spans,
        details={
            "sigma": dict(zip(SPECIES, best.sigmas.tolist(), strict=True)),
            "log_likelihood": likelihood,
            "aic": aic,
            "explained": shares,
            "unidentified": vague,
        },
        warnings=diagnosis.warnings(problem, best, vague),
        notes=notes,
        _words=[
            f"The {options['model']} model, as {equations_name(scenario)}, "
            f"fitted to {int(problem.seen.sum()):,} counts "
            f"with log-normal errors. prey and predators are the start, at time {census.time.min():g}.",
            f"The sigmas are {number(best.sigmas[0], 3)} for prey and {number(best.sigmas[1], 3)} for predators. "
            f"The AIC is {aic:.2f}.",
        ],
        _tables={"data": rows},
        _drawing={
            "census": partial(
                fits.census, data=rows, times=fine + census.time.min(), counts=np.exp(np.minimum(curve, 700))
            ),
            "residuals": partial(fits.residuals, data=rows),
        },
        _entries={},
    )
