"""The report of `analyse` for one patch."""

from __future__ import annotations

from typing import Any

import numpy as np

from experiments.batches.warnings import unused_draws_words
from experiments.common.formatting import grid, number, paragraphs
from experiments.deterministic.analysis import EQUILIBRIUM_COLUMNS, Analysis
from experiments.reports.analyse.animal_types import composition_grid, equilibria_to_show, no_noise_words, search_words
from experiments.reports.equations import fate_words, unseen_sexes_words
from experiments.results import methods
from experiments.results.report import Panels, Report
from experiments.statistics.animal_types import species_with_types
from meanfield import Equilibrium
from meanfield.scenario.scenario import SPECIES
from meanfield.theory.closed_forms import closed_forms
from meanfield.theory.noise import noise_covers_animals
from meanfield.theory.type_equilibria import counts_by_type


class AnalysisReport(Report[Analysis]):
    """The regime, the equilibria, the textbook formulas, the predicted noise and any bifurcations."""

    def summary(self) -> str:
        verdict = f"Regime: {self.result.regime}. {self.fate_words()}"
        if self.scenario.has_bad_years:
            verdict += " That is in the average year."
        return paragraphs(
            verdict,
            unused_draws_words(self.scenario),
            unseen_sexes_words(self.scenario),
            self._equilibria_block(),
            *self._type_blocks(),
            *self._jacobian_sentences(),
            self._formulas_grid(),
            self.noise_words(),
            self.shift_words(),
            *self._bifurcation_blocks(),
        )

    def fate_words(self) -> str:
        """Return what the equations predict in the long run."""
        return fate_words(self.scenario, self.result.fate, self.labels)

    @property
    def _eigenvalues_noun(self) -> str:
        return "multipliers" if self.scenario.discrete else "eigenvalues"

    def _equilibria_block(self) -> str:
        if not self.result.equilibria:
            return "No equilibrium was found." if self.scenario.has_types else "There is no isolated equilibrium."
        return self._equilibria_grid(self.labels.prey, self.labels.predators, self._eigenvalues_noun)

    def _equilibria_grid(self, prey_heading: str, predators_heading: str, eigenvalues_heading: str) -> str:
        headings = [prey_heading, predators_heading, "stability", eigenvalues_heading, "period", "damping time"]
        rows = [_equilibrium_row(point) for point in equilibria_to_show(self.scenario, self.result.equilibria)]
        return grid([headings, *rows])

    def _type_blocks(self) -> list[str]:
        """Return the types at each equilibrium that is shown, and what the search may have missed."""
        found = self.result.equilibria
        shown = equilibria_to_show(self.scenario, found)
        return [
            composition_grid(self.scenario, shown, self.labels),
            search_words(self.scenario, len(found) - len(shown)),
        ]

    def _jacobian_sentences(self) -> list[str]:
        """Return the Jacobian of each equilibrium of both species. With more classes it is too large to show."""
        sentences = []
        for point in self.result.equilibria:
            if point.prey and point.predators and point.state.shape == (2,):
                matrix = np.round(point.jacobian, 14) + 0.0  # the last term turns -0.0 into 0.0
                rows = ", ".join(f"[{left:.6g}, {right:.6g}]" for left, right in matrix)
                sentences.append(f"The Jacobian at ({number(point.prey)}, {number(point.predators)}) is [{rows}].")
        return sentences

    def _formulas_grid(self) -> str:
        formulas = closed_forms(self.scenario, self.labels)
        rows = [[quantity, formula, f"= {number(value, 6)}"] for quantity, formula, value in formulas]
        return grid(rows) if rows else ""

    def noise_words(self) -> str:
        """Return what the linear-noise approximation predicts, or why it predicts nothing."""
        noise = self.result.noise
        if not noise_covers_animals(self.scenario):
            return no_noise_words(self.scenario)
        if not noise:
            words = "Linear noise predicts nothing here: it needs a stable equilibrium with animals in it."
            if self.scenario.has_weather:
                words += " So it leaves out the weather too."
            return words
        prey_sd, predator_sd = np.sqrt(np.diag(noise.covariance))
        period = noise.period
        cycling = f", and keep cycling with a period near {number(period, 3)}" if period else ""
        centre = "stable equilibrium" if noise.equilibrium.predators else "equilibrium that is reached"
        words = (
            f"Noise. About the {centre}, individuals should vary with standard deviations of "
            f"{number(prey_sd)} {self.labels.prey} and {number(predator_sd)} {self.labels.predators}{cycling}."
        )
        if self.scenario.has_sexes:
            words += " That includes chance in the ratio of the sexes."
        if self.scenario.has_weather:
            words += " That includes the weather, as a small disturbance."
        if any(self.scenario.catastrophe_mortality):
            words += " It leaves out the catastrophes but for their mean mortality, so the true spread is wider."
        return words

    def shift_words(self) -> str:
        """Return how far chance moves the mean from the stable equilibrium, if that is predicted."""
        if self.result.shift is None:
            return ""
        prey, predators = (_signed(shift) for shift in self.result.shift)
        return (
            "Chance should move the mean of the surviving runs from the stable equilibrium by "
            f"{prey} {self.labels.prey} and {predators} {self.labels.predators}."
        )

    def _bifurcation_blocks(self) -> list[str]:
        """Return a sentence on the range that was scanned, and a grid of the changes in it."""
        changes = self.result.bifurcations
        if changes is None:
            return []
        options = self.call.options
        key = options["vary"]
        scan = f"{key} goes from {options['low']:g} to {options['high']:g}"
        if not changes:
            return [f"Nothing changes as {scan}."]
        labelled_kinds = {
            "loss of the prey": f"loss of the {self.labels.prey}",
            "loss of the predator": f"loss of the {self.labels.predator}",
        }
        key_heading = self.labels.with_time_unit(key) if key == "dt" else key
        rows = [[key_heading, "change", "below", "above"]]
        for change in changes:
            kind = labelled_kinds.get(change.kind, change.kind)
            rows.append([f"{change.value:.6g}", kind, change.below, change.above])
        return [f"As {scan}:", grid(rows)]

    def json(self) -> dict[str, Any]:
        result = self.result
        return {
            "regime": result.regime,
            "evidence": result.fate.evidence,
            "cycle": result.fate.cycle,
            "lyapunov": result.fate.lyapunov,
            "equilibria": [self._equilibrium_json(point) for point in result.equilibria],
            "noise": self._noise_json(),
            "shift": None if result.shift is None else dict(zip(SPECIES, result.shift, strict=True)),
            "closed_forms": [formula._asdict() for formula in closed_forms(self.scenario)],
            "bifurcations": result.bifurcations,
        }

    def _equilibrium_json(self, point: Equilibrium) -> dict[str, Any]:
        facts = {name: getattr(point, name) for name in (*EQUILIBRIUM_COLUMNS, "eigenvalues", "jacobian")}
        if self.scenario.has_types:
            counts = counts_by_type(self.scenario, point)
            facts["types"] = {
                species: [
                    {"name": name, "count": count} for name, count in zip(types.names, counts[species], strict=True)
                ]
                for species, types in species_with_types(self.scenario).items()
            }
        return facts

    def _noise_json(self) -> dict[str, Any]:
        noise = self.result.noise
        if not noise:
            return {"covariance": None, "covariance_per_area": None, "period": None}
        return {
            "covariance": noise.covariance,
            "covariance_per_area": noise.covariance / self.scenario.area,
            "period": noise.period,
        }

    def panels(self) -> Panels:
        from experiments.reports.analyse.panels import phase_panel, response_panel

        return {"phase": phase_panel(self.result, self.labels), "response": response_panel(self.result, self.labels)}

    def method_sentences(self) -> list[str]:
        sentences = [f"The deterministic equations were analysed {methods.clock_phrase(self.scenario)}."]
        if self._varied_key:
            sentences.append(f"We varied {self._varied_key}.")
        return sentences

    def value_sentences(self) -> list[str]:
        return methods.value_sentences(self.scenario, varied=bool(self._varied_key))

    @property
    def _varied_key(self) -> str | None:
        return self.call.options.get("vary")


def _equilibrium_row(point: Equilibrium) -> list[str]:
    """Return the cells of an equilibrium. They show two eigenvalues at most, and a conjugate pair counts as one."""
    leading = [value for value in point.eigenvalues if value.imag >= 0][:2]
    return [
        number(point.prey, 6),
        number(point.predators, 6),
        f"{point.stability} {point.kind}",
        ", ".join(_eigenvalue_text(value) for value in leading),
        number(point.period) if point.period else "",
        number(point.damping_time) if point.damping_time else "",
    ]


def _signed(shift: float) -> str:
    """Return a number of animals with its sign. Less than a millionth of one is only rounding."""
    shift = round(shift, 6) + 0.0  # the last term turns -0.0 into 0.0
    return f"+{number(shift, 3)}" if shift > 0 else number(shift, 3)


def _eigenvalue_text(value: complex) -> str:
    if value.imag:
        return f"{value.real:.6g} +/- {value.imag:.6g}i"
    return f"{value.real:.6g}"
