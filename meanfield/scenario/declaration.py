"""Every scenario key, declared once. Checks, help, printed presets and the page's sliders follow from here."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

from meanfield.scenario.key_types import LARGEST, Number, Option, Sentences, Table, Text, Word
from meanfield.scenario.rows import Lengths, Name, Row, Rows, SquareRows

MAX_PATCHES = 100_000
MAX_LISTED_LINKS = 1_000_000
MAX_DISTANCE_ROWS = 2_000
MAX_ACTIONS = 100_000
MAX_DRAWS = 100_000
LAYOUTS = ("island", "line", "ring", "grid", "torus", "distance")

_PATCH = Name("a patch's name, or its number from 1", refers=True)
_PLACE = Number("position", least=-LARGEST)
_ANIMALS = Number("individuals to release, or if negative to remove", least=-1e13, most=1e13, whole=True)
_PATCHES = Rows(
    "how many patches; or a table for each, or a spreadsheet of them",
    "patch",
    'a whole number, or tables as in [{name = "meadow"}, {area = 0.5}]',
    {  # and every key that is declared local
        "name": Name("a text"),
        "x": _PLACE,
        "y": _PLACE,
        "longitude": Number("degrees east", least=-180, most=360),
        "latitude": Number("degrees north", least=-90, most=90),
    },
    MAX_PATCHES,
    absent=1,
    countable=True,
)
_LINKS = Rows(
    "who neighbours whom, in place of the layout: tables, or a spreadsheet",
    "link",
    "tables as in [{from = 1, to = 2, share = 0.5}]",
    {"from": _PATCH, "to": _PATCH, "share": Number("share of those who set out that take this link", most=1)},
    MAX_LISTED_LINKS,
    required=("from", "to", "share"),
)
_DISTANCES = SquareRows(
    "a square matrix of distances in place of positions, under layout=distance: lists, or a spreadsheet",
    "distance row",
    "a list for each patch, as in [[0, 2], [2, 0]]",
    {"from": _PATCH, "to": Lengths()},
    MAX_DISTANCE_ROWS,
    required=("from", "to"),
)
_ACTIONS = Rows(
    "releases and removals: tables, or a spreadsheet",
    "action",
    "tables as in [{time = 5, every = 5, until = 25, predators = 3}]",
    {
        "time": Number("when it is first taken", most=1e100),
        "every": Number("time between repeats", least=1e-12, most=1e100),
        "until": Number("last time for a repeat", most=1e100, infinite=True),
        "patch": _PATCH,
        "prey": _ANIMALS,
        "predators": _ANIMALS,
    },
    MAX_ACTIONS,
    required=("time",),
    absent=(),
)
_DRAWS = Rows(
    "sets of uncertain parameters, of which each run takes one: tables, or a spreadsheet",
    "draw",
    "tables as in [{r = 0.4, s = 0.2}, {r = 0.6, s = 0.3}]",
    {},  # every number but those that say what is asked
    MAX_DRAWS,
    absent=(),
)


def _key(default: Any, kind: Number | Word | Text | Sentences | Table | Rows) -> Any:
    return field(default=default, metadata={"kind": kind})


@dataclass(frozen=True, kw_only=True, repr=False)
class ScenarioKeys:
    r: float = _key(0.2, Number("prey growth rate; negative for a decline", least=-LARGEST, local=True, slider=4))
    K: float = _key(1000.0, Number("prey carrying capacity", least=1e-9, infinite=True, local=True, slider=4))
    b: float = _key(
        0.0025,
        Number(
            "chance that a given predator kills a given prey in one unit of time",
            local=True,
            needs_predators=True,
            slider=4,
        ),
    )
    s: float = _key(0.1, Number("predator death rate", local=True, needs_predators=True, slider=4))
    C: float = _key(
        3.0,
        Number(
            "kills that a predator needs for one offspring", least=1e-6, local=True, needs_predators=True, slider=10
        ),
    )
    prey: float = _key(300.0, Number("starting density of prey", local=True, slider=4))
    predators: float = _key(50.0, Number("starting density of predators", local=True, needs_predators=True, slider=4))
    area: float = _key(1.0, Number("patch size: individuals are density times area", least=1e-9, local=True, slider=10))
    clock: str = _key("discrete", Word("how time passes", ("discrete", "continuous")))
    horizon: float = _key(1000.0, Number("end time", least=1e-12, most=1e100))
    dt: float = _key(1.0, Number("step length, or time between samples", least=1e-12, most=1e100))
    mvp: float = _key(10.0, Number("minimum viable population, in individuals"))
    cutoff: float = _key(0.0, Number("a population that falls below this many individuals is removed"))
    ceiling: float | None = _key(None, Number("a run stops past this many individuals", 1, optional=True))
    handling: float = _key(
        0.0,
        Number(
            "time that a predator spends on each kill",
            local=True,
            needs_predators=True,
            option=Option(lambda scales: scales.strength / scales.kills, fitted_if_set=True, branches=True),
        ),
    )
    hill: float = _key(
        1.0,
        Number(
            "exponent of the functional response; 2 gives type III",
            1,
            10,
            local=True,
            needs_predators=True,
            option=Option(branches=True),
        ),
    )
    response: tuple[tuple[float, float], ...] | None = _key(
        None, Table("table of [prey density, kills per predator per unit time]")
    )
    refuge: float = _key(
        0.0,
        Number(
            "density of prey that predators cannot reach",
            local=True,
            needs_predators=True,
            option=Option(lambda scales: scales.strength * scales.fewest_prey, fitted_if_set=True, branches=True),
        ),
    )
    turnover: float = _key(
        0.0,
        Number(
            "extra prey births and deaths that cancel in the mean",
            local=True,
            option=Option(lambda scales: scales.strength * scales.r, fitted_if_set=True),
        ),
    )
    allee: float = _key(
        0.0,
        Number(
            "prey density at which half find a mate",
            local=True,
            option=Option(lambda scales: scales.strength * scales.fewest_prey, fitted_if_set=True, branches=True),
        ),
    )
    predator_growth: str = _key("kills", Word("what predator births follow", ("kills", "prey", "tanner")))
    predators_per_prey: float = _key(
        0.0, Number("predator capacity for each prey, under tanner growth", local=True, needs_predators=True)
    )
    predator_crowding: float = _key(
        0.0,
        Number(
            "extra predator death rate per unit of predator density",
            local=True,
            needs_predators=True,
            option=Option(lambda scales: scales.s / scales.mean_predators / 10, fitted_if_set=True, branches=True),
        ),
    )
    harvest_prey: float = _key(
        0.0, Number("extra death rate of prey", local=True, option=Option(lambda scales: scales.r / 10))
    )
    harvest_predators: float = _key(
        0.0,
        Number(
            "extra death rate of predators",
            local=True,
            needs_predators=True,
            option=Option(lambda scales: scales.s / 10),
        ),
    )
    immigration_prey: float = _key(
        0.0,
        Number(
            "prey arrivals per unit area per unit time",
            local=True,
            option=Option(lambda scales: scales.r * scales.fewest_prey / 10),
        ),
    )
    immigration_predators: float = _key(
        0.0,
        Number(
            "predator arrivals per unit area per unit time",
            local=True,
            option=Option(lambda scales: scales.s * scales.fewest_predators / 10),
        ),
    )
    conversion: str = _key("chance", Word("how kills become offspring", ("chance", "tally")))

    patches: int | tuple[Row, ...] = _key(1, _PATCHES)
    layout: str = _key("island", Word("who neighbours whom", LAYOUTS))
    columns: int | None = _key(
        None, Number("columns of a grid or torus that is not square", 1, optional=True, whole=True)
    )
    dispersal_distance: float | None = _key(
        None, Number("distance over which a share falls by a factor e, under layout=distance", 1e-12, optional=True)
    )
    dispersal_range: float | None = _key(
        None,
        Number("patches further apart are not linked, under layout=distance", 1e-12, infinite=True, optional=True),
    )
    distances: tuple[Row, ...] | None = _key(None, _DISTANCES)
    links: tuple[Row, ...] | None = _key(None, _LINKS)
    dispersal_prey: float = _key(0.0, Number("how often a prey animal sets out, per unit time", local=True))
    dispersal_predators: float = _key(
        0.0, Number("how often a predator sets out, per unit time", local=True, needs_predators=True)
    )
    flight: float = _key(
        0.0, Number("how much more often prey set out, per unit of predator density", local=True, needs_predators=True)
    )
    dispersal_survival: float = _key(1.0, Number("chance of arriving alive", most=1))

    weather_prey: float = _key(0.0, Number("standard deviation of the prey's growth rate between periods"))
    weather_predators: float = _key(0.0, Number("standard deviation of the predators' death rate between periods"))
    weather_period: float = _key(1.0, Number("how long one draw of weather lasts", least=1e-12, most=1e100))
    weather_memory: float = _key(0.0, Number("correlation of one period with the next", -1, 1))
    weather_correlation: float = _key(0.0, Number("correlation of the two species' weather", -1, 1))
    weather_synchrony: float = _key(1.0, Number("correlation of any two patches' weather", most=1))

    catastrophe_rate: float = _key(0.0, Number("catastrophes per unit time"))
    catastrophe_prey: float = _key(0.0, Number("chance that a prey animal in a struck patch dies", most=1))
    catastrophe_predators: float = _key(0.0, Number("chance that a predator in a struck patch dies", most=1))
    catastrophe_reach: float = _key(1.0, Number("chance that a catastrophe strikes a given patch", most=1))

    actions: tuple[Row, ...] = _key((), _ACTIONS)
    draws: tuple[Row, ...] = _key((), _DRAWS)

    prey_name: str = _key("", Text("what summaries and figures call the prey"))
    predator_name: str = _key("", Text("what they call the predators"))
    time_unit: str = _key("", Text("what they call a unit of time, such as years"))
    warnings: tuple[str, ...] = _key((), Sentences("doubts about these values, which every result repeats"))


KEYS: dict[str, Any] = {key.name: key.metadata["kind"] for key in dataclasses.fields(ScenarioKeys)}
DEFAULTS = {key.name: key.default for key in dataclasses.fields(ScenarioKeys)}
LOCAL = tuple(key for key, kind in KEYS.items() if isinstance(kind, Number) and kind.local)
OPTIONS: dict[str, Option] = {
    key: kind.option for key, kind in KEYS.items() if isinstance(kind, Number) and kind.option
}
NEEDS_PREDATORS = tuple(key for key, kind in KEYS.items() if isinstance(kind, Number) and kind.needs_predators)
LABELS = tuple(key for key, kind in KEYS.items() if isinstance(kind, Text | Sentences))  # they change no number
WORLD = tuple(KEYS)[tuple(KEYS).index("patches") : -len(LABELS)]  # beyond one known patch in constant conditions
_ASKED = ("horizon", "dt", "mvp", "ceiling", "columns")
_PATCHES.columns.update({key: KEYS[key] for key in LOCAL})
_DRAWS.columns.update({key: kind for key, kind in KEYS.items() if isinstance(kind, Number) and key not in _ASKED})
for _rows in (_PATCHES, _LINKS, _ACTIONS, _DRAWS):
    _rows.elsewhere.update(KEYS)
SHORT_NAMES = {  # for a slider or an axis, which have no room for a key's whole meaning
    "r": "prey growth rate",
    "K": "carrying capacity",
    "b": "kill probability",
    "s": "predator death rate",
    "C": "kills per offspring",
}
