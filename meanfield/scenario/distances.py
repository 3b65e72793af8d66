"""Where the patches lie, and which pairs of them are near enough to be linked under layout=distance."""

import math
from typing import NamedTuple

import numpy as np

from meanfield.errors import InputError, LimitError
from meanfield.scenario.patch_names import Directory
from meanfield.scenario.rows import Row

MAX_LINKS = 10_000_000
EARTH_RADIUS = 6371.0  # kilometres
USUAL_RANGE = 12  # times dispersal_distance, where linking every pair would pass the limit
_UNDERFLOW = 700  # times dispersal_distance: any further, and a share is too small for a float
_PLANE = ("x", "y")
_GLOBE = ("longitude", "latitude")


class Pairs(NamedTuple):
    """Ordered pairs of different patches, and how far apart they are."""

    source: np.ndarray
    target: np.ndarray
    distance: np.ndarray
    imposed_range: float | None = None  # the range that was taken to keep within the limit


def _coordinates(patches: int | tuple[Row, ...], axes: tuple[str, str]) -> np.ndarray | None:
    """Coordinates by axis and patch, with NaN in a gap. On a plane, all patches may leave one axis out."""
    rows = () if isinstance(patches, int) else patches
    given = [axis for axis in axes if any(axis in row for row in rows)]
    if not given:
        return None
    gaps = {axis: 0.0 if axes == _PLANE and axis not in given else math.nan for axis in axes}
    return np.array([[row.get(axis, gap) for row in rows] for axis, gap in gaps.items()])


def positions(patches: int | tuple[Row, ...]) -> np.ndarray | None:
    """Positions for a flat map, by axis and patch. Degrees become kilometres from the middle of the landscape."""
    degrees = _coordinates(patches, _GLOBE)
    if degrees is None:
        return _coordinates(patches, _PLANE)
    longitude, latitude = np.radians(degrees)
    middle = np.angle(np.exp(1j * longitude).mean())
    eastward = np.angle(np.exp(1j * (longitude - middle)))  # also across the 180th meridian
    return EARTH_RADIUS * np.array([eastward * np.cos(latitude.mean()), latitude - latitude.mean()])


class _Space:
    """The patches as points. On the globe they are points on a sphere, where a spatial index measures chords."""

    def __init__(self, patches: int | tuple[Row, ...]) -> None:
        """Refuse patches that lack a position, or that mix the two kinds."""
        plane = _coordinates(patches, _PLANE)
        degrees = _coordinates(patches, _GLOBE)
        given = plane if degrees is None else degrees
        if isinstance(patches, int) or given is None:
            raise InputError(
                "layout=distance needs to know where the patches lie. Give each patch an x and a y, or a longitude "
                "and a latitude; or give a matrix as distances."
            )
        if plane is not None and degrees is not None:
            raise InputError("The patches have both x or y and longitude or latitude. Keep one kind of position.")
        self.on_globe = degrees is not None
        axes = _GLOBE if self.on_globe else _PLANE
        for place, axis in np.argwhere(np.isnan(given.T))[:1]:
            raise patches[place].fault(f"it has no {axes[axis]}, which layout=distance needs.")
        self.points = _on_sphere(*np.radians(given)) if self.on_globe else given

    def chord(self, distance: float) -> float:
        """The length of the straight line between two points that are this far apart."""
        if not self.on_globe:
            return distance
        if distance >= math.pi * EARTH_RADIUS:
            return math.inf
        return 2 * EARTH_RADIUS * math.sin(distance / (2 * EARTH_RADIUS))

    def distances(self, source: np.ndarray, target: np.ndarray) -> np.ndarray:
        """How far apart some pairs are: along a great circle on the globe."""
        straight = np.zeros(len(source))
        for axis in self.points:
            straight = np.hypot(straight, axis[source] - axis[target])
        if not self.on_globe:
            return straight
        return 2 * EARTH_RADIUS * np.arcsin(np.minimum(straight / (2 * EARTH_RADIUS), 1))


def _on_sphere(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    from_axis = np.cos(latitude)
    return EARTH_RADIUS * np.array([from_axis * np.cos(longitude), from_axis * np.sin(longitude), np.sin(latitude)])


def _pairs_by_position(space: _Space, scale: float, given_range: float | None) -> Pairs:
    """The pairs within range, found with a spatial index. `scale` is the dispersal distance."""
    from scipy.spatial import KDTree

    tree = KDTree(space.points.T)
    neighbour = tree.query(tree.data, 2)[1][:, 1]
    nearest = space.distances(np.arange(tree.n), neighbour).min()

    def radius(limit: float) -> float:
        return space.chord(min(limit, nearest + _UNDERFLOW * scale)) * (1 + 1e-12)

    def count(limit: float) -> int:
        return int(tree.count_neighbors(tree, radius(limit))) - tree.n

    limit = given_range or math.inf
    imposed = None
    if given_range is None and count(limit) > MAX_LINKS:
        limit = imposed = USUAL_RANGE * scale
    if (links := count(limit)) > MAX_LINKS:
        raise LimitError(
            f"layout=distance makes {links:,} links within a range of {limit:g}, past the limit of {MAX_LINKS:,}. "
            "Set a shorter dispersal_range, and check that dispersal_distance is in the unit of the positions."
        )
    one, other = tree.query_pairs(radius(limit), output_type="ndarray").T.astype(np.int64)
    apart = space.distances(one, other)
    return Pairs(np.append(one, other), np.append(other, one), np.append(apart, apart), imposed)


def _pairs_by_matrix(patches: int | tuple[Row, ...], matrix: tuple[Row, ...], given_range: float | None) -> Pairs:
    """The pairs within range, from a row of distances for each patch. The columns are in the order of the rows."""
    directory = Directory(patches)
    directory.add_matrix(matrix, "from")
    places: dict[int, Row] = {}
    for row in matrix:
        if len(row["to"]) != len(matrix):
            raise row.fault(f"it has {len(row['to']):,} distances in a matrix of {len(matrix):,} rows. Make it square.")
        place = directory.find(row, "from")
        if place in places:
            raise row.fault(f"the patch '{directory.names[place]}' already has a row of distances. Remove one.")
        places[place] = row
    for place, name in enumerate(directory.names):
        if place not in places:
            raise InputError(f"distances has no row for the patch '{name}'. Give a row and a column for each patch.")
    apart = np.array([row["to"] for row in matrix])
    np.fill_diagonal(apart, math.inf)
    source, target = np.nonzero(np.isfinite(apart) & (apart <= (given_range or math.inf)))
    patch_of = np.array(list(places), np.int64)
    return Pairs(patch_of[source], patch_of[target], apart[source, target])


def links_by_distance(
    patches: int | tuple[Row, ...], matrix: tuple[Row, ...] | None, scale: float | None, given_range: float | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float | None]:
    """The source, target and share of each link, and any range that had to be imposed.

    A share is exp(-distance / scale), divided by the largest sum of any patch.
    """
    space = _Space(patches) if matrix is None else None
    if scale is None:
        raise InputError(
            "layout=distance needs dispersal_distance: the distance over which a share falls by a factor e."
        )
    if space:
        pairs = _pairs_by_position(space, scale, given_range)
    else:
        pairs = _pairs_by_matrix(patches, matrix or (), given_range)
    weight = np.exp((pairs.distance.min(initial=math.inf) - pairs.distance) / scale)
    share = weight / np.bincount(pairs.source, weight).max(initial=0)
    return pairs.source, pairs.target, share, pairs.imposed_range
