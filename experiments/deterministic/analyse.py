"""The verb `analyse`, for one patch or for linked ones."""

from __future__ import annotations

from typing import Any

import numpy as np

import meanfield
from experiments.batches.jobs import log_warnings
from experiments.common.arguments import checked
from experiments.deterministic.analysis import Analysis, LinkedAnalysis, PatchKind
from experiments.io.record import Call
from experiments.io.scenarios import load_scenario
from meanfield import Bifurcation, Equilibrium, Fate, Scenario
from meanfield.progress import task
from meanfield.scenario.key_names import key_called
from meanfield.scenario.loading import Source
from meanfield.scenario.unused_values import scenario_warnings
from meanfield.scenario.variants import groups_of_equal_patches, is_uniform, single_patch
from meanfield.theory.bifurcations import scan_range
from meanfield.theory.gap import equilibrium_shift

MAX_KINDS = 200  # kinds of patch that are also analysed with no links


@checked
def analyse(
    scenario: Source = "patch",
    *,
    vary: str | None = None,
    low: float | None = None,
    high: float | None = None,
    **changes: Any,
) -> Analysis:
    """Find the equilibria of the equations, their long-run regime, and the noise that individuals would add.

    Parameters
    ----------
    scenario : Scenario, str, path or mapping, default "patch"
        A scenario, the name of a preset, a scenario file, or keys with their values.
    vary : str, optional
        A numeric key. The result then also says at which of its values the behaviour changes. It needs one patch.
    low, high : float, optional
        The range of that key. By default it runs from a tenth to ten times the scenario's value.
    **changes
        Scenario keys to change, such as ``K=500``.

    Returns
    -------
    Analysis
        It has `regime`, `fate`, `equilibria`, `noise`, `shift` and `bifurcations`.
        For linked patches these concern all the patches together, and `patches` has the analysis of each kind of
        patch with no links.

    Examples
    --------
    >>> attofox.analyse(C=26).regime
    'predators-lost'
    """
    scenario = load_scenario(scenario, **changes)
    bifurcations = None
    if vary is not None:
        vary = key_called(vary)
        bifurcations = meanfield.bifurcations(scenario, vary, low, high)
        low, high = scan_range(scenario, vary, low, high)
    fate = meanfield.regime(scenario)
    warnings = log_warnings(scenario_warnings(scenario))
    call = Call("analyse", scenario, {"vary": vary, "low": low, "high": high}, warnings)
    if scenario.linked:
        return _analyse_linked_patches(call, fate)
    return _analyse_one_patch(call, fate, bifurcations)


def _analyse_one_patch(call: Call, fate: Fate, bifurcations: list[Bifurcation] | None = None) -> Analysis:
    equilibria = meanfield.equilibria(call.scenario)
    if call.scenario.has_types and fate.equilibrium:  # the search among types may have missed it
        equilibria = _including(equilibria, fate.equilibrium)
    noise = meanfield.linear_noise(call.scenario, fate.equilibrium)
    shift = _shift(call.scenario, noise.equilibrium if noise else fate.equilibrium)
    return Analysis(call, equilibria, fate, noise, bifurcations, shift=shift)


def _analyse_linked_patches(call: Call, fate: Fate) -> LinkedAnalysis:
    """Return the analysis of the patches together, with that of each kind of patch alone."""
    scenario = call.scenario
    groups = groups_of_equal_patches(scenario)
    kinds = []
    with task("Analysing each patch", min(len(groups), MAX_KINDS)) as advance:
        for group in groups[:MAX_KINDS]:
            patch = single_patch(scenario, group[0])
            analysis = _analyse_one_patch(Call("analyse", patch), meanfield.regime(patch))
            names = [scenario.names[index] for index in group]
            kinds.append(PatchKind(names, analysis))
            advance(1)
    equilibria = _linked_equilibria(scenario, fate)
    shift = _shift(scenario, fate.equilibrium)
    return LinkedAnalysis(
        call, equilibria, fate, noise=None, bifurcations=None, shift=shift, patches=kinds, _kind_count=len(groups)
    )


def _shift(scenario: Scenario, equilibrium: Equilibrium | None) -> np.ndarray | None:
    return equilibrium_shift(scenario, equilibrium) if equilibrium else None


def _linked_equilibria(scenario: Scenario, fate: Fate) -> tuple[Equilibrium, ...]:
    """Return the equilibria to list, which include any that the trajectory settles on."""
    reached = fate.equilibrium
    if reached is None:
        return meanfield.equilibria(scenario)
    if not is_uniform(scenario):
        return (reached,)
    shared = meanfield.equilibria(scenario)  # those in which all the patches are alike
    return _including(shared, reached)


def _including(equilibria: tuple[Equilibrium, ...], reached: Equilibrium) -> tuple[Equilibrium, ...]:
    """Return some equilibria, followed by the one that is reached if it is not among them."""
    if any(np.allclose(point.state, reached.state, rtol=1e-6, atol=0) for point in equilibria):
        return equilibria
    return (*equilibria, reached)
