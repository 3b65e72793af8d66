"""Compare two plans with doing nothing, using the same random numbers for all three."""

from dataclasses import dataclass

from experiments.common.formatting import listed, percent
from experiments.reports.sweep.panels import sweep_panels
from experiments.results.report import Panels
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.phrases import horizon_of
from experiments.sweeps.sweep import sweep
from experiments.sweeps.sweep_result import Sweep
from meanfield import InputError
from meanfield.scenario.labels import Labels

SCHEDULE = {"time": 5, "every": 5, "until": 25}
PLANS = {
    "nothing": [],
    "release predators": [SCHEDULE | {"predators": 3}],
    "add prey": [SCHEDULE | {"prey": 10}],
}


@dataclass(frozen=True, eq=False, kw_only=True)
class RescueResults(StudyResults):
    sweep: Sweep


def run_study(context: StudyContext) -> RescueResults:
    """Measure the risks under each plan."""
    base = context.scenario("small-patch", varies=["actions"], horizon=30)
    if not all(base.present):
        raise InputError("This study needs both species. Raise prey and predators.")
    result = sweep(base, plans=PLANS, **context.options(default_runs=10_000))
    return RescueResults(scenario=base, table=result.table.drop(columns="actions"), sweep=result)


def findings(results: RescueResults, labels: Labels) -> list[str]:
    """Say which plan is safest, and what releasing predators does to each species."""
    table = results.table
    nothing, release, _add_prey = table.itertuples()
    risks = [f"{percent(row.extinction_either)} with '{row.plan}'" for row in table.itertuples()]
    safest_plan = table.plan[table.extinction_either.idxmin()]
    if release.difference_prey_low > 0:
        effect = "raises"
    elif release.difference_prey_high < 0:
        effect = "lowers"
    else:
        effect = "does not clearly change"
    return [
        f"By {horizon_of(results.scenario, labels)} the risk of losing a species is {listed(risks)}.",
        f"The lowest is that of '{safest_plan}'.",
        f"Releasing {labels.predators} {effect} the {labels.possessive('prey')} own risk: it is "
        f"{percent(release.extinction_prey)} with them, and {percent(nothing.extinction_prey)} without.",
        f"At the end, {labels.predators} are absent from {percent(release.absent_predators)} of the runs with "
        f"releases, and {percent(nothing.absent_predators)} of those without.",
    ]


def panels(results: RescueResults, labels: Labels) -> Panels:
    """Return the sweep's panels: each plan's risk, and its difference from doing nothing."""
    return sweep_panels(results.sweep, labels)
