"""What `analyse --vary` adds: where the regime changes, in words and as a bifurcation diagram."""

from __future__ import annotations

from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.common.blocks import Grid
from experiments.common.formatting import listed, number
from experiments.common.lazy_pandas import pd
from experiments.common.regimes import regime_name, regime_phrase
from experiments.deterministic.analysis import Analysis
from experiments.results.report import Captions, Panels
from meanfield import InputError
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from experiments.figures.sweeps import Stripe

MOST_CHANGES_IN_ANSWER = 3
DIAGRAM_VALUES = 40  # of the key, at which the range of any cycle is found
_WIDEST_LINEAR_RANGE = 20  # a range whose ends differ by a larger factor gets a log axis
_CYCLING_REGIMES = ("neutral-cycles", "limit-cycle", "chaos", "predators-lost")  # prey may cycle on their own
_TEXTBOOK_NAMES = {"loss of the prey": "transcritical", "loss of the predator": "transcritical"}


class BifurcationWords:
    """Presents the scan of one key."""

    def __init__(self, result: Analysis, labels: Labels) -> None:
        self.result = result
        self.labels = labels
        self.changes = result.bifurcations or []
        options = result._call.options
        self.key: str = options["vary"]
        self.low: float = options["low"]
        self.high: float = options["high"]

    def answer(self) -> str:
        """Return where the regime changes, and from what to what."""
        scan = f"{self.key} rises from {self.low:g} to {self.high:g}"
        changes = [change for change in self.changes if change.below != change.above]
        if not changes:
            regime = regime_phrase(self._theory_at(self.low)["regime"], self.labels)
            return f"The regime does not change as {scan}: the equations give {regime} throughout."
        places = listed(number(change.value) for change in changes)
        if len(changes) > MOST_CHANGES_IN_ANSWER:
            return f"The regime changes {len(changes)} times as {scan}: at {self.key} = {places}."
        steps = [f"to {regime_phrase(change.above, self.labels)} at {number(change.value)}" for change in changes]
        if len(changes) == 1:
            steps = [f"to {regime_phrase(changes[0].above, self.labels)}"]
        first = regime_phrase(changes[0].below, self.labels)
        return f"The regime changes at {self.key} = {places}. As {scan}, it goes from {first} {listed(steps)}."

    def grid(self) -> Grid | str:
        """Return a row for each bifurcation, or "" if there is none."""
        if not self.changes:
            return ""
        labels = self.labels
        key_heading = labels.with_time_unit(self.key) if self.key == "dt" else self.key
        rows = [[f"value of {key_heading}", "kind of bifurcation", "regime below that value", "regime above it"]]
        for change in self.changes:
            regimes = [regime_name(regime, labels) for regime in (change.below, change.above)]
            rows.append([f"{change.value:.6g}", _TEXTBOOK_NAMES.get(change.kind, change.kind), *regimes])
        return Grid(rows)

    def panels(self) -> Panels:
        """Return each species' bifurcation diagram."""
        return {f"{species}_bifurcations": partial(self._draw, species=species) for species in SPECIES}

    def captions(self) -> Captions:
        return {
            f"{species}_bifurcations": (
                f"Bifurcation diagram of the {self.labels.species(species)}: their equilibria, and the range of any "
                f"lasting cycle, against {self.key}. The background colour gives the regime."
            )
            for species in SPECIES
        }

    def _draw(self, ax: Axes, species: str) -> None:
        from experiments.figures.sweeps import bifurcation_diagram

        bifurcation_diagram(ax, self._cycles, self._branches, self.key, species, self.labels, self._stripes)

    @cached_property
    def _values(self) -> np.ndarray:
        is_wide = 0 < _WIDEST_LINEAR_RANGE * self.low < self.high
        spacing = np.geomspace if is_wide else np.linspace
        return spacing(self.low, self.high, DIAGRAM_VALUES)

    def _theory_at(self, value: float) -> dict[str, Any]:
        from experiments.sweeps.theory import theory_at_point

        scenario = self.result.scenario
        if self.key == "dt":  # the horizon must hold the step
            scenario = scenario.replace(horizon=max(scenario.horizon, self.high))
        try:
            return theory_at_point(scenario.replace(**{self.key: value}))
        except InputError:  # not every value in a range need be valid
            return {"regime": "undecided"}

    @cached_property
    def _stripes(self) -> list[Stripe]:
        from experiments.figures.sweeps import Stripe

        if not self.changes:
            return [Stripe(self.low, self.high, self._theory_at(self.low)["regime"])]
        edges = [self.low, *(change.value for change in self.changes), self.high]
        regimes = [self.changes[0].below, *(change.above for change in self.changes)]
        return [Stripe(edges[index], edges[index + 1], regime) for index, regime in enumerate(regimes)]

    @cached_property
    def _cycles(self) -> pd.DataFrame:
        """A row for each of some values of the key, with the range of any lasting cycle there."""
        cycling = [stripe for stripe in self._stripes if stripe.regime in _CYCLING_REGIMES]
        rows = []
        for value in self._values:
            may_cycle = any(stripe.start <= value <= stripe.end for stripe in cycling)
            rows.append({self.key: value} | (self._theory_at(value) if may_cycle else {}))
        columns = [f"cycle_{end}_{species}" for end in ("low", "high") for species in SPECIES]
        return pd.DataFrame(rows).reindex(columns=[self.key, *columns])

    @cached_property
    def _branches(self) -> pd.DataFrame:
        from experiments.reports.sweep.bifurcation_diagram import equilibrium_branches

        return equilibrium_branches(self.result.scenario, self._cycles, self.key)
