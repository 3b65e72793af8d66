"""The equations fitted to a census, with all misfit put down to counting."""

from functools import partial
from typing import Any

import numpy as np

from experiments.common.formatting import counted, grid, listed, number, significant
from experiments.figures import fits
from experiments.inference import diagnosis
from experiments.inference.fitting import Problem
from experiments.inference.starts import best_fit, ran_off
from meanfield import InputError, Scenario
from meanfield.scenario.scenario import SPECIES


def handling_notes(problem: Problem) -> list[str]:
    notes, times = [], problem.times
    if np.ptp(gaps := np.diff(np.unique(times))) > 1e-6 * gaps.max():
        notes.append("The times are uneven; each count is held against the model at its own time.")
    for name, zeros, limit in zip(SPECIES, problem.zero.sum(axis=1), problem.limit, strict=True):
        if zeros:
            notes.append(
                f"{counted(zeros, 'zero')} among the {name} count as 'below {limit:g}', half the smallest count seen."
            )
    return notes


def fit_equations(problem: Problem, held: dict[str, float], title: str) -> tuple[Scenario, dict[str, Any]]:
    """The fitted scenario, and the fields of a `Fit` that are its own."""
    best, census, (first, *others) = best_fit(problem), problem.data, problem.starts
    fine = np.linspace(0, problem.times[-1], int(np.clip(4 * len(census), 600, 20_000)))
    path, curves = problem.path(best.logs, problem.times, problem.series), []
    for place, label in enumerate(problem.starts):
        times, own = fine * problem.times[problem.series == place].max() / fine[-1], census.time[census.series == label]
        if path is None or (curve := problem.path(best.logs, times, np.full(len(fine), place))) is None:
            raise InputError(
                "No parameters of this model can follow the census. Check the held values, or try another --model."
            )
        curves.append((own.min() + times, np.exp(np.minimum(curve, 700))))
    assert path is not None
    values, spans = problem.values(best.logs), diagnosis.intervals(problem, best)
    try:
        scenario = problem.base.replace(**{key: significant(values[key]) for key in problem.keys})
    except InputError as error:
        raise InputError(
            f"The best fit is not a usable scenario. {error} Try other units, or another --model."
        ) from None
    vague = diagnosis.unidentified(spans)
    alarms = diagnosis.poor_fit_warnings(problem, best) + diagnosis.decline_warnings(problem, path)
    scenario = scenario.replace(warnings=(*scenario.warnings, *alarms))
    warnings = [*alarms, *diagnosis.interval_warnings(spans, vague), *diagnosis.correlation_warnings(problem, best)]
    lost = ran_off(problem, best, vague)
    if lost:
        warnings.append(
            f"The search ran off to a bound, with {listed(f'{key} towards {end}' for key, end in lost.items())}. "
            "Such a value is not an estimate, in a saved scenario either. Hold it with --set, or leave that option out."
        )
    # The density of the counts themselves, and not of their logs, so that the AIC compares with other work.
    likelihood = -best.misfit - float(problem.observed[problem.seen & ~problem.zero].sum())
    sigmas = dict(zip(problem.species, best.sigmas.tolist(), strict=False))
    aic = 2 * (len(values) + len(sigmas) - likelihood)
    fitted = {f"fitted_{name}": np.exp(np.minimum(path[i], 700)) for i, name in enumerate(problem.species)}
    rows = census.assign(**fitted).sort_index()
    starts = {
        label: {name: values.get(key, getattr(scenario, name)) for name, key in zip(SPECIES, keys, strict=True)}
        for label, keys in problem.starts.items()
    }
    origin = f"the series {first}" if others else "the census"
    sigma_words = listed(f"{number(sigma, 3)} for {name}" for name, sigma in sigmas.items())
    return scenario, {
        "parameters": {key: values[key] for key in problem.keys} | held,
        "intervals": {key: spans[key] for key in problem.keys if key in spans},
        "details": {
            "sigma": sigmas,
            "log_likelihood": likelihood,
            "aic": aic,
            "explained": diagnosis.explained(problem, best),
            "unidentified": vague,
            "wide": diagnosis.wide(spans),
            "at_bound": lost,
            **({"starts": starts} if others else {}),
        },
        "warnings": warnings,
        "_words": [
            f"{title} The densities are those at the start of {origin}, at time {curves[0][0][0]:g}.",
            grid([["start", *SPECIES], *([label, *map(number, own.values())] for label, own in starts.items())])
            if others
            else "",
            f"The counting error's sigma is {sigma_words}. The AIC is {aic:.2f}.",
        ],
        "_tables": {"data": rows},
        "_drawing": {
            "census": partial(fits.census, data=rows, curves=curves),
            "residuals": partial(fits.residuals, data=rows),
        },
    }
