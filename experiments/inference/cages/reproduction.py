"""The reproduction experiment: the predators' growth rate against prey density gives `b/C` and `s`.

The growth rate is f / C - s, for a functional response f. So it is a straight line in f / b, which is called `food`
here. Under a linear response, the food is just the prey density.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from experiments.common.arguments import checked
from experiments.inference.cages.responses import prey_only_keys
from experiments.inference.cages.result import (
    CLEARLY_SIGNIFICANT,
    SIGNIFICANT,
    CageEstimate,
    GroupEffect,
    cage_call,
    keys_to_save,
)
from experiments.inference.intervals import Intervals, margins, standard_errors
from experiments.inference.result import FileRemarks
from experiments.io.spreadsheets.groups import label_columns
from experiments.io.spreadsheets.headings import SPECIES_WORDS
from experiments.io.spreadsheets.reader import Table
from meanfield import InputError, Scenario
from meanfield.model.parameters import Parameters, parameters
from meanfield.model.rates import kill_rate
from meanfield.scenario.declaration import DEFAULTS, RESPONSE_OPTIONS

# For each role of a column, the words that its heading may use, from the surest to the least sure.
_HEADING_WORDS: dict[str, list[tuple[str, ...]]] = {
    "rate": [("rate", "growth", "increase"), ("r",)],
    "prey": [SPECIES_WORDS["prey"], ("density",), ("n", "x")],
}
_OTHER_PREDATORS = 0.0  # the data give no number of predators, so each is taken to feed alone
_CURVE_POINTS = 200


@dataclass(frozen=True, eq=False, repr=False)
class ReproductionEstimate(CageEstimate):
    """The predators' growth rate as a function of prey density.

    Attributes
    ----------
    data : DataFrame
        The prey densities and growth rates, with the fitted value of each rate.
    curve : DataFrame
        The fitted rate at many prey densities, for drawing.
    known_response : dict of str to float
        The keys of the functional response that were taken as exact. It is empty if `b` was not given.
    suits_the_model : bool
        Whether the predators decline without prey, and grow faster with more of them.
    p_value : float or None
        That of a downward bend in the line. It is None if there are too few rates for the test.
    group_effects : list of GroupEffect
        The columns of labels whose groups lie on different lines.
    """

    data: pd.DataFrame
    curve: pd.DataFrame
    known_response: dict[str, float]
    suits_the_model: bool
    p_value: float | None
    group_effects: list[GroupEffect]

    _report_class = "experiments.reports.inference.reproduction:ReproductionReport"

    @property
    def levels_off(self) -> bool:
        """Whether the growth rate bends downwards at high prey density."""
        return self.p_value is not None and self.p_value < SIGNIFICANT

    def _data_tables(self) -> dict[str, pd.DataFrame]:
        return {"data": self.data}


class _Regression(NamedTuple):
    coefficients: np.ndarray  # the intercept, and then the slopes
    errors: np.ndarray  # their standard errors, which are NaN if there is no point to spare


@checked
def estimate_reproduction(
    table: Table,
    area: float | None,
    *,
    prey: str | None = None,
    rate: str | None = None,
    b: float | None = None,
    **response_options: Any,
) -> ReproductionEstimate:
    """Fit a straight line to the growth rates. With a known `b`, its slope also gives `C`."""
    data = _read_rates(table, prey, rate)
    group_effects = _group_effects(table, data)
    data = data.sort_values(["prey", "rate"], ignore_index=True)
    if data.prey.nunique() < 2:
        raise InputError(f"{table.name} needs growth rates at two prey densities or more to give a slope.")
    if b is not None and not b > 0:
        raise InputError(f"b = {b!r} is not allowed here: C is b divided by the slope, so give a positive b.")

    response = Scenario(b=b or 1.0, **response_options)
    options = {key: getattr(response, key) for key in RESPONSE_OPTIONS}
    p = parameters(response)
    food = _food(p, data.prey.to_numpy())
    line = _regress(data.rate.to_numpy(), food)
    intercept, slope = line.coefficients.tolist()
    values = {"b/C": slope, "s": -intercept}
    intervals = _line_intervals(line, len(data))

    suits_the_model = slope > 0 and intercept <= 0
    known_response = {}
    scenario_keys = {}
    if b is not None:
        options_in_use = _options_in_use(options)
        known_response = {"b": b, **options_in_use}
        if suits_the_model:
            values["C"] = b / slope
            if intervals:
                low, high = intervals["b/C"]
                intervals["C"] = (b / high, b / low if low > 0 else math.inf)
            scenario_keys = keys_to_save({"b": b, "s": values["s"], "C": values["C"], **options_in_use}, area)

    fine_prey = np.linspace(0, data.prey.max(), _CURVE_POINTS)
    return ReproductionEstimate(
        _call=cage_call("reproduction", table, data, scenario_keys, area=area, b=b, **options),
        _file_remarks=FileRemarks.of(table),
        parameters=values,
        intervals=intervals,
        scenario_keys=scenario_keys,
        data=data.assign(fitted=intercept + slope * food),
        curve=pd.DataFrame({"prey": fine_prey, "rate": intercept + slope * _food(p, fine_prey)}),
        known_response=known_response,
        suits_the_model=suits_the_model,
        p_value=_bend_p_value(data, food),
        group_effects=group_effects,
    )


def _read_rates(table: Table, prey: str | None, rate: str | None) -> pd.DataFrame:
    """Return the columns prey and rate. The index is each row's place in the table."""
    with table.gathering():
        for role, given in {"prey": prey, "rate": rate}.items():
            if given is not None:
                table.named(role, given)
        for role, vocabularies in _HEADING_WORDS.items():
            if role not in table.used:
                table.guess(role, *vocabularies, fits=lambda column: len(column.distinct) > 1)
        table.require("prey", "rate")
        rate_column = table.used["rate"]
        rates = table.numbers(rate_column, suffix="%")
        data = table.complete({"prey": table.numbers(table.used["prey"], least=0), "rate": rates})
    if rate_column.share == 100:
        table.notes.append(f"The column {rate_column.name} holds per cents, and was divided by 100.")
        return data.assign(rate=data.rate / 100)
    return data


def _food(p: Parameters, prey: np.ndarray) -> np.ndarray:
    return kill_rate(p, prey, _OTHER_PREDATORS, p.b) / p.b


def _options_in_use(options: dict[str, float]) -> dict[str, float]:
    """Return the options that are on. Those for the shape of the response are stated together, if any of them is on."""
    in_use = {key for key, value in options.items() if value != DEFAULTS[key]}
    shape_keys = set(prey_only_keys())
    if in_use & shape_keys:
        in_use |= shape_keys
    return {key: value for key, value in options.items() if key in in_use}


def _regress(rates: np.ndarray, *columns: np.ndarray) -> _Regression:
    """Return the least-squares fit of the rates to a constant and some columns."""
    design = np.column_stack([np.ones(len(rates)), *columns])
    column_sizes = np.abs(design).max(axis=0)
    scaled_design = design / column_sizes
    coefficients = np.linalg.lstsq(scaled_design, rates)[0] / column_sizes
    degrees_of_freedom = len(rates) - design.shape[1]
    noise = np.nan
    if degrees_of_freedom:
        squares = ((rates - design @ coefficients) ** 2).sum()
        rounding_noise = max(1e-12 * np.abs(rates).max(), 1e-300)
        noise = max(np.sqrt(squares / degrees_of_freedom), rounding_noise)
    return _Regression(coefficients, noise * standard_errors(scaled_design) / column_sizes)


def _line_intervals(line: _Regression, points: int) -> Intervals:
    """Return the intervals of `b/C` and `s`. A line through two points has none."""
    if points == 2:
        return {}
    intercept, slope = line.coefficients.tolist()
    intercept_margin, slope_margin = margins(line.errors, points - 2).tolist()
    return {
        "b/C": (slope - slope_margin, slope + slope_margin),
        "s": (-intercept - intercept_margin, -intercept + intercept_margin),
    }


def _bend_p_value(data: pd.DataFrame, food: np.ndarray) -> float | None:
    """Return the one-sided p-value of a negative quadratic term, if there are enough rates for that test."""
    degrees_of_freedom = len(data) - 3
    if degrees_of_freedom < 1 or data.prey.nunique() < 3:
        return None
    parabola = _regress(data.rate.to_numpy(), food, (food - food.mean()) ** 2)
    return float(stats.t.cdf(parabola.coefficients[2] / parabola.errors[2], degrees_of_freedom))


def _group_effects(table: Table, data: pd.DataFrame) -> list[GroupEffect]:
    """Return the columns of labels whose groups clearly lie on different lines, by an F test."""

    def residual_squares(rows: pd.DataFrame) -> float:
        design = np.column_stack([np.ones(len(rows)), rows.prey / max(data.prey.max(), 1e-300)])
        fitted = design @ np.linalg.lstsq(design, rows.rate)[0]
        return float(((rows.rate - fitted) ** 2).sum())

    effects = []
    for column, labels in label_columns(table):
        groups = [rows for _, rows in data.groupby(labels[data.index])]
        added = 2 * len(groups) - 2  # parameters, beyond those of one line
        degrees_of_freedom = len(data) - 2 * len(groups)
        if added < 1 or degrees_of_freedom < 1 or any(rows.prey.nunique() < 2 for rows in groups):
            continue
        within_groups = sum(residual_squares(rows) for rows in groups)
        f_ratio = (residual_squares(data) - within_groups) / added / max(within_groups / degrees_of_freedom, 1e-24)
        p_value = float(stats.f.sf(f_ratio, added, degrees_of_freedom))
        if p_value < CLEARLY_SIGNIFICANT:
            effects.append(GroupEffect(column.name, table.option_name(column), p_value))
    return effects
