"""From a census to the posterior, and to a scenario that starts where the census ends."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm.jobs import Job
from abm.runs.streams import Streams
from experiments.common.formatting import significant
from experiments.inference.stochastic import approximation, true_numbers
from experiments.inference.stochastic.correction import Diagnostics, correct
from experiments.inference.stochastic.linear_filter import SOURCES
from experiments.inference.stochastic.model import SIGMAS, Model
from experiments.inference.stochastic.particle_kernel import FILTERED, PREDICTED
from experiments.inference.stochastic.particle_mcmc import particle_mcmc
from experiments.inference.stochastic.particles import Workload, workload
from experiments.inference.stochastic.prediction_errors import PredictionErrors, check_predictions
from experiments.parallel.pool import Pool
from meanfield import Scenario
from meanfield.scenario.scenario import SPECIES

DRAWS = 500  # that the scenario keeps
MOST_DRAWS = 4000  # that the intervals are taken from
MANY_ANIMALS = 100  # with so many of each species at every count, the linear filter needs no exact method
QUANTILES = (0.5, 0.025, 0.975)
_FORECAST_RUNS = 1000
_DIGITS = 6  # of each saved value
_COSTLY_RUN = 4e6  # events in one run through the census, past which the forecast follows the equations


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """What a census says about a model. All draws are equally likely."""

    model: Model
    sample: pd.DataFrame  # the unknowns, with a row for each draw
    saved: pd.DataFrame  # the first `DRAWS` of them, each with its densities at the last count
    filtered: pd.DataFrame  # the median and 95% range of the true densities, at each row of the census
    shares: np.ndarray  # of the variance, by saved draw, species and source
    prediction_errors: dict[str, PredictionErrors]
    diagnostics: Diagnostics
    r_hat: float
    exact_final_share: float  # of the saved draws, whose last densities came from the particle filter
    fewest_animals: float  # of either species at any count, while it lived
    scenario: Scenario
    forecast: pd.DataFrame  # the same columns as `filtered`, for the time after the census

    def __repr__(self) -> str:
        return f"<Posterior: {len(self.sample):,} draws of {', '.join(self.sample)}; {self.diagnostics.status}>"


def _bands(times: Any, densities: np.ndarray) -> pd.DataFrame:
    """Return each species' median and 95% range, from `densities` by draw, time and species."""
    medians, lows, highs = np.quantile(densities, QUANTILES, axis=0)
    columns = {"time": times}
    for index, name in enumerate(SPECIES):
        columns[name] = medians[:, index]
        columns[f"{name}_low"] = lows[:, index]
        columns[f"{name}_high"] = highs[:, index]
    return pd.DataFrame(columns)


def _forecast(scenario: Scenario, start: float, load: Workload, seed: int) -> pd.DataFrame:
    """Return the median and 95% range of runs that go on for a third of the census's length."""
    engine = "counts"
    draws = 200
    if load.work.sum() > _COSTLY_RUN:
        engine = "equations"
        draws = 20
    horizon = max(scenario.horizon / 3, scenario.dt)
    ahead = scenario.replace(horizon=horizon, draws=scenario.draws[:draws])
    densities = Job(ahead, seed, engine).run(0, _FORECAST_RUNS).counts / scenario.area
    densities = np.nan_to_num(densities, nan=np.nanmax(densities))  # a run past the ceiling counts as the highest
    return _bands(start + ahead.times, densities.swapaxes(1, 2))


def _variance_shares(model: Model, traces: np.ndarray) -> np.ndarray:
    """Return how the variance from one count to the next divides among its sources, while each species lived."""
    shares = np.zeros((len(traces), len(SPECIES), 3))
    later = np.diff(model.data.times, prepend=0) > 0
    for index in range(len(model.species)):
        rows = later & (model.data.living[:, index] > 0)
        if rows.any():
            sources = np.median(traces[:, rows, SOURCES + 3 * index :][..., :3], axis=1)
            shares[:, index] = sources / np.maximum(sources.sum(axis=1, keepdims=True), 1e-300)
    return shares


def _scenario(model: Model, sample: pd.DataFrame, saved: pd.DataFrame) -> Scenario:
    """Return a scenario with the posterior medians and the saved draws. Its start is a whole number of animals."""
    best = {key: significant(sample[key].median(), _DIGITS) for key in sample if key not in SIGMAS}
    start = {name: float(saved[name].quantile(0.5, interpolation="lower")) for name in model.species}
    draws = saved.drop(columns=list(SIGMAS), errors="ignore").to_dict("records")
    return model.base.replace(**best, **start, draws=draws)


def posterior_of(model: Model, guesses: list[dict[str, float]], seed: int, pool: Pool) -> Posterior:
    """Draw from the linear filter's posterior and correct the draws. Where that fails, go on with particle MCMC."""
    streams = Streams(seed)
    rng = streams.generator(0)
    approximate, r_hat = approximation.sample(model, approximation.peaks(model, guesses, rng), rng)
    load = workload(model, approximate)
    weights, diagnostics = correct(model, approximate, load, streams.spawn(1), pool)
    exact = None
    if diagnostics.status == "failed" and load.fewest_animals < MANY_ANIMALS:
        exact = particle_mcmc(model, approximate, load, streams.spawn(3), pool)

    if exact:
        draws, diagnostics, r_hat = exact
        draws = draws.rows(rng.permutation(len(draws.points))[:MOST_DRAWS])
        points = draws.points
        traces = model.filtered(points[:DRAWS], traced=True)[1]
        animals = draws.animals[:DRAWS]
        exact_final_share = 1.0
    else:
        systematic = (0.5 + np.arange(MOST_DRAWS)) / MOST_DRAWS
        resampled = np.searchsorted(np.cumsum(weights), systematic)
        points = approximate[rng.permutation(resampled)]
        traces = model.filtered(points[:DRAWS], traced=True)[1]
        animals, exact_final_share = true_numbers.by_particle_filter(
            model, points[:DRAWS], traces, load, streams.spawn(4), pool
        )

    densities = animals[:, :, FILTERED] / model.base.area
    for name in model.taken_as_lost:
        index = SPECIES.index(name)
        densities[:, :, index] *= model.data.living[:, index]
    sample = pd.DataFrame(model.values(points))
    last = {name: densities[:, model.last_row, index] for index, name in enumerate(model.species)}
    saved = sample[:DRAWS].assign(**last).map(significant, digits=_DIGITS)
    scenario = _scenario(model, sample, saved)
    return Posterior(
        model=model,
        sample=sample,
        saved=saved,
        filtered=_bands(model.census.time, densities).assign(series=model.census.series),
        shares=_variance_shares(model, traces),
        prediction_errors=check_predictions(model, points[:DRAWS], animals[:, :, PREDICTED], rng),
        diagnostics=diagnostics,
        r_hat=r_hat,
        exact_final_share=exact_final_share,
        fewest_animals=load.fewest_animals,
        scenario=scenario,
        forecast=_forecast(scenario, model.census.time.max(), load, streams.spawn(2).short_seed()),
    )
