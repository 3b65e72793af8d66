"""What the equations do, in words."""

from __future__ import annotations

import dataclasses
import math

from experiments.common.formatting import number
from experiments.common.lazy_pandas import pd
from experiments.statistics.draws import stray_value_words
from meanfield import Audit, Fate, Scenario, Trajectory
from meanfield.scenario.scenario import SPECIES
from meanfield.theory.regime import REGIMES
from meanfield.theory.step_length import step_effect


def equations_name(scenario: Scenario) -> str:
    tally = "tally " if scenario.conversion == "tally" else ""
    tally = "linked " if scenario.size > 1 else tally
    return f"the {tally}map" if scenario.discrete else f"the {tally}differential equations"


def _outcome(scenario: Scenario, fate: Fate) -> str:
    """A regime in words. A species that never takes part is not said to be lost."""
    starts = scenario.starts(whole=False).sum(axis=1)
    prey, predators = (bool(start) or present for start, present in zip(starts, scenario.present, strict=True))
    if fate.regime == "both-lost" and prey != predators:
        return "the loss of the prey" if prey else "the loss of the predators"
    if fate.regime == "predators-lost" and not predators:
        return "that the prey persist on their own"
    return REGIMES[fate.regime]


def fate_words(scenario: Scenario, fate: Fate) -> str:
    """What the equations predict in the long run, and the evidence for it."""
    verb = "predicts" if scenario.discrete else "predict"
    words = f"{equations_name(scenario).capitalize()} {verb} {_outcome(scenario, fate)}: {fate.evidence}."
    if scenario.actions:
        words += " That is after the last action."
    if cycle := fate.cycle:
        prey, predators = (" to ".join(map(number, span)) for span in (cycle.prey, cycle.predators))
        period = f", with a period of {number(cycle.period)}" if cycle.period else ""
        words += f" Prey range from {prey} and predators from {predators}{period}."
    return words


def _lowest(audit: Audit) -> str:
    if audit.minimum > 1e-300 or audit.log10_minimum == -math.inf:
        return number(audit.minimum)
    exponent = math.floor(audit.log10_minimum)
    return f"{10 ** (audit.log10_minimum - exponent):.3g}e{exponent}"


def audit_words(scenario: Scenario, solved: Trajectory) -> str:
    sentences = []
    for name, start, arrivals in zip(
        SPECIES, scenario.starts(whole=False).sum(axis=1) + scenario.released, scenario.immigration, strict=True
    ):
        audit = solved.audit[name]
        if not (start or arrivals):
            continue
        words = f"{name.capitalize()} are lowest at t = {number(audit.time)}, with {_lowest(audit)}"
        if audit.recovered and (start or audit.time_below_one > solved.time[-1] / 2):
            helped = "with the help of immigrants" if arrivals else "as no real population could"
            helped = "with the help of releases" if scenario.released[SPECIES.index(name)] else helped
            words += f". They spend {number(audit.time_below_one)} time units below one animal and come back, {helped}"
        elif audit.time_below_one and not audit.recovered:
            words += ", and do not come back from below one animal"
        elif audit.time_below_mvp:
            words += f", and spend {number(audit.time_below_mvp)} time units below the MVP"
        elif audit.minimum >= scenario.mvp * (1 - 1e-9):
            words += ", never below the MVP"
        sentences.append(f"{words}.")
    for name, audits in (solved.patch_audit or {}).items():
        if ghosts := [pair for pair in zip(audits, scenario.names, strict=True) if pair[0].recovered]:
            audit, patch = min(ghosts, key=lambda pair: pair[0].log10_minimum)
            sentences.append(
                f"In {len(ghosts):,} of the {scenario.size:,} patches the {name} fall below one animal and come back, "
                f"at the deepest from {_lowest(audit)} in patch {patch}."
            )
    return " ".join(sentences) or "The patch is empty."


def audit_table(solved: Trajectory) -> pd.DataFrame:
    return pd.DataFrame({"species": name, **dataclasses.asdict(audit)} for name, audit in solved.audit.items())


def step_notes(scenario: Scenario, risk: float | None) -> list[str]:
    """A note if there is a risk, and the length of the step is a large part of it."""
    if not (risk and (effect := step_effect(scenario))):
        return []
    unsure = scenario.linked or any(scenario.catastrophe_mortality) or scenario.uncertain
    return [
        f"The length of the step {'may be' if unsure else 'is'} a large part of this "
        f"risk: with dt = {scenario.dt:g}, {effect}. That is right for "
        "animals that live in seasons of this length, and is not demographic chance alone. "
        f"To see how much it adds, try --set dt={scenario.dt / 2:g} and --set clock=continuous."
    ]


def average_year_notes(scenario: Scenario) -> list[str]:
    """What the equations leave out that the runs meet: draws, weather and catastrophes."""
    assumed, drawn = [], []
    if any(draw.has_weather for draw in scenario.extremes):
        assumed.append("no weather")
    if any(scenario.catastrophe_mortality):
        assumed.append("the catastrophes' average toll spread evenly over time")
    elif any(any(draw.catastrophe_mortality) for draw in scenario.extremes):
        assumed.append("no catastrophes")
    if scenario.uncertain:
        drawn.append(
            f"Each run takes one of {len(scenario.draws):,} draws of the parameters, and the equations take the "
            "scenario's own values. So the runs spread further than chance alone would take them, and their mean "
            f"need not follow the equations. {stray_value_words(scenario)}".rstrip()
        )
    if not assumed:
        return drawn
    return [
        *drawn,
        f"The equations show the average year, with {' and '.join(assumed)}. So a gap between them and the runs need "
        "not come from small numbers, and may stay in the largest patch. extinction --sources tells the two apart.",
    ]
