"""Predator growth against prey density: `b/C` and `s`."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from experiments.common.arguments import checked
from experiments.common.formatting import counted
from experiments.figures import fits
from experiments.inference.likelihood import margins, standard_errors
from experiments.inference.report import Estimate, cage_result
from experiments.io.spreadsheets.groups import label_columns
from experiments.io.spreadsheets.headings import SPECIES_WORDS
from experiments.io.spreadsheets.reader import Table
from meanfield import InputError, Scenario
from meanfield.model.parameters import parameters
from meanfield.model.rates import kill_rate

_WORDS: dict[str, list[tuple[str, ...]]] = {
    "rate": [("rate", "growth", "increase"), ("r",)],
    "prey": [SPECIES_WORDS["prey"], ("density",), ("n", "x")],
}


def _regress(y: np.ndarray, *columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The intercept and slopes, and their standard errors (NaN with no points to spare)."""
    design = np.column_stack([np.ones(len(y)), *columns])
    sizes = np.abs(design).max(axis=0)
    values, spare = np.linalg.lstsq(design / sizes, y)[0] / sizes, len(y) - design.shape[1]
    noise = (
        max(np.sqrt(((y - design @ values) ** 2).sum() / spare), 1e-12 * np.abs(y).max(), 1e-300) if spare else np.nan
    )
    return values, noise * standard_errors(design / sizes) / sizes


def _unlike_groups(table: Table, data: pd.DataFrame) -> list[str]:
    """A warning for each column of labels whose groups lie on different lines."""

    def scatter(rows: pd.DataFrame) -> float:
        design = np.column_stack([np.ones(len(rows)), rows.prey / max(data.prey.max(), 1e-300)])
        return float(((rows.rate - design @ np.linalg.lstsq(design, rows.rate)[0]) ** 2).sum())

    warnings = []
    for column, labels in label_columns(table):
        groups = [rows for _, rows in data.groupby(labels[data.index])]
        lines, within = sum(min(rows.prey.nunique(), 2) for rows in groups), sum(map(scatter, groups))
        if 2 < lines < len(data) and all(rows.prey.nunique() > 1 for rows in groups):
            ratio = (scatter(data) - within) / (lines - 2) / max(within / (len(data) - lines), 1e-24)
            if (chance := stats.f.sf(ratio, lines - 2, len(data) - lines)) < 0.01:
                warnings.append(
                    f"The groups of the column {column.name} lie on different lines (p = {chance:.2g}), and "
                    f"were pooled. "
                    f"Give --by {table.handle(column)} to fit each on its own."
                )
    return warnings


@checked
def reproduction(
    table: Table,
    area: float | None,
    prey: str | None = None,
    rate: str | None = None,
    b: float | None = None,
    handling: float = 0.0,
    hill: float = 1.0,
) -> Estimate:
    with table.gathering():
        for role, given in {"prey": prey, "rate": rate}.items():
            if given is not None:
                table.named(role, given)
        for role, vocabularies in _WORDS.items():
            if role not in table.used:
                table.guess(role, *vocabularies, fits=lambda column: len(column.distinct) > 1)
        table.need("prey", "rate")
        column = table.used["rate"]
        rates = table.numbers(column, suffix="%") / (100 if column.share == 100 else 1)
        data = table.complete({"prey": table.numbers(table.used["prey"], least=0), "rate": rates})
    table.notes += [f"The column {column.name} holds per cents, and was divided by 100."] * (column.share == 100)
    warnings = [*table.warnings, *_unlike_groups(table, data)]
    data = data.sort_values(["prey", "rate"], ignore_index=True)
    x, y, spare = data.prey.to_numpy(), data.rate.to_numpy(), len(data) - 2
    if data.prey.nunique() < 2:
        raise InputError(f"{table.name} needs growth rates at two prey densities or more to give a slope.")
    if b is not None and not b > 0:
        raise InputError(f"b = {b!r} is not allowed here: C is b divided by the slope, so give a positive b.")

    # With a known response, growth is f / C - s. The line is fitted to f / b, which is the density if f is linear.
    p = parameters(Scenario(b=b or 1.0, handling=handling, hill=hill))
    food = kill_rate(p, x, 0.0, p.b) / p.b
    (intercept, slope), errors = _regress(y, food)
    found, intervals = {"b/C": float(slope), "s": float(-intercept)}, {}
    if spare:
        spans = dict(zip(("s", "b/C"), margins(errors, spare).tolist(), strict=True))
        intervals = {key: (value - spans[key], value + spans[key]) for key, value in found.items()}
    chance = None
    if spare > 1 and data.prey.nunique() > 2:
        bend, bend_errors = _regress(y, food, (food - food.mean()) ** 2)
        chance = float(stats.t.cdf(bend[2] / bend_errors[2], spare - 1))
        if chance < 0.05:
            warnings.append(
                f"Predator growth levels off at high prey density (p = {chance:.2g}), so a straight line will not do. "
                "Use the low densities alone, or estimate a handling time from predation trials first."
            )
    entries: dict | str = (
        "These data give b/C, so saving C needs b. Save the predation trials to this file first, or give --b."
    )
    if slope <= 0 or intercept > 0:
        warnings.append("The model needs predators that decline without prey and grow with more of them. These do not.")
        entries = f"Nothing was saved. {warnings[-1]} Check the data, or leave out --save."
    elif b is not None:
        found["C"] = b / found["b/C"]
        if spare:
            low, high = intervals["b/C"]
            intervals["C"] = (b / high, b / low if low > 0 else np.inf)
        entries = {"b": b, "s": found["s"], "C": found["C"]} | (
            {"handling": handling, "hill": hill} if handling or hill != 1 else {}
        )
    words = [f"Predator growth from {counted(len(data), 'rate')}, by least squares."]
    if b is not None:
        shape = f", handling = {handling:.5g} and hill = {hill:g}" if handling or hill != 1 else ""
        words.append(f"C takes b = {b:.5g}{shape} as exact.")
    fine = np.linspace(0, x.max(), 200)
    curves = {"fitted": (fine, intercept + slope * kill_rate(p, fine, 0.0, p.b) / p.b)}
    return Estimate(
        **cage_result("reproduction", table, data, area, entries, b=b, handling=handling, hill=hill),
        parameters=found,
        intervals=intervals,
        details={"levels_off": chance is not None and chance < 0.05, "p_value": chance},
        warnings=warnings,
        _words=words,
        _tables={"data": data.assign(fitted=intercept + slope * food)},
        _drawing={
            "reproduction": partial(
                fits.scatter,
                x=x,
                y=y,
                curves=curves,
                texts=("Predator growth", "prey density", "growth rate per predator"),
            )
        },
    )
