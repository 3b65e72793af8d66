"""Release 1.1.0 let a row number find a patch even among numeric names. What it saved keeps that meaning."""

import json
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT

from experiments import load, load_scenario, replay, save_scenario, sweep
from meanfield import InputError

SAVED = ROOT / "tests" / "saved" / "format-2-row-numbers"  # its patches are called 30, 1 and 7


@pytest.mark.parametrize("opened", [lambda: load(SAVED).scenario, lambda: load_scenario(SAVED / "scenario.toml", K=9)])
def test_row_numbers_become_names(opened):
    scenario = opened()
    assert [(link["from"], link["to"]) for link in scenario.links] == [("7", "30"), ("1", "7"), ("30", "1")]
    assert scenario.actions[0]["patch"] == "7"


def test_each_patch_follows_the_course_that_was_saved():
    saved = pd.read_csv(SAVED / "patches.csv").meanfield
    assert replay(SAVED, workers=1).tables["patches"].meanfield.to_numpy() == pytest.approx(saved)


def test_a_file_of_this_release_gets_no_such_favour():
    path = save_scenario(load(SAVED).scenario, "new.toml")
    path.write_text(path.read_text().replace('patch = "7"', "patch = 3"))
    with pytest.raises(InputError, match="patch = 3 is not a patch"):
        load_scenario(path)


@pytest.mark.parametrize("option", ["plans", "vary"])
def test_the_actions_of_a_sweep(option):
    actions = [{"time": 1, "prey": 9, "patch": "30"}]
    asked = {"plans": {"add": actions}} if option == "plans" else {"vary": {"actions": [actions]}}
    first = sweep(load(SAVED).scenario, **asked, runs=2, seed=1, workers=1, engine="mesa", out="out")
    record = json.loads(Path("out/record.json").read_text().replace('"patch": "30"', '"patch": "1.0"'))
    Path("out/record.json").write_text(json.dumps(record | {"format_version": 2}))
    assert replay("out", workers=1).table.equals(first.table)
