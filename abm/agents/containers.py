"""Collections of agents that stay right when a loop over them kills, moves or breeds.

A loop visits the agents that were there when it began, once each. It skips those that die before their turn.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from random import Random
from typing import Any, NoReturn, Self

import mesa
from mesa.agent import AgentSet
from mesa.discrete_space import CellCollection

# `AnimalList` refuses these to its users. They are looked up once, because every birth and death needs one.
_append = list.append
_pop = list.pop


class AnimalList(list):
    """The living animals of one species, such as `patch.prey`. Adding or removing one takes a constant time.

    Users may read it and reorder it. Only the animals themselves enter and leave it.
    """

    __slots__ = ("_positions",)

    def __init__(self) -> None:
        self._positions: dict[Any, int] = {}

    def enter(self, animal: Any) -> None:
        """Add an animal at the end."""
        self._positions[animal] = len(self)
        _append(self, animal)

    def leave(self, animal: Any) -> None:
        """Remove an animal, and put the last one in its place."""
        position = self._positions.pop(animal)
        if self[position] is not animal:  # a user has sorted or shuffled the list
            self._note_positions()
            position = self._positions.pop(animal)
        last = _pop(self)
        if last is not animal:
            self[position] = last
            self._positions[last] = position

    def _note_positions(self) -> None:
        for position, animal in enumerate(self.copy()):
            self._positions[animal] = position

    def __iter__(self) -> Iterator:
        return filter(self._positions.__contains__, self.copy())

    def __reversed__(self) -> Iterator:
        return filter(self._positions.__contains__, self[::-1])

    def _refuse(self, *arguments: Any) -> NoReturn:
        raise TypeError(
            "This list of the living keeps itself up to date. To remove an animal, call its die(cause). "
            "To add one, call the patch's release. For a list of your own, use list(...)."
        )

    append = extend = insert = remove = pop = clear = __delitem__ = __iadd__ = __imul__ = _refuse

    def __copy__(self) -> list:
        return self.copy()  # an ordinary list, which its owner may change

    def __reduce__(self) -> tuple:
        return AnimalList, (), self.copy()

    def __setstate__(self, animals: list) -> None:
        list.extend(self, animals)
        self._note_positions()


def _is_in_its_model(agent: Any) -> bool:
    return agent in agent.model.agents


def _skipping_deaths(agents: Iterable) -> Iterator:
    """Go through these agents as they are now, without any that leave their model from now on."""
    were_in_model = [(agent, _is_in_its_model(agent)) for agent in agents]
    return (agent for agent, was_in_model in were_in_model if not was_in_model or _is_in_its_model(agent))


class AgentList(list):
    """An ordinary list of agents, such as `cell.agents`, but for how a loop goes through it."""

    def __iter__(self) -> Iterator:
        return _skipping_deaths(self.copy())

    def __reduce__(self) -> tuple:
        return AgentList, (), None, iter(self.copy())


class Residents(Sequence):
    """All the agents in a cell. It stands in for Mesa's own list, which is searched at every departure."""

    def __init__(self, *lists: list) -> None:
        self.lists = lists

    def __len__(self) -> int:
        return sum(map(len, self.lists))

    def __getitem__(self, index: Any) -> Any:
        return self.copy()[index]

    def __iter__(self) -> Iterator:
        return iter(self.copy())

    def copy(self) -> AgentList:
        """List the agents that are here now."""
        return AgentList(agent for agents in self.lists for agent in agents)


class SiteCollection(CellCollection):
    """Some cells, such as a neighbourhood. Mesa's own class would meet an agent again after it moves to a later one."""

    @property
    def agents(self) -> Iterator:
        """The agents in all these cells."""
        return _skipping_deaths(super().agents)

    def select(self, *arguments: Any, **options: Any) -> SiteCollection:
        """Choose some of the cells, as Mesa does."""
        return SiteCollection(super().select(*arguments, **options), random=self.random)


def _call(method: str | Callable, agent: Any, arguments: tuple, options: dict) -> Any:
    """Call an agent's method by its name, or call a function on the agent."""
    if isinstance(method, str):
        return getattr(agent, method)(*arguments, **options)
    return method(agent, *arguments, **options)


class _SafeLoops:
    """The methods of Mesa's agent sets that loop, or that make another set.

    Mesa raises an error when a set changes in a loop. Its `do` skips a dead agent only once nothing refers to it, and
    the life table refers to every one.
    """

    random: Random
    _update: Callable[[Iterable], Any]

    def __iter__(self) -> Iterator:
        return _skipping_deaths(super().__iter__())  # type: ignore[misc]

    def map(self, method: str | Callable, *arguments: Any, **options: Any) -> list:
        return [_call(method, agent, arguments, options) for agent in self]

    def do(self, method: str | Callable, *arguments: Any, **options: Any) -> Self:
        self.map(method, *arguments, **options)
        return self

    def shuffle_do(self, method: str | Callable, *arguments: Any, **options: Any) -> Self:
        self.shuffle().do(method, *arguments, **options)
        return self

    def select(self, *arguments: Any, **options: Any) -> Any:
        return self._made_safe(super().select(*arguments, **options))  # type: ignore[misc]

    def shuffle(self, inplace: bool = False) -> Any:
        agents = list(self)
        self.random.shuffle(agents)
        return self._update(agents) if inplace else SafeAgentSet(agents, self.random)

    def sort(self, *arguments: Any, **options: Any) -> Any:
        return self._made_safe(super().sort(*arguments, **options))  # type: ignore[misc]

    def groupby(self, *arguments: Any, **options: Any) -> Any:
        grouped = super().groupby(*arguments, **options)  # type: ignore[misc]
        for key, group in grouped.groups.items():
            grouped.groups[key] = AgentList(group) if isinstance(group, list) else self._made_safe(group)
        return grouped

    def _made_safe(self, agents: Any) -> Any:
        return agents if agents is self else SafeAgentSet(agents, self.random)


class SafeAgentSet(_SafeLoops, AgentSet):
    """A selection of agents, such as `patch.space.agents`."""


# From Mesa 3.5 on, a model's own sets are of a class of their own.
_ModelAgentSet: Any = getattr(mesa.model, "_HardKeyAgentSet", AgentSet)


class SafeModelAgentSet(_SafeLoops, _ModelAgentSet):
    """A set that the model keeps up to date: `patch.agents`, or one of `patch.agents_by_type`.

    It holds its agents in a plain dictionary, as Mesa 3.5 does. Mesa 3.3's weak one slows every birth and death.
    """

    def __init__(self, agents: Iterable, random: Random) -> None:
        self.random = random
        self._update(agents)

    def _update(self, agents: Iterable) -> Self:
        self._agents = dict.fromkeys(agents)
        return self

    def __copy__(self) -> SafeAgentSet:
        return SafeAgentSet(self, self.random)


class AgentsByType(dict):
    """`patch.agents_by_type`. It turns each set that Mesa adds into one of ours."""

    def __setitem__(self, agent_type: type, agents: Any) -> None:
        if not isinstance(agents, SafeModelAgentSet):
            agents = SafeModelAgentSet(agents, agents.random)
        super().__setitem__(agent_type, agents)
