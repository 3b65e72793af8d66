"""`Scenario`: the one frozen, checked set of parameters that every verb and engine is given."""

import dataclasses
import difflib
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Any, ClassVar

import numpy as np

from meanfield.aliases import ScenarioAliases
from meanfield.errors import InputError
from meanfield.scenario import layouts
from meanfield.scenario.actions import schedule_of
from meanfield.scenario.animal_types import AnimalTypes, types_of
from meanfield.scenario.declaration import DEFAULTS, KEYS, ScenarioKeys
from meanfield.scenario.key_names import key_called
from meanfield.scenario.key_types import Flag, Number, Text, Word
from meanfield.scenario.patch_names import names_of
from meanfield.scenario.rows import Row
from meanfield.scenario.validation import RULES

SPECIES = ("prey", "predators")
DISPERSAL_KEYS = ("dispersal_prey", "dispersal_predators", "flight")
_MOST_CHOSEN_DEFAULTS = 20  # more keys than this at their default values come from a printed list of all the keys


@dataclass(frozen=True, kw_only=True, repr=False)
class Scenario(ScenarioKeys, ScenarioAliases):
    """Everything that defines a population and its world. Parameters and starting values are in densities.

    A scenario is checked when it is made, and cannot be changed. `replace` gives a changed copy.

    Parameters
    ----------
    {keys}

    Raises
    ------
    InputError
        If a value, or a combination of values, is not allowed.

    Examples
    --------
    >>> scenario = attofox.Scenario(r=0.5, prey=20, predators=6, area=2)
    >>> scenario.founders
    (40, 12)
    >>> scenario.replace(clock="continuous").discrete
    False
    """

    _named_keys: ClassVar[frozenset[str]] = frozenset()  # each scenario has its own: the keys that it was given

    def __post_init__(self) -> None:
        for key, kind in KEYS.items():
            object.__setattr__(self, key, kind.check(key, getattr(self, key)))
        for rule in RULES:
            rule(self)

    def __repr__(self) -> str:
        arguments = []
        for key, value in self.changed().items():
            text = f"<{len(value):,} rows>" if key in ("draws", "distances") else repr(value)
            arguments.append(f"{key}={text}")
        return f"Scenario({', '.join(arguments)})"

    def __getstate__(self) -> dict[str, Any]:
        """Return what a pickle holds: the keys, and nothing that was worked out from them."""
        return self.to_dict() | {"_named_keys": self._named_keys}

    # The keys

    def replace(self, /, **changes: Any) -> "Scenario":
        """Return a copy with some keys changed. Keys match in any letter case.

        A key that is given here is no longer uncertain, so it is taken out of the draws.

        Parameters
        ----------
        **changes
            Scenario keys, with their new values.

        Returns
        -------
        Scenario
            The copy. The original is unchanged.

        Examples
        --------
        >>> attofox.Scenario().replace(area=4, C=5)
        Scenario(C=5.0, area=4.0)
        """
        values: dict[str, Any] = {}
        for given, value in changes.items():
            key = key_called(given)
            if key in values:
                raise InputError(f"The key {key} is given twice, in different letter case. Keep one.")
            values[key] = value
        if not values:
            return self
        now_certain = values.keys() & self.uncertain
        if now_certain and "draws" not in values:
            values["draws"] = self._draws_without(now_certain)
        copy = dataclasses.replace(self, **values)
        vars(copy)["_named_keys"] = self._named_keys | copy._chosen_among(values)
        return copy

    def _chosen_among(self, keys: Collection[str]) -> frozenset[str]:
        """Return the keys that were given, unless so many have their default values that nobody chose those."""
        at_default = {key for key in keys if getattr(self, key) == DEFAULTS[key]}
        if len(at_default) > _MOST_CHOSEN_DEFAULTS:
            return frozenset(keys) - at_default
        return frozenset(keys)

    @property
    def set_keys(self) -> tuple[str, ...]:
        """The keys that were given a value, even if it is the default. A preset sets those that it changes."""
        chosen = self._named_keys | self.changed().keys()
        return tuple(key for key in KEYS if key in chosen)

    def to_dict(self) -> dict[str, Any]:
        """Return every key with its value."""
        return {key: getattr(self, key) for key in KEYS}

    def changed(self) -> dict[str, Any]:
        """Return the keys that differ from their defaults, with their values."""
        return {key: value for key, value in self.to_dict().items() if value != DEFAULTS[key]}

    # Time

    @property
    def discrete(self) -> bool:
        """Whether time passes in steps."""
        return self.clock == "discrete"

    @property
    def steps(self) -> int:
        """The number of steps. The discrete clock takes the whole ones that fit; the other ends on the horizon."""
        ratio = self.horizon / self.dt
        if self.discrete:
            return math.floor(ratio * (1 + 1e-12))
        return math.ceil(ratio * (1 - 1e-12))

    @property
    def times(self) -> np.ndarray:
        """The sample times, from 0."""
        step_numbers = np.arange(self.steps + 1.0)
        steps_per_unit = round(1 / self.dt)
        if steps_per_unit and 1 / steps_per_unit == self.dt:
            times = step_numbers / steps_per_unit  # this gives 0.3, where 3 * 0.1 gives 0.30000000000000004
        else:
            times = step_numbers * self.dt
        if self.discrete:
            return np.minimum(times, self.horizon)
        return np.append(times[:-1], self.horizon)

    # Types and sexes

    @cached_property
    def animal_types(self) -> tuple[AnimalTypes, AnimalTypes]:
        """The types of the prey and those of the predators, with their shares and traits."""
        return types_of(self, "prey"), types_of(self, "predators")

    @property
    def has_types(self) -> bool:
        """Whether a species has a table of types, or a spread."""
        tables = self.prey_types or self.predator_types
        return bool(tables or self.spread_r or self.spread_exposure or self.spread_b or self.spread_s)

    @property
    def has_sexes(self) -> bool:
        """Whether a species has two sexes."""
        return self.sexes_prey or self.sexes_predators

    @property
    def animals_differ(self) -> bool:
        """Whether a species has types or sexes."""
        return self.has_types or self.has_sexes

    # Patches

    @property
    def size(self) -> int:
        """The number of patches."""
        return self.patches if isinstance(self.patches, int) else len(self.patches)

    @property
    def linked(self) -> bool:
        """Whether there are several patches, or one that a table describes."""
        return self.patches != 1

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The name of each patch."""
        return names_of(self.patches)

    @cached_property
    def network(self) -> layouts.Network:
        """The links between the patches, with the share of dispersers that take each."""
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
        """Return every patch's value of a key, such as "K", as an array in the order of `names`."""
        value = getattr(self, key)
        if isinstance(self.patches, int):
            return np.full(self.patches, value)
        return np.array([row.get(key, value) for row in self.patches])

    @property
    def moving(self) -> bool:
        """Whether any animal can go from one patch to another."""
        if self.size == 1:
            return False
        dispersal = sum(self.each(key) for key in DISPERSAL_KEYS)
        return bool((dispersal * self.network.leaving).any())

    # Weather, catastrophes and actions

    @property
    def has_weather(self) -> bool:
        """Whether the rates vary from one period to the next."""
        return bool(self.weather_prey or self.weather_predators)

    @property
    def catastrophe_mortality(self) -> tuple[float, float]:
        """The mean death rate that catastrophes cause, for prey and for predators."""
        strikes = self.catastrophe_rate * self.catastrophe_reach
        return strikes * self.catastrophe_prey, strikes * self.catastrophe_predators

    @property
    def has_bad_years(self) -> bool:
        """Whether the scenario's own keys bring weather or catastrophes."""
        return self.has_weather or any(self.catastrophe_mortality)

    @property
    def meets_bad_years(self) -> bool:
        """Whether any run meets weather or catastrophes, which may also come from its draw."""
        return any(draw.has_bad_years for draw in self.extremes)

    @property
    def changing(self) -> bool:
        """Whether a run meets weather, catastrophes or actions."""
        return self.has_bad_years or bool(self.actions)

    @cached_property
    def schedule(self) -> np.ndarray:
        """Every action that falls within the horizon, in order, as rows of time, patch, prey and predators."""
        return schedule_of(self)

    # The start

    def starts(self, whole: bool) -> np.ndarray:
        """Return the starting counts, with a row for the prey, a row for the predators, and a column for each patch.

        If `whole`, they are rounded to whole animals, as they are for a run of individuals.
        """
        counts = np.array([self.each(species) for species in SPECIES]) * self.each("area")
        if not whole:
            return counts
        return np.array([[_rounded(count) for count in row] for row in counts.tolist()], float)

    @cached_property
    def founders(self) -> tuple[int, int]:
        """The starting totals of prey and predators, in whole individuals. In each patch, a half is rounded up."""
        if isinstance(self.patches, int):
            prey = _rounded(self.prey * self.area)
            predators = _rounded(self.predators * self.area)
            return self.patches * prey, self.patches * predators
        prey, predators = self.starts(whole=True).sum(axis=1)
        return int(prey), int(predators)

    def rounded(self) -> "Scenario":
        """Return the same scenario, started from the whole numbers that individuals start from."""
        return self.starting_from(self.starts(whole=True))

    def starting_from(self, counts: np.ndarray) -> "Scenario":
        """Return the same scenario with other starting counts, which are laid out as `starts` gives them."""
        densities = (counts / self.each("area")).T.tolist()
        starts = [{"prey": prey, "predators": predators} for prey, predators in densities]
        if isinstance(self.patches, int) and all(start == starts[0] for start in starts):
            return self.replace(**starts[0])
        rows = [Row({})] * self.size if isinstance(self.patches, int) else self.patches
        return self.replace(patches=[Row(row | start, row.origin) for row, start in zip(rows, starts, strict=True)])

    # Which species take part

    @cached_property
    def immigration(self) -> tuple[float, float]:
        """The highest immigration rate of any patch, for prey and for predators."""
        return float(self.each("immigration_prey").max()), float(self.each("immigration_predators").max())

    @property
    def released(self) -> tuple[bool, bool]:
        """Whether an action brings prey, and whether one brings predators."""
        if not self.actions:
            return False, False
        _, _, prey, predators = self.schedule.T
        return bool((prey > 0).any()), bool((predators > 0).any())

    @cached_property
    def present(self) -> tuple[bool, bool]:
        """Whether prey and predators take part among individuals: as founders, as immigrants, or by release.

        A species whose starting density the draws give always takes part. A draw without it has lost it at time 0.
        """
        return self._takes_part(0), self._takes_part(1)

    def _takes_part(self, index: int) -> bool:
        if self.uncertain:
            return SPECIES[index] in self.uncertain or any(draw.present[index] for draw in self.extremes)
        return bool(self.founders[index] or self.immigration[index] or self.released[index])

    # Draws of uncertain parameters

    @cached_property
    def uncertain(self) -> tuple[str, ...]:
        """The keys that the draws give."""
        given = {key for row in self.draws for key in row}
        return tuple(key for key in KEYS if key in given) if given else ()

    def drawn(self, key: str) -> np.ndarray:
        """Return a key's value in every draw; or, with no draws, its one value."""
        if key not in self._values_by_key:
            value = getattr(self, key)
            values = np.array([row.get(key, value) for row in self.draws] or [value], float)
            values.flags.writeable = False
            self._values_by_key[key] = values
        return self._values_by_key[key]

    def draw(self, index: int) -> "Scenario":
        """Return the scenario of a run that takes one row of `draws`, counted from 0. It has no draws of its own."""
        if index not in self._scenarios_by_draw:
            try:
                self._scenarios_by_draw[index] = self.replace(**self.draws[index], draws=())
            except InputError as error:
                raise type(error)(f"{self.draws[index].origin}: {error}") from None
        return self._scenarios_by_draw[index]

    @property
    def extremes(self) -> list["Scenario"]:
        """The draws that hold the least or the most of some key; or, with no draws, the scenario itself."""
        return self._extreme_draws or [self]

    @cached_property
    def _values_by_key(self) -> dict[str, np.ndarray]:
        return {}

    @cached_property
    def _scenarios_by_draw(self) -> dict[int, "Scenario"]:
        return {}

    @cached_property
    def _extreme_draws(self) -> list["Scenario"]:
        indices = set()
        for key in self.uncertain:
            values = self.drawn(key)
            indices |= {int(values.argmin()), int(values.argmax())}
        return [self.draw(index) for index in sorted(indices)]

    def _draws_without(self, keys: set[str]) -> tuple[Row, ...]:
        if len(keys) == len(self.uncertain):
            return ()
        return tuple(Row({key: row[key] for key in row if key not in keys}, row.origin) for row in self.draws)


def _rounded(count: float) -> int:
    """Return the nearest whole number. A half goes up, also if rounding error has left it just short."""
    return math.floor(round(count, 9) + 0.5)


def _note_named_keys() -> None:
    """Make `Scenario` remember the keys that it is made with. A dataclass does not tell `__post_init__` which."""
    plain_init = Scenario.__init__

    @wraps(plain_init)
    def init(self: Scenario, **given: Any) -> None:
        for name in given.keys() - KEYS.keys():
            nearest = difflib.get_close_matches(name, KEYS, n=1)
            if nearest:
                raise TypeError(f"Scenario has no key '{name}'. Did you mean '{nearest[0]}'?")
        plain_init(self, **given)
        vars(self)["_named_keys"] = self._chosen_among(given)

    Scenario.__init__ = init  # type: ignore[method-assign]


def _document_keys() -> None:
    """Fill in the parameters in the docstring of `Scenario`, from their declaration."""
    docstring = Scenario.__doc__ or ""  # `python -OO` strips it
    indent = docstring.partition("{keys}")[0].rpartition("\n")[2]
    lines = []
    for key, kind in KEYS.items():
        lines.append(f"{key} : {_type_name(key)}, default {DEFAULTS[key]!r}")
        lines.append(f"    {kind.meaning}")
    Scenario.__doc__ = docstring.replace("{keys}", f"\n{indent}".join(lines))


def _type_name(key: str) -> str:
    kind = KEYS[key]
    if isinstance(kind, Word):
        return " or ".join(repr(word) for word in kind.words)
    if isinstance(kind, Number):
        return "int" if kind.whole else "float"
    if isinstance(kind, Flag):
        return "bool"
    if isinstance(kind, Text):
        return "str"
    return "int or list" if key == "patches" else "list"


_note_named_keys()
_document_keys()


def checked_keys(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return some keys in their own spelling, each with its value checked. Their combination is not checked."""
    checked = {}
    for given, value in values.items():
        key = key_called(given)
        checked[key] = KEYS[key].check(key, value)
    return checked
