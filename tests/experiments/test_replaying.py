import inspect
import json
import logging
import shutil
from pathlib import Path

import pytest
from helpers import ROOT, attofox, small, strict_json
from surface import CALLS

import experiments
from experiments import load, replay, solve
from meanfield import InputError


@pytest.mark.slow
@pytest.mark.parametrize("folder", sorted((ROOT / "tests" / "saved").iterdir()), ids=lambda path: path.name)
def test_results_and_scenarios_of_every_format_version_open(folder):
    saved = load(folder)
    assert saved.scenario == experiments.load_scenario(folder / "scenario.toml")
    assert saved.tables["timeseries"].meanfield.to_numpy() == pytest.approx(replay(folder).table.meanfield)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda record: json.dumps(record | {"format_version": 99}), "Upgrade attofox"),
        (lambda record: json.dumps(record)[:50], "damaged"),
        (lambda record: json.dumps(record | {"options": {"out": "elsewhere"}}), "damaged"),
        (lambda record: json.dumps(record | {"verb": "serve"}), "verb in the record"),
    ],
)
def test_a_bad_record_is_refused(edit, words):
    path = shutil.copytree(ROOT / "tests" / "saved" / "format-1", Path("copy")) / "record.json"
    path.write_text(edit(json.loads(path.read_text())))
    with pytest.raises(InputError, match=words):
        replay("copy")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["trajectory.csv", "result.json", "summary.txt", "figure.png"])
@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_bytes(path.read_bytes().replace(b"3", b"4"))])
def test_a_file_that_was_edited_or_removed_is_named(name, harm, caplog):
    harm(solve(small(horizon=3, prey=30)).save("out") / name)
    with caplog.at_level(logging.INFO, "attofox"):
        assert replay("out").identical is False
    assert name in caplog.text and "identical" not in caplog.text


def test_check_decides_the_exit_code():
    table = solve(small(horizon=3)).save("out") / "trajectory.csv"
    table.write_bytes(table.read_bytes().replace(b"\n", b"\r\n"))  # as git on Windows does
    assert strict_json("replay", "out", "--check")["identical"] is True
    table.write_text(table.read_text().replace("20", "21"))
    assert strict_json("replay", "out")["identical"] is False
    assert attofox("replay", "out", "--check").returncode == 1


@pytest.mark.parametrize("verb", CALLS)
def test_an_option_of_the_wrong_type_gets_one_message(verb):
    call = CALLS[verb]()._call
    function = getattr(experiments, call.verb)
    given = call.options | ({"scenario": call.scenario} if "scenario" in inspect.signature(function).parameters else {})
    for name in call.options:
        for junk in ([[1]], {"r": [{}]}, 1j):
            with pytest.raises(InputError):
                function(**given | {name: junk})


@pytest.mark.parametrize("option", [{"vary": 7}, {"low": [1]}], ids=str)
def test_so_does_a_record_that_holds_one(option):
    path = experiments.analyse("small-patch").save("out") / "record.json"
    record = json.loads(path.read_text())
    path.write_text(json.dumps(record | {"options": record["options"] | option}))
    with pytest.raises(InputError, match="record in out cannot be repeated"):
        replay("out")
