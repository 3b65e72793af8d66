"""Cautions on how to read runs against the equations. Results keep them among their warnings."""

from experiments.common.formatting import listed, number
from meanfield import Scenario
from meanfield.theory.step_length import step_effect

_NEARLY_CERTAIN = 0.95  # such a risk may be almost as high with short steps


def step_notes(scenario: Scenario, risk: float | None) -> list[str]:
    """Return a note if there is a risk and the length of the step is a large part of it. It names no species."""
    if not risk:
        return []
    effect = step_effect(scenario)
    if not effect:
        return []
    return [
        f"{step_clause(scenario, risk)}: with dt = {scenario.dt:g}, {effect}. "
        "That is realistic only if the animals breed and die in seasons of this length. "
        f"To see how much the step adds, {_shorter_steps(scenario)}."
    ]


def step_advice(scenario: Scenario, risk: float) -> str:
    """Return a short form of the note that `step_notes` gives."""
    return f"{step_clause(scenario, risk)}: {_shorter_steps(scenario)}."


def step_clause(scenario: Scenario, risk: float) -> str:
    """Return that the time step causes much of a risk, or that it may."""
    unsure = scenario.linked or any(scenario.catastrophe_mortality) or scenario.uncertain or risk > _NEARLY_CERTAIN
    verb = "may cause" if unsure else "causes"
    return f"The time step {verb} a large part of this risk"


def _shorter_steps(scenario: Scenario) -> str:
    return f"try --set dt={scenario.dt / 2:g} and --set clock=continuous"


def average_year_notes(scenario: Scenario) -> list[str]:
    """Return notes on what the runs meet and the equations leave out: draws, weather and catastrophes.

    They name no species.
    """
    notes = []
    if scenario.uncertain:
        notes.append(
            f"Each run takes one of {len(scenario.draws):,} draws of the parameters, and the equations take the "
            "scenario's own values. So the runs differ more than by chance alone, and their mean "
            f"need not follow the equations. {stray_value_words(scenario)}".rstrip()
        )
    assumptions = _average_year_assumptions(scenario)
    if assumptions:
        notes.append(
            f"The equations show the average year, with {' and '.join(assumptions)}. So a gap between them and the "
            "runs need not come from small numbers, and may remain however large the patch is. "
            "To separate the two causes, use extinction --sources."
        )
    return notes


def _average_year_assumptions(scenario: Scenario) -> list[str]:
    """Return what the equations assume about the weather and catastrophes that any of the runs meet."""
    assumptions = []
    if any(draw.has_weather for draw in scenario.extremes):
        assumptions.append("no weather")
    if any(scenario.catastrophe_mortality):
        assumptions.append("the catastrophes' mean mortality spread evenly over time")
    elif any(any(draw.catastrophe_mortality) for draw in scenario.extremes):
        assumptions.append("no catastrophes")
    return assumptions


def stray_value_words(scenario: Scenario) -> str:
    """Return a sentence on the scenario's values that lie outside the range of its draws, or "" if none do."""
    strays = []
    for key in scenario.uncertain:
        value = getattr(scenario, key)
        drawn = scenario.drawn(key)
        if value is None or drawn.min() <= value <= drawn.max():
            continue
        lowest = number(drawn.min())
        highest = number(drawn.max())
        span = lowest if lowest == highest else f"{lowest} to {highest}"
        strays.append(f"{key}={number(value)} (the draws have {span})")
    if not strays:
        return ""
    return f"The scenario's own values lie outside its draws: {listed(strays)}."


def unused_draws_words(scenario: Scenario) -> str:
    """Return the reminder that a result of the equations alone leaves out the draws, or "" if there are none."""
    if not scenario.uncertain:
        return ""
    return f"This uses the scenario's own values, and not its draws. {stray_value_words(scenario)}".rstrip()
