import math

import numpy as np
import pytest
from helpers import Z, small, z_score
from pytest import approx
from scipy import stats

from experiments import Risk, extinction, mvp
from experiments.statistics import censoring
from experiments.viability import search, simulated
from meanfield import InputError, LimitError, preset

SCENARIO, EXACT = small(horizon=20), 0.3146861


@pytest.mark.parametrize(("hits", "runs"), [(0, 100), (100, 100), (7, 30)])
def test_intervals_are_clopper_pearson(hits, runs):
    risk = Risk.counted(hits, runs)
    assert (risk.low, risk.high) == approx(tuple(stats.binomtest(hits, runs).proportion_ci()))


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"runs": 1000}, {"precision": 0.06}], ids=str)
def test_the_intervals_cover_the_exact_risk_95_times_in_100(options):
    risks = [extinction(SCENARIO, seed=seed, workers=1, **options).extinction["either"] for seed in range(300)]
    covered = np.mean([risk.low <= EXACT <= risk.high for risk in risks])
    assert covered == approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / 300))
    assert max(risk.high - risk.low for risk in risks) <= options.get("precision", 1)


def test_the_median_and_the_restricted_mean_cover_theirs():
    rng, covered = np.random.default_rng(1), []
    for times in rng.exponential(1, (2000, 200)):
        times[times > 1.5] = np.inf
        median, mean = censoring.median(times), censoring.restricted_mean(times, 1.5)
        covered.append([median.low < math.log(2) < median.high, mean.low < 1 - math.exp(-1.5) < mean.high])
    assert np.mean(covered, axis=0) == approx([0.96, 0.95], abs=0.02)


def test_there_is_a_mean_time_only_when_no_run_is_censored():
    short, long = (
        extinction(small("continuous", horizon=horizon, dt=10), seed=1, until="first") for horizon in (50, 1000)
    )
    assert short.mean_time is None and "mean time to extinction is unknown" in short.summary()
    assert short.restricted_mean_time["either"].value < 40
    assert long.mean_time == approx(43.855955, abs=Z * 0.36)
    assert long.prey_first == approx(0.1846286, abs=Z * 0.0039)
    assert long.extinction["prey"].probability is None  # its runs were not followed that far


def test_quasi_extinction_runs_through_extinction_and_the_mvp():
    result = extinction(SCENARIO, runs=2000, seed=1)
    prey = result.quasi_extinction.query("species == 'prey'").set_index("threshold").probability
    assert (prey[1], prey[10]) == (result.extinction["prey"].probability, result.below_mvp["prey"].probability)
    assert (1 - prey).sum() == approx(result.expected_minimum["prey"].value)


def test_the_deterministic_verdict_with_and_without_a_cutoff():
    verdict = extinction("attofox", runs=10, seed=1).deterministic
    assert verdict["without_cutoff"] == {"prey": None, "predators": None}
    assert 0 < verdict["with_cutoff"]["prey"] < verdict["with_cutoff"]["predators"] < 5


def test_a_precision_out_of_reach_is_refused(monkeypatch):
    monkeypatch.setattr(simulated, "MAX_RUNS", 10_000)
    with pytest.raises(LimitError, match="precision"):
        extinction(SCENARIO, precision=1e-4, seed=1)


def test_an_empty_patch_is_refused():
    with pytest.raises(InputError, match="empty"):
        extinction(preset(prey=0, predators=0))


def test_the_simulated_minimum_area_brackets_the_exact_one():
    result = mvp(small("continuous"), seed=1, runs=10_000)
    assert result.low <= result.minimum <= result.high
    assert result.low < 2.5 and result.high > 2.45 and result.high - result.low < 0.15
    assert result.rule_of_thumb["value"] == approx(10 / 7.8125, abs=0.005)


def test_no_area_saves_a_doomed_predator():
    result = mvp(preset(C=60), runs=200, seed=1)
    assert result.minimum is None and "Nothing up to an area of 100" in result.summary()


def test_founders_are_counted_in_individuals():
    result = mvp(preset(prey=0, area=7, horizon=10), vary="predators", exact=True)
    assert result.minimum == math.ceil(math.log(0.05) / math.log(1 - 0.9**10))


def test_an_interpolated_curve_is_straight_only_between_near_values_that_sampling_cannot_tell_apart():
    def edges(survival, interpolated):
        curve = search.Curve(lambda area: Risk((p := survival(area)), p - 0.01, p + 0.01), 0.95, interpolated)
        search.scan_areas(curve, 1, 0.1, 100, 2)
        return curve.edges(search.rounded_middle(3)), len(curve.points)

    def straight(area):
        return 0.95 + (area - 2.835) / 8

    plain, many = edges(straight, False)
    interpolated, few = edges(straight, True)
    assert interpolated == approx([2.835, 2.755, 2.915], abs=0.0051)
    assert plain == [2.84, 2.76, 2.92]
    assert few < many / 1.5
    assert edges(lambda area: 0.99 if area > 2.835 else 0.8, True)[0] == [2.84] * 3


@pytest.mark.slow
def test_the_interval_of_a_minimum_area_covers_the_exact_one():
    scenario = small("continuous", horizon=20)
    exact, found = mvp(scenario, exact=True).minimum, [mvp(scenario, seed=seed, workers=1) for seed in range(100)]
    assert all(each.low <= each.minimum <= each.high for each in found)
    assert z_score(np.mean([each.low <= exact <= each.high for each in found]), 0.95, 100) > -Z
    errors = np.array([each.minimum - exact for each in found])
    assert abs(errors.mean()) < Z * errors.std() / 10


def test_equations_that_keep_a_fraction_of_an_animal_are_not_said_to_be_safe():
    result = extinction(clock="continuous", r=-0.074, prey=270, predators=0, horizon=100, runs=100, seed=1)
    assert "although the prey fall to 0.17 of an animal" in " ".join(result.summary().split())
