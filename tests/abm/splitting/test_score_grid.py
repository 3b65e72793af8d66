import numpy as np
from pytest import approx
from scipy.ndimage import map_coordinates

from abm.splitting.grid import Grid


def test_interpolation_agrees_with_scipy_on_nodes_and_between_them():
    rng = np.random.default_rng(1)
    shape = (6, 4, 3, 1, 2)
    grid = Grid([np.arange(float(nodes)) for nodes in shape], np.zeros(1))
    table = rng.normal(size=shape)
    between = rng.random((50, len(shape))) * (grid.shape - 1)
    positions = np.vstack([between, np.round(between)])
    assert grid.interpolate(table.ravel(), positions) == approx(map_coordinates(table, positions.T, order=1))
