"""Hold two plans against doing nothing, under the same luck."""

from experiments.common.formatting import listed, percent
from experiments.studies.context import Findings, Lab
from experiments.sweeps.sweep import sweep
from meanfield import InputError

REPEATED = {"time": 5, "every": 5, "until": 25}
PLANS = {"nothing": [], "release predators": [REPEATED | {"predators": 3}], "add prey": [REPEATED | {"prey": 10}]}


def study(lab: Lab) -> Findings:
    base = lab.scenario("small-patch", varies=["actions"], horizon=30)
    if not all(base.present):
        raise InputError("This study needs both species. Raise prey and predators.")
    swept = sweep(base, plans=PLANS, **lab.how(10_000))
    table = swept.table.drop(columns="actions")
    nothing, release, _ = table.itertuples()
    risks = listed(f"{percent(row.extinction_either)} with '{row.plan}'" for row in table.itertuples())
    change = (
        "raises"
        if release.difference_prey_low > 0
        else "lowers"
        if release.difference_prey_high < 0
        else "does not clearly change"
    )
    sentences = [
        f"By t = {base.horizon:g} the risk of losing a species is {risks}.",
        f"The lowest is that of '{table.plan[table.extinction_either.idxmin()]}'.",
        f"Releasing predators {change} the prey's own risk: it is {percent(release.extinction_prey)} with them, and "
        f"{percent(nothing.extinction_prey)} without.",
        f"At the end, predators are absent from {percent(release.absent_predators)} of the runs with releases, and "
        f"{percent(nothing.absent_predators)} of those without.",
    ]
    return Findings(base, table, sentences, {}, swept._panels())
