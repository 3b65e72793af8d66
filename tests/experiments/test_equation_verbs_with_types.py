"""The verbs `solve` and `analyse`, where animals have types or sexes."""

import pytest

import attofox
from meanfield import InputError

HUNTERS = [{"name": "=bold", "share": 1, "b": 0.06}, {"name": "007", "share": 999, "b": 0.04}]


def test_solve_by_type_adds_up_to_the_totals_and_is_saved_as_text(tmp_path):
    keys = {"predator_types": HUNTERS, "inheritance_predators": 1, "horizon": 5}
    result = attofox.solve("small-patch", by_type=True, **keys)
    table = result.table
    assert list(table) == ["time", "species", "type", "count"]
    assert list(table.type[:3]) == ["1", "=bold", "007"]
    totals = table[table.species == "predators"].groupby("time")["count"].sum()
    assert totals.to_numpy() == pytest.approx(attofox.solve("small-patch", **keys).trajectory.predators)

    folder = result.save(tmp_path / "solved")
    assert list(attofox.load(folder).tables["trajectory"].type) == list(table.type)
    assert attofox.replay(folder).identical


def test_numbered_types_are_still_text_after_saving(tmp_path):
    folder = attofox.solve("small-patch", by_type=True, spread_b=0.3, types=2, horizon=1).save(tmp_path / "solved")
    assert list(attofox.load(folder).tables["type_attofox"].type) == ["1", "1", "2"]


def test_solve_by_type_takes_identical_animals_but_not_by_patch():
    assert list(attofox.solve(by_type=True, horizon=1).table["count"][:2]) == [300, 50]
    with pytest.raises(InputError, match="--by-patch"):
        attofox.solve(by_type=True, by_patch=True)


@pytest.mark.parametrize(("inheritance", "ending"), [(1, "never regains"), (0.999, "can regain")])
def test_solve_tells_of_a_type_that_rises_from_a_fraction_of_an_animal(inheritance, ending):
    result = attofox.solve("small-patch", predator_types=HUNTERS, inheritance_predators=inheritance, horizon=200)
    summary = " ".join(str(result).split())
    assert "type =bold of the predators rises from below one animal" in summary
    assert ending in summary
    assert result.tables["type_attofox"].set_index("type").recovered["=bold"]


def test_analyse_gives_the_types_at_each_equilibrium(tmp_path):
    result = attofox.analyse("small-patch", predator_types=[{"s": 0.15}, {"s": 0.45}], sexes_predators=True)
    summary = " ".join(str(result).split())
    assert "1: 75%, 2: 25% s = 0.225" in summary
    assert "cannot show the risk that sexes add" in summary
    assert list(result.tables["equilibrium_types"].share[-2:]) == pytest.approx([0.75, 0.25])
    result.save(tmp_path / "analysed")


def test_analyse_hides_the_equilibria_that_a_better_type_invades():
    result = attofox.analyse("small-patch", clock="continuous", spread_b=0.2, types=4, inheritance_predators=1)
    assert len(result.equilibria) == 6
    assert "hold 3 more" in " ".join(str(result).split())


@pytest.mark.parametrize("patches", [2, [{"K": 30}, {"K": 50}]])
def test_analyse_takes_types_in_linked_patches(patches, tmp_path):
    result = attofox.analyse("small-patch", spread_s=0.3, types=3, patches=patches, dispersal_predators=0.1)
    saved = attofox.load(result.save(tmp_path / "analysed")).result["equilibria"][-1]
    assert sum(saved["by_patch"]["predators"]) == pytest.approx(saved["predators"])
    assert sum(row["count"] for row in saved["types"]["predators"]) == pytest.approx(saved["predators"])


@pytest.mark.slow
def test_discrete_runs_with_types_and_sexes_vary_as_the_linear_noise_predicts():
    scenario = attofox.preset(
        "small-patch",
        area=200,
        horizon=50,
        prey_types=[{"r": 0.6, "exposure": 1.4}, {"exposure": 0.7}],
        predator_types=[{"b": 0.012, "C": 0.8, "s": 0.4}, {"b": 0.022, "C": 1.7}],
        inheritance_prey=0.3,
        inheritance_predators=0.5,
        sexes_prey=True,
        sexes_predators=True,
    )
    noise = attofox.linear_noise(scenario)
    start = {"prey": noise.equilibrium.prey / scenario.area, "predators": noise.equilibrium.predators / scenario.area}
    runs = 4000
    table = attofox.run(scenario, runs=runs, seed=1, workers=1, **start).table
    variances = table[table.time == scenario.horizon][["prey", "predators"]].var().to_numpy()
    standard_error = (2 / runs) ** 0.5  # of a variance, as a share of it
    assert variances == pytest.approx(noise.covariance.diagonal(), rel=3.5 * standard_error)
    without_sexes = attofox.linear_noise(scenario.replace(sexes_prey=False, sexes_predators=False))
    assert variances != pytest.approx(without_sexes.covariance.diagonal(), rel=3.5 * standard_error)
