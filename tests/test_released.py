"""Whatever a release offered is still there."""

import json

import pytest
from helpers import ROOT
from surface import PARTS

RELEASES = [json.loads(path.read_text()) for path in (ROOT / "tests" / "released").iterdir()]


@pytest.mark.parametrize("part", PARTS)
def test_names_signatures_options_and_json_keys_stay(part):
    pinned = {name for release in RELEASES for name in release.get(part, ())}
    now = set(PARTS[part]())
    now |= {name[:end] for name in now if name.startswith("table ") for end, mark in enumerate(name) if mark == ","}
    assert pinned and not pinned - now  # a table may gain columns at its end
