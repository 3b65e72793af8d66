"""The command that a question offers is a sensible one."""

from pathlib import Path

import pytest
from helpers import ROOT

from experiments.io.spreadsheets.questions import Unanswered
from experiments.io.spreadsheets.reader import Table
from experiments.io.spreadsheets.series import read_series

INPUTS = ROOT / "tests" / "inputs"


def read(data, lenient=False, **species):
    if isinstance(data, str):
        Path("data.csv").write_text(data)
        data = "data.csv"
    table = Table(data)
    with table.gathering():
        counts = read_series(table, {"prey": None, "predators": None} | species, None, None, None, None, None, lenient)
    return counts


def offered(data, **options):
    with pytest.raises(Unanswered) as question:
        read(data, **options)
    return " ".join(question.value.options)


def test_a_standard_error_is_no_second_species():
    path = INPUTS / "count-and-se.csv"
    assert offered(path, prey="N") == "--set predators=0"
    assert offered(path) == "--prey N --set predators=0"
    assert offered(path, predators="N") == "--stochastic"
    counts = read(path, lenient=True, prey="N")
    assert counts.prey[0] == 41
    assert counts.predators.isna().all()


def test_netlogo_steps_are_the_time():
    assert read(INPUTS / "run-number.csv").time.tolist() == list(range(12))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("run,prey,predators\n1,5,2\n1,9,3\n1,7,4\n", "--time COLUMN"),
        ("run,tick,prey,predators\n1,0,5,2\n1,1,9,3\n1,2,7,4\n", "--time tick"),
        ("cover,sd,prey,predators\n3,1,5,2\n9,2,9,3\n4,3,7,4\n", "--time COLUMN"),
        ("time,start,wolves,sheep\n0,500,2,50\n1,500,3,60\n2,500,4,40\n", "--prey sheep --predators wolves"),
        ("time,prey,run\n0,5,1\n1,9,1\n2,7,1\n", "--set predators=0"),
        ("time,se,cv\n0,5,1\n1,9,2\n2,7,3\n", "--prey COLUMN --predators COLUMN"),
        ("time,species,count\n0,prey,1\n1,prey,2\n2,prey,3\n", "--set predators=0"),
        ("time,first prey,count prey,predators\n0,9,9,2\n1,9,7,3\n2,9,4,4\n", "--prey count prey"),
    ],
)
def test_only_a_plausible_column_is_offered(text, options):
    assert offered(text) == options
