"""Every scenario key, declared once.

The checks, the help, printed scenario files, the page's controls, the keys that a fit can free, the parameters of
compiled code and those of SBML all follow from this file.
"""

import dataclasses
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from meanfield.scenario import table_keys
from meanfield.scenario.key_types import LARGEST, Flag, Number, Option, Sentences, Table, Text, Word
from meanfield.scenario.rows import Row, Rows

LAYOUTS = ("island", "line", "ring", "grid", "torus", "distance")


class Section(Enum):
    """A group of related keys, with its title."""

    CORE = "The core model"
    ANIMALS = "More about the animals"
    DIFFERENCES = "Types and sexes"
    PATCHES = "Patches"
    ENVIRONMENT = "Weather and catastrophes"
    TIME = "Time and thresholds"
    ACTIONS = "Releases and removals"
    DRAWS = "Uncertain parameters"
    LABELS = "Names and notes"


def _key(section: Section, default: Any, kind: Number | Flag | Word | Text | Sentences | Table | Rows) -> Any:
    """Return a dataclass field that carries a key's section and the kind of value that it takes."""
    return field(default=default, metadata={"kind": kind, "section": section})


def _option(meaning: str, option: Option, *, off: float = 0.0, **details: Any) -> Any:
    """Return the field of an option of the rates, which is off by default. Each patch may have its own value."""
    return _key(Section.ANIMALS, off, Number(meaning, local=True, option=option, **details))


def _spread(trait: str, short_name: str) -> Any:
    """Return the field of a trait's spread. A negative spread reverses the order of the types."""
    kind = Number(f"coefficient of variation of {trait}", least=-LARGEST, short_name=short_name)
    return _key(Section.DIFFERENCES, 0.0, kind)


@dataclass(frozen=True, kw_only=True, repr=False)
class ScenarioKeys:
    """The fields of `Scenario`. Files and JSON list the keys in this order."""

    r: float = _key(
        Section.CORE,
        0.2,
        Number(
            "prey growth rate; negative for a decline",
            least=-LARGEST,
            local=True,
            short_name="growth rate of the {prey}",
            unit="rate",
        ),
    )
    K: float = _key(
        Section.CORE,
        1000.0,
        Number("prey carrying capacity", least=1e-9, infinite=True, local=True, short_name="carrying capacity"),
    )
    b: float = _key(
        Section.CORE,
        0.0025,
        Number(
            "chance that a given predator kills a given prey in one unit of time",
            local=True,
            needs_predators=True,
            short_name="kill probability",
            unit="rate",
        ),
    )
    s: float = _key(
        Section.CORE,
        0.1,
        Number(
            "predator death rate",
            local=True,
            needs_predators=True,
            short_name="death rate of the {predators}",
            unit="rate",
        ),
    )
    C: float = _key(
        Section.CORE,
        3.0,
        Number(
            "kills that a predator needs for one offspring",
            least=1e-6,
            local=True,
            needs_predators=True,
            slider_reach=10,
            short_name="number of kills per offspring",
        ),
    )
    prey: float = _key(
        Section.CORE, 300.0, Number("starting density of prey", local=True, short_name="starting density of {prey}")
    )
    predators: float = _key(
        Section.CORE,
        50.0,
        Number(
            "starting density of predators",
            local=True,
            needs_predators=True,
            short_name="starting density of {predators}",
        ),
    )
    area: float = _key(
        Section.CORE,
        1.0,
        Number(
            "patch size; the number of animals is density times area",
            least=1e-9,
            local=True,
            slider_reach=10,
            short_name="area",
        ),
    )
    clock: str = _key(Section.CORE, "discrete", Word("how time passes", ("discrete", "continuous")))

    horizon: float = _key(
        Section.TIME,
        1000.0,
        Number("how long a run lasts", least=1e-12, most=1e100, short_name="time horizon", unit="time"),
    )
    dt: float = _key(
        Section.TIME,
        1.0,
        Number(
            "time between samples; on the discrete clock, also the length of a step",
            least=1e-12,
            most=1e100,
            short_name="time step",
            unit="time",
        ),
    )
    mvp: float = _key(
        Section.TIME, 10.0, Number("minimum viable population, in individuals", short_name="minimum viable population")
    )
    cutoff: float = _key(
        Section.TIME,
        0.0,
        Number(
            "a population that falls below this many individuals is removed",
            short_name="count below which a species is removed",
        ),
    )
    ceiling: float | None = _key(
        Section.TIME,
        None,
        Number(
            "a run stops past this many individuals", least=1, optional=True, short_name="count at which a run stops"
        ),
    )

    handling: float = _option(
        "time that a predator spends on each kill",
        Option(
            plausible=lambda scales: scales.strength / scales.kills,
            fitted_if_set=True,
            branches=True,
            in_response_formula=True,
        ),
        needs_predators=True,
        short_name="handling time",
        unit="time",
    )
    hill: float = _option(
        "exponent of the functional response; 2 gives type III",
        Option(branches=True, in_response_formula=True),
        off=1.0,
        least=1,
        most=10,
        needs_predators=True,
        short_name="exponent of the functional response",
    )
    interference: float = _option(
        "how much predators get in each other's way, per unit of their density",
        Option(
            plausible=lambda scales: scales.strength / scales.mean_predators,
            fitted_if_set=True,
            branches=True,
            in_response_formula=True,
        ),
        needs_predators=True,
        short_name="interference among the {predators}",
    )
    response: tuple[tuple[float, float], ...] | None = _key(
        Section.ANIMALS, None, Table("table of [prey density, kills per predator per unit time]")
    )
    refuge: float = _option(
        "density of prey that predators cannot reach",
        Option(plausible=lambda scales: scales.strength * scales.fewest_prey, fitted_if_set=True, branches=True),
        needs_predators=True,
        short_name="density of {prey} in the refuge",
    )
    turnover: float = _option(
        "extra prey births and deaths that cancel in the mean",
        Option(plausible=lambda scales: scales.strength * scales.r, fitted_if_set=True),
        short_name="extra rate of births and deaths of the {prey}",
        unit="rate",
    )
    allee: float = _option(
        "prey density at which half find a mate",
        Option(plausible=lambda scales: scales.strength * scales.fewest_prey, fitted_if_set=True, branches=True),
        short_name="Allee density of the {prey}",
    )
    predator_growth: str = _key(
        Section.ANIMALS, "kills", Word("what predator births follow", ("kills", "prey", "tanner"))
    )
    predators_per_prey: float = _key(
        Section.ANIMALS,
        0.0,
        Number(
            "predator capacity for each prey, under tanner growth",
            local=True,
            needs_predators=True,
            short_name="capacity for {predators} per head of {prey}",
        ),
    )
    predator_crowding: float = _option(
        "extra predator death rate per unit of predator density",
        Option(plausible=lambda scales: scales.s / scales.mean_predators / 10, fitted_if_set=True, branches=True),
        needs_predators=True,
        short_name="crowding of the {predators}",
    )
    harvest_prey: float = _option(
        "extra death rate of prey",
        Option(plausible=lambda scales: scales.r / 10),
        short_name="harvest rate of the {prey}",
        unit="rate",
    )
    harvest_predators: float = _option(
        "extra death rate of predators",
        Option(plausible=lambda scales: scales.s / 10),
        needs_predators=True,
        short_name="harvest rate of the {predators}",
        unit="rate",
    )
    immigration_prey: float = _option(
        "prey arrivals per unit area per unit time",
        Option(plausible=lambda scales: scales.r * scales.fewest_prey / 10),
        short_name="immigration of {prey}",
        unit="rate",
    )
    immigration_predators: float = _option(
        "predator arrivals per unit area per unit time",
        Option(plausible=lambda scales: scales.s * scales.fewest_predators / 10),
        short_name="immigration of {predators}",
        unit="rate",
    )
    conversion: str = _key(Section.ANIMALS, "chance", Word("how kills become offspring", ("chance", "tally")))

    prey_types: tuple[Row, ...] = _key(Section.DIFFERENCES, (), table_keys.PREY_TYPES)
    predator_types: tuple[Row, ...] = _key(Section.DIFFERENCES, (), table_keys.PREDATOR_TYPES)
    spread_r: float = _spread("r among the prey", "variation in the growth rate of the {prey}")
    spread_exposure: float = _spread("how easily the prey are caught", "variation in the exposure of the {prey}")
    spread_b: float = _spread("b among the predators", "variation in the hunting skill of the {predators}")
    spread_s: float = _spread("s among the predators", "variation in the death rate of the {predators}")
    types: int = _key(
        Section.DIFFERENCES,
        8,
        Number(
            "how many types a spread makes",
            least=1,
            most=table_keys.MAX_TYPES,
            whole=True,
            short_name="number of types",
        ),
    )
    inheritance_prey: float = _key(
        Section.DIFFERENCES,
        0.0,
        Number(
            "chance that a newborn prey animal has its mother's type", most=1, short_name="inheritance in the {prey}"
        ),
    )
    inheritance_predators: float = _key(
        Section.DIFFERENCES,
        0.0,
        Number(
            "chance that a newborn predator has its mother's type", most=1, short_name="inheritance in the {predators}"
        ),
    )
    sexes_prey: bool = _key(
        Section.DIFFERENCES, False, Flag("whether the prey have two sexes", "two sexes in the {prey}")
    )
    sexes_predators: bool = _key(
        Section.DIFFERENCES, False, Flag("whether the predators have two sexes", "two sexes in the {predators}")
    )

    patches: int | tuple[Row, ...] = _key(Section.PATCHES, 1, table_keys.PATCHES)
    layout: str = _key(Section.PATCHES, "island", Word("which patches are linked", LAYOUTS))
    columns: int | None = _key(
        Section.PATCHES,
        None,
        Number(
            "columns of a grid or torus that is not square",
            least=1,
            optional=True,
            whole=True,
            short_name="number of columns",
        ),
    )
    dispersal_distance: float | None = _key(
        Section.PATCHES,
        None,
        Number(
            "distance over which a share falls by a factor e, under layout=distance",
            least=1e-12,
            optional=True,
            short_name="scale of dispersal distances",
        ),
    )
    dispersal_range: float | None = _key(
        Section.PATCHES,
        None,
        Number(
            "patches further apart are not linked, under layout=distance",
            least=1e-12,
            infinite=True,
            optional=True,
            short_name="longest dispersal distance",
        ),
    )
    distances: tuple[Row, ...] | None = _key(Section.PATCHES, None, table_keys.DISTANCES)
    links: tuple[Row, ...] | None = _key(Section.PATCHES, None, table_keys.LINKS)
    dispersal_prey: float = _key(
        Section.PATCHES,
        0.0,
        Number(
            "how often a prey animal leaves its patch, per unit time",
            local=True,
            short_name="dispersal rate of the {prey}",
            unit="rate",
        ),
    )
    dispersal_predators: float = _key(
        Section.PATCHES,
        0.0,
        Number(
            "how often a predator leaves its patch, per unit time",
            local=True,
            needs_predators=True,
            short_name="dispersal rate of the {predators}",
            unit="rate",
        ),
    )
    flight: float = _key(
        Section.PATCHES,
        0.0,
        Number(
            "how much more often prey leave, per unit of predator density",
            local=True,
            needs_predators=True,
            short_name="flight of the {prey} from {predators}",
        ),
    )
    dispersal_survival: float = _key(
        Section.PATCHES,
        1.0,
        Number("chance that a dispersing animal arrives alive", most=1, short_name="chance of surviving dispersal"),
    )

    weather_prey: float = _key(
        Section.ENVIRONMENT,
        0.0,
        Number(
            "standard deviation of the prey's growth rate between periods",
            short_name="standard deviation of the growth rate of the {prey}",
            unit="rate",
        ),
    )
    weather_predators: float = _key(
        Section.ENVIRONMENT,
        0.0,
        Number(
            "standard deviation of the predators' death rate between periods",
            short_name="standard deviation of the death rate of the {predators}",
            unit="rate",
        ),
    )
    weather_period: float = _key(
        Section.ENVIRONMENT,
        1.0,
        Number(
            "how long a good or bad period lasts",
            least=1e-12,
            most=1e100,
            short_name="length of a weather period",
            unit="time",
        ),
    )
    weather_memory: float = _key(
        Section.ENVIRONMENT,
        0.0,
        Number(
            "correlation of the weather in one period with the next",
            least=-1,
            most=1,
            short_name="autocorrelation of the weather",
        ),
    )
    weather_correlation: float = _key(
        Section.ENVIRONMENT,
        0.0,
        Number(
            "correlation of the two species' weather",
            least=-1,
            most=1,
            short_name="correlation of the weather between species",
        ),
    )
    weather_synchrony: float = _key(
        Section.ENVIRONMENT,
        1.0,
        Number(
            "correlation of any two patches' weather", most=1, short_name="correlation of the weather between patches"
        ),
    )
    catastrophe_rate: float = _key(
        Section.ENVIRONMENT, 0.0, Number("catastrophes per unit time", short_name="rate of catastrophes", unit="rate")
    )
    catastrophe_prey: float = _key(
        Section.ENVIRONMENT,
        0.0,
        Number(
            "chance that a prey animal in a struck patch dies",
            most=1,
            short_name="mortality of {prey} in a catastrophe",
        ),
    )
    catastrophe_predators: float = _key(
        Section.ENVIRONMENT,
        0.0,
        Number(
            "chance that a predator in a struck patch dies",
            most=1,
            short_name="mortality of {predators} in a catastrophe",
        ),
    )
    catastrophe_reach: float = _key(
        Section.ENVIRONMENT,
        1.0,
        Number(
            "chance that a catastrophe strikes a given patch",
            most=1,
            short_name="chance that a catastrophe strikes a patch",
        ),
    )

    actions: tuple[Row, ...] = _key(Section.ACTIONS, (), table_keys.ACTIONS)
    draws: tuple[Row, ...] = _key(Section.DRAWS, (), table_keys.DRAWS)

    prey_name: str = _key(Section.LABELS, "", Text("what summaries and figures call the prey"))
    predator_name: str = _key(Section.LABELS, "", Text("what summaries and figures call the predators"))
    time_unit: str = _key(Section.LABELS, "", Text("the unit of time, such as years; every rate is per this unit"))
    warnings: tuple[str, ...] = _key(
        Section.LABELS, (), Sentences("doubts about these values, which every result repeats")
    )


# Everything below is derived from the fields above.

_FIELDS = dataclasses.fields(ScenarioKeys)
KEYS: dict[str, Any] = {key.name: key.metadata["kind"] for key in _FIELDS}  # each key's kind of value
DEFAULTS: dict[str, Any] = {key.name: key.default for key in _FIELDS}
NUMBERS: dict[str, Number] = {key: kind for key, kind in KEYS.items() if isinstance(kind, Number)}


def keys_in(*sections: Section) -> tuple[str, ...]:
    """Return the keys of some sections, in the order of their declaration."""
    return tuple(key.name for key in _FIELDS if key.metadata["section"] in sections)


LOCAL = tuple(key for key, kind in NUMBERS.items() if kind.local)  # each patch may have its own value of these
NEEDS_PREDATORS = tuple(key for key, kind in NUMBERS.items() if kind.needs_predators)
OPTIONS: dict[str, Option] = {key: kind.option for key, kind in NUMBERS.items() if kind.option}
RESPONSE_OPTIONS = tuple(key for key, option in OPTIONS.items() if option.in_response_formula)
RESPONSE_KEYS = ("b", *RESPONSE_OPTIONS)  # all that the formula of the functional response holds
DIFFERENCES = keys_in(Section.DIFFERENCES)
LABELS = keys_in(Section.LABELS)  # they change no number

# These go beyond one patch with known parameters in constant conditions.
WORLD = keys_in(Section.PATCHES, Section.ENVIRONMENT, Section.ACTIONS, Section.DRAWS)

# A row of `patches` or of `draws` may give keys their own values. Those that only frame the question cannot be drawn.
_NEVER_DRAWN = ("horizon", "dt", "mvp", "ceiling", "columns", "types")
table_keys.PATCHES.columns.update({key: KEYS[key] for key in LOCAL})
table_keys.DRAWS.columns.update({key: kind for key, kind in NUMBERS.items() if key not in _NEVER_DRAWN})
for _species, _table in (("prey", table_keys.PREY_TYPES), ("predators", table_keys.PREDATOR_TYPES)):
    _table.columns.update({trait: KEYS[trait] for trait in table_keys.TRAITS[_species] if trait in KEYS})
    _advice = (
        f"A type may set only {', '.join(table_keys.TRAITS[_species])}. "
        "In a file, put the scenario's keys above the first heading in double brackets."
    )
    for _name in KEYS:
        _table.misplaced.setdefault(_name, f"{_name} cannot differ among types. {_advice}")
for _table in (table_keys.PATCHES, table_keys.LINKS, table_keys.ACTIONS, table_keys.DRAWS):
    _table.elsewhere.update(KEYS)  # so that a misplaced key gets a message that says where it belongs
