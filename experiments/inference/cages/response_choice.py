"""Choosing a functional response. A richer one is used only if a test shows that `b` is not constant."""

import math
from typing import NamedTuple

import numpy as np

from experiments.inference.cages.response_fit import FittedResponse, fit_density_trend, fit_response
from experiments.inference.cages.responses import Candidate, families
from experiments.inference.cages.result import SIGNIFICANT
from experiments.inference.cages.trials import Trials

_HUMP_GAIN = 5  # in log likelihood, over the dispersion
_CLOSE_AIC = 4  # a response whose AIC is within this much of another fits about as well


class DensityTest(NamedTuple):
    """Whether `b` changes with prey density."""

    p_value: float  # of a trend
    power: float  # of prey density in that trend
    humped: bool  # whether b rises and then falls, which shows no trend

    @property
    def has_trend(self) -> bool:
        return self.p_value < SIGNIFICANT

    @property
    def b_changes(self) -> bool:
        return self.has_trend or self.humped


class PredatorTest(NamedTuple):
    """Whether the keys through which the other predators change `b` improve the fit."""

    keys: tuple[str, ...]
    p_value: float
    confounded: bool = False  # whether these keys alone explain the trials as well as a b that changes with the prey


class Choice(NamedTuple):
    """The response to use, and the tests that led to it. A test is None if the trials cannot support it."""

    responses: list[FittedResponse]  # the one to use, and then those that it was compared with
    density_test: DensityTest | None
    predator_test: PredatorTest | None


class _FittedFamily(NamedTuple):
    """The fits of candidates that differ only in how prey density changes `b`."""

    responses: list[FittedResponse]  # first that in which it does not
    density_test: DensityTest | None

    def lowest_aic(self) -> FittedResponse:
        return min(self.responses, key=lambda response: response.aic)

    def ranked(self) -> list[FittedResponse]:
        """Return the simplest response alone if it will do, and else all of them by their AIC."""
        if self.density_test and self.density_test.b_changes:
            return sorted(self.responses, key=lambda response: response.aic)
        return self.responses[:1]


def choose_response(trials: Trials) -> Choice:
    """Test whether `b` changes with prey density, and with the other predators if their number varies."""
    by_predator_keys = families()
    plain = _fit_family(trials, by_predator_keys.pop(()))
    predators_vary = np.ptp(trials.other_predators) > 0
    if not by_predator_keys or not predators_vary or plain.responses[0].is_degenerate:
        return Choice(plain.ranked(), plain.density_test, None)

    fitted_families = [_fit_family(trials, family) for family in by_predator_keys.values()]
    richer = min(fitted_families, key=lambda family: family.lowest_aic().aic)
    if len(trials) <= richer.lowest_aic().size:  # no trial is left over to show how much they vary
        return Choice(plain.ranked(), plain.density_test, None)

    predator_test = _test_predators(trials, plain, richer.lowest_aic())
    if predator_test.p_value >= SIGNIFICANT:
        predator_test = predator_test._replace(confounded=_is_confounded(plain, richer))
        return Choice(plain.ranked(), plain.density_test, predator_test)
    best, *rivals = richer.ranked()
    rivals = sorted(rivals + plain.ranked(), key=lambda response: response.aic)
    return Choice([best, *rivals], richer.density_test, predator_test)


def _is_confounded(plain: _FittedFamily, richer: _FittedFamily) -> bool:
    """Return whether the other predators could be why `b` seems to change with prey density.

    That happens if the cages with more prey also had more predators.
    """
    if not plain.density_test or not plain.density_test.b_changes:
        return False
    return richer.responses[0].aic < plain.lowest_aic().aic + _CLOSE_AIC


def _fit_family(trials: Trials, family: list[Candidate]) -> _FittedFamily:
    """Fit a family's simplest candidate and, if prey density varies, the others too."""
    simplest = fit_response(trials, family[0])
    if np.ptp(trials.offered) == 0 or simplest.is_degenerate:
        return _FittedFamily([simplest], None)

    curved = [fit_response(trials, candidate) for candidate in family[1:]]
    responses = [simplest, *curved]
    dispersion = min(trials.dispersion(response.values, response.size) for response in responses)
    power, trend_misfit = fit_density_trend(trials, simplest)
    p_value = trials.p_value(simplest.misfit - trend_misfit, 1, simplest.size + 1, dispersion)

    sigmoid_misfits = [response.misfit for response in curved if response.values.get("hill", 1) > 1]
    sigmoid_gain = simplest.misfit - min(sigmoid_misfits, default=math.inf)
    humped = sigmoid_gain > _HUMP_GAIN * max(dispersion, 1)
    return _FittedFamily(responses, DensityTest(p_value, power, humped))


def _test_predators(trials: Trials, plain: _FittedFamily, richer: FittedResponse) -> PredatorTest:
    """Test a response with predator keys against the best fit without them, whatever its form."""
    keys = richer.candidate.predator_keys
    gain = min(response.misfit for response in plain.responses) - richer.misfit
    dispersion = trials.dispersion(richer.values, richer.size)
    return PredatorTest(keys, trials.p_value(gain, len(keys), richer.size, dispersion))
