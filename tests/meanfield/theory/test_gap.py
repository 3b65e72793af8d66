"""The system-size expansion: reference values, exact special cases, and where there is no prediction."""

import math

import numpy as np
import pytest
from helpers import CLOCKS, line, small

from meanfield import equilibria, linear_noise, predict_gap, preset, trajectory
from meanfield.theory.gap import equilibrium_shift


@pytest.mark.parametrize(
    ("clock", "equations", "shift", "sd"),
    [
        ("continuous", (108.583967, 68.589246), (1.379417, -1.231703), (23.40644, 12.53644)),
        ("discrete", (100.080665, 69.940900), (1.337385, -1.457833), (24.43563, 13.60828)),
    ],
)
def test_the_small_patch_has_its_reference_values(clock, equations, shift, sd):
    gap = predict_gap(small(clock, area=8, horizon=10))
    assert gap.equations[:, -1] == pytest.approx(equations, abs=1e-6)
    assert gap.shift[:, -1] == pytest.approx(shift, abs=1e-6)
    assert gap.sd[:, -1] == pytest.approx(sd, abs=1e-5)
    assert np.array_equal(gap.corrected, gap.equations + gap.shift)
    assert gap.valid_until is None
    assert gap.reason is None


@pytest.mark.parametrize(("clock", "time"), [("discrete", 15), ("continuous", 18)])
def test_large_fluctuations_end_the_corrected_mean(clock, time):
    gap = predict_gap(preset(clock=clock))
    assert gap.valid_until == time
    for values in (gap.corrected, gap.sd):
        assert np.isfinite(values[:, :time]).all()
        assert np.isnan(values[:, time:]).all()
    assert np.isfinite(gap.shift).all()


@pytest.mark.parametrize(
    ("scenario", "area"),
    [
        (small("discrete"), 8.85409),
        (small("continuous"), 4.60353),
        (preset(horizon=300), 42.8343),
        (preset(horizon=300, clock="continuous"), 3.93872),
    ],
)
def test_the_sufficient_area_has_its_reference_value_from_any_area(scenario, area):
    for gap in (predict_gap(scenario), predict_gap(scenario.replace(area=1e6))):
        assert gap.sufficient_area == pytest.approx(area, rel=2e-6)
        assert 10**gap.log10_sufficient_animals == pytest.approx(area * sum(scenario.founders), rel=2e-6)


def test_the_shift_tends_to_that_of_the_equilibrium():
    scenario = preset(clock="continuous", area=10, horizon=3000)
    assert predict_gap(scenario).shift[:, -1] == pytest.approx((1.704545, -0.803030), rel=1e-5)
    assert equilibrium_shift(scenario, equilibria(scenario)[-1]) == pytest.approx((1.704545, -0.803030), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(
    "changes",
    [
        {"C": 0.7, "b": 0.02, "s": 0.5, "immigration_prey": 0.3},
        {"conversion": "tally"},
        {"sexes_prey": True, "sexes_predators": True, "spread_b": 0.3, "types": 2},
        {"predators": 0, "s": 2, "turnover": 0.2},
    ],
)
def test_the_prediction_settles_on_the_linear_noise_and_the_shift_of_the_equilibrium(clock, changes):
    scenario = small(clock, area=100, horizon=300, dt=0.5, **changes)
    noise = linear_noise(scenario)
    gap = predict_gap(scenario)
    assert gap.sd[:, -1] ** 2 == pytest.approx(np.diag(noise.covariance), rel=1e-5)
    assert gap.shift[:, -1] == pytest.approx(equilibrium_shift(scenario, noise.equilibrium), rel=1e-5)


@pytest.mark.parametrize("clock", CLOCKS)
def test_types_that_are_alike_change_nothing(clock):
    for conversion in ("chance", "tally"):
        scenario = small(clock, area=10, horizon=10, conversion=conversion)
        types = [{"share": 1}, {"share": 3}]
        typed = predict_gap(scenario.replace(prey_types=types, predator_types=types, inheritance_predators=0.5))
        assert typed.shift == pytest.approx(predict_gap(scenario).shift, abs=1e-6)
        assert typed.sd == pytest.approx(predict_gap(scenario).sd, abs=1e-5)


@pytest.mark.parametrize("clock", CLOCKS)
def test_patches_without_dispersal_add_up(clock):
    patches = [{"area": 10}, {"area": 20, "C": 0.7, "s": 0.6, "predators": 3}]
    together = predict_gap(small(clock, horizon=5, patches=patches))
    first, second = (predict_gap(small(clock, horizon=5, **patch)) for patch in patches)
    assert together.shift == pytest.approx(first.shift + second.shift, abs=1e-5)
    assert together.sd == pytest.approx(np.hypot(first.sd, second.sd), abs=1e-4)


@pytest.mark.slow
def test_the_corners_of_a_fine_table_add_up_to_the_curvature_of_its_curve():
    curve = small("continuous", area=10, horizon=3, prey=5, handling=2)
    prey = np.linspace(0, 41, 161)
    table = np.column_stack([prey, curve.b * prey / (1 + curve.b * curve.handling * prey)])
    straight_pieces = curve.replace(handling=0, response=table.tolist())
    assert predict_gap(straight_pieces).shift[:, -1] == pytest.approx(predict_gap(curve).shift[:, -1], rel=1e-3)


def test_an_equilibrium_on_a_corner_has_no_prediction():
    scenario = small("continuous", horizon=500, response=[[0, 0], [15, 0.6], [40, 2]])
    assert "sharp bend" in predict_gap(scenario).reason
    assert equilibrium_shift(scenario, equilibria(scenario)[-1]) is None


def test_founders_that_draw_their_types_add_variance():
    """Each founder is alive at t with one probability, whatever it drew, so the survivors are binomial."""
    types = [{"s": 0.1}, {"s": 0.9}]
    gap = predict_gap(small("continuous", prey=0, area=100, horizon=3, predator_types=types))
    alive = (np.exp(-0.1 * gap.time) + np.exp(-0.9 * gap.time)) / 2
    assert gap.sd[1] ** 2 == pytest.approx(600 * alive * (1 - alive), rel=1e-5, abs=1e-9)


@pytest.mark.parametrize(("predators", "surplus"), [(100, 0), (101, 1)])
def test_an_odd_founder_of_drawn_sex_adds_variance(predators, surplus):
    """In the first step each female has Poisson young, with twice the mean of a predator that breeds alone."""
    scenario = small(predator_growth="prey", predators=predators, b=0.005, horizon=1)
    young = scenario.b / scenario.C * scenario.prey
    alone = predict_gap(scenario).sd[1, 1]
    with_sexes = predict_gap(scenario.replace(sexes_predators=True)).sd[1, 1]
    assert with_sexes**2 - alone**2 == pytest.approx(surplus * young**2, abs=1e-10)


@pytest.mark.parametrize("horizon", [10, 300, 2000])
def test_a_species_that_dies_out_needs_the_area_that_keeps_nine_alive(horizon):
    """The survivors are binomial, with a mean of 6 exp(-t) for each unit of area."""
    gap = predict_gap(small("continuous", prey=0, s=1, horizon=horizon))
    expected = math.log10(9 / 6 * (1 - math.exp(-horizon))) + horizon / math.log(10)
    assert gap.log10_sufficient_area == pytest.approx(expected, abs=2e-3)
    assert (gap.sufficient_area is None) == (horizon == 2000)
    assert not np.nan_to_num(gap.shift).any()
    assert not gap.sd[0, 0]


def test_a_map_that_rounds_a_species_to_zero_has_no_sufficient_area():
    gap = predict_gap(small(prey=0, s=0.9, horizon=400))
    assert gap.log10_sufficient_area is None
    assert gap.reason is None


def test_a_species_that_surely_dies_in_one_step_agrees_with_the_map():
    gap = predict_gap(small(s=2, area=10))
    assert not gap.corrected[1, 1:].any()
    assert gap.valid_until is None


@pytest.mark.slow
@pytest.mark.parametrize("predators", [500, 12_000])
def test_a_deep_trough_needs_an_astronomical_area(predators):
    scenario = preset("attofox", predators=predators, horizon=predators / 9, dt=0.5)
    gap = predict_gap(scenario)
    depth = -trajectory(scenario).audit["prey"].log10_minimum
    assert depth < gap.log10_sufficient_area < depth + 8
    assert gap.log10_sufficient_animals == pytest.approx(gap.log10_sufficient_area + math.log10(50 + predators))


def test_chaos_does_not_overflow():
    short, long = (predict_gap(preset(r=2.9, predators=0, horizon=horizon)) for horizon in (1000, 2000))
    assert short.log10_sufficient_area > 308
    assert long.log10_sufficient_area == pytest.approx(2 * short.log10_sufficient_area, rel=0.1)


def test_prey_that_grow_without_limit_are_predicted_up_to_the_ceiling():
    """They are a Yule process, whose mean follows the equations."""
    gap = predict_gap(small("continuous", K=math.inf, predators=0))
    reached = ~np.isnan(gap.equations[0])
    growth = np.exp(0.5 * gap.time[reached])
    assert 5 < reached.sum() < len(gap.time)
    assert gap.sd[0, reached] ** 2 == pytest.approx(20 * growth * (growth - 1), rel=1e-5)
    assert gap.shift[:, reached] == pytest.approx(0, abs=1e-6)
    assert np.isnan(gap.corrected[:, ~reached]).all()
    assert gap.valid_until is None


def test_immigrants_alone_are_poisson_and_have_no_founders():
    gap = predict_gap(small("continuous", prey=0, predators=0, immigration_predators=50))
    assert gap.sd**2 == pytest.approx(gap.equations, rel=1e-5)
    assert gap.log10_sufficient_animals is None


def test_the_equations_start_from_whole_animals_and_may_be_given():
    scenario = line(area=1.3, dt=0.25)
    gap = predict_gap(scenario)
    assert gap.equations[:, 0] == pytest.approx(scenario.founders)
    assert np.array_equal(predict_gap(scenario, trajectory(scenario.rounded())).shift, gap.shift)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"weather_prey": 0.1}, "weather"),
        ({"catastrophe_rate": 0.1, "catastrophe_prey": 0.5}, "catastrophes"),
        ({"actions": [{"time": 3, "prey": 5}]}, "actions"),
        ({"draws": [{"r": 0.4}, {"r": 0.6}]}, "drawn"),
        ({"cutoff": 1}, "cutoff"),
        ({"patches": 33}, "66 separate counts, past the limit of 64"),
        ({"patches": 17, "sexes_prey": True, "sexes_predators": True}, "68 separate counts"),
        ({"predators": 30}, "time step is too long for this many predators"),
        ({"prey": 0, "predators": 0}, "no animals"),
        ({"r": 0, "predators": 0}, "nothing is left to chance"),
        ({"patches": 32, "horizon": 10_000}, "steps, the limit for 64 counts"),
        ({"clock": "continuous", "horizon": 1e7, "dt": 1e5}, "steps, the limit for 2 counts"),
        ({"clock": "continuous", "K": math.inf, "predators": 0, "r": 20}, "ceiling"),
    ],
)
def test_a_missing_prediction_gives_its_reason(changes, reason):
    gap = predict_gap(small(**changes))
    assert reason in gap.reason
    for values in (gap.equations, gap.shift, gap.corrected, gap.sd):
        assert values.shape == (2, len(gap.time))
        assert np.isnan(values).all()
    assert gap.valid_until is gap.sufficient_area is gap.log10_sufficient_animals is None
