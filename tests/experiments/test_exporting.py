"""The SBML export, in libSBML's validator, libRoadRunner and GillesPy2."""

import html
from pathlib import Path

import gillespy2
import libsbml
import numpy as np
import pytest
import roadrunner
from helpers import OPTIONS, WEATHER, Z, invoke, line, moving, small

from experiments import ensemble, export
from meanfield import InputError, preset, trajectory

SCENARIOS = {
    name: small("continuous", horizon=6, **OPTIONS[name])
    for name in ("type III in a refuge", "interference", "table", "Allee", "immigrants only", "litters")
}
SCENARIOS |= {
    "line": line("continuous", horizon=6),
    "islands": small("continuous", horizon=6, patches=3, K="inf", **moving(0.2)),
    "decline": small("continuous", horizon=6, r=-0.1, K=5, prey=60, turnover=0.2, allee=2),
    "sink": small("continuous", horizon=6, patches=[{}, {"r": -0.3}], **moving(0.2)),
}


def totals(rows):
    return np.asarray(rows)[:, 1:].reshape(len(rows), -1, 2).sum(axis=1).T


@pytest.mark.slow
@pytest.mark.parametrize("name", SCENARIOS)
def test_an_export_is_valid_and_has_our_equations_and_our_ensemble(name):
    scenario = SCENARIOS[name]
    document = libsbml.readSBMLFromString(text := export(scenario))
    document.checkConsistency()
    assert not document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) and "piecewise" not in text
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance = 1e-10
    assert totals(runner.simulate(0, 6, scenario.steps + 1)) == pytest.approx(
        trajectory(scenario.rounded()).counts, rel=1e-5
    )
    runner.setIntegrator("gillespie")
    runner.integrator.seed, runner.integrator.variable_step_size, ends = 1, False, []
    for _ in range(600):
        runner.reset()
        ends.append(totals(runner.simulate(0, 6, 2))[:, -1])
    ours = ensemble(scenario, runs=2000, seed=1).paths[..., -1]
    for power in (1, 2):
        mine, theirs = ours**power, np.array(ends) ** power
        assert (abs(mine.mean(axis=0) - theirs.mean(axis=0)) < Z * mine.std(axis=0) * (1 / 600 + 1 / 2000) ** 0.5).all()


def test_a_discrete_scenario_is_exported_as_its_twin_and_the_rest_is_refused():
    assert "same rates in continuous time" in invoke("export", "small-patch", "--format", "sbml")
    with pytest.raises(InputError, match="weather, cutoff"):
        export(small(cutoff=2, **WEATHER))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:visit_Num is deprecated")  # in GillesPy2's own code
@pytest.mark.parametrize(
    "scenario",
    [preset("refuge", area=1), preset("swart-sigmoid"), SCENARIOS["type III in a refuge"], SCENARIOS["sink"]],
    ids=["refuge", "swart-sigmoid", "type III in a refuge", "sink"],
)
def test_the_python_solver_of_gillespy2_gives_our_means(scenario):
    scenario = scenario.replace(horizon=2, dt=1)
    Path("model.xml").write_text(export(scenario), encoding="utf-8")
    model, errors = gillespy2.import_SBML("model.xml")
    assert not errors
    model.timespan(gillespy2.TimeSpan(scenario.times))
    runs = model.run(solver=gillespy2.NumPySSASolver(model=model), number_of_trajectories=200, seed=1)
    theirs = totals(np.array(runs.to_array())[:, -1]).mean(axis=1)
    ours = ensemble(scenario, runs=2000, seed=1, workers=1)
    assert (abs(ours.mean[:, -1] - theirs) < Z * ours.sd[:, -1] * (1 / 200 + 1 / 2000) ** 0.5).all()


def test_the_file_keeps_the_names_of_patches_and_says_how_to_run_it():
    text = export(small("continuous", patches=[{"name": "Å & <B>"}, {"name": "copse"}], **moving(0.1)))
    document = libsbml.readSBMLFromString(text)
    model = document.getModel()
    assert model.getSpecies("prey_1").getName() == "prey in patch Å & <B>"
    assert model.getSpecies("predators_2").getName() == "predators in patch copse"
    assert "2 is copse" in model.getNotesString()
    assert 'algorithm="SSA"' in html.unescape(model.getNotesString())
