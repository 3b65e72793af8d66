"""The patches as a discrete space of Mesa's. Each is a cell, which lists its prey and its predators."""

from __future__ import annotations

import bisect
from collections.abc import Iterator, Sequence
from functools import lru_cache
from random import Random
from typing import Any

from mesa.discrete_space import Cell, DiscreteSpace

from meanfield.model.parameters import OWN, Parameters, kinds_of_patch, parameters
from meanfield.model.rates import AVERAGE, litter
from meanfield.model.scenario import Scenario


class _Residents(Sequence):
    """Mesa's own list of a cell's agents is searched at every departure. This one joins lists that are not."""

    def __init__(self, *lists: list) -> None:
        self.lists = lists

    def __len__(self) -> int:
        return sum(map(len, self.lists))

    def __getitem__(self, index: Any) -> Any:
        return self.copy()[index]

    def __iter__(self) -> Iterator:
        return iter(self.copy())

    def copy(self) -> list:
        return [agent for agents in self.lists for agent in agents]


class Site(Cell):
    """One patch. `numbers` are its own parameters, and `year` is its present weather."""

    def __init__(self, space: Landscape, place: int, name: str, numbers: Parameters) -> None:
        super().__init__((place,), random=space.random)
        self.space, self.place, self.name, self.numbers, self.year = space, place, name, numbers, AVERAGE
        self.prey: list = []
        self.predators: list = []
        self.others: list = []  # agents of a user's own that are not animals
        self.living = {"prey": self.prey, "predators": self.predators}
        self._agents = _Residents(self.prey, self.predators, self.others)
        self.litters: dict[float, tuple[int, float]] = {}  # the last answer of `litter`, which most kills share
        self.counted = 0, 0  # when a change last took full effect

    def __repr__(self) -> str:
        return f"Site({self.name!r}, {len(self.prey)} prey, {len(self.predators)} predators)"

    def own(self, trait: str, value: float) -> float:
        """What an animal's trait is worth here: it is scaled as this patch's value is beside the scenario's.

        Where a ratio would mean nothing, as with a negative `r`, it is shifted by their difference instead.
        """
        here, usual = getattr(self.numbers, trait), getattr(self.space.numbers, trait)
        if here == usual:
            return value
        if usual > 0 and here >= 0:
            return here * (value / usual)
        return here + (value - usual)

    def litter(self, C: float) -> tuple[int, float]:
        """The young that a kill here pays for: a whole number, and the probability of one more."""
        certain, extra = litter(self.numbers, self.own("C", C))
        self.litters = {C: (int(certain), extra)}
        return self.litters[C]

    def neighbour(self) -> Site:
        """Where an animal that sets out from here goes, by the shares of the links. It may be this very site."""
        network, sites, luck = self.space.network, self.space.sites, self.random.random()
        if network.island:
            other = int(luck * (len(sites) - 1))
            return sites[other + (other >= self.place)]
        if luck >= (leaving := network.leaving[self.place]):
            return self
        first, last = network.first[self.place : self.place + 2]
        return sites[network.target[bisect.bisect(network.cumulative, luck / leaving, first, last - 1)]]

    @property
    def connections(self) -> dict[tuple[int], Site]:
        """They are listed only when asked for, since every island has all the others."""
        network, sites = self.space.network, self.space.sites
        places = (
            range(len(sites)) if network.island else network.target[slice(*network.first[self.place : self.place + 2])]
        )
        return {sites[place].coordinate: sites[place] for place in places if place != self.place}

    @connections.setter
    def connections(self, given: dict) -> None:
        """The scenario decides them."""

    def connect(self, *given: Any) -> None:
        raise TypeError("A site's links come from the scenario. Set links or layout there.")

    disconnect = connect
    empty = Cell.is_empty.setter(lambda site, value: None)
    get_neighborhood = Cell.get_neighborhood.__wrapped__  # Mesa's caches would keep every model for ever
    _neighborhood = Cell._neighborhood.__wrapped__

    def add_agent(self, agent: Any) -> None:
        self.others.append(agent)

    def remove_agent(self, agent: Any) -> None:
        self.others.remove(agent)

    def __getstate__(self) -> Any:
        slots = [name for name in Cell.__slots__ if name not in ("__dict__", "connections") and hasattr(self, name)]
        return vars(self), {name: getattr(self, name) for name in slots}


@lru_cache(maxsize=4)
def _numbers(scenario: Scenario) -> tuple[Parameters, list[Parameters]]:
    usual, (rows, kinds) = parameters(scenario, averaged=False), kinds_of_patch(scenario)
    each = [usual._replace(**dict(zip(OWN, row, strict=True))) for row in rows.tolist()]
    return usual, [each[kind] for kind in kinds]


class Landscape(DiscreteSpace):
    def __init__(self, scenario: Scenario, random: Random) -> None:
        super().__init__(cell_klass=Site, random=random)
        (self.numbers, each), self.network = _numbers(scenario), scenario.network
        self.sites = [Site(self, place, *own) for place, own in enumerate(zip(scenario.names, each, strict=True))]
        for site in self.sites:
            self.add_cell(site)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = state
