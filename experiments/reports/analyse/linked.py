"""The report of `analyse` for linked patches."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.batches.warnings import unused_draws_words
from experiments.common.blocks import Block
from experiments.deterministic.analysis import LinkedAnalysis, PatchKind
from experiments.reports.analyse.one_patch import AnalysisReport
from experiments.reports.equations import unseen_sexes_words
from experiments.results.report import Captions, Panels
from meanfield import Equilibrium
from meanfield.scenario.scenario import SPECIES
from meanfield.theory.linked_equilibria import MAX_DENSE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_KINDS_IN_SUMMARY = 8
MAX_KINDS_IN_FIGURE = 6
MAX_EIGENVALUES_IN_JSON = 20


class LinkedAnalysisReport(AnalysisReport):
    """The linked patches together, and then each kind of patch alone."""

    result: LinkedAnalysis

    def summary(self) -> list[Block]:
        """Return the regime and the equilibria of the linked patches, and then what each kind does alone."""
        result = self.result
        blocks: list[Block] = [
            f"{self.fate_words()} The regime is called {result.regime}.",
            unused_draws_words(self.scenario),
            unseen_sexes_words(self.scenario),
            self._equilibria_block(),
            *self._type_blocks(),
            self.shift_words(),
            "Chance fluctuations are predicted only for each patch on its own, as follows.",
        ]
        blocks += [self._kind_words(kind) for kind in result.patches[:MAX_KINDS_IN_SUMMARY]]
        if result._kind_count > MAX_KINDS_IN_SUMMARY:
            blocks.append(
                f"There are {result._kind_count:,} kinds of patch. "
                f"The tables and the JSON hold the first {len(result.patches):,}."
            )
        return blocks

    def _equilibria_block(self) -> Block:
        if not self.result.equilibria and self.scenario.has_types:
            return "No linked equilibrium was found."
        if not self.result.equilibria:
            return (
                "No linked equilibrium was found. "
                f"If the patches differ, one is sought only for up to {MAX_DENSE} patches."
            )
        return self._equilibria_grid(
            f"total {self.labels.prey}", f"total {self.labels.predators}", f"leading {self._eigenvalues_noun}"
        )

    def _kind_words(self, kind: PatchKind) -> str:
        """Return what one kind of patch would do with no links."""
        subject = f"Patch {kind.names[0]}"
        if len(kind.names) > 1:
            subject += f" and {len(kind.names) - 1:,} like it"
        founders = zip(SPECIES, kind.analysis.scenario.founders, strict=True)
        absent = [self.labels.species(species) for species, count in founders if not count]
        if absent:
            subject += f", which starts with no {' and no '.join(absent)}"
        report = AnalysisReport(kind.analysis)
        return f"{subject}, on its own with no links. {report.fate_words()} {report.noise_words()}"

    def json(self) -> dict[str, Any]:
        patches = [{"names": kind.names, **AnalysisReport(kind.analysis).json()} for kind in self.result.patches]
        return super().json() | {"patches": patches}

    def _equilibrium_json(self, point: Equilibrium) -> dict[str, Any]:
        """Return an equilibrium with its counts by patch, its leading eigenvalues, and no Jacobian."""
        by_type = point.state * self.scenario.each("area")
        counts = np.add.reduceat(by_type, [0, len(self.scenario.animal_types[0])])
        return super()._equilibrium_json(point) | {
            "by_patch": dict(zip(SPECIES, counts, strict=True)),
            "eigenvalues": point.eigenvalues[:MAX_EIGENVALUES_IN_JSON],
            "jacobian": None,
        }

    def panels(self) -> Panels:
        panels: Panels = {}
        for number, kind in enumerate(self.result.patches[:MAX_KINDS_IN_FIGURE], start=1):
            panels[f"phase_{number}"] = partial(self._draw_phase_plane, kind=kind)
        return panels

    def captions(self) -> Captions:
        return {
            f"phase_{number}": f"The phase plane of patch {kind.names[0]}, if it had no links to other patches."
            for number, kind in enumerate(self.result.patches, start=1)
        }

    def _draw_phase_plane(self, ax: Axes, kind: PatchKind) -> None:
        from experiments.figures.style import set_title
        from experiments.reports.analyse.panels import phase_panel

        draw = phase_panel(kind.analysis, self.labels)
        draw(ax)
        set_title(ax, f"Patch {kind.names[0]} on its own")
