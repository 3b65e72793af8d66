"""The report of `analyse` for one patch."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from experiments.batches.warnings import unused_draws_words
from experiments.common.blocks import Block, Grid
from experiments.common.formatting import number
from experiments.deterministic.analysis import EQUILIBRIUM_COLUMNS, Analysis
from experiments.reports.analyse.animal_types import composition_grid, equilibria_to_show, no_noise_words, search_words
from experiments.reports.analyse.bifurcations import BifurcationWords
from experiments.reports.equations import fate_words, unseen_sexes_words
from experiments.results import methods
from experiments.results.report import Captions, Panels, Report
from experiments.statistics.animal_types import species_with_types
from meanfield import Equilibrium
from meanfield.scenario.scenario import SPECIES
from meanfield.theory.closed_forms import closed_forms
from meanfield.theory.noise import noise_covers_animals
from meanfield.theory.type_equilibria import counts_by_type


class AnalysisReport(Report[Analysis]):
    """The regime, the equilibria, the textbook formulas, the predicted noise and any bifurcations."""

    def summary(self) -> list[Block]:
        """Return any scan of a key, and then the regime, the equilibria and the theory for the scenario itself."""
        fate = self.fate_words()
        if self.scenario.has_bad_years:
            fate += " That is in the average year."
        fate += f" The regime is called {self.result.regime}."
        scan: list[Block] = []
        if self._scan:
            key = self._scan.key
            scan = [self._scan.answer(), self._scan.grid()]
            fate = f"What follows is for the scenario's own value of {key}, {getattr(self.scenario, key):g}. {fate}"
        return [
            *scan,
            fate,
            unused_draws_words(self.scenario),
            unseen_sexes_words(self.scenario),
            self._equilibria_block(),
            *self._type_blocks(),
            self.noise_words(),
            self.shift_words(),
            self._formulas_grid(),
        ]

    def further_summary(self) -> list[Block]:
        return [*self._jacobian_sentences()]

    @cached_property
    def _scan(self) -> BifurcationWords | None:
        """The words and panels for the key that was varied, if any was."""
        return None if self.result.bifurcations is None else BifurcationWords(self.result, self.labels)

    def fate_words(self) -> str:
        """Return what the equations predict in the long run."""
        return fate_words(self.scenario, self.result.fate, self.labels)

    @property
    def _eigenvalues_noun(self) -> str:
        return "multipliers" if self.scenario.discrete else "eigenvalues"

    def _equilibria_block(self) -> Block:
        if not self.result.equilibria:
            return "No equilibrium was found." if self.scenario.has_types else "There is no isolated equilibrium."
        return self._equilibria_grid(self.labels.prey, self.labels.predators, self._eigenvalues_noun)

    def _equilibria_grid(self, prey_heading: str, predators_heading: str, eigenvalues_heading: str) -> Block:
        headings = [f"{prey_heading} at equilibrium", f"{predators_heading} at equilibrium", "stability"]
        headings += [eigenvalues_heading, *map(self.labels.with_time_unit, ("period of cycles", "damping time"))]
        rows = [_equilibrium_row(point) for point in equilibria_to_show(self.scenario, self.result.equilibria)]
        has_damping_time = any(row[-1] for row in rows)
        note = "In one damping time, a small disturbance shrinks to 37% of its size." if has_damping_time else ""
        return Grid([headings, *rows], note)

    def _type_blocks(self) -> list[Block]:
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

    def _formulas_grid(self) -> Block:
        formulas = closed_forms(self.scenario, self.labels)
        rows = [[quantity, formula, number(value, 6)] for quantity, formula, value in formulas]
        return Grid([["textbook result", "formula", "value here"], *rows]) if rows else ""

    def noise_words(self) -> str:
        """Return what the linear-noise approximation predicts, or why it predicts nothing."""
        noise = self.result.noise
        if not noise_covers_animals(self.scenario):
            return no_noise_words(self.scenario)
        if not noise:
            words = (
                "The size of chance fluctuations is not predicted, because there is no stable equilibrium with animals."
            )
            if self.scenario.has_weather:
                words += " Nor is the effect of the weather."
            return words
        prey_sd, predator_sd = np.sqrt(np.diag(noise.covariance))
        period = noise.period
        cycling = (
            f" They should keep cycling, with a period near {number(period, 3)} {self.labels.time_units}."
            if period
            else ""
        )
        centre = "stable equilibrium" if noise.equilibrium.predators else "equilibrium that is reached"
        words = (
            f"By chance, the numbers should fluctuate around the {centre} with standard deviations of "
            f"{number(prey_sd)} {self.labels.prey} and {number(predator_sd)} {self.labels.predators} (linear noise "
            f"approximation).{cycling}"
        )
        if self.scenario.has_sexes:
            words += " That includes chance in the ratio of the sexes."
        if self.scenario.has_weather:
            words += " That includes the weather, as a small disturbance."
        if any(self.scenario.catastrophe_mortality):
            words += " It counts only the mean mortality of the catastrophes, so the true fluctuations are larger."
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

        panels: Panels = self._scan.panels() if self._scan else {}
        panels["phase"] = phase_panel(self.result, self.labels)
        panels["response"] = response_panel(self.result, self.labels)
        return panels

    def captions(self) -> Captions:
        labels = self.labels
        captions = self._scan.captions() if self._scan else {}
        captions["phase"] = (
            "The phase plane of the equations, with the trajectory from the start and the equilibria. On a coloured "
            "line (a nullcline), one species neither grows nor declines."
        )
        captions["response"] = (
            f"The functional response: kills by one of the {labels.predators} against the number of {labels.prey}."
        )
        return captions

    def subject(self) -> str:
        return "equilibria and stability"

    def purpose(self) -> str:
        return f"analyse the deterministic equations for {methods.species_phrase(self.scenario)}"

    def method_sentences(self) -> list[str]:
        found = [
            f"The equations were {methods.clock_phrase(self.scenario)}. Equilibria were found numerically, and their "
            "stability from the eigenvalues of the Jacobian."
        ]
        if self.result.noise:
            found.append("Fluctuations around the equilibrium were predicted by the linear noise approximation.")
        if self._scan:
            key = methods.named_key(self._scan.key, self.labels)
            found.append(f"To find bifurcations, we also varied {key} from {self._scan.low:g} to {self._scan.high:g}.")
        return found

    def command_arguments(self) -> list[str]:
        arguments = self._arguments_without("vary", "low", "high")
        if self._scan:
            arguments += ["--vary", f"{self._scan.key}={self._scan.low!r}:{self._scan.high!r}"]
        return arguments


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
