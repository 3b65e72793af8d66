"""Who neighbours whom. A layout only fills in the shares that a list of links could give."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from meanfield.errors import InputError
from meanfield.scenario.distances import Links, links_by_distance
from meanfield.scenario.patch_names import Directory, Patches, names_of
from meanfield.scenario.rows import AmbiguousMatrixRow, Row

SUM_TOLERANCE = 1e-9  # how far above 1 a patch's shares may add up

# The steps to a patch's neighbours, in rows and columns.
_ALONG_ROW = [(0, 1), (0, -1)]
_ALONG_COLUMN = [(1, 0), (-1, 0)]


@dataclass(frozen=True, eq=False)
class Network:
    """The links between the patches, sorted by `source`.

    Attributes
    ----------
    size : int
        The number of patches.
    source, target : numpy.ndarray
        The index of the patch at each end of every link.
    share : numpy.ndarray
        The probability that an animal that disperses from the source takes this link.
    island : bool
        Whether every patch leads to all the others with equal shares. No links are listed then.
    imposed_range : float or None
        The dispersal range that was taken to keep within the limit on links, if any.
    """

    size: int
    source: np.ndarray
    target: np.ndarray
    share: np.ndarray
    island: bool = False
    imposed_range: float | None = None

    @cached_property
    def leaving(self) -> np.ndarray:
        """For each patch, the share of dispersing animals that leave it. The others stay where they are."""
        if self.island:
            return np.ones(self.size)
        return np.minimum(np.bincount(self.source, self.share, self.size), 1.0)

    @cached_property
    def first(self) -> np.ndarray:
        """The index of each patch's first link, followed by the number of links."""
        return np.searchsorted(self.source, np.arange(self.size + 1))

    @cached_property
    def cumulative(self) -> np.ndarray:
        """For each link, the share of the animals that leave its source by this link or an earlier one."""
        by_source = [np.empty(0)]
        for shares in np.split(self.share, self.first[1:-1]):
            if len(shares):
                running_sum = np.cumsum(shares)
                by_source.append(running_sum / running_sum[-1])
        return np.concatenate(by_source)

    @cached_property
    def inward(self) -> Any:
        """The shares as a sparse matrix, by target and source."""
        from scipy import sparse

        return sparse.csr_array((self.share, (self.target, self.source)), shape=(self.size, self.size))

    def arrivals(self, dispersing: np.ndarray) -> np.ndarray:
        """Return how many animals head for each patch, when so many disperse from each. Patches are the first axis."""
        if self.island:
            total = np.cumsum(dispersing, axis=0)[-1]  # unlike `sum`, this adds in one order for any shape
            return (total - dispersing) / (self.size - 1)
        return self.inward @ dispersing


def grid_columns(size: int, layout: str, columns: int | None) -> int:
    """Return the number of patches in one row of a layout. Refuse a grid whose last row would not be full."""
    if layout not in ("grid", "torus"):
        return size
    side = math.isqrt(size)
    if columns is None and side**2 != size:
        raise InputError(
            f"patches = {size} make no square {layout}. Give a square number, such as {(side + 1) ** 2}, "
            "or set columns to a number that divides it."
        )
    if columns and size % columns:
        raise InputError(
            f"patches = {size} make no {layout} with columns = {columns}: its last row would hold {size % columns}. "
            "Give a multiple of columns."
        )
    return columns or side


def check_order(patches: Patches, matrix: tuple[Row, ...] | None) -> None:
    """Ask about a matrix whose labels count its rows, and are also the patches' names in another order."""
    if not (matrix and isinstance(matrix[0], AmbiguousMatrixRow)):
        return
    directory = Directory(patches)
    places = [directory.named(label) for label in matrix[0].labels]
    in_order = list(range(len(directory.names)))
    if set(places) == set(in_order) and places != in_order:
        raise matrix[0].question


@lru_cache(maxsize=4)
def network(
    patches: Patches,
    layout: str,
    links: tuple[Row, ...] | None,
    columns: int | None,
    dispersal_distance: float | None,
    dispersal_range: float | None,
    distances: tuple[Row, ...] | None,
) -> Network:
    """Return the links between the patches, from the scenario's keys of these names."""
    size = len(names_of(patches))
    if links is not None:
        return _merged(size, _listed_links(links, Directory(patches)))
    if size == 1 or layout == "island":
        return Network(size, np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), island=size > 1)
    if layout == "distance":
        return _merged(size, links_by_distance(patches, distances, dispersal_distance, dispersal_range))
    return _merged(size, _lattice_links(size, layout, grid_columns(size, layout, columns)))


def _merged(size: int, links: Links) -> Network:
    """Sort links, add up those that join the same two patches, and drop those that lead nowhere new."""
    leads_away = (links.source != links.target) & (links.share > 0)
    pair_codes = links.source[leads_away] * size + links.target[leads_away]
    distinct_codes, pair_of_link = np.unique(pair_codes, return_inverse=True)
    shares = np.bincount(pair_of_link, links.share[leads_away], len(distinct_codes)).astype(float)
    source, target = np.divmod(distinct_codes, size)
    return Network(size, source, target, shares, imposed_range=links.imposed_range)


def _lattice_links(size: int, layout: str, columns: int) -> Links:
    """Return the links of a line, ring, grid or torus. A step off an edge that is not joined leads back home."""
    steps = _ALONG_ROW if layout in ("line", "ring") else _ALONG_ROW + _ALONG_COLUMN
    row_steps, column_steps = np.tile(np.transpose(steps), size)
    source = np.repeat(np.arange(size), len(steps))
    row, column = np.divmod(source, columns)
    shape = (size // columns, columns)
    joins_edges = layout in ("ring", "torus")
    target = np.ravel_multi_index(
        (row + row_steps, column + column_steps), shape, mode="wrap" if joins_edges else "clip"
    )
    return Links(source, np.asarray(target), np.full(len(source), 1 / len(steps)))


def _listed_links(links: tuple[Row, ...], directory: Directory) -> Links:
    """Return the links that the key `links` lists. Refuse a patch whose shares add up to more than 1."""
    diagonal = [link for link in links if link["from"] == link["to"]]
    labels = {link["from"] for link in links} | {link["to"] for link in links}
    if {link["from"] for link in diagonal} == labels:  # links that were read from a matrix have its whole diagonal
        directory.add_matrix(diagonal, "from")
    sources = [directory.find(link, "from") for link in links]
    targets = [directory.find(link, "to") for link in links]
    shares = [link["share"] for link in links]

    sums = [0.0] * len(directory.names)
    for source, link in zip(sources, links, strict=True):
        sums[source] += link["share"]
        if sums[source] > 1 + SUM_TOLERANCE:
            raise link.error(
                f"with this share, those from the patch '{directory.names[source]}' add up to {sums[source]:.10g}. "
                "A patch's shares can add up to 1 at most."
            )
    return Links(np.array(sources, np.int64), np.array(targets, np.int64), np.array(shares, float))
