"""`estimate`: the three classic cage experiments."""

import inspect
from typing import Any

from experiments.common.arguments import checked
from experiments.inference.grouped import Where, estimated
from experiments.inference.growth import growth
from experiments.inference.predation import predation
from experiments.inference.reproduction import reproduction
from experiments.io.spreadsheets.reader import Data
from meanfield.errors import choose
from meanfield.scenario.declaration import KEYS

_EXPERIMENTS: dict[str, Any] = {"growth": growth, "predation": predation, "reproduction": reproduction}


@checked
def estimate(
    kind: str,
    data: Data,
    *,
    area: float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    where: Where = (),
    by: str | None = None,
    pool: bool = False,
    **options: Any,
) -> Any:
    """Parameters from an experiment on `growth`, `predation` or `reproduction`, in a file or a data frame.

    The options are those of the command: `time`, `prey`, `count`, `dates` and `time_unit` for growth; `offered`,
    `killed`, `survivors`, `predators`, `duration`, `killed_as` and `replaced` for predation; `prey`, `rate`, `b`,
    `handling` and `hill`
    for reproduction. `where` picks rows, `by` gives `groups` with an estimate for each, and `pool` joins them.

    >>> trial = {"offered": [100], "killed": [60]}
    >>> round(attofox.estimate("predation", trial, predators=1, duration=2).parameters["b"], 4)
    0.4581
    """
    experiment = _EXPERIMENTS[choose("experiment", kind, _EXPERIMENTS)]
    known = list(inspect.signature(experiment).parameters)[2:]
    options = {choose("option", name, known): value for name, value in options.items()}
    area = None if area is None else KEYS["area"].check("area", area)
    return estimated(lambda table: experiment(table, area, **options), data, sheet, decimal, encoding, where, by, pool)
