"""A batch of runs on any engine: what is asked for, and what comes back."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.runs.patch_record import PatchRecord
from abm.runs.streams import Streams
from meanfield.scenario.scenario import Scenario


@dataclass(frozen=True)
class BatchRequest:
    """What an engine is asked to run. `model` is a subclass of `Patch`."""

    scenario: Scenario
    streams: Streams
    first: int  # the number of the first run
    patch_record: PatchRecord  # for the census of the patches
    model: Any = None


@dataclass(frozen=True)
class Batch:
    """Consecutive runs. In `outcomes`, whose columns `ledger` names, times are in the scenario's units."""

    counts: np.ndarray  # totals by run, species and sample; NaN where a run had stopped
    outcomes: np.ndarray
    patch_record: PatchRecord  # it has samples only for linked patches
