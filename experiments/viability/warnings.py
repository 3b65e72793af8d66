"""The warnings that `extinction` and `mvp` keep with their calls, and that their summaries begin with."""

from abm.jobs import Job
from experiments.batches.jobs import job_warnings
from experiments.viability.sizes import varied
from meanfield import Scenario
from meanfield.scenario.scenario import SPECIES
from meanfield.scenario.unused_values import lost_in_rounding, scenario_warnings

_LOSSES_HIDDEN_BY_CHANCE = 3.7  # if no run of n is lost, the 95% interval of the risk still reaches 3.7 / n


def only_demographic_chance(scenario: Scenario) -> str:
    """Return the warning for `sources` on a scenario that has no bad years."""
    chance = "all chance within a draw" if scenario.uncertain else "all chance in it"
    return f"This scenario has no weather and no catastrophes, so {chance} is demographic."


def search_warnings(base: Scenario, vary: str, job: Job | None) -> list[str]:
    """Return the scenario's warnings, without those on the rounding of a start that `mvp` replaces anyway."""
    warnings = job_warnings(job) if job else scenario_warnings(base)
    replaced = lost_in_rounding(base) if vary != "patches" else []
    if replaced and vary in SPECIES:
        of_other_species = lost_in_rounding(varied(base, vary, 1))
        replaced = [warning for warning in replaced if warning not in of_other_species]
    return [warning for warning in warnings if warning not in replaced]


def too_few_runs(runs: int, survival: float) -> list[str]:
    """Return a warning if a survival is so near to 1 that these runs could never show it."""
    if survival <= 0.99 or runs * (1 - survival) >= _LOSSES_HIDDEN_BY_CHANCE:
        return []
    return [
        f"{runs:,} runs cannot show a survival of {survival:.12g}, even if all of them last. Give --rare, or "
        "more --runs."
    ]
