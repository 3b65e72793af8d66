import errno
import os
import tempfile
from pathlib import Path

import pytest
from helpers import invoke, small

from experiments import compare, load, solve
from experiments.io import folders
from meanfield import InputError

SMALL = small(horizon=10)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.slow
def test_a_result_is_replaced_only_when_asked_and_then_wholly():
    compare(SMALL, runs=5, seed=1).save("out")
    Path("out/mine.txt").write_text("my notes")
    before = contents("out")
    with pytest.raises(InputError, match="--overwrite"):
        solve(SMALL).save("out")
    assert contents("out") == before
    solve(SMALL).save("out", overwrite=True)
    assert {"mine.txt", "trajectory.csv"} < set(contents("out")) and "timeseries.csv" not in contents("out")


@pytest.mark.slow
def test_a_full_disk_leaves_the_old_result_as_it_was(monkeypatch):
    solve(SMALL).save("out")
    before, written = contents("out"), []

    def fill_up(descriptor):
        written.append(descriptor)
        if len(written) > 3:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fill_up)
    with pytest.raises(InputError, match="No space left"):
        solve().save("out", overwrite=True)
    assert contents("out") == before


def held_open(monkeypatch, name, methods):
    """A stand-in for Windows, where a file that a spreadsheet has open can be neither moved nor written."""
    for method in methods:
        real = getattr(Path, method)

        def refusing(path, *given, real=real, method=method, **named):
            touched = [path.name, *(Path(other).name for other in given if method == "replace")]
            if name in touched and (method == "replace" or given[:1] == ("r+b",)):
                raise PermissionError(errno.EACCES, "The file is in use")
            return real(path, *given, **named)

        monkeypatch.setattr(Path, method, refusing)


@pytest.mark.slow
@pytest.mark.parametrize("methods", [("replace", "open"), ("replace",)], ids=["from the start", "during the work"])
def test_a_table_that_is_open_in_a_spreadsheet_is_named_and_nothing_is_lost(monkeypatch, methods):
    compare(SMALL, runs=5, seed=1).save("out")
    before = contents("out")
    held_open(monkeypatch, "risks.csv", methods)
    with pytest.raises(InputError, match=r"risks\.csv: another program") as refusal:
        invoke("solve", "--out", "out", "--overwrite")
    assert contents("out") == before
    if "open" not in methods:
        assert "solve-001" in str(refusal.value) and "trajectory" in load("attofox-results/solve-001").tables


def test_a_folder_without_write_permission_is_tried_once(monkeypatch):
    tries = []

    def refuse(path, *given, **named):
        tries.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(Path, "open", refuse)
    monkeypatch.setattr(tempfile, "_get_candidate_names", pytest.fail)
    with pytest.raises(InputError, match="Cannot write to out"):
        folders.check(Path("out"))
    assert len(tries) == 1
