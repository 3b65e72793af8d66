"""Whether the fitted model can follow the census, judged by its errors in predicting each count from those before.

Each draw predicts each count, with its counting error. The real count's rank among these predictions gives a normal
score, which is its one-step prediction error. Under the right model, the scores show neither a bias nor a trend.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from experiments.inference.stochastic.counting import simulate_counts
from experiments.inference.stochastic.model import Model

FEWEST_ERRORS = 6  # of a species, for a check
LEVEL = 0.005  # for each of three tests on each species, so that a right model is doubted in about 3% of fits, at most
RECENT = (2, 3)  # the numbers of final errors that are tested separately
SMALLEST_BIAS = 0.2  # in standard deviations of a prediction; a long census can detect less, but it does no harm


@dataclass(frozen=True)
class PredictionErrors:
    """The checks of one species. Errors are in standard deviations of a prediction, and positive for a high count."""

    count: int
    bias: float  # their mean
    bias_p: float
    trend: float  # how much they rise from the first count to the last
    trend_p: float
    recent: float  # the mean of the last few, which a late crash moves before it makes a trend
    recent_p: float

    @property
    def biased(self) -> bool:
        return self.bias_p < LEVEL and abs(self.bias) > SMALLEST_BIAS

    @property
    def trending(self) -> bool:
        return self.trend_p < LEVEL and abs(self.trend) > 2 * SMALLEST_BIAS

    @property
    def changed_recently(self) -> bool:
        return self.recent_p < LEVEL and abs(self.recent) > 1

    @property
    def pass_all_checks(self) -> bool:
        return not (self.biased or self.trending or self.changed_recently)


def _scores(counts: np.ndarray, predictions: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return each count's normal score among its predictions, which have a row for each draw. Ties fall at random."""
    below = (predictions < counts).sum(axis=0)
    ties = (predictions == counts).sum(axis=0)
    ranks = below + rng.random(len(counts)) * (ties + 1)
    return stats.norm.ppf(np.clip(ranks, 0.5, len(predictions) + 0.5) / (len(predictions) + 1))


def _recent(errors: np.ndarray) -> tuple[float, float]:
    """Return the mean of the last few errors, and its p-value, for the most surprising of the numbers in `RECENT`.

    They are held against the spread of the earlier errors. A crash makes the fitted weather large, which shrinks all.
    """
    tests = []
    for count in RECENT:
        earlier = errors[:-count]
        recent = errors[-count:]
        standard_error = earlier.std(ddof=1) * np.sqrt(1 / len(recent) + 1 / len(earlier))
        t = (recent.mean() - earlier.mean()) / standard_error
        tests.append((2 * stats.t.sf(abs(t), len(earlier) - 1), recent.mean()))
    p_value, mean = min(tests)
    return float(mean), float(min(len(RECENT) * p_value, 1.0))


def check_predictions(
    model: Model, points: np.ndarray, predicted: np.ndarray, rng: np.random.Generator
) -> dict[str, PredictionErrors]:
    """Check each species that has enough counts. The `predicted` animals are by draw, row and species."""
    data = model.data
    sigmas = model.sigmas(points)
    checks = {}
    for index, name in enumerate(model.species):
        # The first count of a series has no prediction, and a species that is surely lost has no error.
        may_live = (predicted[:, :, index] > 0).mean(axis=0) > 0.05
        rows = ~np.isnan(data.counts[:, index]) & (data.times > 0) & may_live
        times = data.times[rows]
        if len(times) < FEWEST_ERRORS or np.ptp(times) == 0:
            continue
        densities = predicted[:, rows, index] / model.base.area
        predictions = simulate_counts(data.error, data.units[index], sigmas[:, [index]], densities, rng)
        errors = _scores(data.counts[rows, index], predictions, rng)
        errors += rng.normal(0, 1e-6, len(errors))  # the tests need some spread, even if every count is off the scale
        line = stats.linregress(times / np.ptp(times), errors)
        bias_p = stats.ttest_1samp(errors, 0).pvalue
        recent, recent_p = _recent(errors[np.argsort(model.census.time.to_numpy()[rows], kind="stable")])
        checks[name] = PredictionErrors(
            count=len(errors),
            bias=float(errors.mean()),
            bias_p=float(bias_p),
            trend=float(line.slope),
            trend_p=float(line.pvalue),
            recent=recent,
            recent_p=recent_p,
        )
    return checks
