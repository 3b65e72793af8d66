"""The shift of the mean at a stable equilibrium, as `analyse` gives it."""

import pytest
from helpers import strict_json

from experiments import analyse
from meanfield import predict_gap, preset


def test_the_shift_is_in_the_result_the_summary_and_the_json():
    result = analyse(clock="continuous", area=10)
    assert result.shift == pytest.approx((1.704545, -0.803030), abs=1e-6)
    assert "by +1.7 prey and -0.803 predators." in " ".join(result.summary().split())
    shift = strict_json("analyse", "logistic")["shift"]
    assert shift == pytest.approx({"prey": 1.704545, "predators": -0.803030}, abs=1e-6)


def test_logistic_prey_alone_are_one_animal_short_of_their_capacity():
    result = analyse(clock="continuous", C=26)
    assert result.shift == pytest.approx((-1, 0))
    assert "by -1 prey and 0 predators." in " ".join(result.summary().split())


@pytest.mark.parametrize("patches", [4, [{}, {"area": 2, "K": 30}]])
def test_linked_patches_have_the_shift_that_the_prediction_tends_to(patches):
    scenario = preset("islands", patches=patches, horizon=500)
    assert analyse(scenario).shift == pytest.approx(predict_gap(scenario).shift[:, -1], rel=1e-6)


@pytest.mark.parametrize("name", ["classic", "rosenzweig-macarthur", "bad-years"])
def test_there_is_no_shift_without_a_stable_equilibrium_or_with_weather(name):
    result = analyse(name)
    assert result.shift is None
    assert "Chance should move" not in result.summary()
    assert strict_json("analyse", name)["shift"] is None
