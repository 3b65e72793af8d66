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
from meanfield.scenario.text_files import read_bytes, read_text


@dataclass(frozen=True, eq=False, repr=False)
class Saved:
    """A result as it lies on the disk. Printing it shows its summary.

    Attributes
    ----------
    scenario : Scenario
        The scenario that the result was computed for.
    record : dict
        The content of `record.json`: the verb, its options, the seed and the versions of the packages.
    result : dict
        The content of `result.json`, which is what `--json` prints.
    tables : dict of str to pandas.DataFrame
        The result's tables, by the name of each file without `.csv`.
    summary : str
        The summary that the command printed.
    """

    scenario: Scenario
    record: dict[str, Any]
    result: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    summary: str

    def __repr__(self) -> str:
        return self.summary


def load(folder: str | os.PathLike) -> Saved:
    """Open a saved result without computing anything.

    Parameters
    ----------
    folder : str or path
        A folder that a command, or a result's `save` method, has written. It may come from an earlier release.

    Returns
    -------
    Saved
        The scenario, the record, the numbers, the tables and the summary, as they were saved.

    Raises
    ------
    InputError
        If the folder holds no finished result, or one of its files is missing or damaged.

    See Also
    --------
    replay : Compute a saved result again.

    Examples
    --------
    >>> folder = attofox.solve(horizon=5).save("kept")
    >>> saved = attofox.load(folder)
    >>> saved.scenario
    Scenario(horizon=5.0)
    >>> saved.record["verb"]
    'solve'
    """
    folder = Path(folder)
    if folder.is_file():
        raise InputError(f"{folder} is a file, and load opens the folder of a saved result. For a report, use replay.")
    call, record = read_record(folder)
    names_of_types = ["type"] if call.scenario.animals_differ else []
    tables = {}
    try:
        for file_name in record["digests"]:  # these are the digests of the tables
            name = Path(file_name).stem
            tables[name] = read_csv(folder / file_name, record["labels"].get(name, []), always_text=names_of_types)
        result = json.loads(read_bytes(folder / "result.json"))
    except (OSError, ValueError) as error:
        raise InputError(f"The result in {folder} is not whole: {error} Make it again with replay.") from None
    summary = read_text(folder / "summary.txt").rstrip()
    return Saved(call.scenario, record, result, tables, summary)
