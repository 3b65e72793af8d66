"""Prey offered and killed: each trial's k-value, `b`, and a saturating response where `b` is not constant."""

import math
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from experiments.arguments import checked
from experiments.figures import fits
from experiments.inference.depletion import HILL, Response, Trials, k_value
from experiments.inference.report import Estimate, cage_result
from experiments.tables.reader import Table, row_list
from experiments.tables.series import SPECIES_WORDS
from experiments.words import counted, grid, number
from meanfield import InputError

_WORDS: dict[str, list[tuple[str, ...]]] = {
    "survivors": [("survivors", "survived", "surviving", "remaining", "left", "alive", "final")],
    "killed": [("killed", "kills", "eaten", "consumed", "dead", "taken", "ne")],
    "offered": [("offered", "initial", "n0", "start", "exposed"), ("density", "prey", "n")],
    "duration": [("duration",), ("time", "days", "hours", "t")],
    "predators": [SPECIES_WORDS["predators"]],
}


def _constant(role: str, given: object) -> float | None:
    """The number that an option gives for every trial, or None if it names a column or nothing."""
    try:
        value = float(given)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return None
    if not 0 < value < math.inf:
        raise InputError(f"--{role} {given} is not allowed: give a positive number, or a column's name.")
    return value


def _read(table: Table, given: dict[str, object]) -> pd.DataFrame:
    if given["killed"] is not None and given["survivors"] is not None:
        raise InputError("--killed and --survivors say the same thing twice. Give one of them.")
    constants = {role: value for role in ("predators", "duration") if (value := _constant(role, given[role]))}
    for role, name in given.items():
        if name is not None and role not in constants:
            table.named(role, str(name))
    for role in ("killed", "survivors", "offered", "duration", "predators"):
        settled = {"killed", "survivors"} if role in ("killed", "survivors") else {role}
        if not settled & {*table.used, *constants}:
            table.guess(role, *_WORDS[role])
    outcome = "survivors" if "survivors" in table.used else "killed"
    table.need("offered", outcome)
    if missing := [f"--{role}" for role in ("predators", "duration") if role not in constants | table.used]:
        raise InputError(
            f"b is per predator and per unit of time, and {table.name} does not give both. "
            f"Add {' and '.join(missing)}, with a number or a column's name."
        )
    data = table.complete({role: table.numbers(column, least=0) for role, column in table.used.items()}).assign(
        **constants
    )
    for index in data.index[data[outcome] > data.offered]:
        raise table.bad_cell(
            table.used[outcome], index, f"is more than the {data.offered[index]:g} offered. Correct it."
        )
    if outcome == "survivors":
        data = data.assign(killed=data.offered - data.survivors)
    idle = data.offered * data.predators * data.duration == 0
    if idle.any():
        table.notes.append(
            f"Left out {row_list(table.rows[data.index[idle]])}: with no prey, predators or time, "
            "they say nothing of b."
        )
    if idle.all():
        raise InputError(f"{table.name} has no trial with prey, predators and a duration.")
    columns = ["offered", "killed", "predators", "duration"]
    return data[~idle][columns].sort_values(columns, ignore_index=True)


def _choose(trials: Trials) -> tuple[list[Response], float | None, str]:
    """The responses that were fitted, with the one to use first; the p-value of a constant b; and the finding."""
    linear, densities = trials.linear(), len(set(trials.offered))
    if densities < 2 or not 0 < linear.b < math.inf:
        return [linear], None, "These trials cannot show whether b changes with prey density."
    curved = [trials.saturating(name) for name in ("type II", "type III")]
    power, misfit = trials.trend()
    dispersion = min(map(trials.dispersion, [linear, *curved]))
    chance = float(stats.chi2.sf(2 * (linear.misfit - misfit) / dispersion, 1))
    humped = linear.misfit - curved[1].misfit > 5 * dispersion  # a b that rises and then falls shows no trend
    if chance >= 0.05 and not humped:
        return (
            [linear],
            chance,
            f"b does not change with prey density (p = {chance:.2g}), so the linear model will do.",
        )
    ranked = sorted([linear, *curved], key=lambda response: response.aic)
    change = (
        f"{'falls' if power < 0 else 'rises'} with prey density (p = {chance:.2g})"
        if chance < 0.05
        else "rises and then falls with prey density"
    )
    return (
        ranked,
        chance,
        f"b {change}, so the linear model will not do. With prey depletion, {ranked[0].name} fits best:",
    )


@checked
def predation(
    table: Table,
    area: float | None,
    offered: str | int | None = None,
    killed: str | int | None = None,
    survivors: str | int | None = None,
    predators: str | float | None = None,
    duration: str | float | None = None,
) -> Estimate:
    data = _read(
        table,
        {"offered": offered, "killed": killed, "survivors": survivors, "predators": predators, "duration": duration},
    )
    trials = Trials(data.offered.to_numpy(), data.killed.to_numpy(), (data.predators * data.duration).to_numpy())
    with np.errstate(divide="ignore"):
        k = -np.log1p(-trials.killed / trials.offered) + 0.0
    responses, chance, finding = _choose(trials)
    best, warnings = responses[0], []
    found = {"b": best.b} | (
        {} if best.name == "linear" else {"handling": best.handling, "hill": float(HILL[best.name])}
    )
    entries: dict | str = found
    if best.b == math.inf:
        warnings.append("Every prey animal was eaten in every trial, so b has only a lower limit.")
        entries = f"Nothing was saved. {warnings[0]} Offer more prey, or for less time."
    dispersion = trials.dispersion(best) if 0 < best.b < math.inf else 1.0
    if dispersion > 1.5:
        warnings.append(
            f"The trials vary {dispersion:.2g} times as much as binomial chance. The intervals allow for that."
        )
    models = pd.DataFrame(
        {"model": r.name, "b": r.b, "handling": r.handling, "hill": HILL[r.name], "aic": r.aic} for r in responses
    )
    ranking = [[r.name, number(r.b, 5), number(r.handling, 5), f"{r.aic:.1f}"] for r in responses]
    each = (
        f"The k-value is {number(k[0])}."
        if len(k) == 1
        else f"Their k-values run from {number(k.min())} to {number(k.max())}."
    )
    rows = data.assign(k_value=k, b=k / trials.effort)
    usual, fine = float(np.median(trials.effort)), np.linspace(1e-3, 1.05, 200) * trials.offered.max()
    ks = {r.name: k_value(r.name, r.b, r.handling, fine, np.array(usual)) for r in responses}
    kills = {n: (fine, -fine * np.expm1(-v)) for n, v in ks.items()}
    rates = {n: (fine, v / usual) for n, v in ks.items()}
    title = "Kills" if np.ptp(trials.effort) == 0 else f"Kills (curves for predators x duration = {usual:g})"
    return Estimate(
        **cage_result("predation", table, data, area, entries),
        parameters=found,
        intervals=trials.intervals(best, dispersion),
        details={
            "model": best.name,
            "linear_ok": len(responses) == 1,
            "p_value": chance,
            "models": models,
            "trials": rows,
        },
        warnings=warnings,
        _words=[
            f"Predation from {counted(len(data), 'trial')}, with binomial errors. {each}",
            finding,
            grid([["", "b", "handling", "AIC"], *ranking]) if len(responses) > 1 else "",
        ],
        _tables={"trials": rows, "models": models},
        _drawing={
            "kills": partial(
                fits.scatter, x=data.offered, y=data.killed, curves=kills, texts=(title, "prey offered", "prey killed")
            ),
            "b": partial(
                fits.scatter,
                x=data.offered,
                y=rows.b,
                curves=rates,
                texts=("Is b constant?", "prey offered", "k-value per predator per unit time"),
            ),
        },
    )
