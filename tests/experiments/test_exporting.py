"""The SBML export, in libSBML's validator and in libRoadRunner."""

import libsbml
import numpy as np
import pytest
import roadrunner
from helpers import OPTIONS, WEATHER, Z, invoke, line, moving, small

from experiments import ensemble, export
from meanfield import InputError, trajectory

SCENARIOS = {
    name: small("continuous", horizon=6, **OPTIONS[name])
    for name in ("type III in a refuge", "table", "Allee", "immigrants only", "litters")
}
SCENARIOS |= {
    "line": line("continuous", horizon=6),
    "islands": small("continuous", horizon=6, patches=3, K="inf", **moving(0.2)),
}


def totals(rows):
    return np.asarray(rows)[:, 1:].reshape(len(rows), -1, 2).sum(axis=1).T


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
    assert "continuous twin" in invoke("export", "small-patch", "--format", "sbml")
    with pytest.raises(InputError, match="weather, cutoff"):
        export(small(cutoff=2, **WEATHER))
