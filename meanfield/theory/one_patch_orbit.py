"""What the orbits of one patch share on both clocks: all their equilibria are known beforehand."""

import math
from collections.abc import Sequence

import numpy as np

from meanfield.model.classes import PREDATOR_ROW, PREY_ROW
from meanfield.model.equations import state_of
from meanfield.model.log_equations import log_of
from meanfield.model.parameters import parameters
from meanfield.scenario.scenario import Scenario
from meanfield.solvers.sampling import starting_densities
from meanfield.solvers.scale import is_unlimited, typical_count
from meanfield.theory.equilibria import equilibria, for_one_species
from meanfield.theory.fate import Fate
from meanfield.theory.orbit import Orbit
from meanfield.theory.stability import Equilibrium

# These are all differences of log counts.
WITHIN_REACH = 1e-4  # of an equilibrium
ON_EQUILIBRIUM = 1e-9
NEGLIGIBLE_DEPTH = 14  # below every starting and equilibrium count: about a millionth
UNBOUNDED_HEIGHT = 23  # above the typical count: about 1e10 times

HIGHEST_LOG_CEILING = 60  # as a density
DISTURBANCE = 1.001  # the factor that moves a start off an equilibrium


class OnePatchOrbit(Orbit):
    """An orbit of one patch, which ends at its `ceiling` or at one of its `equilibria`."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.p = parameters(scenario)
        self.unlimited = is_unlimited(scenario)
        self.equilibria = equilibria(scenario)
        self.equilibrium_logs = [(log_of(point.prey), log_of(point.predators)) for point in self.equilibria]

        known_logs = [log_of(scenario.prey * scenario.area), log_of(scenario.predators * scenario.area)]
        for logs in self.equilibrium_logs:
            known_logs.extend(logs)
        lowest_known = min((log for log in known_logs if log > -math.inf), default=math.log(scenario.area))
        self.log_negligible = lowest_known - NEGLIGIBLE_DEPTH

        typical_density = max(typical_count(scenario) / scenario.area, 1.0)
        self.ceiling = scenario.area * math.exp(min(math.log(typical_density) + UNBOUNDED_HEIGHT, HIGHEST_LOG_CEILING))

    def densities_at_start(self) -> list[float]:
        """Return the start by class. One that sits on an equilibrium is moved a little, to show what lies around."""
        prey, predators = starting_densities(self.scenario, self.p)
        log_prey = log_of(prey * self.p.area)
        log_predators = log_of(predators * self.p.area)
        for rest_prey, rest_predators in self.equilibrium_logs:
            if _is_near(log_prey, rest_prey, ON_EQUILIBRIUM) and _is_near(
                log_predators, rest_predators, ON_EQUILIBRIUM
            ):
                return state_of(self.p, prey * DISTURBANCE, predators * DISTURBANCE)
        return state_of(self.p, prey, predators)

    def attractor_reached(self, logs: np.ndarray) -> Equilibrium | None:
        log_prey, log_predators = logs[:, 0, -1].tolist()
        for point, (rest_prey, rest_predators) in zip(self.equilibria, self.equilibrium_logs, strict=True):
            if self._is_within_reach(log_prey, rest_prey) and self._is_within_reach(log_predators, rest_predators):
                felt = self._without_lost_species(point, log_prey, log_predators)
                if felt.stability == "stable":
                    return felt
        return None

    def at_rest(self, logs: Sequence[float]) -> Fate:
        """Return the fate of an orbit that has all but stopped at these log counts, where no eigenvalue says so."""
        log_prey, log_predators = logs
        if log_predators > self.log_negligible:
            regime = "steady"
        elif log_prey > self.log_negligible:
            regime = "predators-lost"
        else:
            regime = "both-lost"
        return Fate(regime, "the numbers stop changing, at an equilibrium that is only weakly stable")

    def _is_within_reach(self, log_count: float, log_at_rest: float) -> bool:
        if log_at_rest == -math.inf:
            return log_count < self.log_negligible
        return abs(log_count - log_at_rest) < WITHIN_REACH

    def _without_lost_species(self, point: Equilibrium, log_prey: float, log_predators: float) -> Equilibrium:
        """Return an equilibrium as the orbit meets it: a species that is gone for good cannot make it unstable."""
        if log_predators == -math.inf and not self.p.immigration_predators:
            return for_one_species(self.scenario, point, PREY_ROW)
        if log_prey == -math.inf and not self.p.immigration_prey:
            return for_one_species(self.scenario, point, PREDATOR_ROW)
        return point


def _is_near(first: float, second: float, within: float) -> bool:
    return first == second or abs(first - second) < within
