"""A sweep that is long enough to be stopped half way."""

import sqlite3
from contextlib import closing, suppress

from helpers import small

SMALL = small(horizon=10)
VARY, RUNS = ["C=1.5:4:6", "K=30:50:5"], 4100
LONG = f"sweep small-patch --set horizon=100 --vary {VARY[0]} --vary {VARY[1]} --runs {RUNS} --seed 5 --out out".split()


def saved_chunks():
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect("file:out/.work/pieces.sqlite?mode=ro", uri=True)) as database,
    ):
        return database.execute("SELECT COUNT(*) FROM pieces").fetchone()[0]
    return 0
