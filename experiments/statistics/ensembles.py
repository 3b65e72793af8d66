"""All that is kept of an ensemble's runs."""

from dataclasses import dataclass

import numpy as np

from experiments.statistics.animal_types import TypeStatistics
from experiments.statistics.moments import Moments
from experiments.statistics.patches import PatchStatistics
from experiments.statistics.risks import Outcomes


@dataclass(frozen=True, eq=False, repr=False)
class EnsembleStatistics:
    """The sums over many runs. Their size does not grow with the number of runs times the number of steps."""

    all_runs: Moments
    living_runs: Moments  # at each sample, over the runs in which both species live
    outcomes: Outcomes  # a row for each run
    paths: np.ndarray  # the counts in the first runs: by run, species and sample
    patches: PatchStatistics | None  # only for linked patches
    types: TypeStatistics | None = None  # only if a species has types

    def __repr__(self) -> str:
        return f"<Statistics of {len(self.outcomes.rows):,} runs, with the first {len(self.paths):,} kept whole>"
