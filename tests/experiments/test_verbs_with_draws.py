"""What each verb says of a scenario with draws, checked against its numbers."""

import re

import numpy as np
import pytest
from helpers import CLOCKS, Z, line, small, z_score

from experiments import analyse, compare, ensemble, extinction, mvp, replay, run, sensitivity, solve, sweep
from experiments.common.formatting import in_points
from experiments.statistics.draws import already_lost
from experiments.statistics.risks import Risk
from experiments.viability.sizes import varied
from meanfield import InputError

QUICK = {"seed": 1, "workers": 1}
PREY = [{"prey": 2, "r": 0.2, "turnover": 0.2}, {"prey": 3, "r": 0.4, "turnover": 0.3}]
PREY_ALONE = small(horizon=8, prey=2, r=0.3, turnover=0.2, predators=0, draws=PREY)
LOST = PREY_ALONE.replace(draws=[row | {"predators": 0} for row in PREY])
MOSTLY_LOST = LOST.replace(draws=[*LOST.draws, LOST.draws[0], PREY[1] | {"predators": 2}])
WEATHER_IN_DRAWS = small(horizon=10, draws=[{"weather_prey": 0.5}, {"weather_prey": 0.7}])
STATING_A_RISK = {
    "compare": lambda scenario: compare(scenario, runs=50, **QUICK),
    "ensemble": lambda scenario: ensemble(scenario, runs=50, **QUICK),
    "extinction": lambda scenario: extinction(scenario, runs=50, **QUICK),
    "sources": lambda scenario: extinction(scenario, runs=50, sources=True, **QUICK),
    "mvp": lambda scenario: mvp(scenario, runs=50, **QUICK),
    "sweep": lambda scenario: sweep(scenario, vary={"K": [30, 50]}, runs=50, **QUICK),
    "sensitivity": lambda scenario: sensitivity(scenario, vary="K=30:50", points=8, runs=4, **QUICK),
}


def words(result):
    """The verdict on one line, without the warnings that stand before it."""
    paragraphs = [text for text in result.summary().split("\n\n") if not text.startswith("Warning: ")]
    return " ".join(" ".join(paragraphs).split())


@pytest.mark.slow
@pytest.mark.parametrize("verb", STATING_A_RISK)
def test_a_verb_first_says_that_a_species_is_already_lost(verb):
    call = STATING_A_RISK[verb]
    lost = call(LOST)
    assert words(lost).startswith("The predators are already lost at the start, in every draw, and at the best values")
    assert words(call(MOSTLY_LOST)).startswith("The predators are already lost at the start, in 75% of the 4 draws")
    assert "already lost" not in words(call(PREY_ALONE))
    assert "nan" not in words(lost).split()
    assert replay(lost.save("saved"), workers=1).identical


@pytest.mark.slow
@pytest.mark.parametrize("verb", STATING_A_RISK)
@pytest.mark.parametrize("starts", [{"prey": 0}, {"prey": 0, "predators": 0}])
def test_a_population_with_no_animal_left_is_reported(verb, starts):
    result = STATING_A_RISK[verb](small(horizon=3, prey=0, predators=0, draws=[starts]))
    assert words(result).startswith("The prey are already lost")
    assert "nan" not in words(result).split()
    result.figure()


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_lost_species_is_lost_at_the_best_values_and_leaves_the_other_its_own_risk(clock):
    lost = extinction(LOST.replace(clock=clock), runs=2000, until="first", **QUICK)
    alone = extinction(PREY_ALONE.replace(clock=clock), runs=2000, **QUICK)
    assert lost.extinction["predators"].probability == lost.at_best_values["predators"].probability == 1
    assert lost.extinction["prey"] == alone.extinction["prey"]
    assert lost.at_best_values["prey"] == alone.at_best_values["prey"]
    assert f"The risk of losing the prey within 8 time units is {alone.extinction['prey']}." in words(lost)
    assert f"the risk for the prey is {alone.at_best_values['prey']}" in words(lost)
    assert lost.deterministic["without_cutoff"] == {"prey": None, "predators": 0}
    assert lost.to_dict()["already_lost"] == {"predators": 1}
    assert alone.extinction["predators"] == Risk()
    assert "either species" not in words(alone)


def test_splitting_gives_a_certain_loss_exactly_and_the_other_species_its_risk():
    scenario = LOST.replace(horizon=2, mvp=0)
    rare = extinction(scenario, rare=True, **QUICK)
    assert rare.extinction["predators"] == rare.extinction["either"] == rare.at_best_values["either"] == Risk(1, 1, 1)
    plain = extinction(scenario, runs=20_000, **QUICK).extinction["prey"].probability
    assert abs(z_score(plain, rare.extinction["prey"].probability, 20_000)) < Z
    assert words(rare).startswith("The predators are already lost")
    assert rare.first["predators"].probability == 1


@pytest.mark.parametrize(
    "scenario",
    [
        MOSTLY_LOST,
        small(draws=[{"predators": 0.2, "area": 2.5}, {"predators": 0.2, "area": 2}, {"prey": 0.1}]),
        small(predators=0, draws=[{"immigration_predators": 0.1}, {"immigration_predators": 0}]),
        LOST.replace(actions=[{"time": 2, "predators": 3}]),
        small(patches=[{"predators": 0}, {"area": 3}], draws=[{"predators": 0.1}, {"predators": 0.2}]),
    ],
)
def test_the_share_of_lost_draws_is_what_the_runs_take_as_lost(scenario):
    present = np.array([scenario.draw(index).present for index in range(len(scenario.draws))])
    shares = dict(zip(("prey", "predators"), (~present).mean(axis=0), strict=True))
    assert already_lost(scenario) == {name: share for name, share in shares.items() if share}


def test_a_drawn_start_is_not_called_left_out_by_rounding():
    result = compare(small(horizon=2, predators=0.3, draws=[{"predators": 0.2}, {"predators": 3}]), runs=20, **QUICK)
    assert not result.to_dict()["warnings"]
    assert "rounded to 20 and 0, for the equations." in words(result)


def test_mvp_gives_the_minimum_of_the_species_that_is_left():
    result = mvp(LOST, runs=300, **QUICK)
    alone = mvp(PREY_ALONE, runs=300, **QUICK)
    assert result.minimum is None
    assert result.to_dict()["other_species"]["minimum"] == alone.minimum > 0
    assert "--upto" not in words(result)
    assert "already lost" not in words(mvp(LOST, vary="predators", upto=3, runs=20, **QUICK))


@pytest.mark.parametrize("clock", CLOCKS)
def test_mvp_sees_catastrophes_that_are_only_in_the_draws(clock):
    draws = [{"catastrophe_rate": rate, "catastrophe_predators": 1} for rate in (0.02, 0.08)]
    result = mvp(small(clock, horizon=10, draws=draws), runs=1000, upto=2, **QUICK)
    spared = [(1 - rate) ** 10 if clock == "discrete" else np.exp(-10 * rate) for rate in (0.02, 0.08)]
    assert abs(z_score(result.endless_risk.probability, 1 - np.mean(spared), 1000)) < Z
    assert "No area is enough" in words(result)


def test_mvp_sees_weather_that_is_only_in_the_draws():
    result = mvp(WEATHER_IN_DRAWS, runs=500, **QUICK)
    assert "No area is enough" in words(result)
    assert "Raise --upto" not in words(result)


def test_mvp_names_the_founders_of_the_draws():
    result = mvp(small(horizon=5, predators=0, draws=[{"predators": 4}, {"predators": 8}]), runs=300, **QUICK)
    fewest, most = (int(density * result.minimum + 0.5) for density in (4, 8))
    assert f"{fewest} to {most} predators, depending on the draw" in words(result)


def test_varying_the_founders_of_linked_patches_keeps_the_draws_of_the_other_species():
    scenario = varied(small(patches=2, predators=0, draws=[{"predators": 4}, {"predators": 8}]), "prey", 31)
    assert [scenario.draw(index).founders for index in (0, 1)] == [(31, 8), (31, 16)]
    with pytest.raises(InputError, match="--set area"):
        mvp(small(draws=[{"area": 1}, {"area": 2}]), vary="prey")


def test_values_outside_the_draws_are_not_taken_for_uncertainty():
    stray = "weather_prey=0 (the draws have 0.5 to 0.7)"
    said = words(extinction(WEATHER_IN_DRAWS, runs=200, **QUICK))
    assert stray in said
    assert "uncertainty of the parameters adds" not in said
    compared = words(compare(WEATHER_IN_DRAWS, runs=20, **QUICK))
    assert stray in compared
    assert "the average year, with no weather" in compared
    for verb in (solve, analyse):
        assert stray in words(verb(WEATHER_IN_DRAWS))
    assert "not its draws" in words(analyse(line(draws=[{"r": 0.1}, {"r": 0.9}])))


def test_equations_that_never_had_predators_do_not_predict_their_loss():
    said = words(analyse(PREY_ALONE))
    assert "the loss of the predators" not in said
    assert "About the stable equilibrium" not in said  # its table calls that point unstable


def test_a_single_run_shows_the_weather_of_its_draw():
    ax = run(WEATHER_IN_DRAWS.replace(horizon=30), **QUICK).figure().axes[0]
    assert "bad for prey" in ax.get_legend_handles_labels()[1]


def test_a_run_that_lost_its_drawn_founders_is_not_waiting_for_a_release():
    scenario = small(horizon=4, s=1, b=0, predators=0, draws=[{"predators": 3}], actions=[{"time": 3, "predators": 1}])
    assert ensemble(scenario, runs=10, **QUICK).table.runs_alive[1] == 0


def test_a_sweep_gives_the_risk_of_the_species_that_is_left():
    plans = {"nothing": [], "release": [{"time": 2, "predators": 3}]}
    result = sweep(LOST, plans=plans, runs=200, **QUICK)
    assert "only some points" in words(result)
    assert re.search("risk of losing the prey within 8 time units is .* risk of losing the prey", words(result))
    assert "leave the predators out" in words(sweep(LOST, vary={"predators": [0, 3]}, runs=20, **QUICK))


def test_the_methods_tell_of_draws_only_if_the_runs_took_them():
    def methods(result):
        return " ".join(result.methods().split())

    assert "counted as lost at time 0" in methods(extinction(LOST, runs=5, **QUICK))
    assert "took one draw" not in methods(sweep(WEATHER_IN_DRAWS, vary={"weather_prey": [0.1]}, runs=5, **QUICK))


def test_a_difference_of_a_hundred_points_is_written_out():
    assert in_points(1, 0.99, 1) == "+100 percentage points (+99 to +100)"
