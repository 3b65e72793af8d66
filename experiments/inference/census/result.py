"""What the plain fit and the stochastic fit have in common."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from experiments.inference.census.forms import FITTABLE, WEATHER_KEYS
from experiments.inference.census.problem import CensusProblem
from experiments.inference.census.request import FitRequest
from experiments.inference.result import Estimate, FileRemarks
from experiments.io.scenarios import save_scenario
from meanfield.scenario.scenario import SPECIES


class FitInputs(NamedTuple):
    """All that either kind of fit starts from."""

    request: FitRequest
    counts: pd.DataFrame  # as they were read, before any scaling
    file_remarks: FileRemarks
    problem: CensusProblem
    held: dict[str, float]  # the values to list beside the estimates


class CensusOutline(NamedTuple):
    """The size of a census, and what needed special treatment in it."""

    counts: int
    zeros: dict[str, int]  # for each species that has any
    detection_limits: dict[str, float]  # under log-normal errors, a zero stands for less than this
    has_uneven_times: bool
    has_counts_between_steps: bool  # of length dt

    @classmethod
    def of(cls, problem: CensusProblem) -> "CensusOutline":
        """Return the outline of a problem's census."""
        gaps = np.diff(np.unique(problem.times))
        steps = problem.times / problem.base.dt
        zeros = problem.is_zero.sum(axis=1).tolist()
        return cls(
            counts=int(problem.is_counted.sum()),
            zeros={name: number for name, number in zip(SPECIES, zeros, strict=True) if number},
            detection_limits=dict(zip(SPECIES, problem.detection_limits.tolist(), strict=True)),
            has_uneven_times=bool(np.ptp(gaps) > 1e-6 * gaps.max()),
            has_counts_between_steps=bool(np.abs(steps - np.round(steps)).max() > 1e-6),
        )


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Estimate):
    """A model that was fitted to a census.

    Attributes
    ----------
    parameters, intervals, details, warnings, notes
        As for every `Estimate`.
    scenario : Scenario
        The fitted scenario, which lasts as long as the census. It starts at the first count or, if the fit is
        stochastic, at the last.
    outline : CensusOutline
        The number of counts and of zeros, and whether their times are regular.
    """

    _request: FitRequest
    outline: CensusOutline

    def save_scenario(self, path: str | os.PathLike, overwrite: bool = False) -> Path:
        """Write the whole fitted scenario. Warnings that it does not carry as a key become comments."""
        return save_scenario(self.scenario, path, overwrite, title=self._plain_report().scenario_title())

    def _without_unused_series(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a table without its column of series, if the user named none."""
        if self._call.options["series"]:
            return table
        return table.drop(columns="series")


def listed_parameters(values: dict[str, float]) -> dict[str, float]:
    """Return the values of scenario keys, sorted as every fit lists them."""
    return {key: values[key] for key in (*FITTABLE, *WEATHER_KEYS) if key in values}
