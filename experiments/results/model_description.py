"""A scenario's model and values in sentences, for the methods of a paper. Only what is in use is described."""

import math
from collections.abc import Collection, Iterable

from experiments.common.formatting import listed, number
from experiments.results.animal_methods import animal_sentences
from meanfield import Scenario
from meanfield.scenario.declaration import NUMBERS, Section, keys_in
from meanfield.scenario.labels import Labels, capitalised
from meanfield.scenario.rows import Row
from meanfield.scenario.scenario import SPECIES

MOST_ACTIONS_DESCRIBED = 4
_DIGITS = 6
_LAYOUTS = {
    "island": "each was linked to every other",
    "line": "they lay in a line",
    "ring": "they lay in a ring",
    "grid": "they lay on a grid",
    "torus": "they lay on a grid whose opposite edges were joined (a torus)",
    "distance": "dispersal between them fell exponentially with distance",
}


def quantity(key: str, value: float, labels: Labels) -> str:
    """Return a key's value with its unit, as in "0.2 per year"."""
    if math.isinf(value):
        return "unlimited"
    text = number(value, _DIGITS)
    unit = NUMBERS[key].unit
    if unit == "rate":
        return f"{text} {labels.per_time}"
    if unit == "time":
        return labels.duration(value)
    return text


def key_name(key: str, labels: Labels) -> str:
    """Return what a sentence calls a key, as in "death rate of the wolves". Most keys that hold numbers have a name."""
    return NUMBERS[key].name(labels) if key in NUMBERS and NUMBERS[key].short_name else key


def model_sentences(scenario: Scenario, varied: Collection[str] = ()) -> list[str]:
    """Return the model with its values. The value of a key that was `varied` is not given."""
    return _Description(scenario, varied).sentences()


def actions_phrase(actions: Collection[Row], labels: Labels) -> str:
    """Return a clause on some releases and removals, as in "3 wolves were released at t = 5 years"."""
    if not actions:
        return "no animals were released or removed"
    if len(actions) > MOST_ACTIONS_DESCRIBED:
        return f"there were {len(actions):,} planned releases and removals"
    return "; ".join(_action_phrase(action, labels) for action in actions)


def _action_phrase(action: Row, labels: Labels) -> str:
    """Return what one action does, where, and when."""
    changes = []
    for species in SPECIES:
        count = action.get(species, 0)
        if count:
            verb = "released" if count > 0 else "removed"
            animals = f"one of the {labels.species(species)} was"
            if abs(count) != 1:
                animals = f"{abs(count):,} {labels.species(species)} were"
            changes.append(f"{animals} {verb}")
    phrase = listed(changes)
    if "patch" in action:
        phrase += f" in patch {action['patch']}"
    phrase += f" at {labels.at(number(action['time'], _DIGITS))}"
    if "every" in action:
        phrase += f", and again every {labels.duration(action['every'])}"
    if math.isfinite(action.get("until", math.inf)):
        phrase += f" until {labels.at(number(action['until'], _DIGITS))}"
    return phrase


class _Description:
    """Writes the sentences of `model_sentences`, one topic at a time."""

    def __init__(self, scenario: Scenario, varied: Collection[str]) -> None:
        self.scenario = scenario
        self.varied = varied
        self.labels = Labels.of(scenario)
        self.has_predators = scenario.present[1] or bool(scenario.each("predators").any())

    def sentences(self) -> list[str]:
        return [
            self._prey(),
            *self._predators(),
            self._values_of(keys_in(Section.ANIMALS)),
            *animal_sentences(self.scenario),
            self._start(),
            *self._landscape(),
            *self._environment(),
            self._actions(),
            self._values_of(("cutoff", "ceiling")),
        ]

    def _is_stated(self, key: str) -> bool:
        """Return whether a key holds a number that was in use, and that has one value."""
        if key not in NUMBERS or key in self.varied:
            return False
        return self.has_predators or not NUMBERS[key].needs_predators

    def _value(self, key: str) -> str:
        """Return a key's symbol with its value, as in "r = 0.2 per year", unless it had several."""
        if key in self.varied:
            return key
        return f"{key} = {quantity(key, getattr(self.scenario, key), self.labels)}"

    def _named(self, noun: str, key: str) -> str:
        """Return a noun with its key, as in "a death rate of s = 0.2 per year", or "a death rate s" if that varied."""
        return f"{noun} {key}" if key in self.varied else f"{noun} of {self._value(key)}"

    def _values_of(self, keys: Iterable[str]) -> str:
        """Return one sentence with the values of those keys that differ from their defaults."""
        changed = self.scenario.changed()
        clauses = [
            f"the {key_name(key, self.labels)} was {quantity(key, changed[key], self.labels)}"
            for key in keys
            if key in changed and self._is_stated(key)
        ]
        return f"{capitalised(listed(clauses))}." if clauses else ""

    def _prey(self) -> str:
        scenario = self.scenario
        subject = f"The {self.labels.prey}"
        if scenario.each("r").max() < 0 and "r" not in self.varied:
            return (
                f"{subject} declined at every density, with an intrinsic growth rate of {self._value('r')}, so "
                "K has no effect."
            )
        capacity = self._named("a carrying capacity", "K")
        if math.isinf(scenario.K) and "K" not in self.varied:
            capacity = "no carrying capacity"
        sentence = f"{subject} had {self._named('an intrinsic growth rate', 'r')} and {capacity}."
        if scenario.each("r").min() < 0:
            sentence += " Where r is negative, K has no effect."
        return sentence

    def _predators(self) -> list[str]:
        """Return how the predators hunt, breed and die."""
        if not self.has_predators:
            return []
        scenario = self.scenario
        labels = self.labels
        subject = f"The {labels.predators} had {self._named('a death rate', 's')}"
        if scenario.response:
            densities, kills = (
                listed(number(value) for value in column) for column in zip(*scenario.response, strict=True)
            )
            hunting = (
                f"{subject}. Their functional response joined the points at densities of {densities} {labels.prey}, "
                f"where each killed {kills} {labels.per_time}."
            )
        else:
            hunting = f"{subject} and {self._named('an attack rate (kill probability)', 'b')}."

        if scenario.predator_growth == "tanner":
            breeding = f"They grew logistically towards a capacity that followed the {labels.prey} (Holling-Tanner)."
        elif scenario.predator_growth == "prey":
            breeding = (
                f"Their birth rate was b/C times the density of {labels.prey}, whatever they killed, with "
                f"{self._value('b')} and {self._value('C')}."
            )
        elif scenario.conversion == "tally":
            breeding = f"Each counted its kills, and had one offspring after every {self._value('C')} kills."
        else:
            breeding = f"On average they needed {self._value('C')} kills for each offspring."
        return [hunting, breeding]

    def _start(self) -> str:
        """Return the starting numbers; or the starting densities, if the numbers differ from one case to another."""
        scenario = self.scenario
        labels = self.labels
        species = [name for name in SPECIES if name == "prey" or self.has_predators]
        if {"area", "patches", *SPECIES} & {*self.varied, *scenario.uncertain}:
            densities = [
                f"{number(getattr(scenario, name), _DIGITS)} {labels.species(name)}"
                for name in species
                if name not in self.varied
            ]
            sentence = f"The start was a density of {listed(densities)} per unit of area." if densities else ""
            return f"{sentence} {self._values_of(['area'])}".strip()
        totals = dict(zip(SPECIES, scenario.starts(whole=False).sum(axis=1), strict=True))
        counts = listed(f"{number(totals[name], _DIGITS)} {labels.species(name)}" for name in species)
        total_area = scenario.each("area").sum()
        if total_area == 1:
            return f"The start was {counts}."
        return (
            f"The start was {counts}, in a total area of {number(total_area, _DIGITS)}; K and b refer to "
            "one unit of area."
        )

    def _landscape(self) -> list[str]:
        """Return the patches, their links and the dispersal between them."""
        scenario = self.scenario
        if not scenario.linked and "patches" not in self.varied:
            return []
        layout = "a table gave the links between them" if scenario.links is not None else _LAYOUTS[scenario.layout]
        count = "several" if "patches" in self.varied else f"{scenario.size:,}"
        sentences = [f"The landscape had {count} patches, and {layout}."] if count != "1" else []
        if not isinstance(scenario.patches, int):
            local = [key_name(key, self.labels) for key in NUMBERS if any(key in row for row in scenario.patches)]
            if local:
                sentences.append(f"Patches had their own values of the {listed(local)}.")
        return [*sentences, self._values_of(keys_in(Section.PATCHES))]

    def _environment(self) -> list[str]:
        """Return the weather and the catastrophes that any run meets."""
        scenario = self.scenario
        keys = keys_in(Section.ENVIRONMENT)
        sentences = []
        if any(draw.has_weather for draw in scenario.extremes):
            period = quantity("weather_period", scenario.weather_period, self.labels)
            sentences.append(f"The rates varied at random between periods of {period} (environmental stochasticity).")
            sentences.append(self._values_of(key for key in keys if "weather" in key and key != "weather_period"))
        if any(any(draw.catastrophe_mortality) for draw in scenario.extremes):
            sentences.append("Catastrophes struck at random times.")
            sentences.append(self._values_of(key for key in keys if "catastrophe" in key))
        return sentences

    def _actions(self) -> str:
        scenario = self.scenario
        if not scenario.actions or "actions" in self.varied:
            return ""
        sentence = f"As management, {actions_phrase(scenario.actions, self.labels)}."
        if scenario.size > 1 and any("patch" not in action for action in scenario.actions):
            sentence += " Unless a patch is named, those numbers are for each patch."
        return sentence
