"""The patches as a discrete space of Mesa's. Each patch is a cell, which lists its prey and its predators."""

from __future__ import annotations

import bisect
from functools import cached_property, lru_cache
from random import Random
from typing import Any

from mesa.discrete_space import Cell, DiscreteSpace

from abm.agents.containers import AgentList, AnimalList, Residents, SafeAgentSet, SiteCollection
from abm.agents.exposure import PreyByExposure
from abm.agents.types_and_sexes import MALE
from meanfield.aliases import SiteAliases
from meanfield.model import rates
from meanfield.model.parameters import PER_PATCH, Parameters, kinds_of_patch, parameters
from meanfield.scenario.scenario import Scenario


class Site(SiteAliases, Cell):
    """One patch.

    Attributes
    ----------
    name : str
        Its name in the scenario.
    place : int
        Its index in the model's `sites`.
    prey, predators : list
        The animals that live here.
    numbers : Parameters
        The values that the scenario's numeric keys have here.
    weather : Weather
        What its present weather does to the rates.
    """

    prey_by_exposure: PreyByExposure  # in a scenario with types or sexes, the same list as `prey`

    def __init__(self, space: Landscape, place: int, name: str, numbers: Parameters) -> None:
        """Make an empty patch in average weather."""
        super().__init__((place,), random=space.random)
        self.space = space
        self.place = place
        self.name = name
        self.numbers = numbers  # this patch's parameters, as the rates take them in `p`
        self.weather = rates.AVERAGE_WEATHER
        self.prey = AnimalList()
        if space.animals_differ:
            self.prey = self.prey_by_exposure = PreyByExposure()
        self.predators = AnimalList()
        self.others = AgentList()  # a user's agents that are not animals
        self.living = {"prey": self.prey, "predators": self.predators}
        self._agents = Residents(self.prey, self.predators, self.others)
        self.counted = (0, 0)  # the counts when the cutoff, if there is one, was last applied
        self.had_male_at_start: dict[str, bool] = {}  # by species, while the animals act on the discrete clock
        self._last_cost: float | None = None
        self._last_young_per_kill = (0, 0.0)

    def __repr__(self) -> str:
        return f"Site({self.name!r}, {len(self.prey)} prey, {len(self.predators)} predators)"

    def densities(self) -> tuple[float, float]:
        """Return the densities of prey and of predators."""
        per_area = self.numbers.per_area
        return len(self.prey) * per_area, len(self.predators) * per_area

    def exposed_density(self) -> float:
        """Return the density of the prey, with each one counted by its exposure."""
        return self.prey_by_exposure.total_exposure() * self.numbers.per_area

    def has_male(self, species: str) -> bool:
        """Return whether a male of a species lives here. During a discrete step, that is judged at its start."""
        if species in self.had_male_at_start:
            return self.had_male_at_start[species]
        animals = list.__iter__(self.living[species])  # this makes no copy, and a male is usually among the first few
        return any(animal.sex == MALE for animal in animals)

    def local_trait(self, trait: str, value: float) -> float:
        """Scale an animal's trait by this patch's value over the scenario's.

        Where that ratio would mean nothing, as with a negative `r`, shift the trait by their difference instead.
        """
        patch_value = getattr(self.numbers, trait)
        scenario_value = getattr(self.space.numbers, trait)
        if patch_value == scenario_value:
            return value
        if scenario_value > 0 and patch_value >= 0:
            return patch_value * (value / scenario_value)
        return patch_value + (value - scenario_value)

    def young_per_kill(self, C: float) -> tuple[int, float]:
        """Return the young that a kill here pays for: a whole number, and the probability of one more."""
        if C != self._last_cost:  # most kills share the last answer
            certain, p_one_more = rates.young_per_kill(self.numbers, self.local_trait("C", C))
            self._last_young_per_kill = (int(certain), p_one_more)
            self._last_cost = C
        return self._last_young_per_kill

    def neighbour(self) -> Site:
        """Draw a disperser's destination, by the shares of the links. It may be this patch itself."""
        network = self.space.network
        sites = self.space.sites
        draw = self.random.random()
        if network.island:
            other = int(draw * (len(sites) - 1))
            return sites[other] if other < self.place else sites[other + 1]
        p_leaving = network.leaving[self.place]
        if draw >= p_leaving:
            return self
        first_link, end = network.first[self.place : self.place + 2]
        link = bisect.bisect(network.cumulative, draw / p_leaving, first_link, end - 1)
        return sites[network.target[link]]

    # The rest of this class adapts Mesa's cell.

    @property
    def connections(self) -> dict[tuple[int], Site]:
        """The linked patches. They are listed only on request, because every island has all the others."""
        network = self.space.network
        sites = self.space.sites
        if network.island:
            neighbours = sites
        else:
            first_link, end = network.first[self.place : self.place + 2]
            neighbours = [sites[place] for place in network.target[first_link:end]]
        return {site.coordinate: site for site in neighbours if site is not self}

    @connections.setter
    def connections(self, given: dict) -> None:
        """Ignore what Mesa sets, because the scenario decides the links."""

    def connect(self, *given: Any) -> None:
        """Refuse to change the links."""
        raise TypeError("A site's links come from the scenario. Set links or layout there.")

    disconnect = connect
    empty = Cell.is_empty.setter(lambda site, value: None)

    def get_neighborhood(self, radius: int = 1, include_center: bool = False) -> SiteCollection:
        """Return the patches within `radius` links of this one."""
        return SiteCollection(self._neighborhood(radius, include_center), random=self.random)

    _neighborhood = Cell._neighborhood.__wrapped__  # Mesa's cache would keep every model in memory for ever

    def add_agent(self, agent: Any) -> None:
        """Take in an agent that is not an animal."""
        self.others.append(agent)

    def remove_agent(self, agent: Any) -> None:
        """Let go of an agent that is not an animal."""
        self.others.remove(agent)

    def __getstate__(self) -> tuple[dict, dict]:
        """Leave out the links and any cached neighbourhood, which would lead pickle from patch to patch too deeply."""
        attributes = {name: value for name, value in vars(self).items() if name != "neighborhood"}
        slots = [name for name in Cell.__slots__ if name not in ("__dict__", "connections")]
        return attributes, {name: getattr(self, name) for name in slots if hasattr(self, name)}


@lru_cache(maxsize=4)
def _parameters_by_patch(scenario: Scenario) -> tuple[Parameters, list[Parameters]]:
    """Return the scenario's parameters, and each patch's. Patches that are alike share one object."""
    shared = parameters(scenario, averaged=False)
    rows, kinds = kinds_of_patch(scenario)
    by_kind = [shared._replace(**dict(zip(PER_PATCH, row, strict=True))) for row in rows.tolist()]
    return shared, [by_kind[kind] for kind in kinds]


class Landscape(DiscreteSpace):
    """All the patches of a scenario, and the network that links them."""

    def __init__(self, scenario: Scenario, random: Random) -> None:
        super().__init__(cell_klass=Site, random=random)
        self.numbers, by_patch = _parameters_by_patch(scenario)
        self.network = scenario.network
        self.animals_differ = scenario.animals_differ
        self.sexes_predators = scenario.sexes_predators
        self.sites = [Site(self, place, name, by_patch[place]) for place, name in enumerate(scenario.names)]
        for site in self.sites:
            self.add_cell(site)

    def __repr__(self) -> str:
        return f"<Landscape of {len(self.sites)} patch{'es' if len(self.sites) > 1 else ''}>"

    @cached_property
    def all_cells(self) -> SiteCollection:
        """All the patches."""
        return SiteCollection(self._cells.values(), random=self.random)

    @property
    def agents(self) -> SafeAgentSet:
        """The agents in all the patches."""
        return SafeAgentSet(self.all_cells.agents, self.random)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a copy. Mesa would connect the cells again, but our links are in `network`."""
        self.__dict__ = state
