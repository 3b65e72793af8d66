"""Prey offered and killed: each trial's k-value, `b`, and a saturating response where `b` is not constant."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from experiments.common.arguments import checked
from experiments.common.formatting import counted, grid, number
from experiments.figures import fits
from experiments.inference.depletion import HILL, Response, Trials
from experiments.inference.report import Estimate, cage_result
from experiments.inference.trials import read_trials
from experiments.io.spreadsheets.groups import label_columns
from experiments.io.spreadsheets.reader import Table


def _choose(trials: Trials) -> tuple[list[Response], float | None, str]:
    """The responses that were fitted, with the one to use first; the p-value of a constant b; and the finding."""
    linear, densities = trials.linear(), len(set(trials.offered))
    if densities < 2 or not 0 < linear.b < math.inf:
        return [linear], None, "These trials cannot show whether b changes with prey density."
    curved = [trials.saturating(name) for name in ("type II", "type III")]
    power, misfit = trials.trend()
    dispersion = min(map(trials.dispersion, [linear, *curved]))
    chance = trials.chance(linear.misfit - misfit, 1, 2, dispersion)
    humped = linear.misfit - curved[1].misfit > 5 * max(dispersion, 1)  # a b that rises and then falls shows no trend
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
        f"b {change}, so the linear model will not do. With prey {'replaced' if trials.replaced else 'depletion'}, "
        f"{ranked[0].name} fits best:",
    )


def _other_effects(table: Table, data: pd.DataFrame, trials: Trials, best: Response) -> list[str]:
    """Warnings that b changes with the number of predators, or with a column of labels."""
    warnings = []
    if data.predators.nunique() > 1 and len(data) > best.size + 1:
        (power,), chance = trials.with_effect(best, np.log(data[["predators"]].to_numpy()))
        if chance < 0.01 or (chance < 0.05 and abs(power) > 0.3):
            warnings.append(
                f"b {'falls' if power < 0 else 'rises'} with the number of predators, as y^{power:.2g} (p = "
                f"{chance:.2g}). "
                "The model has one b for any number, so fit the trials that are most like the field, with --where."
            )
    for column, labels in label_columns(table):
        design = pd.get_dummies(labels[data.index], drop_first=True).to_numpy(float)
        if (
            0 < design.shape[1] < min(len(data) - best.size, 30)
            and (chance := trials.with_effect(best, design)[1]) < 0.01
        ):
            warnings.append(
                f"b differs between the groups of the column {column.name} (p = {chance:.2g}), which were pooled. "
                f"Give --by {table.handle(column)} to fit each on its own."
            )
    return warnings


@checked
def predation(
    table: Table,
    area: float | None,
    offered: str | int | None = None,
    killed: str | int | None = None,
    survivors: str | int | None = None,
    predators: str | float | None = None,
    duration: str | float | None = None,
    killed_as: str | None = None,
    replaced: bool = False,
) -> Estimate:
    given: dict[str, object] = {
        "offered": offered,
        "killed": killed,
        "survivors": survivors,
        "predators": predators,
        "duration": duration,
    }
    data, law = read_trials(table, given, killed_as, bool(replaced)), "Poisson" if replaced else "binomial"
    trials = Trials(
        data.offered.to_numpy(), data.killed.to_numpy(), (data.predators * data.duration).to_numpy(), bool(replaced)
    )
    with np.errstate(divide="ignore"):
        k = trials.killed / trials.offered if replaced else -np.log1p(-trials.killed / trials.offered) + 0.0
    responses, chance, finding = _choose(trials)
    best, warnings = responses[0], list(table.warnings)
    found = {"b": best.b} | (
        {} if best.name == "linear" else {"handling": best.handling, "hill": float(HILL[best.name])}
    )
    entries: dict | str = found
    if best.b == math.inf:
        warnings.append("Every prey animal was eaten in every trial, so b has only a lower limit.")
        entries = f"Nothing was saved. {warnings[-1]} Offer more prey, or for less time."
    dispersion = trials.dispersion(best) if 0 < best.b < math.inf else 0.0
    intervals = trials.intervals(best, dispersion)
    if 0 < best.b < math.inf:
        warnings += _other_effects(table, data, trials, best)
        if intervals["b"][1] > 1e3 * intervals["b"][0]:
            warnings.append(
                "b is not identified: very different values fit these trials as well. Check that the "
                "outcome is a count "
                "and not a share (see --killed-as), or add trials with fewer prey."
            )
    if dispersion > 1.5:
        warnings.append(
            f"The trials vary {dispersion:.2g} times as much as {law} chance. The intervals allow for that."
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
    rows = data.assign(k_value=k, b=k / trials.effort).reset_index(drop=True)
    usual, fine = float(np.median(trials.effort)), np.linspace(1e-3, 1.05, 200) * trials.offered.max()
    drawn = replace(trials, offered=fine, effort=np.array(usual))
    kills = {r.name: (fine, drawn.expected(r)) for r in responses}
    rates = {r.name: (fine, drawn.k_values(r.name, r.b, r.handling) / usual) for r in responses}
    title = "Kills" if np.ptp(trials.effort) == 0 else f"Kills (curves for predators x duration = {usual:g})"
    return Estimate(
        **cage_result("predation", table, data, area, entries, killed_as="count", replaced=bool(replaced)),
        parameters=found,
        intervals=intervals,
        details={
            "model": best.name,
            "linear_ok": len(responses) == 1,
            "p_value": chance,
            "models": models,
            "trials": rows,
        },
        warnings=warnings,
        _words=[
            f"Predation from {counted(len(data), 'trial')}, with {law} errors. {each}",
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
