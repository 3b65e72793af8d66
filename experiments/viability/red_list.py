"""Criterion E of the IUCN Red List: the category that a species' simulated risk of extinction points to."""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from experiments.statistics.risks import Risk, taking_part
from meanfield import InputError, Scenario
from meanfield.errors import choose
from meanfield.progress import log
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES
from meanfield.scenario.time_units import years_in

LONGEST_TIME = 100  # years


class Criterion(NamedTuple):
    """A category holds if the risk reaches a threshold within so many years or generations, whichever is longer."""

    name: str
    threshold: float
    years: float
    generations: float


CRITERIA = {  # from the most threatened down
    "CR": Criterion("Critically Endangered", threshold=0.5, years=10, generations=3),
    "EN": Criterion("Endangered", threshold=0.2, years=20, generations=5),
    "VU": Criterion("Vulnerable", threshold=0.1, years=LONGEST_TIME, generations=0),
}


@dataclass(frozen=True)
class CategoryRisk(Risk):
    """A `Risk` of extinction within `years`, beside the `threshold` that it must reach for one category."""

    years: float = math.nan
    threshold: float = math.nan

    @property
    def is_met(self) -> bool:
        return (self.probability or 0) >= self.threshold

    @property
    def straddles(self) -> bool:
        """Whether the interval holds risks on both sides of the threshold."""
        return (self.low or 0) < self.threshold <= (self.high or 0)


@dataclass(frozen=True)
class RedListing:
    """What criterion E gives for one species.

    Attributes
    ----------
    category : str or None
        "CR", "EN" or "VU"; or None if the species meets no threshold, or is not in the scenario.
    generation : float or None
        The generation time, in years.
    risks : dict of str to CategoryRisk
        For "CR", "EN" and "VU", the risk with its 95% interval, its `years` and its `threshold`. It is empty for a
        species that is not in the scenario.
    straddles : list of str
        The categories whose threshold lies inside the interval of their risk.
    """

    category: str | None
    generation: float | None
    risks: dict[str, CategoryRisk]
    straddles: list[str]


def for_100_years(scenario: Scenario) -> Scenario:
    """Return the scenario with a horizon of 100 years. Ask for a unit of time, if it has none of known length."""
    unit = years_in(scenario.time_unit)
    if unit is None:
        problem = "this scenario has no time_unit"
        if scenario.time_unit:
            problem = f"the length of the time_unit '{scenario.time_unit}' is not known"
        raise InputError(
            f"The Red List's thresholds are in years, and {problem}. Which unit of time do the rates use? Give "
            "--set time_unit=years; or months, weeks, days or hours; or a multiple, such as '10 days'."
        )
    shortest_time = min(criterion.years for criterion in CRITERIA.values())
    if scenario.discrete and scenario.dt * unit > shortest_time:
        raise InputError(
            f"--red-list needs the risk within {shortest_time:g} years, and a step of dt = {scenario.dt:g} is longer "
            "than that. Use a smaller dt."
        )
    horizon = round(LONGEST_TIME / unit, 9)
    if "horizon" in scenario.set_keys and scenario.horizon != horizon:
        given = Labels.of(scenario).duration(scenario.horizon)
        log.info(f"The runs last {LONGEST_TIME} years, as the Red List requires, and not the horizon of {given}.")
    return scenario.replace(horizon=horizon)


def generation_times(scenario: Scenario, given: Any) -> dict[str, float]:
    """Return each species' generation time in years, from one number for both or from a number for each.

    A species may be called "prey" or "predators", or by its name in the scenario.
    """
    labels = Labels.of(scenario)
    needed = [species for species in SPECIES if species in taking_part(scenario)]
    example = " ".join(f"--generation {species}={years}" for species, years in zip(needed, (8, 5), strict=False))
    if given is None:
        raise InputError(f"--red-list needs the generation time in years. Give --generation 5, or {example}.")
    if not isinstance(given, Mapping):
        return dict.fromkeys(needed, _checked_years(given))

    species_by_name = {labels.species(species): species for species in SPECIES} | {name: name for name in SPECIES}
    times = {}
    for name, years in given.items():
        species = species_by_name[choose("species", name, species_by_name)]
        if species in times:
            raise InputError(f"The generation time of the {labels.species(species)} is given twice. Keep one.")
        times[species] = _checked_years(years)
    for species in needed:
        if species not in times:
            raise InputError(f"The {labels.species(species)} have no generation time. Give one for each: {example}.")
    return {species: times[species] for species in needed}


def _checked_years(years: Any) -> float:
    if isinstance(years, bool) or not isinstance(years, numbers.Real) or not 0 < float(years) < math.inf:
        raise InputError(f"generation = {years!r} is not allowed: give a positive number of years, such as 4.5.")
    return float(years)


def red_listings(
    scenario: Scenario, generations: Mapping[str, float], risk_by: Callable[[str, float], Risk]
) -> dict[str, RedListing]:
    """Return each species' category. `risk_by` gives a species' risk of extinction by a time in the scenario's unit."""
    unit = years_in(scenario.time_unit)
    assert unit is not None
    listings = dict.fromkeys(SPECIES, RedListing(None, None, {}, []))
    for species, generation in generations.items():
        risks = {}
        for category, criterion in CRITERIA.items():
            years = min(max(criterion.years, criterion.generations * generation), LONGEST_TIME)
            risk = risk_by(species, round(years / unit, 9))
            risks[category] = CategoryRisk(**vars(risk), years=round(years, 9), threshold=criterion.threshold)
        highest_met = next((category for category, risk in risks.items() if risk.is_met), None)
        straddles = [category for category, risk in risks.items() if risk.straddles]
        listings[species] = RedListing(highest_met, generation, risks, straddles)
    return listings
