"""The terms of van Kampen's system-size expansion, at many points of a solution at once.

The variables are the counts of each class in each patch. A species with sexes also has, for each type and patch, its
surplus of females over males. That is zero in the equations, but it fluctuates, and only females breed.

Counts come in by class, patch and point. Vectors and matrices over the variables have the point as their first axis.
All derivatives are taken from the equations themselves: the first by complex steps, and the second by differences of
those.
"""

import numpy as np

from meanfield.model.probabilities import dispersal_probabilities
from meanfield.model.rates import dispersal_rates
from meanfield.model.system import System
from meanfield.scenario.scenario import Scenario
from meanfield.theory.matrices import diagonal, transposed
from meanfield.theory.noise_sources import Demography

# Both steps are shares of the species' count in the patch.
COMPLEX_STEP = 1e-20
DIFFERENCE_STEP = 1e-6
LEAST_COUNT = 1e-250  # stands in for a count of zero as the size of a step


def count_of_variables(scenario: Scenario) -> int:
    """Return how many counts the expansion follows: one for each type, sex and tally class in each patch."""
    prey, predators = scenario.animal_types
    tally_classes = int(scenario.C) if scenario.conversion == "tally" else 1
    return scenario.size * (len(prey) * (1 + prey.sexes) + len(predators) * (1 + predators.sexes) * tally_classes)


class Expansion:
    """The derivatives of a scenario's equations, or of its map, and the noise that drives deviations from them."""

    def __init__(self, scenario: Scenario) -> None:
        self.system = System(scenario)
        self.demography = Demography(scenario, self.system.p)
        self.discrete = scenario.discrete
        self._patches = scenario.size
        self._classes = self.system.classes
        species = np.array(self._classes.species)
        self._sexed = np.flatnonzero(np.array([scenario.sexes_prey, scenario.sexes_predators])[species])
        self._class_of_row = np.append(np.arange(len(species)), self._sexed)  # the counts, and then the surpluses

        self.species = np.repeat(species[self._class_of_row], self._patches)  # of each variable
        self.size = len(self.species)
        is_count = np.arange(self.size) < len(species) * self._patches
        self.totals = np.eye(2)[:, self.species] * is_count  # the matrix that sums the variables into the two species

    def occupied(self, counts: np.ndarray) -> np.ndarray:
        """Return, by point and variable, whether the variable has any animals."""
        return _by_point(counts[self._class_of_row] > 0)

    def starting_covariance(self, counts: np.ndarray) -> np.ndarray:
        """Return the covariance of founders at one point, who each draw a type. The sex of an odd one is drawn too."""
        species = np.array(self._classes.species)
        shares = np.array(self._classes.newcomer_shares)
        founders = self._classes.per_class(np.rint(self._classes.by_species(counts))).T[..., None]
        pairs = np.outer(shares, shares) * (species[:, None] == species)
        of_counts = founders * (np.diag(shares) - pairs)
        return self._within_patches(of_counts, of_counts + founders % 2 * pairs)[0]

    def jacobians(self, counts: np.ndarray) -> np.ndarray:
        """Return J, the matrix of first derivatives, at each point."""
        return self._derivatives(counts, 0.0)

    def curvature(self, counts: np.ndarray, jacobians: np.ndarray, covariances: np.ndarray) -> np.ndarray:
        """Return half the sum over j and k of H_ijk W_jk at each point, where H holds the second derivatives.

        That is half the sum over j of the change of J's column j in the direction of W's column j. So H is never made.
        """
        widths = np.abs(covariances / self._scales(counts)[..., None]).max(axis=1, keepdims=True) / DIFFERENCE_STEP
        widths[widths == 0] = 1.0
        ahead = self._derivatives(counts, covariances / widths) - jacobians
        behind = jacobians - self._derivatives(counts, -covariances / widths)
        # A difference that is far larger on one side has crossed a corner of the rates, and is no derivative.
        limit = 2 * np.minimum(np.abs(ahead), np.abs(behind))
        return (np.clip((ahead + behind) / 2, -limit, limit) * widths).sum(axis=2) / 2

    def noise(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return B, the covariance that chance adds, at each point; and how far a step's mean is from the map."""
        sources = self.demography.sources(counts)
        covariance = self._within_patches(sources.covariance, diagonal(sources.single_animals))
        if self.system.moving:
            covariance = self._with_dispersal(counts, covariance)
        drift = np.zeros(covariance.shape[:2])
        drift[:, : counts[..., 0].size] = _by_point(sources.drift.T)
        return covariance, drift

    def _scales(self, counts: np.ndarray) -> np.ndarray:
        """Return, by point and variable, the count of its species in its patch. The rates bend on that scale."""
        totals = self._classes.per_class(self._classes.by_species(counts))
        return np.maximum(_by_point(totals[self._class_of_row]), LEAST_COUNT)

    def _derivatives(self, counts: np.ndarray, displacements: np.ndarray | float) -> np.ndarray:
        """Return J at each point, where column j is taken at a point that is moved by column j of `displacements`."""
        points = counts.shape[2]
        values = np.zeros((points, self.size))
        values[:, : counts[..., 0].size] = _by_point(counts)
        steps = COMPLEX_STEP * self._scales(counts)
        disturbed = values[..., None] + displacements + 1j * diagonal(steps)  # by point, variable and column
        change = self._equations(disturbed.swapaxes(0, 1).reshape(-1, self._patches, points * self.size))
        derivatives = change.imag.reshape(self.size, points, self.size).swapaxes(0, 1) / steps[:, None, :]
        return np.where(self.occupied(counts)[:, None, :], derivatives, 0.0)  # an empty class has no deviation

    def _equations(self, variables: np.ndarray) -> np.ndarray:
        """Return the velocity or the next step of all the variables, which are by row, patch and point."""
        counts = variables[: len(self._classes)]
        result = np.asarray(self.system.step(counts) if self.discrete else self.system.velocity(counts))
        if not len(self._sexed):
            return result

        # A sexed class is a type, and has the same row among the classes as among the types.
        sexed = self._sexed
        surplus = np.zeros_like(counts)
        surplus[sexed] = variables[len(self._classes) :]
        fates = self.demography.fates(counts)
        extra_young = np.zeros_like(counts)
        type_of_young = self.demography.type_of_young[np.ix_(sexed, sexed)]
        extra_young[sexed] = np.tensordot(type_of_young, fates.young[sexed] * surplus[sexed], 1)
        new_surplus = np.zeros_like(counts)
        new_surplus[sexed] = surplus[sexed] * (1 - fates.dies[sexed] if self.discrete else -fates.dies[sexed])

        if self.system.moving:
            dispersal = self._dispersal(counts)
            if self.discrete:
                extra_young += self.system.net_dispersal(extra_young, dispersal)
            new_surplus += self.system.net_dispersal(new_surplus if self.discrete else surplus, dispersal)
        return np.concatenate([result + extra_young, new_surplus[sexed]])

    def _dispersal(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each species' rate of dispersal, or its probability in a step, by patch and point."""
        p = self.system.p
        x, y = self._classes.by_species(counts * p.per_area)
        return dispersal_probabilities(p, x, y) if self.discrete else dispersal_rates(p, x, y)

    def _within_patches(self, of_counts: np.ndarray, of_surpluses: np.ndarray) -> np.ndarray:
        """Return matrices over the variables, from two matrices over the classes for each point and patch."""
        points, patches, classes, _ = of_counts.shape
        rows = len(self._class_of_row)
        result = np.zeros((points, rows, patches, rows, patches))
        for patch in range(patches):
            block = result[:, :, patch, :, patch]
            block[:, :classes, :classes] = of_counts[:, patch]
            block[:, classes:, classes:] = of_surpluses[:, patch][:, self._sexed[:, None], self._sexed]
        return result.reshape(points, self.size, self.size)

    def _with_dispersal(self, counts: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        """Return the covariance with that of dispersal, in which each animal moves independently of the others."""
        p = self.system.p
        network = self.system.network
        links = p.dispersal_survival * network.arrivals(np.eye(self._patches)) - np.diag(network.leaving)
        rates = self._classes.per_class(np.array(self._dispersal(counts)))
        # The mean change of each variable (row) through the dispersal of one animal of each variable (column).
        moves = np.kron(np.eye(len(self._class_of_row)), links) * _by_point(rates[self._class_of_row])[:, None, :]

        if not self.discrete:
            flows = moves * _by_point(counts[self._class_of_row])[:, None, :]
            return covariance + diagonal(flows.sum(axis=2)) - flows - transposed(flows)

        before_dispersal = np.asarray(self.demography.equations.step(counts * p.per_area) * p.area)
        destinations = np.eye(self.size) + moves
        animals = _by_point(before_dispersal[self._class_of_row])
        from_choices = diagonal((destinations @ animals[..., None])[..., 0])
        return from_choices + destinations @ (covariance - diagonal(animals)) @ transposed(destinations)


def _by_point(values: np.ndarray) -> np.ndarray:
    """Return values that are by row, patch and point as a vector for each point."""
    return values.reshape(-1, values.shape[2]).T
