"""The report of `solve`."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from experiments.batches.warnings import unused_draws_words
from experiments.common.blocks import Block
from experiments.common.formatting import number
from experiments.common.lazy_pandas import pd
from experiments.deterministic.solve import Solution
from experiments.reports import landscapes
from experiments.reports.animal_types import type_captions
from experiments.reports.equations import audit_words, equations_name, type_audit_words, unseen_sexes_words
from experiments.results import methods
from experiments.results.report import Captions, Panels, Report
from experiments.statistics.animal_types import shares_of, species_with_types
from meanfield.scenario.scenario import SPECIES

_METHOD_NAMES = {
    "adaptive": "an adaptive solver",
    "euler": "Euler's method",
    "midpoint": "the midpoint method",
    "rk4": "the fourth-order Runge-Kutta method",
}


class SolutionReport(Report[Solution]):
    """Where the deterministic trajectory ends, and how low it goes on the way."""

    def printed_table(self) -> pd.DataFrame:
        """Return the counts over time."""
        return self.result.table

    def summary(self) -> list[Block]:
        return [
            self._final_counts_sentence(),
            audit_words(self.scenario, self.result.trajectory, self.labels),
            "The equations show the average year." if self.scenario.has_bad_years else "",
            type_audit_words(self.scenario, self.result.trajectory, self.labels),
            unseen_sexes_words(self.scenario),
            unused_draws_words(self.scenario),
        ]

    def _final_counts_sentence(self) -> str:
        """Return the last counts that are known. A trajectory has none after it passes the ceiling."""
        solved = self.result.trajectory
        last = np.isfinite(solved.prey).sum() - 1
        prey, predators = solved.counts[:, last]
        return (
            f"At {self.labels.at(number(solved.time[last]))}, {equations_name(self.scenario)} give {number(prey)} "
            f"{self.labels.prey} and {number(predators)} {self.labels.predators}."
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
        title = "Difference equations" if self.scenario.discrete else f"Differential equations ({solved.method})"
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

    def captions(self) -> Captions:
        labels = self.labels
        captions = {
            "trajectory": f"The numbers of {methods.species_phrase(self.scenario)} in the equations, over time."
        }
        for species in SPECIES:
            captions[f"types_{species}"] = type_captions(labels)[f"{species}_types"]
        return captions | landscapes.captions(labels)

    def subject(self) -> str:
        return "solution of the equations"

    def purpose(self) -> str:
        return f"solve the deterministic equations for {methods.species_phrase(self.scenario)}"

    def method_sentences(self) -> list[str]:
        how = f"{methods.horizon_phrase(self.scenario)} {methods.clock_phrase(self.scenario)}"
        method = self.result.trajectory.method
        if not self.scenario.discrete:
            how += f", by {_METHOD_NAMES[method]}"
            if method != "adaptive":
                how += f" with steps of {self.labels.duration(self.scenario.dt)}"
        return [f"The equations were solved {how}."]
