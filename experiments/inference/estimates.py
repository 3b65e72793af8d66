"""`estimate`: the three classic cage experiments."""

import inspect
from typing import Any

from experiments.arguments import checked
from experiments.inference.growth import growth
from experiments.inference.predation import predation
from experiments.inference.report import Estimate
from experiments.inference.reproduction import reproduction
from experiments.tables.reader import Data, Table
from meanfield.errors import choose
from meanfield.model.declared import KEYS

_EXPERIMENTS: dict[str, Any] = {"growth": growth, "predation": predation, "reproduction": reproduction}


@checked
def estimate(
    kind: str,
    data: Data,
    *,
    area: float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    **options: Any,
) -> Estimate:
    """Parameters from an experiment on `growth`, `predation` or `reproduction`, in a file or a data frame.

    The options are those of the command: `time`, `prey`, `count`, `dates` and `time_unit` for growth; `offered`,
    `killed`, `survivors`, `predators` and `duration` for predation; `prey`, `rate`, `b`, `handling` and `hill`
    for reproduction.
    """
    experiment = _EXPERIMENTS[choose("experiment", kind, _EXPERIMENTS)]
    known = list(inspect.signature(experiment).parameters)[2:]
    options = {choose("option", name, known): value for name, value in options.items()}
    area = None if area is None else KEYS["area"].check("area", area)
    return experiment(Table(data, sheet, decimal), area, **options)
