"""The parts of a methods paragraph that several verbs share. Each verb's report adds its own sentences."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from abm.engines import ENGINES
from experiments.common.blocks import sentences
from experiments.common.formatting import counted, listed
from experiments.io.record import Call, versions
from experiments.results.model_description import key_name
from meanfield import Scenario
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES

MOST_LISTED = 8  # of a longer list of values, only the ends are given
INTERVALS = "Each risk is a share of the runs, with a 95% Clopper-Pearson interval."


def paragraph(purpose: str, middle: Iterable[str], seed: int | None) -> str:
    """Return the sentences as a paragraph that begins with the version and its `purpose`, and ends with the seed."""
    ending = "" if seed is None else f"The random seed was {seed}."
    return sentences(f"We used attofox {versions()['attofox']} to {purpose}.", *middle, ending)


def species_phrase(scenario: Scenario) -> str:
    """Return the species that take part, as in "moose and wolves"."""
    labels = Labels.of(scenario)
    present = [species for species, present in zip(SPECIES, scenario.present, strict=True) if present]
    return listed(labels.species(species) for species in present or SPECIES)


def clock_phrase(scenario: Scenario) -> str:
    """Return how time passed, as in "in discrete steps of 1 year"."""
    if scenario.discrete:
        return f"in discrete steps of {Labels.of(scenario).duration(scenario.dt)}"
    return "in continuous time"


def horizon_phrase(scenario: Scenario) -> str:
    """Return how long the runs lasted, as in "over 100 years"."""
    return f"over {Labels.of(scenario).duration(scenario.times[-1])}"


def simulation_sentence(call: Call, runs: str, varied: Collection[str] = ()) -> str:
    """Return what was simulated, for how long and how. `runs` says how often, as in "in 200 runs at each point"."""
    scenario = call.scenario
    parts = [f"We simulated the {species_phrase(scenario)} {ENGINES[call.options['engine']].method},", runs]
    if "horizon" not in varied:
        parts.append(horizon_phrase(scenario))
    if not {"clock", "dt"} & set(varied):
        parts.append(clock_phrase(scenario))
    sentence = f"{sentences(*parts)}."
    if "patch_class" in call.options:
        sentence += f" The agents followed our own rules ({call.options['patch_class']})."
    return sentence


def in_runs(count: int) -> str:
    """Return a number of runs for `simulation_sentence`."""
    return f"in {counted(count, 'run')}"


def threshold_sentence(scenario: Scenario) -> str:
    """Return what it means to fall below the MVP, or "" if the scenario has none."""
    if not scenario.mvp:
        return ""
    return f"We took the minimum viable population (MVP) to be {scenario.mvp:g} animals."


def draw_sentences(scenario: Scenario, varied: Collection[str] = ()) -> list[str]:
    """Return how the runs used the scenario's draws. A key that was `varied` is no longer drawn."""
    drawn = [key for key in scenario.uncertain if key not in varied]
    if not drawn:
        return []
    found = [
        f"To allow for uncertainty, each run took its values of {listed(drawn)} from one of "
        f"{counted(len(scenario.draws), 'draw')}, at random. The values below are the best estimates."
    ]
    if any(name in drawn and not scenario.drawn(name).all() for name in SPECIES):
        found.append("A species with no founders, immigrants or releases in a draw counted as lost at time 0.")
    return found


def named_key(key: str, labels: Labels) -> str:
    """Return a key with its name, as in "the carrying capacity of the moose (K)"."""
    name = key_name(key, labels)
    return f"the {key.replace('_', ' ')}" if name == key else f"the {name} ({key})"


def values_phrase(key: str, values: Sequence[Any], labels: Labels) -> str:
    """Return a key with the values that it was given in turn, as in "the area over the values 1, 2 and 4"."""
    name = named_key(key, labels)
    if not all(isinstance(value, str | int | float) for value in values):
        return f"{name} over {len(values):,} alternatives"
    texts = [_value_in_words(value) for value in values]
    if len(texts) > MOST_LISTED:
        return f"{name} over {len(texts):,} values from {texts[0]} to {texts[-1]}"
    return f"{name} over the values {listed(texts)}"


def _value_in_words(value: str | float) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    return f"{value:.6g}".replace("inf", "unlimited") if isinstance(value, float) else str(value)
