"""A batch of runs on any engine: what is asked for, and what comes back."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.runs.patch_record import PatchRecord
from abm.runs.streams import Streams
from abm.runs.type_record import TypeRecord
from meanfield.scenario.run_draws import RunDraws
from meanfield.scenario.scenario import Scenario


@dataclass(frozen=True)
class BatchRequest:
    """What an engine is asked to run."""

    scenario: Scenario
    streams: Streams
    first: int  # the number of the first run
    patch_record: PatchRecord  # the engine adds the counts of linked patches to this
    model: Any = None  # a user's subclass of `Patch`
    type_record: TypeRecord | None = None  # if there is one, the engine fills in the types and the sexes
    draws: RunDraws | None = None  # if there are any, each run takes its values of the uncertain keys from these


@dataclass(frozen=True)
class Batch:
    """The results of consecutive runs."""

    counts: np.ndarray  # totals by run, species and sample; NaN where a run had stopped
    outcomes: np.ndarray  # by run and by the columns that `run_record` names, with times in the scenario's units
    patch_record: PatchRecord  # it has samples only for linked patches
    type_record: TypeRecord | None = None  # only where the animals differ
