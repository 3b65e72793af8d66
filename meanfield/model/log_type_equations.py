"""The differential equations of types in logarithms, so that a rare type keeps its true depth as a species does.

Log counts are by type, patch and one further axis. The rates are given each species' total, within the range that they
can take, times the frequency of each type. A frequency may underflow, because a type's own growth does not use it.
"""

import numpy as np

from meanfield.model.breeding import young_by_type
from meanfield.model.classes import PREDATOR_ROW, PREY_ROW
from meanfield.model.log_equations import HIGHEST_LOG_RATE, LOG_ZERO, LogEquations
from meanfield.model.system import System, for_all_classes
from meanfield.model.type_equations import Encounters, Rates, sum_over_types


class LogTypeEquations(LogEquations):
    """The growth per head of every type in every patch. Each type's tally classes are taken together."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        assert system.type_equations is not None
        self._equations = system.type_equations
        self._rows = (self.classes.rows_of(PREY_ROW), self.classes.rows_of(PREDATOR_ROW))

    def growth(self, log_counts: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            met, log_frequencies = self._encounters(log_counts)
            prey = self._equations.prey_rates(met)
            predators = self._equations.predator_rates(met)
            prey_growth = self._young_per_head(PREY_ROW, prey, log_frequencies) - prey.deaths
            predator_growth = self._young_per_head(PREDATOR_ROW, predators, log_frequencies) - predators.deaths
            growth = np.concatenate([prey_growth, predator_growth])
            if not (self.system.moving or self.has_immigrants):
                return growth
            return self._with_movements(growth, log_counts, met.x, met.y)

    def growth_and_share_change(self, log_counts: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return `growth` under `tally`, and the rate of change of each class's share of its type.

        The shares are by count of kills, predator type, patch and point.
        """
        with np.errstate(divide="ignore", invalid="ignore"):
            met, log_frequencies = self._encounters(log_counts)
            prey = self._equations.prey_rates(met)
            predators = self._equations.predator_rates(met, ready_to_breed=shares[-1])
            prey_young = self._young_per_head(PREY_ROW, prey, log_frequencies)
            predator_young = self._young_per_head(PREDATOR_ROW, predators, log_frequencies)
            gains = self._with_movements(np.concatenate([prey_young, predator_young]), log_counts, met.x, met.y)
        gains = np.where(log_counts > -np.inf, gains, 0.0)
        prey_gains = gains[self._rows[PREY_ROW]]
        predator_gains = gains[self._rows[PREDATOR_ROW]]

        share_change = met.kills * (np.roll(shares, 1, axis=0) - shares) - predator_gains * shares
        share_change[0] += predator_gains  # newborn and immigrants have made no kills
        return np.concatenate([prey_gains - prey.deaths, predator_gains - predators.deaths]), share_change

    def _encounters(self, log_counts: np.ndarray) -> tuple[Encounters, np.ndarray]:
        """Return what the types do to each other, and the log of each type's frequency in its species."""
        log_totals = self.classes.log_by_species(log_counts)
        log_frequencies = log_counts - self.classes.per_class(np.maximum(log_totals, LOG_ZERO))
        densities = np.exp(log_frequencies) * self.classes.per_class(self._safe_densities_of_totals(log_totals))
        prey_rows, predator_rows = self._rows
        return self._equations.encounters(densities[prey_rows], densities[predator_rows]), log_frequencies

    def _young_per_head(self, species: int, rates: Rates, log_frequencies: np.ndarray) -> np.ndarray:
        """Return the rate at which young of each type of a species are born, divided by the count of that type."""
        types = self.system.scenario.animal_types[species]
        log_frequencies = log_frequencies[self._rows[species]]
        mean_births = sum_over_types(rates.births * np.exp(log_frequencies))
        share_per_frequency = np.exp(
            np.minimum(np.log(types.shares)[:, None, None] - log_frequencies, HIGHEST_LOG_RATE)
        )
        return young_by_type(rates.births, mean_births, share_per_frequency, types.inheritance)

    def _log_arrivals_from_patches(self, log_dispersers: np.ndarray) -> np.ndarray:
        """Move all the types at once, each on the scale of its own largest count."""
        scales = np.maximum(log_dispersers.max(axis=(1, 2), keepdims=True), LOG_ZERO)
        return for_all_classes(self._log_arrivals_of_class, log_dispersers - scales) + scales


def log_equations_of(system: System) -> LogEquations:
    """Return the differential equations of any system in logarithms."""
    return LogTypeEquations(system) if system.type_equations else LogEquations(system)
