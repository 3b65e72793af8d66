"""What follows from the declaration of the keys and from the table of responses, and how results are worded."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from pytest import approx
from scipy.integrate import solve_ivp

from experiments import estimate, fit
from experiments.inference.cages.responses import CANDIDATES, k_with_depletion, response_parameters
from experiments.inference.cages.trials import Trials
from experiments.inference.census.forms import FITTABLE, form_for
from experiments.inference.census.guesses import first_guess
from experiments.inference.census.problem import CensusProblem
from meanfield.model.parameters import PER_PATCH
from meanfield.model.rates import kill_rate
from meanfield.scenario.declaration import OPTIONS, RESPONSE_KEYS

INPUTS = ROOT / "tests" / "inputs"
NAMES = {"prey_name": "hares", "predator_name": "lynx", "time_unit": "years"}


@pytest.mark.parametrize("key", [key for key, option in OPTIONS.items() if option.plausible])
def test_every_option_with_a_plausible_value_can_be_fitted(key):
    census = pd.read_csv(INPUTS / "clean.csv").rename(columns={"week": "time"}).assign(series="")
    problem = CensusProblem(census, form_for(census, "classic", {}, [key], area=None, stochastic=False))
    assert key in problem.free_keys and first_guess(problem)[key] > 0
    assert key not in problem.without(key).free_keys
    assert key in PER_PATCH  # the stochastic fit's kernels vary only these fields


def test_keys_are_listed_as_in_the_results_of_earlier_releases():
    released = ["r", "b", "s", "C", "K", "handling", "refuge", "allee", "turnover", "predator_crowding"]
    released += ["predators_per_prey", "harvest_prey", "harvest_predators", "immigration_prey"]
    released += ["immigration_predators", "prey", "predators"]
    assert [key for key in FITTABLE if key in released] == released
    assert "hill" not in FITTABLE


@pytest.mark.parametrize("candidate", CANDIDATES, ids=lambda candidate: candidate.name)
def test_the_depletion_of_every_candidate_follows_the_rates(candidate):
    p = response_parameters(dict.fromkeys(candidate.free_keys, 0.3) | {"b": 0.05, **candidate.fixed})
    offered = np.array([5.0, 40, 3000])
    others = np.array([0.0, 7, 2])
    solved = solve_ivp(lambda _, left: -kill_rate(p, left, others, p.b), (0, 12), offered, rtol=1e-10, atol=1e-12)
    assert k_with_depletion(p, offered, others, 12.0) == approx(np.log(offered / solved.y[:, -1]), rel=1e-6)
    assert set(candidate.keys) <= set(RESPONSE_KEYS)  # or `estimate reproduction` could not reuse them


def test_a_predator_meets_only_the_other_predators_in_its_cage():
    data = pd.DataFrame({"offered": 10, "killed": 3, "predators": [0.5, 1, 4], "duration": 2})
    assert Trials.of(data, replaced=False).other_predators.tolist() == [0, 0, 3]


def test_the_summary_and_the_figure_take_the_users_names_and_the_scenario_does_not():
    result = fit(INPUTS / "decline.csv", prey="N", fixed={"predators": 0} | NAMES)
    assert result.summary().startswith("Warning: The fitted hares fall") and "--set prey=278" in result.summary()
    assert result.scenario.warnings[0].startswith("The fitted prey fall")
    assert result.warnings[0] == result.scenario.warnings[0] == result.to_dict()["warnings"][0]
    ax = result.figure().axes[0]
    assert ax.get_xlabel() == "year" and ax.get_legend_handles_labels()[1] == ["hares"]


@pytest.mark.slow
def test_json_needs_no_matplotlib():
    code = (
        "import sys, attofox\n"
        "attofox.estimate('predation', {'offered': [9], 'killed': [4]}, predators=1, duration=1).to_dict()\n"
        "assert 'matplotlib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_parts_of_a_result_have_short_reprs():
    result = estimate("predation", {"offered": [100], "killed": [60]}, predators=1, duration=2)
    assert repr(result.responses) == "[<linear: b=0.4581, AIC 7.0>]"
