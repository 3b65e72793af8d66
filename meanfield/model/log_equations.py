"""The differential equations in logarithms, which cannot go negative and are as accurate at 1e-5000 as at 1.

Arrays of log counts are by class, patch and one further axis. A population of zero has the logarithm -inf.
"""

import math

import numpy as np

from meanfield.model.classes import PREDATOR_ROW, PREY_ROW
from meanfield.model.equations import predator_growth, prey_growth
from meanfield.model.parameters import TANNER
from meanfield.model.rates import dispersal_rates
from meanfield.model.system import System

LOG_ZERO = -1e300  # stands in for -inf where that would give NaN

# The rates are given densities between these logarithms, so that their products neither underflow nor overflow.
LOWEST_LOG_DENSITY = -450.0
HIGHEST_LOG_DENSITY = 65.0
# Near the origin only y / x still matters (to tanner growth). So both are raised together until one reaches this.
NEAR_ORIGIN = -200.0
HIGHEST_LOG_RATE = 200.0  # of arrivals per head
WIDEST_LOG_RANGE = 250.0  # over which numbers are added up on one scale


def log_of(value: float) -> float:
    """Return the logarithm of a number, or -inf for zero."""
    return math.log(value) if value > 0 else -math.inf


def logs_of(counts: np.ndarray) -> np.ndarray:
    """Return the logarithms of an array, with -inf for zero."""
    with np.errstate(divide="ignore"):
        return np.log(counts)


def log_total(log_counts: np.ndarray) -> np.ndarray:
    """Return the logarithm of the sum over the patches."""
    if log_counts.shape[1] == 1:
        return log_counts[:, 0]
    largest = np.maximum(log_counts.max(axis=1), LOG_ZERO)
    return largest + logs_of(np.exp(log_counts - largest[:, None]).sum(axis=1))


def safe_densities(log_prey: float, log_predators: float) -> tuple[float, float]:
    """Return the densities that the rates are given in one patch. `LogEquations` does the same for arrays."""
    if NEAR_ORIGIN < log_prey < HIGHEST_LOG_DENSITY and NEAR_ORIGIN < log_predators < HIGHEST_LOG_DENSITY:
        return math.exp(log_prey), math.exp(log_predators)
    lift = max(NEAR_ORIGIN - max(log_prey, log_predators, LOG_ZERO), 0.0)
    return safe_density(log_prey + lift), safe_density(log_predators + lift)


def safe_density(log_density: float) -> float:
    """Return a density from its logarithm, kept within the range that the rates can take."""
    if log_density == -math.inf:
        return 0.0
    return math.exp(min(max(log_density, LOWEST_LOG_DENSITY), HIGHEST_LOG_DENSITY))


def immigrants_per_head(immigration: float, log_density: float) -> float:
    """Return the rate of immigration into one patch, divided by the density that is there."""
    if not immigration:
        return 0.0
    return math.exp(min(math.log(immigration) - log_density, HIGHEST_LOG_RATE))


class LogEquations:
    """The growth per head of every class in every patch, which is the rate of change of its logarithm.

    Tally classes are taken together here, because an empty one can begin to fill at any time, and so has no smooth
    logarithm. `TallyCoordinates` follows their shares instead.
    """

    def __init__(self, system: System) -> None:
        p = system.p
        self.system = system
        self.p = p
        self.classes = system.classes.types if p.tally else system.classes
        self.log_area = np.log(system.scenario.each("area"))[:, None]

        immigrants = np.empty((2, system.network.size, 1))
        immigrants[PREY_ROW] = p.immigration_prey * p.area
        immigrants[PREDATOR_ROW] = p.immigration_predators * p.area
        self.has_immigrants = bool(immigrants.any())
        self._log_immigrants = logs_of(self.classes.newcomers(immigrants))

    def growth(self, log_counts: np.ndarray) -> np.ndarray:
        """Return the growth per head. It means nothing where the count is zero."""
        p = self.p
        with np.errstate(divide="ignore", invalid="ignore"):
            x, y = self._safe_densities(log_counts)
            growth = self.classes.per_class(np.array([prey_growth(p, x, y), predator_growth(p, x, y)]))
            return self._with_movements(growth, log_counts, x, y)

    def one_patch_growth(self, log_prey: float, log_predators: float) -> list[float]:
        """Return `growth` from the log densities of one patch with two classes and no immigrants."""
        x, y = safe_densities(log_prey, log_predators)
        return [prey_growth(self.p, x, y), predator_growth(self.p, x, y)]

    def first_arrivals(self, log_counts: np.ndarray, moment: float) -> np.ndarray:
        """Return the log counts that the empty populations have a short moment later, and -inf for all the others.

        Each is the first term of its series in time. A patch that lies n links away fills as the n-th power of time.
        """
        filled = log_counts.copy()
        for links in range(1, log_counts.size + 1):
            with np.errstate(divide="ignore"):
                x, y = self._safe_densities(filled)
                dispersal = self.classes.per_class(np.array(dispersal_rates(self.p, x, y)))
                arrived = self._log_arrivals(filled, dispersal) + math.log(moment / links)
            is_new = (filled == -np.inf) & (arrived > -np.inf)
            if self.p.growth == TANNER:
                has_prey = self.classes.log_by_species(filled)[PREY_ROW] > -np.inf
                is_new[self.classes.rows_of(PREDATOR_ROW)] &= has_prey
            if not is_new.any():
                break
            filled[is_new] = arrived[is_new]
        return np.where(log_counts == -np.inf, filled, -np.inf)

    def _with_movements(self, growth: np.ndarray, log_counts: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return a growth per head less the departures from each patch, and plus the arrivals and the immigrants."""
        dispersal = self.classes.per_class(np.array(dispersal_rates(self.p, x, y)))
        departures = self.system.network.leaving[:, None] * dispersal
        log_arrivals = self._log_arrivals(log_counts, dispersal)
        return growth - departures + np.exp(np.minimum(log_arrivals - log_counts, HIGHEST_LOG_RATE))

    def _safe_densities(self, log_counts: np.ndarray) -> np.ndarray:
        """Return the densities that the rates are given, by species."""
        return self._safe_densities_of_totals(self.classes.log_by_species(log_counts))

    def _safe_densities_of_totals(self, log_totals: np.ndarray) -> np.ndarray:
        log_densities = log_totals - self.log_area
        highest = np.maximum(log_densities.max(axis=0), LOG_ZERO)
        lifted = log_densities + np.maximum(NEAR_ORIGIN - highest, 0)
        densities = np.exp(np.minimum(np.maximum(lifted, LOWEST_LOG_DENSITY), HIGHEST_LOG_DENSITY))
        return np.where(log_densities > -np.inf, densities, 0.0)

    def _log_arrivals(self, log_counts: np.ndarray, dispersal: np.ndarray) -> np.ndarray:
        """Return the log of the rate at which animals come to each patch, from other patches and from outside."""
        if not self.system.moving:
            return self._log_immigrants + np.zeros_like(log_counts)
        log_dispersers = log_counts + np.log(self.p.dispersal_survival * dispersal)
        log_arrivals = self._log_arrivals_from_patches(log_dispersers)
        if self.has_immigrants:
            return np.logaddexp(log_arrivals, self._log_immigrants)
        return log_arrivals

    def _log_arrivals_from_patches(self, log_dispersers: np.ndarray) -> np.ndarray:
        return np.array([self._log_arrivals_of_class(row) for row in log_dispersers])

    def _log_arrivals_of_class(self, log_dispersers: np.ndarray) -> np.ndarray:
        """Return `Network.arrivals` in logarithms."""
        network = self.system.network
        largest = max(log_dispersers.max(), LOG_ZERO)
        smallest = log_dispersers.min(where=log_dispersers > -np.inf, initial=largest)
        if network.island or largest - smallest <= WIDEST_LOG_RANGE:
            return np.log(network.arrivals(np.exp(log_dispersers - largest))) + largest

        # The patches are too far apart for one scale, so each target has the scale of its largest source.
        shares = network.inward
        links_per_target = np.diff(shares.indptr)
        targets = np.flatnonzero(links_per_target)
        first_links = shares.indptr[targets]
        log_sources = log_dispersers[shares.indices]
        scales = np.maximum(np.maximum.reduceat(log_sources, first_links), LOG_ZERO)
        scale_of_link = np.repeat(scales, links_per_target[targets], axis=0)
        terms = np.exp(log_sources - scale_of_link) * shares.data[:, None]
        log_arrivals = np.full_like(log_dispersers, -np.inf)
        log_arrivals[targets] = scales + np.log(np.add.reduceat(terms, first_links))
        return log_arrivals
