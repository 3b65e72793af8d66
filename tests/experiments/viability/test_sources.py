"""`--sources` blames bad years only for losses that need them."""

import pytest
from helpers import CLOCKS, Z, small, z_score

from experiments import extinction

DECLINING = {"horizon": 10, "b": 0, "s": 0.4}  # six predators fall below one by t = 5, whatever the years


def sources(scenario, runs=200):
    result = extinction(scenario, sources=True, runs=runs, seed=1, workers=1)
    return result, " ".join(result.summary().split())


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("weather", [0, 0.01])
def test_a_loss_in_the_average_year_is_put_down_to_the_rule(clock, weather):
    result, said = sources(small(clock, weather_prey=weather, **DECLINING))
    assert result.sources["environmental"]["either"].probability == 1
    assert "With bad years alone" not in said
    assert "With demographic chance alone" not in said
    assert "In 100% of runs the equations lose a species even in the average year" in said
    assert "falls below one animal" in said


def test_a_cutoff_is_named():
    assert "below the cutoff of 3" in sources(small(cutoff=3, **DECLINING))[1]


def test_only_the_draws_that_need_no_bad_year_are_put_down_to_the_rule():
    shocks = {"catastrophe_rate": 0.05, "catastrophe_predators": 1}
    result, _ = sources(small(draws=[{"s": 0.4}, {"s": 0.01}], **shocks, **DECLINING), runs=1000)
    assert abs(z_score(result._without_chance, 0.5, 1000)) < Z
    assert result.sources["environmental"]["either"].probability > result._without_chance


def test_bad_years_are_blamed_where_the_average_year_is_safe():
    result, said = sources(small(horizon=20, area=3, weather_prey=0.5))
    assert result.sources["environmental"]["either"].probability > 0
    assert "With bad years alone" in said
    assert "below one animal" not in said
