"""Predation trials as numbers, and their likelihood: binomial, or Poisson if eaten prey were replaced."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from experiments.inference.cages.responses import k_with_depletion, k_with_replacement, response_parameters

_LEAST_VARIANCE = 0.25  # of a trial's kills, so that an almost certain outcome cannot rule the dispersion


@dataclass(frozen=True, eq=False, repr=False)
class Trials:
    """Arrays with a value for each trial. The cage is the unit of area, so its numbers of animals are densities."""

    offered: np.ndarray
    killed: np.ndarray
    other_predators: np.ndarray  # the density that one predator meets, which the rates take as `y`
    effort: np.ndarray  # predators times duration
    replaced: bool  # whether eaten prey were replaced

    @classmethod
    def of(cls, data: pd.DataFrame, replaced: bool) -> "Trials":
        """Return the trials in a table with the columns offered, killed, predators and duration."""
        return cls(
            offered=data.offered.to_numpy(),
            killed=data.killed.to_numpy(),
            other_predators=np.maximum(data.predators.to_numpy() - 1.0, 0.0),
            effort=(data.predators * data.duration).to_numpy(),
            replaced=replaced,
        )

    def __len__(self) -> int:
        return len(self.offered)

    def __repr__(self) -> str:
        return f"<Trials: {len(self)}>"

    def observed_k(self) -> np.ndarray:
        """Return each trial's k-value: -ln(share of prey left), or with replacement the kills per prey offered."""
        share_killed = self.killed / self.offered
        if self.replaced:
            return share_killed
        with np.errstate(divide="ignore"):
            return -np.log1p(-share_killed) + 0.0  # the last term turns -0.0 into 0.0

    def expected_k(self, values: Mapping[str, float]) -> np.ndarray:
        """Return each trial's k-value under a response with these values."""
        k_values = k_with_replacement if self.replaced else k_with_depletion
        return k_values(response_parameters(values), self.offered, self.other_predators, self.effort)

    def expected_kills(self, values: Mapping[str, float]) -> np.ndarray:
        """Return each trial's mean kills under a response with these values."""
        k = self.expected_k(values)
        if self.replaced:
            return self.offered * k
        return self.offered * -np.expm1(-k)

    def misfit(self, k: np.ndarray) -> float:
        """Return the negative log likelihood of the kills, given each trial's expected k-value."""
        k = np.maximum(k, 1e-300)
        if self.replaced:
            mean_kills = self.offered * k
            return float((mean_kills - self.killed * np.log(mean_kills) + special.gammaln(self.killed + 1)).sum())
        survivors = self.offered - self.killed
        log_chance_of_death = np.log(-np.expm1(-k))
        return float(-(self._log_binomial_coefficients + self.killed * log_chance_of_death - survivors * k).sum())

    @cached_property
    def _log_binomial_coefficients(self) -> np.ndarray:
        survivors = self.offered - self.killed
        return special.gammaln(self.offered + 1) - special.gammaln(self.killed + 1) - special.gammaln(survivors + 1)

    def dispersion(self, values: Mapping[str, float], fitted: int) -> float:
        """Return how many times as much the trials vary as chance would have them, after `fitted` parameters."""
        degrees_of_freedom = len(self) - fitted
        if degrees_of_freedom <= 0:
            return 0.0
        expected = self.expected_kills(values)
        variance = expected if self.replaced else expected * (1 - expected / self.offered)
        squares = (self.killed - expected) ** 2 / np.maximum(variance, _LEAST_VARIANCE)
        return float(squares.sum() / degrees_of_freedom)

    def p_value(self, gain: float, added: int, fitted: int, dispersion: float) -> float:
        """Return the p-value of a `gain` in log likelihood from `added` parameters, among `fitted` ones in all.

        It is the higher of two: that of the chi-square test, and that of an F test which allows for the dispersion.
        """
        deviance = 2 * max(gain, 0.0)
        by_chi_square = float(special.chdtrc(added, deviance))
        degrees_of_freedom = len(self) - fitted
        if degrees_of_freedom <= 0:
            return by_chi_square
        by_f = float(special.fdtrc(added, degrees_of_freedom, deviance / added / max(dispersion, 1e-12)))
        return max(by_chi_square, by_f)
