import math

import numpy as np
import pytest
from helpers import CLOCKS
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from meanfield import InputError, preset, regime, trajectory

FLOW = preset(clock="continuous")


def test_the_map():
    solved = trajectory(preset())
    expected = [(304.5, 57.5), (303.084075, 66.340625), (124.081850, 68.814437)]
    assert solved.counts.T[[1, 2, 1000]] == approx(np.array(expected), abs=1e-6)
    assert [audit.minimum for audit in solved.audit.values()] == approx([33.98780, 29.06911], abs=1e-5)
    assert solved.audit["prey"].time_below_mvp == 0


def test_the_differential_equations():
    expected = [(301.452834, 58.151990), (207.932437, 64.427922)]
    assert trajectory(FLOW).counts.T[[1, 50]] == approx(np.array(expected), abs=1e-6)


def test_one_midpoint_step():
    assert trajectory(FLOW.replace(horizon=1), "midpoint").counts[:, 1] == approx([301.56414375, 58.16328125], abs=1e-9)


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("midpoint", 2), ("rk4", 4)])
def test_the_order_of_each_method(method, order):
    truth = trajectory(FLOW.replace(horizon=20)).counts[:, -1]
    coarse, fine = (
        np.hypot(*(trajectory(FLOW.replace(horizon=20, dt=dt), method).counts[:, -1] - truth)) for dt in (0.2, 0.1)
    )
    assert math.log2(coarse / fine) == approx(order, abs=0.1)


def test_the_atto_fox():
    solved = trajectory(preset("attofox", dt=0.001))
    audit = solved.audit["prey"]
    assert audit.minimum == approx(4.8218746e-19, rel=1e-7, abs=0)
    assert audit.recovered
    assert solved.prey.max() == approx(2500, rel=1e-3)
    assert audit.time_below_one == approx((solved.prey < 1).sum() * 0.001, abs=0.005)


def test_a_minimum_too_small_for_a_float_keeps_its_logarithm():
    audit = trajectory(preset("attofox", predators=10_000, horizon=20)).audit["prey"]
    constant = 0.02 * 50 - math.log(50) + 0.1 * 10_000 - math.log(10_000)
    assert audit.log10_minimum == approx((1 - math.log(10) - constant) / math.log(10), rel=1e-9)


def test_a_cutoff_ends_the_atto_fox():
    solved = trajectory(preset("attofox", cutoff=1))
    assert solved.counts[:, -1].tolist() == [0, 0]
    assert not solved.audit["prey"].recovered


@pytest.mark.parametrize("clock", CLOCKS)
def test_immigrants_rebuild_after_a_cutoff(clock):
    solved = trajectory(preset(clock=clock, prey=3, predators=0, cutoff=5, immigration_prey=0.5))
    assert solved.prey[0] == 0
    assert solved.prey[-1] == approx(500 + math.sqrt(500**2 + 2500))


def test_a_zero_stays_zero():
    solved = trajectory(FLOW.replace(r=0.02, K=math.inf, b=0.01, C=1, prey=0, predators=5))
    assert not solved.prey.any()
    assert solved.predators == approx(5 * np.exp(-0.1 * solved.time), rel=1e-9, abs=0)


@pytest.mark.parametrize(("prey", "harvest"), [(300, 0), (20, 0), (300, 0.05)])
def test_the_classic_model_keeps_its_constant_and_its_averages(prey, harvest):
    scenario = FLOW.replace(K=math.inf, prey=prey, harvest_prey=harvest, harvest_predators=harvest)
    fate = regime(scenario)
    assert fate.regime == "neutral-cycles"
    x, y = trajectory(scenario.replace(horizon=fate.cycle.period, dt=fate.cycle.period / 500)).counts
    r, s = 0.2 - harvest, 0.1 + harvest
    assert np.ptp(0.0025 / 3 * x - s * np.log(x) + 0.0025 * y - r * np.log(y)) < 1e-9
    assert [x[:-1].mean(), y[:-1].mean()] == approx([s * 3 / 0.0025, r / 0.0025], rel=1e-6)


def test_area_scales_the_counts_and_nothing_else():
    assert trajectory(preset(area=7)).counts == approx(7 * trajectory(preset()).counts)


@pytest.mark.parametrize("clock", CLOCKS)
def test_unlimited_growth_ends_at_the_ceiling(clock):
    solved = trajectory(preset(clock=clock, K=math.inf, predators=0))
    assert solved.escaped_at == (26 if clock == "discrete" else approx(math.log(100) / 0.2))
    assert np.isnan(solved.prey[-1])


@settings(max_examples=25)
@given(
    st.sampled_from(CLOCKS),
    st.dictionaries(
        st.sampled_from(["r", "K", "b", "s", "C", "handling", "allee", "prey"]), st.integers(-6, 7), max_size=3
    ),
)
def test_extreme_values_give_numbers_or_a_clear_error(clock, powers):
    try:
        solved = trajectory(preset(clock=clock, horizon=5, **{key: 10.0**power for key, power in powers.items()}))
    except InputError as error:
        assert "limit" in str(error)
    else:
        reached = solved.time <= (solved.escaped_at if solved.escaped_at is not None else math.inf)
        assert (solved.counts[:, reached] >= 0).all()


def test_a_stiff_start_lands_on_the_slow_curve():
    solved = trajectory(FLOW.replace(r=1e6, horizon=5))
    assert solved.prey[1:] == approx(1000 * (1 - 0.0025 * solved.predators[1:] / 1e6), rel=1e-9)
