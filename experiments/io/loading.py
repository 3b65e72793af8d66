"""Opening a saved result."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.io.formats import read_csv
from experiments.io.record import read_record
from meanfield import InputError, Scenario
from meanfield.scenario.text_files import decode, read_bytes


@dataclass(frozen=True, eq=False, repr=False)
class Saved:
    """A result as it lies on the disk."""

    scenario: Scenario
    record: dict[str, Any]
    result: dict[str, Any]  # what `--json` prints
    tables: dict[str, pd.DataFrame]
    summary: str

    def __repr__(self) -> str:
        return self.summary


def load(folder: str | os.PathLike) -> Saved:
    """Open a saved result without computing anything.

    >>> attofox.load(attofox.solve(horizon=5).save("kept")).scenario
    Scenario(horizon=5.0)
    """
    folder = Path(folder)
    call, record = read_record(folder)
    try:
        tables = {
            Path(name).stem: read_csv(folder / name, record["labels"].get(Path(name).stem, []))
            for name in record["digests"]
        }
        result = json.loads(read_bytes(folder / "result.json"))
    except (OSError, ValueError) as error:
        raise InputError(f"The result in {folder} is not whole: {error} Make it again with replay.") from None
    summary = decode(read_bytes(folder / "summary.txt"), folder / "summary.txt")
    return Saved(call.scenario, record, result, tables, summary.rstrip())
