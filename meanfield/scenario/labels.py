"""The user's names for the two species and for the unit of time. Sentences and figures are written with them."""

from dataclasses import dataclass
from typing import Any

from meanfield.scenario.time_units import DAYS_IN_UNIT


@dataclass(frozen=True)
class Labels:
    """What to call things in a template, such as ``f"The {labels.predators} die out at {labels.at('12')}."``."""

    prey: str = "prey"
    predators: str = "predators"
    time_unit: str = ""

    @classmethod
    def of(cls, scenario: Any) -> "Labels":
        """Return a scenario's labels, with the plain words wherever it gives none."""
        time_unit = scenario.time_unit
        if f"{time_unit}s" in DAYS_IN_UNIT:
            time_unit += "s"
        return cls(scenario.prey_name or "prey", scenario.predator_name or "predators", time_unit)

    def species(self, key: str) -> str:
        """Return the name for "prey" or "predators". Any other word, such as "either", comes back unchanged."""
        return {"prey": self.prey, "predators": self.predators}.get(key, key)

    def fill(self, template: str) -> str:
        """Return a template with the names in the place of {prey} and {predators}."""
        return template.format(prey=self.prey, predators=self.predators)

    def possessive(self, key: str) -> str:
        """Return a species' name as in "the hares' risk" or "the lynx's risk"."""
        name = self.species(key)
        return f"{name}'" if name.endswith("s") else f"{name}'s"

    @property
    def predator(self) -> str:
        """The predators' name before a noun, as in "predator density"."""
        return "predator" if self.predators == "predators" else self.predators

    @property
    def time_units(self) -> str:
        """The word that follows a duration, as in "12 years" or "12 time units"."""
        return self.time_unit or "time units"

    @property
    def one_time_unit(self) -> str:
        """The unit of time in the singular, as in "year". A unit that we do not know stays as the user wrote it."""
        if self.time_unit in (*DAYS_IN_UNIT, "generations", "seasons", "steps"):
            return self.time_unit.removesuffix("s")
        return self.time_unit or "time unit"

    @property
    def per_time(self) -> str:
        """The unit of a rate, as in "per year"."""
        return f"per {self.one_time_unit}"

    def duration(self, length: float) -> str:
        """Return a length of time, as in "100 years" or "1 year"."""
        if self.time_unit[:1].isdigit():
            return f"{length:,.6g} x {self.time_unit}"
        return f"{length:,.6g} {self.one_time_unit if length == 1 else self.time_units}"

    def within(self, horizon: float) -> str:
        """Return the time that a risk refers to, as in "within 100 years"."""
        return f"within {self.duration(horizon)}"

    def at(self, time: str) -> str:
        """Return a point in time, as in "t = 12 years", from a number that is already written out."""
        return f"t = {time} {self.time_unit}".rstrip()

    def with_time_unit(self, heading: str) -> str:
        """Return the heading of an axis or a column that holds times, as in "median time (years)"."""
        return f"{heading} ({self.time_unit})" if self.time_unit else heading


PLAIN_LABELS = Labels()


def capitalised(text: str) -> str:
    """Return a text with a capital first letter. Unlike `str.capitalize`, it leaves the other letters alone."""
    return text[:1].upper() + text[1:]
