"""Give each predator a count of its kills, and compare with breeding by chance."""

import math
from functools import partial

import pandas as pd

from experiments.common.formatting import number
from experiments.figures.charts import curves
from experiments.simulation.ensemble import ensemble
from experiments.studies.context import Findings, Lab, late_columns
from meanfield import regime

RULES = ("chance", "tally")


def study(lab: Lab) -> Findings:
    base, rows = lab.scenario("logistic", varies=["C", "conversion"], area=5), []
    for cost in (1, 2, 3, 5, 8, 12):
        row: dict[str, float] = {"C": cost}
        for rule in RULES:
            scenario = base.replace(C=cost, conversion=rule)
            point, runs = regime(scenario).equilibrium, ensemble(scenario, **lab.how(300))
            row |= {f"equilibrium_{rule}": point.prey if point else math.nan} | late_columns(runs, f"_{rule}")
            row |= {f"risk_{rule}": runs.extinction["either"].probability or 0.0}
        rows.append(row)
    table = pd.DataFrame(rows)
    table["ratio"] = table.equilibrium_tally / table.equilibrium_chance
    first, last = table.iloc[0], table.iloc[-1]
    sentences = [
        f"An unfinished count dies with its owner, so counting changes the equilibrium prey by a factor of "
        f"{number(first.ratio, 3)} at C = {first.C:g}, and of {number(last.ratio, 3)} at C = {last.C:g}.",
        f"There the individuals average {number(last.prey_tally)} prey when kills are counted, against "
        f"{number(last.equilibrium_tally)} by their own mean field and "
        f"{number(last.equilibrium_chance)} by the core equations.",
        f"Their predators average {number(last.predators_tally)}, "
        f"against {number(last.predators_chance)} under chance.",
    ]
    along = partial(curves, table=table, x="C")
    theory = {f"{rule}, equilibrium": f"equilibrium_{rule}" for rule in RULES}
    panels = {
        name: partial(
            along,
            series={rule: f"{name}_{rule}" for rule in RULES},
            theory=theory if name == "prey" else {},
            texts=(
                f"{name.capitalize()}, by how kills become young",
                "C (kills per offspring)",
                "mean number, late in the runs",
            ),
        )
        for name in ("prey", "predators")
    }
    return Findings(base, table, sentences, {}, panels)
