"""The sums over types, and the risk of being left with one sex, from records that are written out here."""

import numpy as np
import pytest
from helpers import small

from abm.jobs import Job
from abm.runs import run_record
from experiments.batches.sizes import MAX_TYPE_SAMPLES, batches, type_samples
from experiments.common.traits import leading_trait, varying_traits
from experiments.statistics.animal_types import TypeStatistics
from experiments.statistics.risks import Outcomes, Risk

NAN = np.nan
HUNTERS = [{"b": 0.02}, {"b": 0.08}]
# By run, type and sample: the prey, and then two types of predator. The second run loses its predators.
COUNTS = np.array([[[9, 8], [1, 1], [1, 3]], [[9, 4], [2, 0], [0, 0]]], float)


def outcomes(final, females, **changes):
    rows = np.zeros((len(final), run_record.OUTCOME_COLUMNS))
    rows[:, run_record.FINAL :] = final
    return Outcomes(small(**changes), rows, np.array(females, float))


def test_shares_and_traits_are_over_the_animals_of_all_runs():
    scenario = small(horizon=1, predator_types=HUNTERS)
    one, other = (TypeStatistics.of(scenario, run[None], np.zeros(1, int)) for run in COUNTS)
    both = one + other
    assert both.mean["prey"].tolist() == [[9, 6]]
    assert both.share["predators"].tolist() == [[0.75, 0.25], [0.25, 0.75]]
    assert both.occupancy["predators"].tolist() == [[1, 0.5], [0.5, 0.5]]
    assert both.mean_traits["predators"]["b"] == pytest.approx([0.035, 0.065])
    assert np.isnan(other.share["predators"][:, 1]).all()


def test_each_run_has_the_traits_of_its_draw():
    scenario = small(horizon=1, predator_types=[{}, {"b": 0.08}], draws=[{"b": 0.01}, {"b": 0.03}])
    statistics = TypeStatistics.of(scenario, COUNTS, np.array([0, 1]))
    assert statistics.mean_traits["predators"]["b"][0] == pytest.approx((0.01 + 0.08 + 2 * 0.03) / 4)


def test_a_stopped_run_makes_later_values_unknown():
    counts = COUNTS.copy()
    counts[0, :, 1] = NAN
    statistics = TypeStatistics.of(small(horizon=1, predator_types=HUNTERS), counts, np.zeros(2, int))
    for values in (statistics.mean, statistics.share, statistics.occupancy):
        assert np.isnan(values["predators"]).tolist() == [[False, True]] * 2


def test_only_finite_traits_that_differ_have_a_mean():
    types = small(prey_types=[{"r": 0.4, "K": np.inf, "exposure": 1}, {"r": 0.5, "exposure": 3}]).animal_types[0]
    assert varying_traits(types) == ["r", "exposure"]
    assert leading_trait(types) == "exposure"


def test_one_sex_needs_a_living_species_with_no_female_or_no_male():
    final = [[5, 3], [5, 3], [5, 3], [5, 0]]
    found = outcomes(final, [[NAN, 0], [NAN, 3], [NAN, 1], [NAN, 0]], sexes_predators=True)
    assert found.has_one_sex("predators").tolist() == [1, 1, 0, 0]
    assert found.one_sex == {"prey": Risk(), "predators": Risk.counted(2, 4), "either": Risk.counted(2, 4)}


def test_one_sex_is_unknown_after_a_run_has_stopped_unless_the_species_is_gone():
    found = outcomes([[NAN, 0], [2, 4]], [[NAN, NAN], [2, 1]], sexes_prey=True, sexes_predators=True)
    assert found.one_sex == {"prey": Risk(), "predators": Risk.counted(0, 2), "either": Risk()}


def test_there_is_no_such_risk_without_sexes():
    assert outcomes([[1, 1]], [[NAN, NAN]]).one_sex is None


@pytest.mark.parametrize("engine", ["counts", "equations"])
@pytest.mark.parametrize("horizon", [50, 5000])
def test_a_batch_of_many_types_fits_in_memory(engine, horizon):
    job = Job(small(horizon=horizon, types=200, spread_b=0.5, spread_r=0.1), 1, engine)
    assert 0 < batches(job, 0, 10**6).step * type_samples(job.scenario) <= MAX_TYPE_SAMPLES
