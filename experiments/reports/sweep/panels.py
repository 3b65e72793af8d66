"""Which panels suit a sweep."""

import math
from functools import cache, partial
from typing import Any

from matplotlib.axes import Axes

from experiments.figures import sweeps as figures
from experiments.reports.sweep.bifurcation_diagram import equilibrium_branches, regime_stripes
from experiments.results.report import Captions, Panels
from experiments.statistics.risks import EVENTS
from experiments.sweeps.sweep_result import Sweep
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES


def sweep_panels(result: Sweep, labels: Labels) -> Panels:
    """Return a comparison of plans, curves over one key, or heat maps over two. Otherwise, each point's risk."""
    points = result._points
    if points.compares_plans:
        return _plan_panels(result, labels)
    if not points.table:
        changing = {key: values for key, values in points.vary.items() if len(values) > 1}
        if len(changing) == 2:
            heat_map = partial(figures.heat_map, rows=result.table, axes=changing, labels=labels)
            return {event: partial(heat_map, event=event) for event in EVENTS}
        if len(changing) == 1:
            key, values = changing.popitem()
            if all(_is_finite_number(value) for value in values):
                return _one_key_panels(result, key, labels)
    return {"risk": partial(figures.risk_by_point, rows=result.table, labels=labels)}


def sweep_captions(labels: Labels, compares_plans: bool = False) -> Captions:
    """Return the captions of all the panels that a sweep can have."""
    captions = {
        "risk": "The risk that either species dies out, and that either falls below the MVP, with 95% intervals.",
        "difference": "How much each plan changes the risk of extinction from the first plan, with 95% intervals.",
        "extinction": "The risk that either species dies out. Black lines divide the regimes of the equations.",
        "below_mvp": (
            "The risk that either species falls below the MVP. Black lines divide the regimes of the equations."
        ),
    }
    if compares_plans:
        captions["risk"] = "The risk of losing a species under each plan, with 95% intervals."
    for species in SPECIES:
        captions[species] = (
            f"The {labels.species(species)}: their equilibria and the range of any cycle in the equations, and their "
            "mean over the second half of the runs."
        )
    return captions


def _is_finite_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and value < math.inf


def _plan_panels(result: Sweep, labels: Labels) -> Panels:
    """Return each point's risk, and its difference from that under the first plan."""
    rows = result.table
    naming_columns = [name for name in result._point_columns() if name != "actions"]
    if naming_columns:
        names = [", ".join(str(value) for value in row) for row in rows[naming_columns].to_numpy()]
    else:
        names = [f"plan {number}" for number in range(1, len(rows) + 1)]
    return {
        "risk": partial(figures.risk_by_plan, rows=rows, names=names),
        "difference": partial(figures.plan_differences, rows=rows, names=names, labels=labels),
    }


def _one_key_panels(result: Sweep, key: str, labels: Labels) -> Panels:
    """Return the risk over the regimes, and each species' bifurcation diagram.

    The stripes and the equilibria take time to find, so that waits until a panel is drawn.
    """
    rows = result.table.sort_values(key)
    first_scenario = result._points.scenario(0)
    stripes = cache(partial(regime_stripes, first_scenario, rows, key))
    branches = cache(partial(equilibrium_branches, first_scenario, rows, key))

    def draw_risk(ax: Axes) -> None:
        figures.risk_curves(ax, rows, key, stripes(), labels)

    def draw_diagram(ax: Axes, species: str) -> None:
        figures.bifurcation_diagram(ax, rows, branches(), key, species, labels, stripes())

    panels: Panels = {"risk": draw_risk}
    for species in SPECIES:
        panels[species] = partial(draw_diagram, species=species)
    return panels
