import numpy as np
import pytest

from experiments.statistics.moments import Moments


def test_moments_merge_exactly_even_about_a_huge_mean():
    rng = np.random.default_rng(1)
    counts, among = 1e13 + rng.integers(0, 50, (30, 2, 4)), rng.random((30, 4)) < 0.7
    merged = Moments.of(counts[:11], among[:11]) + Moments.of(counts[11:], among[11:])
    masked = np.where(among[:, None], counts - 1e13, np.nan)
    assert merged.mean - 1e13 == pytest.approx(np.nanmean(masked, axis=0), abs=0.01)
    assert merged.sd == pytest.approx(np.nanstd(masked, axis=0, ddof=1), rel=1e-4)
