"""The results of `analyse`: equilibria, stability, regime and predicted noise, for one patch or for linked ones."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from experiments.common.lazy_pandas import pd
from experiments.results.result import Result
from experiments.statistics.animal_types import shares_of, species_with_types
from meanfield import Bifurcation, Equilibrium, Fate, Noise
from meanfield.theory.closed_forms import closed_forms
from meanfield.theory.type_equilibria import counts_by_type

EQUILIBRIUM_COLUMNS = ("prey", "predators", "stability", "kind", "period", "damping_time")  # each is an attribute
SPECTRUM_ROWS = 401
SPECTRUM_SPAN = 4  # the table of the spectrum ends at this multiple of the slowest mode's frequency


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Result):
    """What the equations do in the long run, as `analyse` returns it.

    Attributes
    ----------
    regime : str
        The name of the long-run behaviour from the scenario's start, such as "limit-cycle".
    fate : Fate
        That regime with its evidence, and the equilibrium or the cycle that is reached.
    equilibria : tuple of Equilibrium
        Every isolated equilibrium, with its stability.
    noise : Noise or None
        The predicted fluctuations of individuals, if there is a stable equilibrium with animals in it.
    shift : numpy.ndarray or None
        How far the mean numbers of prey and of predators lie above the stable equilibrium, among the runs that keep
        their species. It is None without such an equilibrium, and where `predict_gap` does not cover the scenario.
    bifurcations : list of Bifurcation or None
        Where the varied key changes the behaviour. It is None unless a key was varied.
    tables : dict of pandas.DataFrame
        `equilibria`, and where they apply `closed_forms`, `spectrum` and `bifurcations`. With types,
        `equilibrium_types` has each type's count and share at each equilibrium, which are numbered from 1.
    """

    _report_class = "experiments.reports.analyse.one_patch:AnalysisReport"

    equilibria: tuple[Equilibrium, ...]
    fate: Fate
    noise: Noise | None
    bifurcations: list[Bifurcation] | None
    shift: np.ndarray | None = dataclasses.field(default=None, kw_only=True)

    @property
    def regime(self) -> str:
        """The name of the long-run behaviour from the scenario's start."""
        return self.fate.regime

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"equilibria": self._equilibria_table()}
        formulas = closed_forms(self.scenario)
        if formulas:
            tables["closed_forms"] = pd.DataFrame(formulas)
        if self.noise:
            tables["spectrum"] = self._spectrum_table(self.noise)
        if self.bifurcations is not None:
            columns = [field.name for field in dataclasses.fields(Bifurcation)]
            tables["bifurcations"] = pd.DataFrame([vars(change) for change in self.bifurcations], columns=columns)
        if self.scenario.has_types:
            tables["equilibrium_types"] = self._types_table()
        return tables

    def _types_table(self) -> pd.DataFrame:
        """Return a row for each equilibrium and each type of a species that has types."""
        rows = []
        for number, point in enumerate(self.equilibria, start=1):
            counts = counts_by_type(self.scenario, point)
            for species, types in species_with_types(self.scenario).items():
                for name, count, share in zip(types.names, counts[species], shares_of(counts[species]), strict=True):
                    rows.append((number, species, name, count, share))
        return pd.DataFrame(rows, columns=["equilibrium", "species", "type", "count", "share"])

    def _equilibria_table(self) -> pd.DataFrame:
        """Return a row for each equilibrium, with its leading eigenvalue."""
        rows = []
        for point in self.equilibria:
            row = {name: getattr(point, name) for name in EQUILIBRIUM_COLUMNS}
            row["eigenvalue_real"] = point.eigenvalues[0].real
            row["eigenvalue_imaginary"] = point.eigenvalues[0].imag
            rows.append(row)
        return pd.DataFrame(rows, columns=[*EQUILIBRIUM_COLUMNS, "eigenvalue_real", "eigenvalue_imaginary"])

    def _spectrum_table(self, noise: Noise) -> pd.DataFrame:
        """Return each species' predicted power by frequency."""
        exponents = noise.equilibrium.exponents
        if self.scenario.has_types and exponents.imag.any():  # the shares of types may change far more slowly
            exponents = exponents[exponents.imag != 0]
        highest = SPECTRUM_SPAN * np.abs(exponents[0]) / (2 * np.pi)
        if self.scenario.discrete:
            highest = min(highest, 0.5 / self.scenario.dt)  # no cycle is shorter than two steps
        frequencies = np.linspace(0, highest, SPECTRUM_ROWS)
        prey, predators = noise.spectrum(frequencies)
        return pd.DataFrame({"frequency": frequencies, "prey": prey, "predators": predators})


class PatchKind(NamedTuple):
    """Patches with equal values, and the analysis of one of them with no links."""

    names: list[str]
    analysis: Analysis

    def __repr__(self) -> str:
        return f"PatchKind(first={self.names[0]!r}, patches={len(self.names)}, regime={self.analysis.regime!r})"


@dataclass(frozen=True, eq=False, repr=False)
class LinkedAnalysis(Analysis):
    """The `Analysis` of linked patches together. Its `noise` and `bifurcations` are None.

    Attributes
    ----------
    patches : list of PatchKind
        For each kind of patch, up to 200 of them, the `names` of its patches and the `analysis` of one with no links.
    tables : dict of pandas.DataFrame
        `equilibria` has those of the linked patches, and `patches_alone` those of each kind with no links.
    """

    _report_class = "experiments.reports.analyse.linked:LinkedAnalysisReport"

    patches: list[PatchKind]
    _kind_count: int  # including the kinds that were not analysed

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        rows = []
        for names, analysis in self.patches:
            kind = {"patch": names[0], "alike": len(names), "regime": analysis.regime}
            equilibria = analysis.table.to_dict("records") or [{}]  # a kind with no equilibrium still gets a row
            rows += [kind | equilibrium for equilibrium in equilibria]
        return super().tables | {"patches_alone": pd.DataFrame(rows)}
