"""Where the page draws the patches. Each gets a square of side 1 around its place, and no two squares overlap."""

import math
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from experiments.app.marks import most_marks
from experiments.reports.landscapes import sketch
from meanfield import Scenario
from meanfield.scenario.scenario import SPECIES

DRAWN_LINKS = 2000
MOST_NAMES = 25  # of patches, that are written on them
_ROWS_OVER_COLUMNS = 0.7  # of a grid that the page makes up, since its picture is wider than it is high


def patch_map(scenario: Scenario) -> dict[str, Any]:
    """Return each patch's place as [x, y], the pairs to join, any names and note, and the most marks in a patch."""
    landscape = sketch(scenario)
    places = landscape.places.T
    note = landscape.note
    if scenario.size == 1:
        places = np.zeros((1, 2))
    elif scenario.network.island:
        places = _on_a_grid(places)
    else:
        gap = _smallest_gap(places)
        most_squares_across = max(4 * math.sqrt(scenario.size), min(scenario.size, 40))
        if gap and np.ptp(places, axis=0).max() <= most_squares_across * gap:
            places = places / gap
        else:
            places = _on_a_grid(places)
            note = "the patches are moved onto a grid, so that all can be seen"
    if np.ptp(scenario.each("area")):
        note = "; ".join(filter(None, [note, "all patches are drawn at one size"]))
    has_table = not isinstance(scenario.patches, int)
    strongest = np.argsort(-landscape.links[:, 2], kind="stable")[:DRAWN_LINKS]
    return {
        "places": places - places.min(axis=0),
        "links": landscape.links[strongest, :2].astype(int),
        "names": scenario.names if 1 < scenario.size <= MOST_NAMES and has_table else [],
        "note": note,
        "most_marks": sum(most_marks(species, scenario.size) for species in SPECIES),
    }


def _smallest_gap(places: np.ndarray) -> float:
    """Return the side of the largest equal squares around these places that do not overlap."""
    distances, _ = KDTree(places).query(places, k=2, p=math.inf)
    return float(distances[:, 1].min())


def _on_a_grid(places: np.ndarray) -> np.ndarray:
    """Return places on a grid, in rows from north to south, and within a row from west to east."""
    row_count = max(round(math.sqrt(_ROWS_OVER_COLUMNS * len(places))), 1)
    north_to_south = np.argsort(-places[:, 1], kind="stable")
    on_grid = np.empty_like(places)
    for row, patches in enumerate(np.array_split(north_to_south, row_count)):
        west_to_east = patches[np.argsort(places[patches, 0], kind="stable")]
        on_grid[west_to_east, 0] = np.arange(len(patches))
        on_grid[west_to_east, 1] = -row
    return on_grid
