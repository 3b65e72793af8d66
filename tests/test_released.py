"""Whatever a release offered is still there."""

import json

import pytest
from helpers import ROOT
from surface import PARTS, is_documented

RELEASES = [json.loads(path.read_text()) for path in (ROOT / "tests" / "released").iterdir()]


@pytest.mark.parametrize("part", PARTS)
def test_names_signatures_options_and_json_keys_stay(part):
    pinned = {name for release in RELEASES for name in release.get(part, ())}
    now = set(PARTS[part]())
    now |= {name[:end] for name in now if name.startswith("table ") for end, mark in enumerate(name) if mark == ","}
    assert pinned and not pinned - now  # a table may gain columns at its end


def test_a_new_release_pins_only_what_the_manual_documents():
    assert is_documented("meanfield.Scenario.founders") and is_documented("experiments.compare(runs=1000)")
    assert not is_documented("meanfield.Scenario.tolls") and not is_documented("result.worded")
