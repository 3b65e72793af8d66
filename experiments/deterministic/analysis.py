"""Equilibria, stability, regime and predicted noise as a result."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from experiments.common.formatting import grid, number, paragraphs
from experiments.common.lazy_pandas import pd
from experiments.reports.equations import fate_words
from experiments.results.report import Panels
from experiments.results.result import Result
from experiments.statistics.draws import unused_draws_words
from meanfield import Bifurcation, Equilibrium, Fate, Noise
from meanfield.theory.closed_forms import closed_forms

_TRAITS = ("prey", "predators", "stability", "kind", "period", "damping_time")


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Result):
    """`bifurcations` is None unless a key was varied."""

    equilibria: tuple[Equilibrium, ...]
    fate: Fate
    noise: Noise | None
    bifurcations: list[Bifurcation] | None

    @property
    def regime(self) -> str:
        return self.fate.regime

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        rows = [
            {name: getattr(point, name) for name in _TRAITS}
            | {"eigenvalue_real": point.eigenvalues[0].real, "eigenvalue_imaginary": point.eigenvalues[0].imag}
            for point in self.equilibria
        ]
        tables = {"equilibria": pd.DataFrame(rows, columns=[*_TRAITS, "eigenvalue_real", "eigenvalue_imaginary"])}
        if forms := closed_forms(self.scenario):
            tables["closed_forms"] = pd.DataFrame(forms)
        if self.noise:
            reach = 4 * np.abs(self.noise.equilibrium.exponents[0]) / (2 * np.pi)
            frequency = np.linspace(0, min(reach, 0.5 / self.scenario.dt) if self.scenario.discrete else reach, 401)
            prey, predators = self.noise.spectrum(frequency)
            tables["spectrum"] = pd.DataFrame({"frequency": frequency, "prey": prey, "predators": predators})
        if self.bifurcations is not None:
            columns = [field.name for field in dataclasses.fields(Bifurcation)]
            tables["bifurcations"] = pd.DataFrame(map(vars, self.bifurcations), columns=columns)
        return tables

    def _facts(self) -> dict[str, Any]:
        noise, names = self.noise, (*_TRAITS, "eigenvalues", "jacobian")
        return {
            "regime": self.regime,
            "evidence": self.fate.evidence,
            "cycle": self.fate.cycle,
            "lyapunov": self.fate.lyapunov,
            "equilibria": [{name: getattr(point, name) for name in names} for point in self.equilibria],
            "noise": {
                "covariance": noise and noise.covariance,
                "covariance_per_area": noise and noise.covariance / self.scenario.area,
                "period": noise and noise.period,
            },
            "closed_forms": [form._asdict() for form in closed_forms(self.scenario)],
            "bifurcations": self.bifurcations,
        }

    def _summary(self) -> str:
        header = ["prey", "predators", "stability", "multipliers" if self.scenario.discrete else "eigenvalues"]
        rows = [[*header, "period", "damping time"], *map(equilibrium_row, self.equilibria)]
        forms = [[form.quantity, form.formula, f"= {number(form.value, 6)}"] for form in closed_forms(self.scenario)]
        return paragraphs(
            f"Regime: {self.regime}. {fate_words(self.scenario, self.fate)}"
            + " That is in the average year." * self.scenario.has_bad_years,
            unused_draws_words(self.scenario),
            grid(rows) if self.equilibria else "There is no isolated equilibrium.",
            *(
                _jacobian(point)
                for point in self.equilibria
                if point.prey and point.predators and point.state.shape == (2,)
            ),
            grid(forms) if forms else "",
            self._noise_words(),
            *self._bifurcation_words(),
        )

    def _noise_words(self) -> str:
        if self.scenario.linked:
            return "Linear noise is worked out for each patch on its own, and not for the linked patches."
        if not self.noise:
            return (
                "Linear noise predicts nothing here: it needs a stable equilibrium with animals in it."
                + " So it leaves out the weather too." * self.scenario.has_weather
            )
        prey, predators = (number(sd) for sd in np.sqrt(np.diag(self.noise.covariance)))
        period = self.noise.period
        cycling = f", and keep cycling with a period near {number(period, 3)}" if period else ""
        point = "stable equilibrium" if self.noise.equilibrium.predators else "equilibrium that is reached"
        return (
            f"Noise. About the {point}, individuals should vary with standard deviations of {prey} prey "
            f"and {predators} predators{cycling}."
            + " That includes the weather, as a small disturbance." * self.scenario.has_weather
            + " It leaves out the catastrophes but for their average toll, so the true spread is wider."
            * any(self.scenario.catastrophe_mortality)
        )

    def _bifurcation_words(self) -> list[str]:
        if self.bifurcations is None:
            return []
        key, low, high = (self._call.options[name] for name in ("vary", "low", "high"))
        if not self.bifurcations:
            return [f"Nothing changes as {key} goes from {low:g} to {high:g}."]
        rows = [[f"{b.value:.6g}", b.kind, b.below, b.above] for b in self.bifurcations]
        return [f"As {key} goes from {low:g} to {high:g}:", grid([[key, "change", "below", "above"], *rows])]

    def _panels(self) -> Panels:
        from experiments.deterministic.portrait import panels

        return panels(self.scenario, self.table)


def equilibrium_row(point: Equilibrium) -> list[str]:
    upper = [value for value in point.eigenvalues if value.imag >= 0][:2]
    values = ", ".join(f"{v.real:.6g}" + (f" +/- {v.imag:.6g}i" if v.imag else "") for v in upper)
    times = [number(time) if time else "" for time in (point.period, point.damping_time)]
    return [number(point.prey, 6), number(point.predators, 6), f"{point.stability} {point.kind}", values, *times]


def _jacobian(point: Equilibrium) -> str:
    rows = ", ".join(f"[{row[0]:.6g}, {row[1]:.6g}]" for row in np.round(point.jacobian, 14) + 0.0)
    return f"The Jacobian at ({number(point.prey)}, {number(point.predators)}) is [{rows}]."
