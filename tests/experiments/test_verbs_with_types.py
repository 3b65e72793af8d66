"""`compare`, `run`, `extinction`, `mvp` and `replay`, where the animals have types or sexes."""

import numpy as np
import pytest
from helpers import CLOCKS, Z, invoke, small, z_score

from experiments import compare, ensemble, extinction, mvp, replay, run, stream
from experiments.statistics.risks import Risk, difference
from experiments.viability.sizes import typical_totals
from meanfield import InputError, LimitError

ENGINES = ["counts", "mesa", "equations"]
HUNTERS = [{"name": "shy", "share": 2, "b": 0.02}, {"name": "=bold $x$", "share": 1, "b": 0.08}]
EVOLVING = {
    "area": 4,
    "handling": 0.2,
    "types": 4,
    "spread_b": 0.5,
    "spread_s": 0.2,
    "spread_exposure": 0.4,
    "spread_r": 0.1,
    "inheritance_prey": 0.5,
    "inheritance_predators": 0.9,
    "horizon": 30,
}
WORLD = {
    "patches": 2,
    "dispersal_predators": 0.1,
    "weather_prey": 0.1,
    "actions": [{"time": 2, "predators": 3}],
    "draws": [{"r": 0.4}, {"r": 0.6}],
}
SEEDED = {"seed": 1, "workers": 1}
REMINDER = "would raise the risk"


def said(result):
    return " ".join(result.summary().split())


def test_compare_has_each_type_beside_its_equation_and_identical_animals():
    result = compare(small(**EVOLVING), runs=200, **SEEDED)
    predators = result.to_dict()["types"]["predators"]
    assert [row["name"] for row in predators] == ["1", "2", "3", "4"]
    assert [row["meanfield"][-1] for row in predators] == pytest.approx([2.2453827, 2.7763287, 4.349583, 18.7402307])
    assert np.sum([row["mean"] for row in predators], axis=0) == pytest.approx(result.mean[1])

    identical = compare(small(area=4, handling=0.2, horizon=30), runs=1, **SEEDED).meanfield
    assert result.others["identical"].counts == pytest.approx(identical.counts)
    traits = result.tables["traits"].query("trait == 'b'").iloc[-1]
    assert traits["identical"] == pytest.approx(result.scenario.b)
    assert f"The mean b is {traits['mean']:.3g} in the runs and {traits['meanfield']:.3g} in the equations" in said(
        result
    )


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 200])
def test_the_figure_has_shares_a_trait_and_every_solution(count):
    scenario = small(horizon=5, spread_b=0.5, types=count, conversion="tally", C=2)
    axes = compare(scenario, runs=4, engine="mesa", both=True, **SEEDED).figure().axes
    solutions = {"equations (discrete time)", "equations (continuous time)"}
    solutions |= {"equations without tallies", "equations of identical animals"}
    assert solutions <= set(axes[0].get_legend_handles_labels()[1])
    *_, shares, trait = axes
    assert "Types of predators" in shares.get_title(loc="left")
    assert len(shares.get_legend_handles_labels()[1]) <= 7
    assert "Mean b" in trait.get_title(loc="left")


@pytest.mark.parametrize("engine", ENGINES)
def test_the_table_by_type_holds_the_runs_of_the_ensemble(engine):
    scenario = small(horizon=4, predator_types=HUNTERS, sexes_prey=True, **WORLD)
    options = {"runs": 5, "engine": engine, **SEEDED}
    table = run(scenario, by_type=True, **options).table
    assert list(table) == ["run", "time", "species", "type", "count"]
    totals = table.pivot_table("count", ["run", "time"], "species", aggfunc="sum")[["prey", "predators"]]
    assert totals.to_numpy() == pytest.approx(run(scenario, **options).table[["prey", "predators"]].to_numpy())
    shy = table[table.type == "shy"].groupby("time")["count"].mean()
    assert shy.to_numpy() == pytest.approx(ensemble(scenario, **options).type_mean["predators"][0])
    assert sum(len(chunk) for chunk in stream(scenario, by_type=True, **options)) == len(table)


def test_a_species_without_types_has_one():
    lines = invoke("run", "small-patch", "--by-type", "--seed", "1", "--set", "horizon=1").splitlines()
    prey, predators = small().founders
    assert lines[:3] == ["run,time,species,type,count", f"0,0,prey,1,{prey}", f"0,0,predators,1,{predators}"]


def test_requests_that_cannot_be_met_are_refused():
    with pytest.raises(InputError, match="cannot go with --by-patch"):
        stream(small(), by_type=True, by_patch=True)
    with pytest.raises(LimitError, match="counts by type and time"):
        compare(small(spread_b=0.5, types=200, horizon=50_000))
    with pytest.raises(InputError, match="sexes_predators"):
        mvp(small(sexes_predators=True), exact=True)


@pytest.mark.slow
def test_results_are_replayed(tmp_path):
    scenario = small(horizon=4, predator_types=HUNTERS, sexes_predators=True)
    results = [
        compare(scenario, runs=20, **SEEDED),
        run(scenario, by_type=True, **SEEDED),
        extinction(scenario, sources=True, runs=20, **SEEDED),
    ]
    for number, result in enumerate(results):
        assert replay(result.save(tmp_path / str(number)), workers=1).identical
    assert ",'=bold $x$," in (tmp_path / "0" / "types.csv").read_text()


@pytest.mark.parametrize("clock", CLOCKS)
def test_one_sex_has_the_probability_of_a_pair_that_only_dies(clock):
    scenario = small(clock, prey=0, predators=2, s=0.1, horizon=5, sexes_predators=True)
    lives = 0.9**5 if clock == "discrete" else np.exp(-0.5)
    for verb in (extinction, ensemble):
        risk = verb(scenario, runs=4000, **SEEDED).one_sex["predators"]
        assert abs(z_score(risk.probability, 2 * lives * (1 - lives), 4000)) < Z


def test_one_sex_is_unknown_if_runs_stop_at_their_first_loss():
    result = extinction(small(sexes_prey=True), until="first", runs=100, **SEEDED)
    assert result.one_sex["prey"] == Risk()
    assert "unknown, because some runs stopped before the horizon" in said(result)


def test_one_sex_counts_immigrants_that_come_after_both_species_are_lost():
    scenario = small(prey=0, predators=1, s=0.5, immigration_predators=0.2, sexes_predators=True)
    counted = extinction(scenario, precision=0.1, **SEEDED)
    assert counted.one_sex["predators"].probability > 0
    assert counted.one_sex == ensemble(scenario, runs=counted.runs, **SEEDED).one_sex


@pytest.mark.slow
def test_sources_find_the_known_risks_of_sexes_and_of_types():
    scenario = small("continuous", horizon=20, predator_types=HUNTERS, sexes_predators=True)
    result = extinction(scenario, sources=True, runs=10_000, **SEEDED)
    risks = {source: by_species["either"] for source, by_species in result.sources.items()}
    for source, exact in {"identical": 0.2906933, "sexes": 0.6505128, "types": 0.3830870}.items():
        assert abs(z_score(risks[source].probability, exact, 10_000)) < Z
    assert risks["demographic"] == risks["both"]
    added, _, _ = difference(risks["sexes"], risks["identical"])
    assert f"Sexes alone raise it to {risks['sexes']}, a change of {100 * added:+.2g} percentage points" in said(result)


def test_the_added_sources_run_in_the_average_year():
    result = extinction(small(horizon=20, weather_prey=0.5, sexes_predators=True), sources=True, runs=200, **SEEDED)
    assert result.sources["identical"] == extinction(small(horizon=20), runs=200, **SEEDED).extinction
    assert result.sources["sexes"] == result.sources["demographic"] != result.sources["both"]


def test_the_equations_engine_warns_that_it_cannot_see_sexes():
    scenario = small(horizon=5, sexes_predators=True, weather_prey=0.1)
    for verb in (compare, extinction, mvp):
        result = verb(scenario, engine="equations", runs=4, **SEEDED)
        assert sum("cannot see sexes" in warning for warning in result.to_dict()["warnings"]) == 1


def test_a_scarce_species_without_sexes_gets_a_reminder():
    expected = "so sexes_predators=true would raise the risk"
    assert expected in said(extinction(small(area=4, horizon=20), runs=500, **SEEDED))
    assert "sexes_predators=true" in said(mvp(small(horizon=20), runs=300, **SEEDED))
    assert "sexes_predators=true (without --exact)" in said(extinction(small(horizon=5), exact=True))


@pytest.mark.parametrize(
    ("changes", "engine"),
    [
        ({"area": 100}, "counts"),
        ({"sexes_prey": True, "sexes_predators": True}, "counts"),
        ({"conversion": "tally", "sexes_prey": True}, "counts"),
        ({"prey": 0}, "counts"),
        ({"cutoff": 6}, "counts"),
        ({"weather_prey": 0.5}, "equations"),
    ],
)
def test_there_is_no_reminder_where_it_would_not_hold(changes, engine):
    assert REMINDER not in said(extinction(small(horizon=20, **changes), runs=200, engine=engine, **SEEDED))


@pytest.mark.slow
def test_sexes_move_the_minimum_area_to_the_known_range():
    result = mvp(small("continuous", sexes_predators=True), runs=2000, **SEEDED)
    assert 4 < result.minimum < 5


def test_the_rule_of_thumb_takes_the_equilibrium_of_the_type_that_wins():
    scenario = small("continuous", predator_types=HUNTERS[::-1], inheritance_predators=1)
    assert typical_totals(scenario) == pytest.approx(typical_totals(small("continuous", b=0.08)))


def test_no_spread_is_predicted_for_runs_that_lose_the_winning_type():
    assert compare("evolution", runs=32, **SEEDED).spread is None


def test_the_methods_state_types_inheritance_and_sexes():
    scenario = small(horizon=2, spread_b=0.5, spread_s=-0.2, inheritance_predators=0.9, sexes_prey=True)
    methods = " ".join(run(scenario, **SEEDED).methods().split())
    assert "The predators had 8 types" in methods
    assert "variation of 0.5 in b and 0.2 in s; one trait fell as the other rose" in methods
    assert "its mother's type with probability 0.9" in methods
    assert "the prey had two sexes" in methods
