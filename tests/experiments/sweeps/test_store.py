import sqlite3
from pathlib import Path, PureWindowsPath

import pytest

from experiments.sweeps import store


def test_a_windows_network_path_is_not_turned_into_a_uri(monkeypatch):
    """SQLite takes the server in file://server/share for an authority, and rejects it."""
    monkeypatch.setattr(sqlite3, "connect", lambda address, uri=False: (address, uri))
    path = r"\\server\share\my sweep\pieces.sqlite"
    assert store._connect(PureWindowsPath(path), can_lock=True) == (path, False)


@pytest.mark.parametrize("can_lock", [True, False])
@pytest.mark.parametrize("name", ["file:odd", "50% of #1?mode=ro"])
def test_a_folder_whose_name_looks_like_a_uri_keeps_its_chunks(monkeypatch, name, can_lock):
    monkeypatch.setattr(store, "_can_lock", lambda folder: can_lock)
    with store.open_store(Path(name), overwrite=False) as chunks:
        chunks.add(store.Chunk(0, 0, {"runs": 1}))
    assert Path(name, store.STORE).is_file()
    with store.open_store(Path(name), overwrite=False) as chunks:
        assert chunks.contents(0) == [{"runs": 1}]
