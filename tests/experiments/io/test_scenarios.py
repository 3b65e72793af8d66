from pathlib import Path

import pytest

from experiments.io.scenarios import save_scenario, stored_response
from meanfield import InputError, Scenario
from meanfield.scenario.declaration import RESPONSE_KEYS


def test_the_stored_response_has_every_key_of_the_formula_and_no_other():
    assert stored_response(Path("absent.toml")) == {}
    stored = stored_response(save_scenario(Scenario(b=0.01, handling=0.5), "saved.toml"))
    assert tuple(stored) == RESPONSE_KEYS
    assert (stored["b"], stored["handling"], stored["hill"]) == (0.01, 0.5, 1)


def test_a_scenario_that_names_a_spreadsheet_points_to_the_public_loader():
    with pytest.raises(InputError, match=r"attofox\.load_scenario"):
        Scenario(patches="ponds.csv")
