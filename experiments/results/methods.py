"""The parts of a methods paragraph that several verbs share. Each verb's report adds its own sentences."""

import textwrap
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from abm.engines import ENGINES
from experiments.common.formatting import LINE_WIDTH, counted, listed
from experiments.io.record import Call, versions
from experiments.io.scenarios import value_text
from experiments.results.animal_methods import animal_sentences
from meanfield import Scenario
from meanfield.scenario.declaration import LABELS
from meanfield.scenario.scenario import SPECIES

MOST_LISTED = 8  # a longer list of values is left to the record
INTERVALS = "Risks have 95% Clopper-Pearson intervals."
_ALWAYS_STATED = ("r", "K", "b", "s", "C", "prey", "predators", "area", "horizon", "dt", "mvp")


def paragraph(task: str, sentences: Iterable[str], seed: int | None) -> str:
    """Return the sentences as a paragraph that begins with the version and ends with the seed."""
    parts = [f"We used attofox {versions()['attofox']} ({task}).", *sentences]
    if seed is not None:
        parts.append(f"The random seed was {seed}.")
    return textwrap.fill(" ".join(filter(None, parts)), LINE_WIDTH, break_on_hyphens=False)


def clock_phrase(scenario: Scenario) -> str:
    """Return how time passed, as in "in discrete steps"."""
    return "in discrete steps" if scenario.discrete else "in continuous time"


def simulation_clause(call: Call, clock: str | None = None) -> str:
    """Return the start of a sentence that names the clock and the engine. It has no full stop."""
    engine = ENGINES[call.options["engine"]]
    clause = f"Prey and predators were simulated {clock or clock_phrase(call.scenario)} {engine.method}"
    if "patch_class" in call.options:
        clause += f", under our own rules ({call.options['patch_class']})"
    return clause


def simulation_sentence(call: Call, runs: int, each: str = "", clock: str | None = None) -> str:
    """Return how the runs were made. `each` follows their number, as in " at each point"."""
    return f"{simulation_clause(call, clock)}, in {counted(runs, 'run')}{each}."


def draw_sentences(scenario: Scenario, varied: Collection[str] = ()) -> list[str]:
    """Return how the runs used the scenario's draws. A key that was `varied` is no longer drawn."""
    drawn = [key for key in scenario.uncertain if key not in varied]
    if not drawn:
        return []
    sentences = ["Each run took one draw of the uncertain values at random."]
    if any(name in drawn and not scenario.drawn(name).all() for name in SPECIES):
        sentences.append("A species with no founders, immigrants or releases in a draw counted as lost at time 0.")
    return sentences


def value_sentences(scenario: Scenario, varied: bool = False) -> list[str]:
    """Return the core values and all that differ from their defaults. If some were `varied`, these are base values."""
    values = {key: getattr(scenario, key) for key in _ALWAYS_STATED} | scenario.changed()
    stated = [value_phrase(key, value) for key, value in values.items() if key not in ("clock", *LABELS)]
    noun = "base values" if varied else "values"
    sentences = [f"The {noun} were {listed(stated)}; rates are per unit of time, and the start is in densities."]
    if scenario.each("r").min() < 0:
        sentences.append(
            "A negative r is a death rate that does not depend on density, so K has no effect where r is negative."
        )
    return sentences + animal_sentences(scenario)


def value_phrase(key: str, value: Any) -> str:
    """Return a key with its value, as in "r = 0.2"."""
    if isinstance(value, tuple) and len(value) > MOST_LISTED:
        return f"{len(value):,} {key} (listed in the record)"
    if isinstance(value, float):
        return f"{key} = {value:.6g}"
    return f"{key} = {value_text(value)}"


def values_phrase(key: str, values: Sequence[Any]) -> str:
    """Return a key with the values that it was given in turn, as in "K (10, 20 and 30)"."""
    if not all(isinstance(value, str | int | float) for value in values):
        return f"{key} ({len(values):,} values, listed in the record)"
    texts = [f"{value:.6g}" if isinstance(value, float) else str(value) for value in values]
    if len(texts) > MOST_LISTED:
        return f"{key} ({len(texts):,} values, from {texts[0]} to {texts[-1]})"
    return f"{key} ({listed(texts)})"
