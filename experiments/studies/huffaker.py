"""Raise the movement between patches whose cycle is deadly in each one alone."""

from functools import partial

import pandas as pd

from experiments.common.formatting import number, percent
from experiments.deterministic.solve import solve
from experiments.figures.charts import curves
from experiments.studies.context import Findings, Lab
from meanfield.scenario.variants import single_patch

RATES = (0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1)


def study(lab: Lab) -> Findings:
    base, rows = lab.scenario("huffaker", varies=["dispersal_prey", "dispersal_predators"]), []
    for rate in RATES:
        scenario = base.replace(dispersal_prey=rate, dispersal_predators=rate)
        lowest = solve(scenario).trajectory.audit["prey"].minimum
        rows.append({"dispersal": rate, "equations_minimum": lowest, **lab.risk(scenario, 300)})
    table, pooled = pd.DataFrame(rows), lab.risk(single_patch(base, 0, base.size), 300)
    none, best, most = table.iloc[0], table.loc[table.risk.idxmin()], table.iloc[-1]
    low, high = (number(value) for value in (table.equations_minimum.min(), table.equations_minimum.max()))
    shaped = best.risk_high < min(none.risk_low, most.risk_low)
    sentences = [
        f"With no movement a species is lost in {percent(none.risk)} of runs, at a rate of {best.dispersal:g} in "
        f"{percent(best.risk)}, and at {most.dispersal:g} in {percent(most.risk)}.",
        "So some movement saves both species, and much movement does not."
        if shaped
        else "Here no rate in between is clearly safer than both ends.",
        f"One pooled patch of the same area loses a species in {percent(pooled['risk'])}.",
        f"The equations see none of it: at every rate their prey are lowest at {low}."
        if low == high
        else f"The equations' prey are lowest at {low} to {high}.",
    ]
    along = partial(curves, table=table[1:], x="dispersal", log="x")
    levels = {"no movement": none.risk, "one pooled patch": pooled["risk"]}
    panels = {
        "risk": partial(
            along,
            series={"linked patches": "risk"},
            levels=levels,
            texts=(
                "Individuals need some movement",
                "departures per animal per unit time",
                "probability of losing a species",
            ),
        ),
        "equations": partial(
            along,
            table=table[1:].round(6),
            series={"lowest total of prey": "equations_minimum"},
            levels={"one animal": 1},
            texts=("The equations see no danger", "departures per animal per unit time", "individuals"),
        ),
    }
    return Findings(base, table, sentences, {"pooled": pooled}, panels)
