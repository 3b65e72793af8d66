"""What the verdicts begin with, and the warnings and hints that a newcomer needs."""

import pickle
import re
from pathlib import Path

import pytest
from helpers import ROOT, invoke, small

import attofox
from attofox import InputError, Scenario, analyse, compare, extinction, load_scenario, solve, sweep
from experiments.figures.style import REGIME_COLOURS
from experiments.reports.sweep.plans import best_plan_words
from meanfield.scenario.unused_values import about_default_rates
from meanfield.theory.regime import REGIMES

WOLVES = {"prey_name": "moose", "predator_name": "wolves", "time_unit": "years", "prey": 500, "predators": 12}
EVERY_FIVE = {"time": 5, "every": 5, "until": 25}


def words(text):
    return " ".join(text.split())


def listed_rates(scenario):
    return re.findall(r"(\w+) = ", " ".join(about_default_rates(scenario)))


@pytest.mark.parametrize(
    ("keys", "rates"),
    [
        (WOLVES, ["r", "K", "b", "s", "C"]),
        (WOLVES | {"r": 0.2, "b": 0.008}, ["K", "s", "C"]),  # 0.2 is the default too, but it was chosen
        ({"time_unit": "years", "predators": 0, "r": -0.1}, []),
        (WOLVES | {"draws": [{"r": 0.1}], "predator_types": [{"b": 0.1}, {"b": 0.2}]}, ["K", "s", "C"]),
        ({"prey": 500}, []),
    ],
)
def test_named_species_with_default_rates_get_a_list_of_them(keys, rates):
    for scenario in (Scenario(**keys), load_scenario(**keys), pickle.loads(pickle.dumps(Scenario(**keys)))):
        assert listed_rates(scenario) == rates


def test_a_printed_list_of_all_keys_does_not_count_as_choosing_them():
    Path("mine.toml").write_text(invoke("presets", "patch", "--set", "prey_name=moose", "--set", "C=9"))
    assert listed_rates(load_scenario("mine.toml")) == ["r", "K", "b", "s"]
    assert listed_rates(load_scenario("mine.toml", r=0.2)) == ["K", "b", "s"]


def test_a_replay_knows_which_keys_were_set():
    result = solve(**WOLVES, r=0.2, horizon=5)
    assert attofox.replay(result.save("kept")).summary() == result.summary()


@pytest.mark.parametrize(
    ("call", "hint"),
    [
        (lambda: compare(run=5), "compare() has no argument 'run'. Did you mean 'runs'?"),
        (lambda: sweep(plan={}), "Did you mean 'plans'?"),
        (lambda: extinction(redlist=True), "Did you mean 'red_list'?"),
        (lambda: compare(horizen=5), "Did you mean 'horizon'?"),
    ],
)
def test_a_mistyped_keyword_suggests_the_right_one(call, hint):
    with pytest.raises(InputError, match=re.escape(hint)):
        call()


def test_a_function_without_scenario_keys_suggests_too():
    with pytest.raises(TypeError, match="Did you mean 'stochastic'"):
        attofox.fit("census.csv", stocastic=True)


def test_plans_begin_with_the_best_and_its_gain():
    plans = {"nothing": [], "release": [EVERY_FIVE | {"predators": 3}], "feeding": [EVERY_FIVE | {"prey": 10}]}
    result = sweep(small(horizon=30, time_unit="weeks"), plans=plans, runs=2000, seed=1, workers=1)
    nothing, _, feeding = result.table.extinction_either
    assert words(result.verdict()).startswith(
        f"The plan 'feeding' is best: the risk of losing a species within 30 weeks is {feeding:.0%}, against "
        f"{nothing:.0%} with 'nothing'. That lowers the risk by {100 * (nothing - feeding):.0f} percentage points"
    )
    assert max(map(len, result.verdict().splitlines())) <= 100


def test_plans_that_do_the_same_cannot_be_told_apart():
    plans = {"nothing": [], "late": [{"time": 10, "prey": 1}]}
    result = sweep(small(horizon=10), plans=plans, runs=100, seed=1, workers=1)
    assert result.verdict().startswith("The runs cannot tell the plans apart")
    several = sweep(small(horizon=10), plans=plans, vary={"C": [2, 3]}, runs=100, seed=1, workers=1)
    assert several.verdict().startswith("At none of the 2 settings")


def plan_row(name, risk, change):
    ends = {"": 0, "_low": -0.03, "_high": 0.03}
    row = {f"extinction_either{end}": risk + shift for end, shift in ends.items()}
    return row | {f"difference_either{end}": change + shift for end, shift in ends.items()} | {"plan": name}


@pytest.mark.parametrize(
    ("risks", "expected"),
    [
        ((0.1, 0.3, 0.5), "The plan a is best: the risk is 10%, against 30% with b. That lowers the risk by 20"),
        ((0.5, 0.21, 0.2), "But the runs cannot tell it apart from b."),
    ],
)
def test_the_best_plan_claims_no_more_than_the_intervals_allow(risks, expected):
    rows = [plan_row(name, risk, risk - risks[0]) for name, risk in zip("abc", risks, strict=True)]
    assert expected in best_plan_words(rows, "either", "risk", lambda row: row["plan"])


@pytest.mark.slow
def test_a_scan_begins_with_where_the_regime_changes_and_draws_its_diagram():
    result = analyse("rosenzweig-macarthur", vary="K", low=40, high=100)
    assert words(result.verdict()).startswith(
        "The regime changes at K = 60. As K rises from 40 to 100, it goes from damped cycles to a limit cycle."
    )
    ax = result.figure().axes[0]
    (stable,) = (line for line in ax.lines if line.get_label() == "stable equilibrium")
    assert stable.get_xdata().max() == pytest.approx(60, abs=0.5) and stable.get_ydata() == pytest.approx(100)
    assert [patch.get_label() for patch in ax.patches] == ["damped cycles", "limit cycle"]
    assert min(segment[0, 0] for segment in ax.collections[0].get_segments()) > 60  # the ranges of the cycle


def test_each_regime_has_a_colour_of_its_own():
    assert set(REGIMES) < set(REGIME_COLOURS) and len(set(REGIME_COLOURS.values())) == len(REGIME_COLOURS)


def test_the_methods_use_the_users_words_and_only_what_was_used():
    keys = WOLVES | {"b": 0.008, "handling": 0.5, "actions": [EVERY_FIVE | {"predators": 3}], "dispersal_prey": 0.1}
    text = words(extinction(**keys, horizon=30, runs=10, seed=1).methods())
    for phrase in (
        "We simulated the moose and wolves",
        "over 30 years in discrete steps of 1 year",
        "r = 0.2 per year",
        "The handling time was 0.5 years",
        "3 wolves were released at t = 5 years, and again every 5 years until t = 25 years",
    ):
        assert phrase in text
    assert not re.search(r"prey|predator|[{\[_]|weather|dispersal|catastrophe", text)


def test_a_fit_labels_its_axes_with_the_headings_and_names_its_series():
    rows = (ROOT / "docs/examples/census.csv").read_text().splitlines()[-24:]
    lines = [f"{row},{site}" for site in ("north", "south") for row in rows]
    Path("two.csv").write_text("\n".join(["year,hares (thousands),lynx (thousands),site", *lines]))
    result = attofox.fit("two.csv", model="logistic", prey="hares", predators="lynx", series="site")
    ax = result.figure().axes[0]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("year", "hares (thousands), lynx (thousands)")
    lines, names = ax.get_legend_handles_labels()
    assert names[-2:] == ["series north", "series south"]
    assert lines[-2].get_linestyle() != lines[-1].get_linestyle()
