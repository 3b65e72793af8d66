"""The equilibria of one patch whose animals have types. Newton's method finds them, from several kinds of guess.

Usually the young of every type can have any type, so a species has all its types or none. Under full inheritance
without immigrants the types are separate lineages. Any set of them may then have an equilibrium, and the sets are too
many to try. So the search starts from single types, and lets in the best invader until no type can invade.
"""

import math
from functools import lru_cache

import numpy as np

from meanfield.model.classes import PREDATOR_ROW, PREY_ROW, classes_of_types
from meanfield.model.parameters import TANNER, parameters
from meanfield.model.system import System
from meanfield.scenario.scenario import SPECIES, Scenario
from meanfield.theory.newton import relaxed_state, steady_state, system_jacobian
from meanfield.theory.stability import Equilibrium, make_equilibrium
from meanfield.theory.type_guesses import counts_by_class, extreme_types, guesses_for_mixture

MAX_CLASSES = 600  # with more, which takes `tally`, no equilibrium is sought
MAX_SINGLE_LINEAGES = 8  # of a species with more, only the extreme ones start a search
MANY_TYPES = 50  # of a species whose types mix; with more, the extreme ones start no search
MAX_INVASIONS = 60
INVADER_SHARE = 0.1  # of its species, in a guess
LEAST_INVASION_RATE = 1e-12  # per step, or per unit of time; a slower growth may be rounding
ROUNDING = 1e-12  # of an eigenvalue, as a share of the largest
SAME_COUNT = 1e-6  # a relative difference


@lru_cache(maxsize=8)
def type_equilibria(scenario: Scenario) -> tuple[Equilibrium, ...]:
    """Return the equilibria that are found. Those without predators come first, and each group is in order of prey."""
    if len(types_of_classes(scenario)) > MAX_CLASSES:
        return ()
    search = _Search(scenario)
    search.try_mixtures()
    search.try_orbits()
    search.try_invasions()
    return tuple(sorted(search.found, key=lambda point: (point.predators > 0, point.prey, point.predators)))


def types_of_classes(scenario: Scenario) -> np.ndarray:
    """Return the type of each class. The prey's types are numbered first, and then the predators'."""
    prey, predators = scenario.animal_types
    classes_per_predator = int(scenario.C) if scenario.conversion == "tally" else 1
    return np.append(np.arange(len(prey)), len(prey) + np.repeat(np.arange(len(predators)), classes_per_predator))


def live_classes(scenario: Scenario) -> np.ndarray:
    """Return which classes can ever hold an animal. Those of a type whose share is 0 cannot."""
    shares = np.concatenate([types.shares for types in scenario.animal_types])
    return shares[types_of_classes(scenario)] > 0


def has_lineages(scenario: Scenario, species: int) -> bool:
    """Return whether a species has several types, and one that is lost cannot come back."""
    types = scenario.animal_types[species]
    return bool(types.inheritance == 1 and np.count_nonzero(types.shares) > 1 and not scenario.immigration[species])


def counts_by_type(scenario: Scenario, point: Equilibrium) -> dict[str, np.ndarray]:
    """Return the individuals of each type at an equilibrium, over all patches, for "prey" and for "predators"."""
    counts = point.state.reshape(len(point.state), -1) @ scenario.each("area")
    by_type = np.bincount(types_of_classes(scenario), counts)
    return dict(zip(SPECIES, np.split(by_type, [len(scenario.animal_types[PREY_ROW])]), strict=True))


def invaders(scenario: Scenario, point: Equilibrium) -> dict[int, int]:
    """Return, by species, the absent lineage that would grow fastest at an equilibrium of one patch, if any would."""
    type_of_class = types_of_classes(scenario)
    counts = counts_by_type(scenario, point)
    best = {}
    for species, types in enumerate(scenario.animal_types):
        absent = np.flatnonzero((counts[SPECIES[species]] == 0) & (types.shares > 0))
        if not (has_lineages(scenario, species) and absent.size):
            continue
        first = species * len(scenario.animal_types[PREY_ROW])
        rates = [_growth_when_rare(scenario, point, type_of_class == first + index) for index in absent]
        if max(rates) > LEAST_INVASION_RATE:
            best[species] = int(absent[np.argmax(rates)])
    return best


def is_invaded_by_other_type(scenario: Scenario, point: Equilibrium) -> bool:
    """Return whether an absent lineage of a species that is present would invade an equilibrium of one patch."""
    totals = (point.prey, point.predators)
    return any(totals[species] > 0 for species in invaders(scenario, point))


def _growth_when_rare(scenario: Scenario, point: Equilibrium, rows: np.ndarray) -> float:
    """Return the growth per head of an absent lineage: in a step, or in a unit of time."""
    block = point.jacobian[np.ix_(rows, rows)]
    leading = block[0, 0] if len(block) == 1 or not np.isfinite(block).all() else np.linalg.eigvals(block).real.max()
    return float(leading - 1 if scenario.discrete else leading)


def of_one_species(scenario: Scenario, point: Equilibrium, species: int) -> Equilibrium:
    """Return an equilibrium with the eigenvalues of one species' classes alone. It keeps its whole Jacobian."""
    rows = live_classes(scenario) & (np.array(classes_of_types(scenario, parameters(scenario)).species) == species)
    dt = scenario.dt if scenario.discrete else None
    alone = make_equilibrium(point.prey, point.predators, point.state, point.jacobian[np.ix_(rows, rows)], dt)
    return make_equilibrium(point.prey, point.predators, point.state, point.jacobian, dt, alone.eigenvalues)


class _Search:
    """The search for one scenario's equilibria. Each method `try_...` adds to those that are `found`."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.system = System(scenario.replace(cutoff=0) if scenario.cutoff else scenario)
        self.found: list[Equilibrium] = []
        self._has_lineages = [has_lineages(scenario, species) for species in (PREY_ROW, PREDATOR_ROW)]
        self._tried_mixes: set[bytes] = set()

    def try_mixtures(self) -> None:
        """Start from the equilibria of the mean traits, and from those of single types."""
        prey_mixes = self._starting_mixes(PREY_ROW)
        predator_mixes = self._starting_mixes(PREDATOR_ROW)
        for prey_mix in prey_mixes:
            self._try_mix(prey_mix, predator_mixes[0])
        for predator_mix in predator_mixes:
            self._try_mix(prey_mixes[0], predator_mix)

    def try_orbits(self) -> None:
        """Follow the orbit from the scenario's start, with the predators and without them."""
        prey_counts = max(self.scenario.founders[PREY_ROW], 1) * self._mix_for_orbit(PREY_ROW)
        predator_counts = max(self.scenario.founders[PREDATOR_ROW], 1) * self._mix_for_orbit(PREDATOR_ROW)
        starts = [(prey_counts, predator_counts)]
        if not self.scenario.immigration[PREDATOR_ROW]:
            starts.append((prey_counts, 0 * predator_counts))
        for start in starts:
            self._add(relaxed_state(self.system, counts_by_class(self.scenario, *start)))

    def try_invasions(self) -> None:
        """Let the best invader into each equilibrium that has one, also into those that this finds."""
        if not any(self._has_lineages):
            return
        waiting = list(self.found)
        for _ in range(MAX_INVASIONS):
            if not waiting:
                return
            point = waiting.pop()
            known = len(self.found)
            for species, invader in invaders(self.scenario, point).items():
                self._try_invader(point, species, invader)
            waiting += self.found[known:]

    def _starting_mixes(self, species: int) -> list[np.ndarray]:
        """Return the shares of the types with which to start: those of the founders, or mostly a single type."""
        types = self.scenario.animal_types[species]
        common = np.flatnonzero(types.shares)
        if len(common) == 1:
            return [types.shares]
        single = np.eye(len(types))
        if self._has_lineages[species]:
            return list(single[common if len(common) <= MAX_SINGLE_LINEAGES else extreme_types(types)])
        if len(common) > MANY_TYPES:
            return [types.shares]
        mostly_one_type = (1 - INVADER_SHARE) * single[extreme_types(types)] + INVADER_SHARE * types.shares
        return [types.shares, *mostly_one_type]

    def _mix_for_orbit(self, species: int) -> np.ndarray:
        """Return the founders' shares. Of separate lineages only one is taken, since most would fade for ever."""
        return self._starting_mixes(species)[0]

    def _try_mix(self, prey_mix: np.ndarray, predator_mix: np.ndarray) -> None:
        """Polish each equilibrium of the mean traits of these shares."""
        mix = prey_mix.tobytes() + predator_mix.tobytes()
        if mix in self._tried_mixes:
            return
        self._tried_mixes.add(mix)
        for guess in guesses_for_mixture(self.scenario, prey_mix, predator_mix):
            self._polish(guess)

    def _try_invader(self, point: Equilibrium, species: int, invader: int) -> None:
        """Look for equilibria with an invader: in place of its species, beside all the residents, or all but one."""
        residents = list(counts_by_type(self.scenario, point).values())
        other = 1 - species
        mixes = [np.empty(0), np.empty(0)]
        mixes[species] = np.eye(len(residents[species]))[invader]
        has_other = residents[other].any()
        mixes[other] = residents[other] / residents[other].sum() if has_other else self._starting_mixes(other)[0]
        self._try_mix(*mixes)

        joined = [counts.copy() for counts in residents]
        joined[species][invader] = INVADER_SHARE * (residents[species].sum() or self.scenario.area)
        self._polish(counts_by_class(self.scenario, *joined), with_orbit=True)
        for loser_species in np.flatnonzero(self._has_lineages):
            for loser in np.flatnonzero(residents[loser_species]):
                fewer = [counts.copy() for counts in joined]
                fewer[loser_species][loser] = 0
                self._polish(counts_by_class(self.scenario, *fewer))

    def _polish(self, guess: np.ndarray, with_orbit: bool = False) -> None:
        counts = steady_state(self.system, guess)
        if counts is None and with_orbit:
            counts = relaxed_state(self.system, guess)
        self._add(counts)

    def _add(self, counts: np.ndarray | None) -> None:
        """Add steady counts, with their stability, unless they are None or are known."""
        if counts is None:
            return
        state = counts / self.scenario.area
        if not any(np.allclose(state, point.state, rtol=SAME_COUNT, atol=0) for point in self.found):
            self.found.append(self._linearise(counts))

    def _linearise(self, counts: np.ndarray) -> Equilibrium:
        """Return steady counts as an equilibrium, with the eigenvalues of the classes that can hold animals."""
        scenario = self.scenario
        prey, predators = self.system.classes.by_species(counts)
        with np.errstate(all="ignore"):
            jacobian = system_jacobian(self.system, counts)
        live = live_classes(scenario)
        further_eigenvalues = np.empty(0)
        if self.system.p.growth == TANNER and prey == 0:  # no derivative exists: without prey, predators die at once
            rows = self.system.classes.rows_of(PREDATOR_ROW)
            at_once = 0.0 if scenario.discrete else -math.inf
            jacobian[rows] = 0.0
            jacobian[:, rows] = 0.0
            np.fill_diagonal(jacobian[rows, rows], at_once)
            further_eigenvalues = np.full(live[rows].sum(), at_once)
            live[rows] = False
        eigenvalues = np.append(_eigenvalues(jacobian[np.ix_(live, live)], scenario.discrete), further_eigenvalues)
        dt = scenario.dt if scenario.discrete else None
        return make_equilibrium(prey, predators, counts / scenario.area, jacobian, dt, eigenvalues)


def _eigenvalues(matrix: np.ndarray, discrete: bool) -> np.ndarray:
    """Return the eigenvalues, less two effects of rounding.

    Types that decay alike repeat an eigenvalue, which must not seem to turn. Lineages that do equally well have a
    neutral one, which must not seem to grow or to decay.
    """
    values = np.linalg.eigvals(matrix)
    rounding = ROUNDING * np.abs(values).max()
    neutral = 1.0 if discrete else 0.0
    values = np.where(np.abs(values.imag) < rounding, values.real, values)
    return np.where(np.abs(values - neutral) < rounding, neutral, values)
