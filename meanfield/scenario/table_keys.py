"""The columns and limits of the keys that hold tables: types, patches, links, distances, actions and draws."""

from meanfield.scenario.key_types import LARGEST, Number
from meanfield.scenario.rows import Lengths, Name, Rows, SquareRows

MAX_PATCHES = 100_000
MAX_LISTED_LINKS = 1_000_000
MAX_DISTANCE_ROWS = 2_000
MAX_ACTIONS = 100_000
MAX_DRAWS = 100_000
MAX_TYPES = 200

TRAITS = {"prey": ("r", "K", "exposure"), "predators": ("b", "C", "s", "handling")}  # that a type may set

_PATCH = Name("a patch's name, or its number from 1", refers=True)
_POSITION = Number("position", least=-LARGEST)
_ANIMALS = Number("individuals to release, or if negative to remove", least=-1e13, most=1e13, whole=True)
_TYPE_COLUMNS = {"name": Name("a text"), "share": Number("how common the type is, relative to the others")}


def _misplaced_traits(species: str, table_key: str) -> dict[str, str]:
    """Return a message for each of a species' traits, for when a type of the other species sets it."""
    return {trait: f"{trait} is a trait of the {species}. Give it in {table_key}." for trait in TRAITS[species]}


PREY_TYPES = Rows(
    "types of prey that differ in r, K or exposure: tables, or a spreadsheet",
    "prey type",
    'tables as in [{name = "bold", exposure = 1.5}, {name = "shy", exposure = 0.5}]',
    {**_TYPE_COLUMNS, "exposure": Number("how easily it is caught, relative to 1")},  # `declaration.py` adds the rest
    MAX_TYPES,
    absent=(),
    misplaced=_misplaced_traits("predators", "predator_types"),
)
PREDATOR_TYPES = Rows(
    "types of predator that differ in b, C, s or handling: tables, or a spreadsheet",
    "predator type",
    'tables as in [{name = "bold", b = 0.004}, {name = "shy", b = 0.002}]',
    {**_TYPE_COLUMNS},  # `declaration.py` adds the traits
    MAX_TYPES,
    absent=(),
    misplaced=_misplaced_traits("prey", "prey_types"),
)
PATCHES = Rows(
    "how many patches; or a table for each, or a spreadsheet of them",
    "patch",
    'a whole number, or tables as in [{name = "meadow"}, {area = 0.5}]',
    {  # `declaration.py` adds every key that is declared local
        "name": Name("a text"),
        "x": _POSITION,
        "y": _POSITION,
        "longitude": Number("degrees east", least=-180, most=360),
        "latitude": Number("degrees north", least=-90, most=90),
    },
    MAX_PATCHES,
    absent=1,
    countable=True,
)
LINKS = Rows(
    "which patches are linked, in place of the layout: tables, or a spreadsheet",
    "link",
    "tables as in [{from = 1, to = 2, share = 0.5}]",
    {"from": _PATCH, "to": _PATCH, "share": Number("share of those who disperse that take this link", most=1)},
    MAX_LISTED_LINKS,
    required=("from", "to", "share"),
)
DISTANCES = SquareRows(
    "a square matrix of distances in place of positions, under layout=distance: lists, or a spreadsheet",
    "distance row",
    "a list for each patch, as in [[0, 2], [2, 0]]",
    {"from": _PATCH, "to": Lengths()},
    MAX_DISTANCE_ROWS,
    required=("from", "to"),
)
ACTIONS = Rows(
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
DRAWS = Rows(
    "sets of uncertain parameters, of which each run takes one: tables, or a spreadsheet",
    "draw",
    "tables as in [{r = 0.4, s = 0.2}, {r = 0.6, s = 0.3}]",
    {},  # `declaration.py` adds every number that can be uncertain
    MAX_DRAWS,
    absent=(),
)
