"""The plain fit: the equations, fitted to a census with all misfit put down to counting."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from experiments.common.formatting import significant
from experiments.inference.census import diagnosis
from experiments.inference.census.diagnosis import Decline
from experiments.inference.census.problem import NO_FIT, CensusProblem
from experiments.inference.census.result import CensusOutline, Fit, FitInputs, listed_parameters
from experiments.inference.census.scenario_warnings import scenario_warnings
from experiments.inference.census.search import best_fit
from experiments.inference.intervals import Intervals, unidentified_keys
from meanfield import InputError, Scenario
from meanfield.scenario.scenario import SPECIES

_FEWEST_CURVE_POINTS, _MOST_CURVE_POINTS = 600, 20_000
_LARGEST_LOG = 700  # more would overflow


@dataclass(frozen=True, eq=False, repr=False)
class PlainFit(Fit):
    """The equations, fitted to a census by maximum likelihood with log-normal errors.

    Attributes
    ----------
    data : DataFrame
        The census, with the fitted value of every count.
    curves : list of DataFrame
        For each series, the fitted densities at many times, for drawing.
    starts : dict
        For each series, the starting density of each species.
    all_intervals : dict of str to (float, float)
        The `intervals`, and those of the starts of any further series.
    sigmas : dict of str to float
        The standard deviation of each species' counting error, on the log scale.
    log_likelihood, aic : float
        These are of the counts themselves and not of their logs, so they compare with other work.
    explained : dict of str to float
        The share of the variance in each species' log counts that the fit accounts for.
    declines : dict of str to Decline
        The first and last density of any species that ends below half its start.
    residual_correlations : dict of str to float
        The serial correlation of any species whose neighbouring counts miss the fit on the same side.
    runaway_limits : dict of str to float
        For any key that the search drove to its bound, the value that it was heading for.
    """

    data: pd.DataFrame
    curves: list[pd.DataFrame]
    starts: dict[str, dict[str, float]]
    all_intervals: Intervals
    sigmas: dict[str, float]
    log_likelihood: float
    aic: float
    explained: dict[str, float]
    declines: dict[str, Decline]
    residual_correlations: dict[str, float]
    runaway_limits: dict[str, float]

    _report_class = "experiments.reports.inference.plain_fit:PlainFitReport"

    def _data_tables(self) -> dict[str, pd.DataFrame]:
        return {"data": self._without_unused_series(self.data)}


def fit_equations(inputs: FitInputs) -> PlainFit:
    """Find the best fit of the equations, and diagnose it."""
    problem = inputs.problem
    best = best_fit(problem)
    values = problem.values(best.point)
    estimates = {key: values[key] for key in problem.free_keys}
    densities = _densities(problem, best.point, problem.times, problem.series)
    curves = _curves(problem, best.point)

    explained = diagnosis.explained_shares(problem, best)
    declines = diagnosis.declines(problem, densities)
    scenario = _fitted_scenario(problem.base, estimates, scenario_warnings(explained, declines))

    intervals = diagnosis.wald_intervals(problem, best)
    sigmas = {name: float(best.sigmas[i]) for i, name in enumerate(problem.species)}
    # The density of a count is that of its logarithm, divided by the count.
    log_likelihood = -best.misfit - float(problem.log_counts[problem.is_positive].sum())
    fitted_columns = {f"fitted_{name}": densities[i] for i, name in enumerate(problem.species)}
    return PlainFit(
        _call=inputs.request.call(inputs.counts, scenario),
        _file_remarks=inputs.file_remarks,
        _request=inputs.request,
        parameters=listed_parameters(estimates | inputs.held),
        intervals={key: intervals[key] for key in problem.free_keys},
        outline=CensusOutline.of(problem),
        data=problem.sorted_census.assign(**fitted_columns).sort_index(),
        curves=curves,
        starts=_starts(problem, values),
        all_intervals=intervals,
        sigmas=sigmas,
        log_likelihood=log_likelihood,
        aic=2 * (len(values) + len(sigmas) - log_likelihood),
        explained=explained,
        declines=declines,
        residual_correlations=diagnosis.residual_correlations(problem, best),
        runaway_limits=diagnosis.runaway_limits(problem, best, unidentified_keys(intervals)),
    )


def _densities(problem: CensusProblem, point: np.ndarray, times: np.ndarray, series: np.ndarray) -> np.ndarray:
    (log_densities,) = problem.log_densities(point[None], times, series)
    if np.isnan(log_densities).any():
        raise InputError(NO_FIT)
    return np.exp(np.minimum(log_densities, _LARGEST_LOG))


def _curves(problem: CensusProblem, point: np.ndarray) -> list[pd.DataFrame]:
    """Return the fitted path of each series, on a fine grid of the census's times."""
    size = int(np.clip(4 * problem.rows, _FEWEST_CURVE_POINTS, _MOST_CURVE_POINTS))
    curves = []
    for number in range(len(problem.start_keys)):
        in_series = problem.series == number
        elapsed = np.linspace(0, problem.times[in_series].max(), size)
        prey, predators = _densities(problem, point, elapsed, np.full(size, number))
        first_time = problem.sorted_census.time[in_series].min()
        curves.append(pd.DataFrame({"time": first_time + elapsed, "prey": prey, "predators": predators}))
    return curves


def _starts(problem: CensusProblem, values: dict[str, float]) -> dict[str, dict[str, float]]:
    """Return the starting densities of each series, whether they were fitted or held."""
    starts = {}
    for series, keys in problem.start_keys.items():
        starts[series] = {
            name: values.get(key, getattr(problem.base, name)) for name, key in zip(SPECIES, keys, strict=True)
        }
    return starts


def _fitted_scenario(base: Scenario, estimates: dict[str, float], warnings: list[str]) -> Scenario:
    try:
        scenario = base.replace(**{key: significant(value) for key, value in estimates.items()})
    except InputError as error:
        raise InputError(
            f"The best fit is not a usable scenario. {error} Try other units, or another --model."
        ) from None
    return scenario.replace(warnings=(*scenario.warnings, *warnings))
