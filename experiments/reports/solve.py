"""The report of `solve`."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from experiments.batches.warnings import unused_draws_words
from experiments.common.formatting import number, paragraphs
from experiments.common.lazy_pandas import pd
from experiments.deterministic.solve import Solution
from experiments.reports import landscapes
from experiments.reports.equations import audit_words, equations_name, type_audit_words, unseen_sexes_words
from experiments.results import methods
from experiments.results.report import Panels, Report
from experiments.statistics.animal_types import shares_of, species_with_types

_METHOD_NAMES = {
    "adaptive": "an adaptive solver",
    "euler": "Euler's method",
    "midpoint": "the midpoint method",
    "rk4": "RK4",
}


class SolutionReport(Report[Solution]):
    """Where the deterministic trajectory ends, and how low it goes on the way."""

    def printed_table(self) -> pd.DataFrame:
        """Return the counts over time."""
        return self.result.table

    def summary(self) -> str:
        return paragraphs(
            self._final_counts_sentence(),
            audit_words(self.scenario, self.result.trajectory, self.labels),
            "They show the average year." if self.scenario.has_bad_years else "",
            type_audit_words(self.scenario, self.result.trajectory, self.labels),
            unseen_sexes_words(self.scenario),
            unused_draws_words(self.scenario),
        )

    def _final_counts_sentence(self) -> str:
        """Return the last counts that are known. A trajectory has none after it passes the ceiling."""
        solved = self.result.trajectory
        last = np.isfinite(solved.prey).sum() - 1
        prey, predators = solved.counts[:, last]
        return (
            f"By {equations_name(self.scenario)}, there are {number(prey)} {self.labels.prey} and "
            f"{number(predators)} {self.labels.predators} at {self.labels.at(number(solved.time[last]))}."
        )

    def json(self) -> dict[str, Any]:
        solved = self.result.trajectory
        tables = self.result.tables
        facts = dict(tables["trajectory"].items())
        if self.scenario.linked:
            facts["patch_attofox"] = tables["patch_attofox"]
        if self.scenario.has_types:
            facts["type_attofox"] = tables["type_attofox"]
        return facts | {"method": solved.method, "attofox": solved.audit, "escaped_at": solved.escaped_at}

    def panels(self) -> Panels:
        """Return the totals against time, any types' shares, and for linked patches each species by patch and time."""
        from experiments.figures import animal_types, populations

        solved = self.result.trajectory
        title = "The map" if self.scenario.discrete else f"Differential equations ({solved.method})"
        panels: Panels = {
            "trajectory": partial(
                populations.solution,
                time=solved.time,
                counts=solved.counts,
                mvp=self.scenario.mvp,
                title=title,
                labels=self.labels,
            )
        }
        for species, types in species_with_types(self.scenario).items():
            assert solved.by_type is not None
            panels[f"types_{species}"] = partial(
                animal_types.shares_over_time,
                time=solved.time,
                types=types,
                species=species,
                labels=self.labels,
                equations=shares_of(solved.by_type[species]),
            )
        if self.scenario.linked:
            panels |= landscapes.panels(self.scenario, {"the equations": solved.by_patch}, labels=self.labels)
        return panels

    def method_sentences(self) -> list[str]:
        how = methods.clock_phrase(self.scenario)
        if not self.scenario.discrete:
            how += f", by {_METHOD_NAMES[self.result.trajectory.method]}"
        return [f"The deterministic equations were solved {how}."]
