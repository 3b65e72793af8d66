import re
from pathlib import Path

import pytest

from experiments import (
    load,
    load_scenario,
    replay,
    solve,
)
from meanfield import InputError

PATCHES = "Site;area (ha);K\n007;1;40\nwood;0,5;\n"


def scenario_with(links, patches=PATCHES):
    Path("in").mkdir(exist_ok=True)
    for name, text in {
        "p.csv": patches,
        "l.csv": links,
        "s.toml": 'patches = "p.csv"\nlinks = "l.csv"\nflight = 0.1\nhorizon = 3',
    }.items():
        Path("in", name).write_text(text)
    return load_scenario("in/s.toml")


@pytest.mark.parametrize(
    "links",
    [
        "from,to,share\n007,wood,0.25\nwood,007,1\n",
        "Source;Target;Share\n007;WOOD;0,25\nwood;007;1\n",
        ",007,wood\n007,,0.25\nwood,1,\n",
        "Shares\n\nfrom / to;wood;007\n007;0,25;-\nwood;0;1\n",
        '"007" "wood"\n"007" 0 0.25\n"wood" 1 0\n',
        "0,0.25\n1,0\n",
    ],
)
def test_links_as_rows_or_as_a_matrix(links):
    scenario = scenario_with(links)
    assert (scenario.names, scenario.each("area").tolist(), scenario.each("K").tolist()) == (
        ("007", "wood"),
        [1, 0.5],
        [40, 1000],
    )
    assert scenario.network.inward.toarray().T.tolist() == [[0, 0.25], [1, 0]]


@pytest.mark.parametrize(
    ("links", "patches", "words"),
    [
        ("from,to,share\n007,wood,0.5\nwood,moon,1\n", PATCHES, "l.csv, row 3: to = 'moon'"),
        (",007,wood\n007,0,1\nwood,0.7,0.7\n", PATCHES, "l.csv, row 3: with this share"),
        ("0,1,0\n1,0,0\n", PATCHES, "no square matrix"),
        ("0,1\n1,0\n", "name,K\na,1\na,2\n", "p.csv, row 3: the name 'a'"),
        ("0,1\n1,0\n", "name,K\na,1\nb,lots\nc,3\n", "p.csv, row 3: K = 'lots'"),
    ],
)
def test_a_fault_names_its_row(links, patches, words):
    with pytest.raises(InputError, match=re.escape(words)):
        scenario_with(links, patches)


def test_a_rule_or_a_total_is_no_patch():
    assert scenario_with("from,to,share\n1.0,2.0,1\n", "name,K\n-,-\na,1\nb,2\nTotal,3\n```\n").names == ("a", "b")


def test_a_saved_result_holds_the_content_and_keeps_the_names():
    solve(scenario_with("0,1\n1,0\n"), by_patch=True).save("out")
    Path("in/p.csv").unlink()
    assert replay("out").identical and load("out").tables["trajectory"].patch.tolist()[:2] == ["007", "wood"]
