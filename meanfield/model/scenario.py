"""The one frozen, validated parameter object that goes everywhere."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from meanfield.errors import InputError, choose
from meanfield.model.keys import Number, Table, Word
from meanfield.model.rules import RULES

SPECIES = ("prey", "predators")


def _key(default: Any, kind: Number | Word | Table) -> Any:
    return field(default=default, metadata={"kind": kind})


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Everything that defines a patch. Parameters and starting values are in densities."""

    r: float = _key(0.2, Number("prey growth rate", local=True, slider=4))
    K: float = _key(1000.0, Number("prey carrying capacity", least=1e-9, infinite=True, local=True, slider=4))
    b: float = _key(
        0.0025, Number("chance that a given predator kills a given prey in one unit of time", local=True, slider=4)
    )
    s: float = _key(0.1, Number("predator death rate", local=True, slider=4))
    C: float = _key(3.0, Number("kills that a predator needs for one offspring", least=1e-6, local=True, slider=10))
    prey: float = _key(300.0, Number("starting density of prey", local=True, slider=4))
    predators: float = _key(50.0, Number("starting density of predators", local=True, slider=4))
    area: float = _key(1.0, Number("patch size: individuals are density times area", least=1e-9, local=True, slider=10))
    clock: str = _key("discrete", Word("how time passes", ("discrete", "continuous")))
    horizon: float = _key(1000.0, Number("end time", least=1e-12, most=1e100))
    dt: float = _key(1.0, Number("step length, or time between samples", least=1e-12, most=1e100))
    mvp: float = _key(10.0, Number("minimum viable population, in individuals"))
    cutoff: float = _key(0.0, Number("a population that falls below this many individuals is removed"))
    ceiling: float | None = _key(None, Number("a run stops past this many individuals", 1, optional=True))
    handling: float = _key(0.0, Number("time that a predator spends on each kill", local=True))
    hill: float = _key(1.0, Number("exponent of the functional response; 2 gives type III", 1, 10, local=True))
    response: tuple[tuple[float, float], ...] | None = _key(
        None, Table("table of [prey density, kills per predator per unit time]")
    )
    refuge: float = _key(0.0, Number("density of prey that predators cannot reach", local=True))
    turnover: float = _key(0.0, Number("extra prey births and deaths that cancel in the mean", local=True))
    allee: float = _key(0.0, Number("prey density at which half find a mate", local=True))
    predator_growth: str = _key("kills", Word("what predator births follow", ("kills", "prey", "tanner")))
    predators_per_prey: float = _key(0.0, Number("predator capacity for each prey, under tanner growth", local=True))
    predator_crowding: float = _key(0.0, Number("extra predator death rate per unit of predator density", local=True))
    harvest_prey: float = _key(0.0, Number("extra death rate of prey", local=True))
    harvest_predators: float = _key(0.0, Number("extra death rate of predators", local=True))
    immigration_prey: float = _key(0.0, Number("prey arrivals per unit area per unit time", local=True))
    immigration_predators: float = _key(0.0, Number("predator arrivals per unit area per unit time", local=True))
    conversion: str = _key("chance", Word("how kills become offspring", ("chance", "tally")))

    def __post_init__(self) -> None:
        for key, kind in KEYS.items():
            object.__setattr__(self, key, kind.check(key, getattr(self, key)))
        for rule in RULES:
            rule(self)

    def __repr__(self) -> str:
        return f"Scenario({', '.join(f'{key}={value!r}' for key, value in self.changed().items())})"

    def replace(self, /, **changes: Any) -> "Scenario":
        """A copy with some keys changed. Keys match in any letter case."""
        named: dict[str, Any] = {}
        for given, value in changes.items():
            key = choose("scenario key", given, KEYS)
            if key in named:
                raise InputError(f"The key {key} is given twice, in different letter case. Keep one.")
            named[key] = value
        return dataclasses.replace(self, **named) if named else self

    def to_dict(self) -> dict[str, Any]:
        """Every key with its value."""
        return {key: getattr(self, key) for key in KEYS}

    def changed(self) -> dict[str, Any]:
        """The keys that differ from their defaults."""
        defaults = {key.name: key.default for key in dataclasses.fields(self)}
        return {key: value for key, value in self.to_dict().items() if value != defaults[key]}

    @property
    def discrete(self) -> bool:
        return self.clock == "discrete"

    @property
    def founders(self) -> tuple[int, int]:
        """The starting counts of prey and predators, rounded to whole individuals (halves go up)."""
        prey, predators = (math.floor(round(d * self.area, 9) + 0.5) for d in (self.prey, self.predators))
        return prey, predators

    @property
    def immigration(self) -> tuple[float, float]:
        return self.immigration_prey, self.immigration_predators

    @property
    def present(self) -> tuple[bool, bool]:
        """Whether prey and predators take part among individuals, as founders or as immigrants."""
        prey, predators = (n > 0 or m > 0 for n, m in zip(self.founders, self.immigration, strict=True))
        return prey, predators

    @property
    def steps(self) -> int:
        """The discrete clock takes the whole steps that fit; the continuous one ends on the horizon."""
        ratio = self.horizon / self.dt
        return math.floor(ratio * (1 + 1e-12)) if self.discrete else math.ceil(ratio * (1 - 1e-12))

    @property
    def times(self) -> np.ndarray:
        """The sample times, from 0."""
        count, rate = np.arange(self.steps + 1.0), round(1 / self.dt)
        times = count / rate if rate and 1 / rate == self.dt else count * self.dt  # 0.3, not 0.30000000000000004
        return np.minimum(times, self.horizon) if self.discrete else np.append(times[:-1], self.horizon)

    def rounded(self) -> "Scenario":
        """The same scenario, started from the whole numbers that individuals start from."""
        prey, predators = self.founders
        return self.replace(prey=prey / self.area, predators=predators / self.area)


KEYS: dict[str, Number | Word | Table] = {key.name: key.metadata["kind"] for key in dataclasses.fields(Scenario)}
LOCAL = tuple(key for key, kind in KEYS.items() if isinstance(kind, Number) and kind.local)
Scenario.__doc__ = f"{Scenario.__doc__}\n" + "".join(
    f"\n    {key} = {getattr(Scenario, key)!r}: {kind.meaning}" for key, kind in KEYS.items()
)


def checked_keys(values: Mapping[str, Any]) -> dict[str, Any]:
    """Some keys in their own spelling, each with its value checked, but not yet their combination."""
    named = [(choose("scenario key", given, KEYS), value) for given, value in values.items()]
    return {key: KEYS[key].check(key, value) for key, value in named}
