"""Who neighbours whom. A layout only fills in the shares that a list of links could give."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from meanfield.errors import InputError
from meanfield.scenario.distances import links_by_distance
from meanfield.scenario.patch_names import Directory, names_of
from meanfield.scenario.rows import CountedRow, Row


@dataclass(frozen=True, eq=False)
class Network:
    """The ways to other patches, sorted by `source`. Islands list none, since each leads to all the others."""

    size: int
    source: np.ndarray
    target: np.ndarray
    share: np.ndarray
    island: bool = False
    imposed_range: float | None = None  # the dispersal range that was taken to keep within the limit of links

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


def check_order(patches: int | tuple[Row, ...], matrix: tuple[Row, ...] | None) -> None:
    """Ask about a matrix whose labels count its rows, and are also the patches' names in another order."""
    if not (matrix and isinstance(matrix[0], CountedRow)):
        return
    directory = Directory(patches)
    places = [directory.named(label) for label in matrix[0].labels]
    in_order = list(range(len(directory.names)))
    if set(places) == set(in_order) and places != in_order:
        raise matrix[0].question


@lru_cache(maxsize=4)
def network(
    patches: int | tuple[Row, ...],
    layout: str,
    links: tuple[Row, ...] | None,
    columns: int | None,
    dispersal_distance: float | None,
    dispersal_range: float | None,
    distances: tuple[Row, ...] | None,
) -> Network:
    """The links between the patches, from the scenario's keys of these names."""
    size = len(names_of(patches))
    imposed_range = None
    if links is not None:
        source, target, share = _listed(links, Directory(patches))
    elif size == 1 or layout == "island":
        return Network(size, np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), island=size > 1)
    elif layout == "distance":
        source, target, share, imposed_range = links_by_distance(
            patches, distances, dispersal_distance, dispersal_range
        )
    else:
        source, target, share = _lattice(size, layout, grid_columns(size, layout, columns))
    away = (source != target) & (share > 0)
    codes, place = np.unique(source[away] * size + target[away], return_inverse=True)
    summed = np.bincount(place, share[away], len(codes)) + 0.0  # two ways to a patch add up
    return Network(size, codes // size, codes % size, summed, imposed_range=imposed_range)


def _lattice(size: int, layout: str, columns: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    steps = np.array([(0, 1), (0, -1), (1, 0), (-1, 0)][: 2 if layout in ("line", "ring") else 4])
    source, shape = np.repeat(np.arange(size), len(steps)), (size // columns, columns)
    beside = np.array(np.divmod(source, columns)) + np.tile(steps.T, size)
    target = np.ravel_multi_index(tuple(beside), shape, mode="wrap" if layout in ("ring", "torus") else "clip")
    return source, np.asarray(target), np.full(len(source), 1 / len(steps))


def _listed(links: tuple[Row, ...], directory: Directory) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The source, target and share of each link. Links that were read from a matrix include its whole diagonal."""
    diagonal = [row for row in links if row["from"] == row["to"]]
    if {row["from"] for row in diagonal} == {row[end] for row in links for end in ("from", "to")}:
        directory.add_matrix(diagonal, "from")
    sources = [directory.find(row, "from") for row in links]
    targets = [directory.find(row, "to") for row in links]
    sums = [0.0] * len(directory.names)
    for source, row in zip(sources, links, strict=True):
        sums[source] += row["share"]
        if sums[source] > 1 + 1e-9:
            raise row.fault(
                f"with this share, those from the patch '{directory.names[source]}' add up to {sums[source]:.10g}. "
                "A patch's shares can add up to 1 at most."
            )
    return np.array(sources, np.int64), np.array(targets, np.int64), np.array([row["share"] for row in links], float)
