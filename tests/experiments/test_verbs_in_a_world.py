import math

import numpy as np
import pytest
from helpers import (
    CATASTROPHES,
    CLOCKS,
    ROOT,
    WEATHER,
    Z,
    invoke,
    line,
    small,
    strict_json,
)
from pytest import approx

from experiments import (
    analyse,
    compare,
    extinction,
    fit,
    load,
    mvp,
    replay,
    run,
    study,
    sweep,
)
from meanfield import InputError, preset

WORLD = line(horizon=6, actions=[{"time": 2, "predators": 2, "patch": 3}], **WEATHER, **CATASTROPHES)
PLANS = {
    "nothing": [],
    "late": [{"time": 30, "prey": 50}],
    "release": [{"time": 5, "every": 5, "until": 25, "predators": 3}],
}
CALLS = {
    "compare": lambda: compare(WORLD, runs=20, seed=1, both=True),
    "equations": lambda: compare(WORLD.replace(clock="continuous"), runs=5, seed=1, engine="equations"),
    "run": lambda: run(WORLD, seed=1, by_patch=True, weather=True),
    "analyse": lambda: analyse(WORLD),
    "sources": lambda: extinction(WORLD, runs=50, seed=1, sources=True),
    "founders": lambda: mvp(WORLD, vary="predators", runs=30, seed=1, upto=20),
    "sweep": lambda: sweep(
        "islands", vary={"patches": [1, 4], "layout": ["ring", "torus"]}, runs=10, seed=1, workers=1
    ),
    "plans": lambda: sweep(small(horizon=30), plans=PLANS, vary={"weather_prey": [0, 0.2]}, runs=20, seed=1, workers=1),
}


def words(result):
    return " ".join(result.summary().split())


@pytest.mark.slow
@pytest.mark.parametrize("verb", CALLS)
def test_a_result_draws_saves_and_replays(verb):
    result = CALLS[verb]()
    assert "nan" not in words(result).split()
    assert load(result.save("out")).scenario == result.scenario and replay("out", workers=1).identical


def test_the_command_line_gives_each_patch():
    result = strict_json("compare", "islands", "--set", "horizon=5", "--runs", 30, "--seed", 1)
    assert [patch["name"] for patch in result["patches"]] == ["1", "2", "3", "4"]
    for key in ("mean", "meanfield"):
        assert np.sum([patch["prey"][key] for patch in result["patches"]], axis=0) == approx(result["prey"][key])
    assert result["patches"][0]["predators"]["occupancy"][0] == 1
    assert invoke("run", "islands", "--by-patch").startswith("run,time,patch,prey,predators\n0,0,1,20,6\n")
    assert invoke("solve", "islands", "--by-patch").startswith("time,patch,prey,predators\n0,1,20,6\n")


def test_analyse_says_which_statement_is_about_what():
    result = analyse(line())
    assert "equations of the linked patches" in words(result) and "Patch 1, on its own" in words(result)
    assert result.to_dict()["patches"][0]["equilibria"][-1]["prey"] == approx(15)
    assert "counts only the mean mortality of the catastrophes" in words(analyse(small(**CATASTROPHES)))


def test_the_three_sources():
    result = extinction("bad-years", sources=True, seed=1)
    risks = {name: by["either"]["probability"] for name, by in result.to_dict()["sources"].items()}
    assert risks["demographic"] == approx(0.0071, abs=Z * 0.0013) and risks["both"] == approx(0.4771, abs=Z * 0.0051)
    assert risks["demographic"] < risks["environmental"] < risks["both"] and "do not add up" in words(result)
    assert "average year" in words(compare("bad-years", runs=10, seed=1))


@pytest.mark.parametrize("clock", CLOCKS)
def test_no_area_outlasts_a_catastrophe_that_spares_none(clock):
    result = mvp(small(clock, horizon=10, catastrophe_rate=0.05, catastrophe_predators=1), runs=1000, seed=1, upto=8)
    exact = 1 - (0.95**10 if clock == "discrete" else math.exp(-0.5))
    assert result.minimum is None and "No area is enough" in words(result)
    assert result.endless_risk.probability == approx(exact, abs=Z * 0.0155)


def test_the_fewest_patches():
    assert mvp("islands", vary="patches", runs=2000, seed=1).minimum == 4
    assert set(mvp(preset("islands", layout="torus"), vary="patches", runs=200, seed=1).table.patches) <= {1, 4, 9, 16}


def test_plans_meet_the_same_luck_and_their_interval_uses_it():
    nothing, late, release = sweep(small(horizon=30), plans=PLANS, runs=5000, seed=1, workers=1).table.itertuples()
    assert late.difference_either == 0 and late.difference_either_high < 0.001  # it comes too late to change any run
    assert release.difference_prey == approx(0.2725 - 0.1177, abs=Z * 0.008)
    assert release.difference_either == approx(release.extinction_either - nothing.extinction_either)


def test_one_run_shows_what_befell_it():
    ax = run(WORLD.replace(horizon=30, catastrophe_rate=0.3), seed=1).figure().axes[0]
    assert {"bad for prey", "catastrophe", "action"} <= set(ax.get_legend_handles_labels()[1])


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: extinction("islands", exact=True), "patches"),
        (lambda: mvp("bad-years", exact=True), "weather_prey"),
        (lambda: mvp(line(), vary="patches"), "table of patches"),
        (lambda: analyse("islands", vary="K"), "patches"),
        (lambda: study("clocks", changes={"patches": 2}), "patches"),
        (lambda: fit(ROOT / "docs" / "examples" / "census.csv", model="bad-years"), "weather_prey"),
    ],
)
def test_what_a_verb_cannot_take_is_refused_by_name(call, named):
    with pytest.raises(InputError, match=named):
        call()
