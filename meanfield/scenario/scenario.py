"""The one frozen, validated parameter object that goes everywhere."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from meanfield.aliases import ScenarioAliases
from meanfield.errors import InputError, choose
from meanfield.scenario import layouts
from meanfield.scenario.actions import schedule_of
from meanfield.scenario.declaration import DEFAULTS, KEYS, ScenarioKeys
from meanfield.scenario.patch_names import names_of
from meanfield.scenario.rows import Row
from meanfield.scenario.validation import RULES

SPECIES = ("prey", "predators")
DISPERSAL_KEYS = ("dispersal_prey", "dispersal_predators", "flight")


@dataclass(frozen=True, kw_only=True, repr=False)
class Scenario(ScenarioKeys, ScenarioAliases):
    """Everything that defines a population and its world. Parameters and starting values are in densities."""

    def __post_init__(self) -> None:
        for key, kind in KEYS.items():
            object.__setattr__(self, key, kind.check(key, getattr(self, key)))
        for rule in RULES:
            rule(self)

    def __repr__(self) -> str:
        shown = {
            key: f"<{len(value):,} rows>" if key in ("draws", "distances") else repr(value)
            for key, value in self.changed().items()
        }
        return f"Scenario({', '.join(f'{key}={text}' for key, text in shown.items())})"

    def __getstate__(self) -> dict[str, Any]:
        return self.to_dict()  # without what was worked out from the keys

    def replace(self, /, **changes: Any) -> "Scenario":
        """A copy with some keys changed. Keys match in any letter case, and one that is given leaves the draws."""
        named: dict[str, Any] = {}
        for given, value in changes.items():
            key = choose("scenario key", given, KEYS)
            if key in named:
                raise InputError(f"The key {key} is given twice, in different letter case. Keep one.")
            named[key] = value
        if "draws" not in named and (held := named.keys() & self.uncertain):
            rows = (Row({key: row[key] for key in row if key not in held}, row.origin) for row in self.draws)
            named["draws"] = tuple(rows) if len(held) < len(self.uncertain) else ()
        return dataclasses.replace(self, **named) if named else self

    @cached_property
    def uncertain(self) -> tuple[str, ...]:
        """The keys that the draws give."""
        given = {key for row in self.draws for key in row}
        return tuple(key for key in KEYS if key in given) if given else ()

    def drawn(self, key: str) -> np.ndarray:
        """A key's value in every draw; or, with no draws, its one value."""
        return np.array([row.get(key, getattr(self, key)) for row in self.draws] or [getattr(self, key)], float)

    def draw(self, index: int) -> "Scenario":
        """The scenario of a run that takes this draw."""
        if index not in self._made:
            try:
                self._made[index] = self.replace(**self.draws[index], draws=())
            except InputError as error:
                raise type(error)(f"{self.draws[index].origin}: {error}") from None
        return self._made[index]

    @cached_property
    def _made(self) -> dict[int, "Scenario"]:
        return {}

    @property
    def extremes(self) -> list["Scenario"]:
        """The draws that hold the least or the most of some key; or, with no draws, the scenario itself."""
        return self._extreme_draws or [self]

    @cached_property
    def _extreme_draws(self) -> list["Scenario"]:
        ends = {int(end(self.drawn(key))) for key in self.uncertain for end in (np.argmin, np.argmax)}
        return [self.draw(index) for index in sorted(ends)]

    @property
    def meets_bad_years(self) -> bool:
        """Whether any run does, whatever its draw."""
        return any(each.has_bad_years for each in self.extremes)

    def to_dict(self) -> dict[str, Any]:
        """Every key with its value."""
        return {key: getattr(self, key) for key in KEYS}

    def changed(self) -> dict[str, Any]:
        """The keys that differ from their defaults."""
        return {key: value for key, value in self.to_dict().items() if value != DEFAULTS[key]}

    @property
    def discrete(self) -> bool:
        return self.clock == "discrete"

    @property
    def size(self) -> int:
        """The number of patches."""
        return self.patches if isinstance(self.patches, int) else len(self.patches)

    @property
    def linked(self) -> bool:
        """Whether the patches are given as more than the scenario's own keys."""
        return self.patches != 1

    @cached_property
    def names(self) -> tuple[str, ...]:
        return names_of(self.patches)

    @cached_property
    def network(self) -> layouts.Network:
        layouts.check_order(self.patches, self.links or self.distances)
        return layouts.network(
            self.patches,
            self.layout,
            self.links,
            self.columns,
            self.dispersal_distance,
            self.dispersal_range,
            self.distances,
        )

    def each(self, key: str) -> np.ndarray:
        """Every patch's value of a key."""
        value = getattr(self, key)
        if isinstance(self.patches, int):
            return np.full(self.patches, value)
        return np.array([row.get(key, value) for row in self.patches])

    @property
    def moving(self) -> bool:
        """Whether any animal can go from one patch to another."""
        return self.size > 1 and bool((sum(map(self.each, DISPERSAL_KEYS)) * self.network.leaving).any())

    @property
    def has_weather(self) -> bool:
        return bool(self.weather_prey or self.weather_predators)

    @property
    def catastrophe_mortality(self) -> tuple[float, float]:
        """The catastrophes' average death rate for prey and for predators."""
        struck = self.catastrophe_rate * self.catastrophe_reach
        return struck * self.catastrophe_prey, struck * self.catastrophe_predators

    @property
    def has_bad_years(self) -> bool:
        return self.has_weather or any(self.catastrophe_mortality)

    @property
    def changing(self) -> bool:
        """Whether anything but the animals' own lives happens during a run."""
        return self.has_bad_years or bool(self.actions)

    @cached_property
    def schedule(self) -> np.ndarray:
        """Every action that falls within the horizon, in order, as rows of time, patch, prey and predators."""
        return schedule_of(self)

    def starts(self, whole: bool) -> np.ndarray:
        """The starting counts by species and patch; if `whole`, rounded as for individuals."""
        counts = np.array([self.each(name) for name in SPECIES]) * self.each("area")
        return np.reshape([_rounded(count) for count in counts.ravel().tolist()], (2, -1)) + 0.0 if whole else counts

    @cached_property
    def founders(self) -> tuple[int, int]:
        """The starting totals of prey and predators, in whole individuals (in each patch, halves go up)."""
        if isinstance(self.patches, int):
            prey, predators = (self.patches * _rounded(density * self.area) for density in (self.prey, self.predators))
        else:
            prey, predators = map(int, self.starts(whole=True).sum(axis=1))
        return prey, predators

    @cached_property
    def immigration(self) -> tuple[float, float]:
        """The highest rate of any patch, for prey and for predators."""
        prey, predators = (float(self.each(f"immigration_{name}").max()) for name in SPECIES)
        return prey, predators

    @property
    def released(self) -> tuple[bool, bool]:
        """Whether an action brings prey, and whether one brings predators."""
        prey, predators = (bool(self.actions) and bool((self.schedule[:, column] > 0).any()) for column in (2, 3))
        return prey, predators

    @cached_property
    def present(self) -> tuple[bool, bool]:
        """Whether prey and predators take part among individuals: as founders, as immigrants, or by release.

        A species whose starting density the draws give always takes part. A draw without it has lost it at time 0.
        """
        if self.uncertain:
            prey, predators = (
                name in self.uncertain or any(draw.present[index] for draw in self.extremes)
                for index, name in enumerate(SPECIES)
            )
            return prey, predators
        prey, predators = map(any, zip(self.founders, self.immigration, self.released, strict=True))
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
        return self.starting_from(self.starts(whole=True))

    def starting_from(self, counts: np.ndarray) -> "Scenario":
        """The same scenario with other starting counts, by species and patch."""
        starts = [dict(zip(SPECIES, pair, strict=True)) for pair in (counts / self.each("area")).T.tolist()]
        if isinstance(self.patches, int) and starts.count(starts[0]) == len(starts):
            return self.replace(**starts[0])
        rows = [Row({})] * self.size if isinstance(self.patches, int) else self.patches
        return self.replace(patches=[Row(row | start, row.origin) for row, start in zip(rows, starts, strict=True)])


def _rounded(count: float) -> int:
    return math.floor(round(count, 9) + 0.5)


Scenario.__doc__ = f"{Scenario.__doc__}\n" + "".join(
    f"\n    {key} = {getattr(Scenario, key)!r}: {kind.meaning}" for key, kind in KEYS.items()
)


def checked_keys(values: Mapping[str, Any]) -> dict[str, Any]:
    """Some keys in their own spelling, each with its value checked, but not yet their combination."""
    named = [(choose("scenario key", given, KEYS), value) for given, value in values.items()]
    return {key: KEYS[key].check(key, value) for key, value in named}
