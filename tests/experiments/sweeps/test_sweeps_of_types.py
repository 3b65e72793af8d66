"""`sweep` and `sensitivity` with types and sexes."""

import math

import pytest
from helpers import Z, small, strict_json
from pytest import approx

from experiments import ensemble, load, replay, sensitivity, sweep
from experiments.sweeps.ranges import Range, ranges_of, scenario_at_shares
from meanfield import InputError

HUNTERS = [{"name": "poor", "share": 2, "b": 0.02}, {"name": "good", "share": 1, "b": 0.08}]
QUICK = {"runs": 16, "seed": 1, "workers": 1}
RUNS = 4000


def agrees(risks, known, error=0.002):
    """Return whether each risk is within Z standard errors of a reference value that has an error of its own."""
    margins = [Z * math.hypot(error, math.sqrt(value * (1 - value) / RUNS)) for value in known]
    return all(abs(risk - value) < margin for risk, value, margin in zip(risks, known, margins, strict=True))


def test_sexes_can_be_swept():
    result = sweep(small(horizon=20), vary="sexes_predators=false,true", runs=RUNS, seed=1, workers=1)
    table = result.table
    assert table.sexes_predators.tolist() == [False, True]
    assert agrees(table.extinction_either, [0.3146861, 0.6728])
    assert table.columns[-1] == "one_sex_either_high"
    assert table.one_sex_prey.isna().all() and math.isnan(table.one_sex_predators[0])
    assert "one sex left" in result.summary()
    assert result.panels == ("risk",)

    same_runs = ensemble(small(horizon=20, sexes_predators=True), runs=RUNS, seed=int(table.seed[1]), workers=1)
    assert table.one_sex_predators[1] == same_runs.one_sex["predators"].probability > 0


def test_a_sweep_without_sexes_has_no_columns_for_them():
    table = sweep(small(horizon=2, sexes_prey=True), vary="sexes_prey=false", **QUICK).table
    assert not [name for name in table if name.startswith("one_sex")]


@pytest.mark.slow
def test_a_table_gives_spreads_inheritances_and_sexes(tmp_path):
    path = tmp_path / "cases.csv"
    path.write_text(
        "type,spread_b,inheritance_predators,sexes_prey\nalike,0,0,FALSE\nvaried,0.8,0,\nbred,0.8,0.9,false\n"
    )
    result = sweep(small(area=2, horizon=30), table=path, runs=RUNS, seed=1, workers=1, out=tmp_path / "out")
    assert agrees(result.table.extinction_either[:2], [0.093, 0.183])
    assert agrees(result.table.extinction_either[2:], [0.780], error=0.003)  # from a separate simulation in NumPy
    assert load(tmp_path / "out").tables["summary"]["type"].tolist() == ["alike", "varied", "bred"]
    assert replay(tmp_path / "out").identical


@pytest.mark.slow
@pytest.mark.parametrize("vary", ["types=2,4", "spread_b=-0.5:0.5:3", "inheritance_predators=0,1"])
def test_a_sweep_of_one_type_key_has_a_figure_and_no_warning(vary):
    result = sweep(small(horizon=5, spread_b=0.5, types=3, inheritance_predators=0.5), vary=vary, **QUICK)
    assert all(ax.has_data() for ax in result.figure().axes)
    assert not result.to_dict()["warnings"]


def test_a_spread_out_of_reach_is_refused_before_any_work():
    with pytest.raises(InputError, match=r"At point 3 .* cannot be reached with types = 2"):
        sweep(small(), vary=["spread_b=0.5,1.5", "types=2,8"], **QUICK)


def test_a_sweep_warns_of_a_key_that_every_type_overrides():
    hunters = "predator_types=[{b=0.02}, {b=0.08}]"
    result = strict_json(
        "sweep", "small-patch", "--set", hunters, "--vary", "b=0.01,0.02", "--runs", 16, "--workers", 1
    )
    (warning,) = result["warnings"]
    assert warning.startswith("Varying b has no effect")


def test_sensitivity_takes_up_the_type_keys_in_use():
    ranges = ranges_of(small(spread_b=-0.5, spread_s=2.5, inheritance_predators=0.9, inheritance_prey=0.5), None)
    assert list(ranges) == ["r", "K", "b", "s", "C", "spread_b", "spread_s", "inheritance_predators"]
    assert ranges["spread_b"] == Range(-0.6, -0.4)
    assert ranges["spread_s"] == Range(2, 2.5)  # eight types cannot reach 3
    assert ranges["inheritance_predators"] == Range(0.72, 1)


def test_the_types_own_values_follow_the_key_once():
    base = small(predator_types=HUNTERS, patches=[{}, {"b": 0.02}])
    doubled = scenario_at_shares(base, {"b": Range(0.04, 0.08)}, [1])
    assert doubled.animal_types[1].patch_traits["b"] == approx(2 * base.animal_types[1].patch_traits["b"])


def test_types_keep_their_differences_in_an_r_that_can_be_negative():
    base = small(prey_types=[{"r": -0.1}, {"r": 0.7}])
    assert scenario_at_shares(base, {"r": Range(0.4, 0.6)}, [1]).animal_types[0].traits["r"] == approx([0, 0.8])
    with pytest.raises(InputError, match="the range of r cannot hold 0"):
        ranges_of(base.replace(patches=[{}, {"r": 0.2}]), {"r": (-0.1, 0.6)})


def test_sensitivity_says_what_it_does_with_the_types_values():
    base = small(horizon=10, predator_types=[row | {"handling": 0.1} for row in HUNTERS])
    result = sensitivity(base, vary={"b": (0.02, 0.08), "handling": (0, 1)}, points=8, **QUICK)
    b, handling = result.indices.values()
    assert b["high_low"] > b["low_high"]
    assert handling["low"] == handling["high"]
    facts = result.to_dict()
    assert "multiplied by b / 0.04" in facts["notes"][0] and "values of handling do not vary" in facts["notes"][0]
    assert facts["warnings"][0].startswith("Varying handling has no effect")


def test_a_spread_that_is_zero_only_in_the_middle_gets_no_warning():
    base = small(horizon=2, inheritance_predators=0.5)
    assert not sensitivity(base, vary={"spread_b": (-0.5, 0.5)}, points=8, **QUICK).to_dict()["warnings"]
