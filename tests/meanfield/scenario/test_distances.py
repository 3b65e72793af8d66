"""layout=distance, against every pair worked out directly."""

import re

import numpy as np
import pytest
from helpers import small
from pytest import approx

from meanfield import InputError, LimitError
from meanfield.scenario.distances import positions
from meanfield.scenario.unused_values import scenario_warnings


def landscape(axes, points, **keys):
    patches = [dict(zip(axes, point, strict=True)) for point in np.asarray(points).tolist()]
    return small(patches=patches, layout="distance", dispersal_prey=0.1, **keys)


def haversine(degrees):
    longitude, latitude = np.radians(degrees).T
    north = np.sin((latitude[:, None] - latitude) / 2) ** 2
    east = np.sin((longitude[:, None] - longitude) / 2) ** 2
    return 2 * 6371 * np.arcsin(np.sqrt(north + np.outer(np.cos(latitude), np.cos(latitude)) * east))


@pytest.mark.parametrize("reach", [None, 6000])
def test_shares_all_over_the_globe(reach):
    degrees = np.random.default_rng(1).uniform((-180, -90), (180, 90), (60, 2))
    apart = haversine(degrees)
    weights = np.exp(-apart / 3000) * (apart > 0) * (apart <= (reach or np.inf))
    keys = {"dispersal_distance": 3000, "dispersal_range": reach}
    by_degrees = landscape(("longitude", "latitude"), degrees, **keys)
    by_matrix = small(patches=60, layout="distance", distances=apart, **keys)
    for scenario in (by_degrees, by_matrix):
        assert scenario.network.inward.toarray().T == approx(weights / weights.sum(axis=1).max(), rel=1e-9)


def test_a_map_keeps_distances_across_the_180th_meridian():
    degrees = np.array([[179.9, -17], [-179.9, -17.1]])
    places = positions(landscape(("longitude", "latitude"), degrees, dispersal_distance=1).patches)
    assert np.hypot(*np.diff(places)) == approx(haversine(degrees)[0, 1], rel=1e-4)


def test_a_range_is_imposed_only_past_the_limit():
    points = np.column_stack([np.arange(4300), np.zeros(4300)]) / 10
    scenario = landscape("xy", points, dispersal_distance=1.001)
    assert np.abs(scenario.network.source - scenario.network.target).max() == 120
    assert "12 times dispersal_distance (12.012)" in scenario_warnings(scenario)[0]
    assert not scenario_warnings(scenario.replace(dispersal_range=5))
    assert len(landscape("xy", points[:200], dispersal_distance=1).network.share) == 200 * 199
    for keys in ({"dispersal_range": np.inf}, {"dispersal_distance": 100}):
        with pytest.raises(LimitError, match="Set a shorter dispersal_range"):
            scenario.replace(**keys)


def test_a_range_that_links_nothing_or_does_nothing_gets_a_note():
    scenario = landscape("x", [[0], [2]], dispersal_distance=1, dispersal_range=1)
    assert "Set a longer dispersal_range" in scenario_warnings(scenario)[0]
    assert "dispersal_range have no effect" in scenario_warnings(scenario.replace(layout="line"))[0]
    assert scenario.replace(dispersal_range=2).network.share.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"patches": [{"longitude": 1}, {"longitude": 2}]}, "Patch 1: it has no latitude"),
        ({"patches": [{"latitude": 91}, {}]}, "from -90 to 90"),
        ({"patches": [{"x": 1}, {"longitude": 2, "latitude": 3}]}, "Keep one kind of position"),
        ({"patches": 3, "distances": [[0, 1], [1, 0]]}, "has 2 rows"),
        ({"patches": 2, "distances": [[0, 1], [1]]}, "Make it square"),
        ({"patches": 2, "distances": [[0, -1], [1, 0]]}, "each 0 or more"),
        ({"patches": 2, "distances": [{"from": 1, "to": [0]}]}, "no row for the patch '2'"),
        ({"patches": 2, "distances": [[0]] * 2001}, "limit of 2,000"),
    ],
)
def test_a_fault_is_named(keys, words):
    with pytest.raises(InputError, match=re.escape(words)):
        small(layout="distance", dispersal_distance=1, **keys)
