"""Where the patches lie, and which pairs of them are near enough to be linked under layout=distance."""

import math
from typing import NamedTuple

import numpy as np

from meanfield.errors import InputError, LimitError
from meanfield.scenario.patch_names import Directory, Patches
from meanfield.scenario.rows import Row

MAX_LINKS = 10_000_000
EARTH_RADIUS = 6371.0  # kilometres
USUAL_RANGE = 12  # times dispersal_distance, where linking every pair would pass the limit
_UNDERFLOW = 700  # times dispersal_distance: any further, and a share is too small for a float
_PLANE = ("x", "y")
_GLOBE = ("longitude", "latitude")


class Links(NamedTuple):
    """Links between patches, in any order. `source` and `target` are the indices of the patches."""

    source: np.ndarray
    target: np.ndarray
    share: np.ndarray
    imposed_range: float | None = None  # the range that was taken to keep within the limit on links


class Pairs(NamedTuple):
    """Ordered pairs of different patches, and how far apart they are."""

    source: np.ndarray
    target: np.ndarray
    distance: np.ndarray
    imposed_range: float | None = None  # the range that was taken to keep within the limit


def _coordinates(patches: Patches, axes: tuple[str, str]) -> np.ndarray | None:
    """Return coordinates by axis and patch, with NaN in a gap. On a plane, all patches may leave one axis out."""
    rows = () if isinstance(patches, int) else patches
    given = [axis for axis in axes if any(axis in row for row in rows)]
    if not given:
        return None
    coordinates = []
    for axis in axes:
        default = 0.0 if axes == _PLANE and axis not in given else math.nan
        coordinates.append([row.get(axis, default) for row in rows])
    return np.array(coordinates)


def positions(patches: Patches) -> np.ndarray | None:
    """Return positions for a flat map, by axis and patch. Degrees become kilometres from the landscape's middle."""
    degrees = _coordinates(patches, _GLOBE)
    if degrees is None:
        return _coordinates(patches, _PLANE)
    longitude, latitude = np.radians(degrees)
    middle = np.angle(np.exp(1j * longitude).mean())
    eastward = np.angle(np.exp(1j * (longitude - middle)))  # also across the 180th meridian
    return EARTH_RADIUS * np.array([eastward * np.cos(latitude.mean()), latitude - latitude.mean()])


class _Space:
    """The patches as points. On the globe they are points on a sphere, where a spatial index measures chords."""

    def __init__(self, patches: Patches) -> None:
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
        gaps = np.argwhere(np.isnan(given.T))
        if len(gaps):
            place, axis = gaps[0]
            raise patches[place].error(f"it has no {axes[axis]}, which layout=distance needs.")
        self.points = _on_sphere(given) if self.on_globe else given

    def chord(self, distance: float) -> float:
        """Return the length of the straight line between two points that are this far apart."""
        if not self.on_globe:
            return distance
        if distance >= math.pi * EARTH_RADIUS:
            return math.inf
        return 2 * EARTH_RADIUS * math.sin(distance / (2 * EARTH_RADIUS))

    def distances(self, source: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Return how far apart some pairs are: along a great circle on the globe."""
        straight = np.zeros(len(source))
        for axis in self.points:
            straight = np.hypot(straight, axis[source] - axis[target])
        if not self.on_globe:
            return straight
        return 2 * EARTH_RADIUS * np.arcsin(np.minimum(straight / (2 * EARTH_RADIUS), 1))


def _on_sphere(degrees: np.ndarray) -> np.ndarray:
    """Return longitudes and latitudes as points in three dimensions, in kilometres from the Earth's centre."""
    longitude, latitude = np.radians(degrees)
    from_axis = np.cos(latitude)
    return EARTH_RADIUS * np.array([from_axis * np.cos(longitude), from_axis * np.sin(longitude), np.sin(latitude)])


def _pairs_by_position(space: _Space, scale: float, given_range: float | None) -> Pairs:
    """Return the pairs within range, found with a spatial index. `scale` is the dispersal distance."""
    from scipy.spatial import KDTree

    tree = KDTree(space.points.T)
    _, two_nearest = tree.query(tree.data, 2)  # the nearest to a point is itself
    shortest = space.distances(np.arange(tree.n), two_nearest[:, 1]).min()

    def search_radius(limit: float) -> float:
        useful_limit = min(limit, shortest + _UNDERFLOW * scale)
        return space.chord(useful_limit) * (1 + 1e-12)  # a pair just at the limit is in, despite rounding

    def count_links(limit: float) -> int:
        return int(tree.count_neighbors(tree, search_radius(limit))) - tree.n

    limit = given_range or math.inf
    imposed = None
    if given_range is None and count_links(limit) > MAX_LINKS:
        imposed = USUAL_RANGE * scale
        limit = imposed
    links = count_links(limit)
    if links > MAX_LINKS:
        raise LimitError(
            f"layout=distance makes {links:,} links within a range of {limit:g}, past the limit of {MAX_LINKS:,}. "
            "Set a shorter dispersal_range, and check that dispersal_distance is in the unit of the positions."
        )
    one, other = tree.query_pairs(search_radius(limit), output_type="ndarray").T.astype(np.int64)
    apart = space.distances(one, other)
    return Pairs(np.append(one, other), np.append(other, one), np.append(apart, apart), imposed)


def _pairs_by_matrix(patches: Patches, matrix: tuple[Row, ...], given_range: float | None) -> Pairs:
    """Return the pairs within range, from a matrix of distances whose columns are in the order of its rows."""
    directory = Directory(patches)
    directory.add_matrix(matrix, "from")
    places: dict[int, Row] = {}
    for row in matrix:
        if len(row["to"]) != len(matrix):
            raise row.error(f"it has {len(row['to']):,} distances in a matrix of {len(matrix):,} rows. Make it square.")
        place = directory.find(row, "from")
        if place in places:
            raise row.error(f"the patch '{directory.names[place]}' already has a row of distances. Remove one.")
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
    patches: Patches, matrix: tuple[Row, ...] | None, scale: float | None, given_range: float | None
) -> Links:
    """Return the links of layout=distance, from the keys `distances`, `dispersal_distance` and `dispersal_range`.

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
    shortest = pairs.distance.min(initial=math.inf)
    weight = np.exp((shortest - pairs.distance) / scale)  # relative to the nearest pair, so that not all underflow
    share = weight / np.bincount(pairs.source, weight).max(initial=0)
    return Links(pairs.source, pairs.target, share, pairs.imposed_range)
