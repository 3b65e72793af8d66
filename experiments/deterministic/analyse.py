"""`analyse`, for one patch or for linked ones."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import meanfield
from experiments.batches.jobs import warned
from experiments.common.arguments import checked
from experiments.common.formatting import grid, paragraphs
from experiments.common.lazy_pandas import pd
from experiments.deterministic.analysis import Analysis, equilibrium_row
from experiments.io.record import Call
from experiments.io.scenarios import load_scenario
from experiments.reports.equations import fate_words
from experiments.results.report import Panels
from experiments.statistics.draws import unused_draws_words
from meanfield import Equilibrium, Fate, Scenario
from meanfield.errors import choose
from meanfield.progress import task
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.loading import Source
from meanfield.scenario.scenario import SPECIES
from meanfield.scenario.unused_values import scenario_warnings
from meanfield.scenario.variants import groups_of_equal_patches, is_uniform, single_patch
from meanfield.theory.bifurcations import scan_range
from meanfield.theory.linked_rest import MAX_DENSE

MAX_KINDS, MAX_TOLD = 200, 8  # kinds of patch that are analysed on their own, and that the verdict words


@dataclass(frozen=True, eq=False, repr=False)
class LinkedAnalysis(Analysis):
    """Its own members concern the linked patches together. `patches` has each kind of patch on its own."""

    patches: list[tuple[list[str], Analysis]]  # the names of the patches of a kind, and the analysis of one
    _kinds: int

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        rows = [
            {"patch": names[0], "alike": len(names), "regime": own.regime, **row}
            for names, own in self.patches
            for row in own.table.to_dict("records") or [{}]
        ]
        return super().tables | {"patches_alone": pd.DataFrame(rows)}

    def _facts(self) -> dict[str, Any]:
        facts = super()._facts()
        for entry, point in zip(facts["equilibria"], self.equilibria, strict=True):
            counts = point.state * self.scenario.each("area")
            entry |= {
                "by_patch": dict(zip(SPECIES, counts, strict=True)),
                "eigenvalues": point.eigenvalues[:20],
                "jacobian": None,
            }
        return facts | {"patches": [{"names": names, **own._facts()} for names, own in self.patches]}

    def _summary(self) -> str:
        header = [
            "total prey",
            "total predators",
            "stability",
            f"leading {'multipliers' if self.scenario.discrete else 'eigenvalues'}",
        ]
        missing = f"No linked equilibrium was found. Among unlike patches one is sought only for up to {MAX_DENSE}."
        single_patch = []
        for names, own in self.patches[:MAX_TOLD]:
            more = f" and {len(names) - 1:,} like it" * (len(names) > 1)
            lacking = [name for name, count in zip(SPECIES, own.scenario.founders, strict=True) if not count]
            more += f", which starts with no {' and no '.join(lacking)}" * bool(lacking)
            single_patch.append(
                f"Patch {names[0]}{more}, on its own with no links: {own.regime}. "
                f"{fate_words(own.scenario, own.fate)} {own._noise_words()}"
            )
        return paragraphs(
            f"Linked, all {self.scenario.size:,} patches together. Regime: {self.regime}. "
            f"{fate_words(self.scenario, self.fate)}",
            unused_draws_words(self.scenario),
            grid([[*header, "period", "damping time"], *map(equilibrium_row, self.equilibria)])
            if self.equilibria
            else missing,
            self._noise_words(),
            *single_patch,
            f"There are {self._kinds:,} kinds of patch. The tables and the JSON hold the first {len(self.patches):,}."
            * (self._kinds > MAX_TOLD),
        )

    def _panels(self) -> Panels:
        def titled(ax: Any, name: str, own: Analysis) -> None:
            own._panels()["phase"](ax)
            ax.set_title(f"Patch {name} on its own", loc="left", fontsize="medium", parse_math=False)

        return {
            f"phase_{i}": partial(titled, name=names[0], own=own) for i, (names, own) in enumerate(self.patches[:6], 1)
        }


def _linked(call: Call, fate: Fate) -> LinkedAnalysis:
    scenario, groups, patches = call.scenario, groups_of_equal_patches(call.scenario), []
    with task("Analysing each patch", len(groups[:MAX_KINDS])) as advance:
        for group in groups[:MAX_KINDS]:
            own = single_patch(scenario, group[0])
            ending = meanfield.regime(own)
            found = meanfield.equilibria(own), ending, meanfield.linear_noise(own, ending.equilibrium), None
            patches.append(([scenario.names[place] for place in group], Analysis(Call("analyse", own), *found)))
            advance(1)
    return LinkedAnalysis(call, _linked_equilibria(scenario, fate), fate, None, None, patches, len(groups))


def _linked_equilibria(scenario: Scenario, fate: Fate) -> tuple[Equilibrium, ...]:
    """The equilibria to list, which include any that the trajectory settles on."""
    reached = fate.equilibrium
    if reached is None:
        return meanfield.equilibria(scenario)
    if not is_uniform(scenario):
        return (reached,)
    even = meanfield.equilibria(scenario)
    if any(np.allclose(point.state, reached.state, rtol=1e-6, atol=0) for point in even):
        return even
    return (*even, reached)


@checked
def analyse(
    scenario: Source = "patch",
    *,
    vary: str | None = None,
    low: float | None = None,
    high: float | None = None,
    **changes: Any,
) -> Analysis:
    """What the equations will do. With `vary`, also where that key changes the regime, from `low` to `high`.

    >>> attofox.analyse(C=26).regime
    'predators-lost'
    """
    scenario, found = load_scenario(scenario, **changes), None
    if vary is not None:
        vary = choose("scenario key", vary, KEYS)
        found = meanfield.bifurcations(scenario, vary, low, high)
        low, high = scan_range(scenario, vary, low, high)
    fate = meanfield.regime(scenario)
    call = Call("analyse", scenario, {"vary": vary, "low": low, "high": high}, warned(scenario_warnings(scenario)))
    if scenario.linked:
        return _linked(call, fate)
    return Analysis(
        call, meanfield.equilibria(scenario), fate, meanfield.linear_noise(scenario, fate.equilibrium), found
    )
