"""The long-run fate of a trajectory."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from meanfield.scenario.labels import PLAIN_LABELS, Labels
from meanfield.theory.stability import Equilibrium


@dataclass(frozen=True, repr=False)
class Cycle:
    """The size and the period of a lasting oscillation.

    Attributes
    ----------
    prey, predators : tuple of float
        The lowest and the highest total count on the oscillation.
    period : float or None
        The mean time from one cycle to the next. It is None for chaos, and where linked patches differ.

    Examples
    --------
    >>> round(attofox.regime(attofox.preset("classic")).cycle.period)
    46
    """

    prey: tuple[float, float]
    predators: tuple[float, float]
    period: float | None

    def __repr__(self) -> str:
        period = "None" if self.period is None else f"{self.period:.4g}"
        return f"Cycle(prey={_range_text(self.prey)}, predators={_range_text(self.predators)}, period={period})"


def _range_text(counts: tuple[float, float]) -> str:
    return f"({counts[0]:.4g}, {counts[1]:.4g})"


@dataclass(frozen=True, repr=False)
class Fate:
    """What the equations do in the long run from a scenario's start.

    Attributes
    ----------
    regime : str
        One of "steady", "damped-cycles", "neutral-cycles", "limit-cycle", "growing-cycles", "chaos", "predators-lost",
        "both-lost" and "unbounded".
    evidence : str
        What decided the regime, as a clause.
    equilibrium : Equilibrium or None
        The equilibrium on which the trajectory settles, if it does.
    cycle : Cycle or None
        The lasting oscillation, if there is one.
    lyapunov : float or None
        The largest Lyapunov exponent per unit of time, where it was needed to tell chaos from a cycle.
    densities : tuple of float, or None
        The densities of prey and predators at one point of a single patch's oscillation.
    template : str or None
        The evidence with the fields {prey}, {predators} and {time_unit}, if it names a species or a time.

    Examples
    --------
    >>> fate = attofox.regime(attofox.preset())
    >>> fate.regime, round(fate.equilibrium.prey)
    ('damped-cycles', 120)
    """

    regime: str
    evidence: str
    equilibrium: Equilibrium | None = None
    cycle: Cycle | None = None
    lyapunov: float | None = None
    densities: tuple[float, float] | None = None
    template: str | None = field(default=None, compare=False)

    def labelled_evidence(self, labels: Labels) -> str:
        """Return the evidence with the user's names for the species and the unit of time."""
        return _filled(self.template, labels) if self.template else self.evidence

    def __repr__(self) -> str:
        facts = [f"regime={self.regime!r}", f"evidence={self.evidence!r}"]
        if self.cycle:
            facts.append(f"cycle={self.cycle!r}")
        return f"Fate({', '.join(facts)})"


def _filled(template: str, labels: Labels) -> str:
    time_unit = f" {labels.time_unit}" if labels.time_unit else ""
    return template.format(prey=labels.prey, predators=labels.predators, time_unit=time_unit)


def fate_from_template(regime: str, template: str, **findings: Any) -> Fate:
    """Return a fate whose evidence names a species or a time. `findings` are its other attributes."""
    return Fate(regime, _filled(template, PLAIN_LABELS), template=template, **findings)


BOTH_LOST = Fate("both-lost", "both species reach zero")
UNBOUNDED = Fate("unbounded", "a population grows without limit")
GROWING = Fate("growing-cycles", "each cycle is wider than the last, until a population crashes or escapes")


def settled_on(point: Equilibrium) -> Fate:
    """Return the fate of a trajectory that ends at an equilibrium."""
    if point.predators == 0:
        regime = "predators-lost" if point.prey else "both-lost"
    else:
        regime = "damped-cycles" if point.period else "steady"
    evidence = f"the trajectory settles on {point.prey:.6g} {{prey}} and {point.predators:.6g} {{predators}}"
    return fate_from_template(regime, evidence, equilibrium=point)


def with_remark(fate: Fate, remark: str) -> Fate:
    """Return a fate whose evidence ends with a further sentence, which is given without its full stop."""
    template = f"{fate.template}. {remark}" if fate.template else None
    return replace(fate, evidence=f"{fate.evidence}. {remark}", template=template)


def after_disturbance(disturbed: Fate, shared: str) -> Fate:
    """Return the fate of disturbed patches that have left the "equilibrium" or "oscillation" they shared."""
    opening = (
        f"patches that start exactly alike share one {shared}, but dispersal makes it unstable. "
        "After a slight disturbance, "
    )
    template = opening + disturbed.template if disturbed.template else None
    return replace(disturbed, evidence=opening + disturbed.evidence, template=template)


def cycle_through(log_totals: np.ndarray, period: float | None) -> Cycle:
    """Return the cycle that spans these log totals, which are by species and time."""
    lowest_prey, lowest_predators = np.exp(log_totals.min(axis=1)).tolist()
    highest_prey, highest_predators = np.exp(log_totals.max(axis=1)).tolist()
    return Cycle((lowest_prey, highest_prey), (lowest_predators, highest_predators), period)
