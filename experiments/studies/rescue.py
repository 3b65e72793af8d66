"""Compare two plans with doing nothing, using the same random numbers for all three."""

from dataclasses import dataclass

from experiments.common.formatting import listed
from experiments.reports.sweep.panels import sweep_captions, sweep_panels
from experiments.reports.sweep.plans import best_plan_words
from experiments.results.report import Captions, Panels
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.phrases import risk_of, within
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
    risks = [f"{risk_of(row, 'extinction_either')} with '{row.plan}'" for row in table.itertuples()]
    risk = f"risk of losing a species {within(results.scenario, labels)}"
    if release.difference_prey_low > 0:
        effect = "raises"
    elif release.difference_prey_high < 0:
        effect = "lowers"
    else:
        effect = "does not clearly change"
    return [
        best_plan_words(table.to_dict("records"), "either", risk, lambda row: f"'{row['plan']}'"),
        f"The risk is {listed(risks)}.",
        f"Releasing {labels.predators} {effect} the {labels.possessive('prey')} own risk: it is "
        f"{risk_of(release, 'extinction_prey')} with releases, and {risk_of(nothing, 'extinction_prey')} without.",
        f"At the end, {labels.predators} are absent from {risk_of(release, 'absent_predators')} of the runs with "
        f"releases, and {risk_of(nothing, 'absent_predators')} of those without.",
    ]


def panels(results: RescueResults, labels: Labels) -> Panels:
    """Return the sweep's panels: each plan's risk, and its difference from doing nothing."""
    return sweep_panels(results.sweep, labels)


def captions(results: StudyResults, labels: Labels) -> Captions:
    risk = f"The risk of losing a species {within(results.scenario, labels)} under each plan, with 95% intervals."
    return sweep_captions(labels) | {"risk": risk}
