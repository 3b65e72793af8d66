"""The result of `study`."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from experiments.results.result import Result
from experiments.studies.catalogue import load_study
from experiments.studies.context import StudyResults
from meanfield.scenario.labels import PLAIN_LABELS


@dataclass(frozen=True, eq=False, repr=False)
class Study(Result):
    """The outcome of a ready-made experiment.

    Attributes
    ----------
    name : str
        The study's name in `STUDIES`.
    table : pandas.DataFrame
        What the study measured. Its columns depend on the study.
    measures : dict
        The numbers behind the findings that are not in the table, such as the exponent of a fitted power law.
    findings : list of str
        Sentences that are worked out from those numbers.
    """

    _report_class = "experiments.studies.report:StudyReport"

    name: str
    _results: StudyResults

    @property
    def findings(self) -> list[str]:
        """What the study found. Like the JSON, these sentences say "prey" and "predators" whatever their names."""
        return load_study(self.name).findings(self._results, PLAIN_LABELS)

    @property
    def measures(self) -> dict[str, Any]:
        """The numbers behind the findings that are not in the table."""
        return self._results.measures

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The table `study`, and then any others that the study makes."""
        return {"study": self._results.table, **self._results.other_tables}
