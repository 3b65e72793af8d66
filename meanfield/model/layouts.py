"""Who neighbours whom. A layout only fills in the shares that a list of links could give."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from meanfield.errors import InputError, LimitError
from meanfield.model.rows import Row

MAX_LINKS = 10_000_000


@dataclass(frozen=True, eq=False)
class Network:
    """The ways to other patches, sorted by `source`. Islands list none, since each leads to all the others."""

    size: int
    source: np.ndarray
    target: np.ndarray
    share: np.ndarray
    island: bool = False

    @cached_property
    def leaving(self) -> np.ndarray:
        """For each patch, the share of those who set out that do not stay at home."""
        return np.ones(self.size) if self.island else np.minimum(np.bincount(self.source, self.share, self.size), 1.0)

    @cached_property
    def first(self) -> np.ndarray:
        """Where each patch's links begin, and where the last one's end."""
        return np.searchsorted(self.source, np.arange(self.size + 1))

    @cached_property
    def cumulative(self) -> np.ndarray:
        """Among those who leave a patch, the share that take each link or an earlier one."""
        sums = [np.cumsum(shares) for shares in np.split(self.share, self.first[1:-1]) if len(shares)]
        return np.concatenate([np.empty(0), *(each / each[-1] for each in sums)])

    @cached_property
    def inward(self) -> Any:
        """The shares as a sparse matrix, by target and source."""
        from scipy import sparse

        return sparse.csr_array((self.share, (self.target, self.source)), shape=(self.size, self.size))

    def arrivals(self, setting_out: np.ndarray) -> np.ndarray:
        """How many head for each patch, when so many set out from each. Patches are the first axis."""
        if self.island:
            return (np.cumsum(setting_out, axis=0)[-1] - setting_out) / (self.size - 1)
        return self.inward @ setting_out


def names_of(patches: int | tuple[Row, ...]) -> tuple[str, ...]:
    """A patch without a name goes by its number."""
    if isinstance(patches, int):
        return tuple(map(str, range(1, patches + 1)))
    names: dict[str, Row] = {}
    for number, row in enumerate(patches, 1):
        if (name := row.get("name", str(number))) in names:
            raise row.fault(f"the name '{name}' is already that of another patch ({names[name].origin}). Rename one.")
        names[name] = row
    return tuple(names)


class Directory:
    """Finds a patch by its name, in any letter case that leaves no doubt, or by its number from 1."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names, self.places = names, {name: place for place, name in enumerate(names)}
        self.folded: dict[str, list[int]] = {}
        for place, name in enumerate(names):
            self.folded.setdefault(name.casefold(), []).append(place)

    def find(self, row: Row, column: str) -> int:
        given = row[column]
        named, text = self.places.get(str(given)), str(given)
        if named is None and len(alike := self.folded.get(text.casefold(), [])) == 1:
            named = alike[0]
        text = text.removesuffix(".0")  # as pandas writes a whole number
        numbered = int(text) - 1 if text.isdecimal() and 0 < int(text) <= len(self.names) else None
        if isinstance(given, int) and named is not None and numbered not in (None, named):
            raise row.fault(f"{column} = {given} is one patch's name and another's number. Give a name, in quotes.")
        if (found := numbered if named is None else named) is None:
            shown = ", ".join(self.names[:8]) + (f" and {len(self.names) - 8:,} more" if len(self.names) > 8 else "")
            raise row.fault(f"{column} = {given!r} is not a patch. The patches are {shown}.")
        return found


def grid_columns(size: int, layout: str, columns: int | None) -> int:
    if layout not in ("grid", "torus"):
        return size
    if columns is None and math.isqrt(size) ** 2 != size:
        raise InputError(
            f"patches = {size} make no square {layout}. Give a square number, such as {(math.isqrt(size) + 1) ** 2}, "
            "or set columns to a number that divides it."
        )
    if columns and size % columns:
        raise InputError(
            f"patches = {size} make no {layout} with columns = {columns}: its last row would hold {size % columns}. "
            "Give a multiple of columns."
        )
    return columns or math.isqrt(size)


def positions(patches: int | tuple[Row, ...]) -> np.ndarray | None:
    """The given x and y, by axis and patch. Patches along one axis may all leave the other out."""
    rows = () if isinstance(patches, int) else patches
    if not (axes := [axis for axis in "xy" if any(axis in row for row in rows)]):
        return None
    return np.array([[row.get(axis, math.nan if axis in axes else 0.0) for row in rows] for axis in "xy"])


@lru_cache(maxsize=4)
def network(
    patches: int | tuple[Row, ...],
    layout: str,
    links: tuple[Row, ...] | None,
    columns: int | None,
    distance: float | None,
) -> Network:
    size, none = len(names := names_of(patches)), np.empty(0, np.int64)
    if links is not None:
        source, target, share = _listed(links, Directory(names))
    elif size == 1 or layout == "island":
        return Network(size, none, none, np.empty(0), island=size > 1)
    elif layout == "distance":
        source, target, share = _by_distance(patches, distance)
    else:
        source, target, share = _lattice(size, layout, grid_columns(size, layout, columns))
    away = (source != target) & (share > 0)
    pairs, place = np.unique(source[away] * size + target[away], return_inverse=True)  # two ways to a patch add up
    return Network(size, pairs // size, pairs % size, np.bincount(place, share[away], len(pairs)) + 0.0)


def _lattice(size: int, layout: str, columns: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    steps = np.array([(0, 1), (0, -1), (1, 0), (-1, 0)][: 2 if layout in ("line", "ring") else 4])
    source, shape = np.repeat(np.arange(size), len(steps)), (size // columns, columns)
    beside = np.array(np.divmod(source, columns)) + np.tile(steps.T, size)
    target = np.ravel_multi_index(tuple(beside), shape, mode="wrap" if layout in ("ring", "torus") else "clip")
    return source, np.asarray(target), np.full(len(source), 1 / len(steps))


def _by_distance(patches: Any, distance: float | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    from scipy.spatial import KDTree

    if (places := positions(patches)) is None:
        raise InputError("layout=distance needs to know where the patches lie. Give each patch an x and a y.")
    for place, axis in np.argwhere(np.isnan(places.T))[:1]:
        raise patches[place].fault(f"it has no {'xy'[axis]}, which layout=distance needs.")
    if distance is None:
        raise InputError(
            "layout=distance needs dispersal_distance: the distance over which a share falls by a factor e."
        )
    tree = KDTree(places.T)
    nearest = tree.query(places.T, 2)[0][:, 1].min()
    reach = nearest * (1 + 1e-12) + 700 * distance  # any further, and a share is too small for a float
    if (count := tree.count_neighbors(tree, reach) - len(patches)) > MAX_LINKS:
        raise LimitError(
            f"layout=distance makes {count:,} links here, past the limit of {MAX_LINKS:,}. "
            "Use fewer patches, or give the links that matter as links."
        )
    pairs = tree.query_pairs(reach, output_type="ndarray")
    source, target = np.concatenate([pairs, pairs[:, ::-1]]).T.astype(np.int64)
    weight = np.exp((nearest - np.hypot(*(places[:, source] - places[:, target]))) / distance)
    return source, target, weight / np.bincount(source, weight).max()


def _listed(links: tuple[Row, ...], directory: Directory) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    ends, sums = [], [0.0] * len(directory.names)
    for row in links:
        ends.append((source := directory.find(row, "from"), directory.find(row, "to")))
        sums[source] += row["share"]
        if sums[source] > 1 + 1e-9:
            raise row.fault(
                f"with this share, those from the patch '{directory.names[source]}' add up to {sums[source]:.10g}. "
                "A patch's shares can add up to 1 at most."
            )
    sources, targets = np.array(ends, np.int64).reshape(-1, 2).T
    return sources, targets, np.array([row["share"] for row in links], float)
