"""The functional responses that predation trials can choose among, and the kills that each predicts.

To offer another response, add a row to `CANDIDATES`. The fit, its intervals, its tables, sentences and figure, and the
saved scenario all follow from the keys of that row.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from meanfield import Scenario
from meanfield.model.elementwise import Value
from meanfield.model.parameters import Parameters, parameters
from meanfield.model.rates import attack


@dataclass(frozen=True)
class Candidate:
    """A form of the functional response. Every option that it does not name is off."""

    name: str
    prey_keys: tuple[str, ...] = ()  # fitted options through which prey density changes b
    predator_keys: tuple[str, ...] = ()  # fitted options through which the other predators change b
    fixed: Mapping[str, float] = field(default_factory=dict)

    @property
    def free_keys(self) -> tuple[str, ...]:
        """The keys that are fitted. All of them are positive."""
        return ("b", *self.prey_keys, *self.predator_keys)

    @property
    def keys(self) -> tuple[str, ...]:
        """The keys that a scenario needs for this response."""
        return (*self.free_keys, *self.fixed)


# Rows with the same `predator_keys` are a family. The first row of a family has no `prey_keys`. A family that has
# `predator_keys` is tried only if the number of predators varies between trials.
CANDIDATES = (
    Candidate("linear"),
    Candidate("type II", prey_keys=("handling",), fixed={"hill": 1}),
    Candidate("type III", prey_keys=("handling",), fixed={"hill": 2}),
    Candidate("linear with interference", predator_keys=("interference",)),
    Candidate("type II with interference", ("handling",), predator_keys=("interference",), fixed={"hill": 1}),
    Candidate("type III with interference", ("handling",), predator_keys=("interference",), fixed={"hill": 2}),
)
LINEAR = CANDIDATES[0]
_CORE_MODEL = parameters(Scenario())


def keys_of(candidates: Iterable[Candidate]) -> tuple[str, ...]:
    """Return every key that some candidates use, once."""
    return tuple(dict.fromkeys(key for candidate in candidates for key in candidate.keys))


def families() -> dict[tuple[str, ...], list[Candidate]]:
    """Return the candidates by their `predator_keys`."""
    by_keys: dict[tuple[str, ...], list[Candidate]] = {}
    for candidate in CANDIDATES:
        by_keys.setdefault(candidate.predator_keys, []).append(candidate)
    return by_keys


def prey_only_keys() -> tuple[str, ...]:
    """Return the keys of the candidates that do not depend on the other predators."""
    return keys_of(families()[()])


def response_parameters(values: Mapping[str, float]) -> Parameters:
    """Return the parameters of the core model with the values of a response. They are not checked, for speed."""
    return _CORE_MODEL._replace(**values)


def k_with_replacement(p: Parameters, offered: np.ndarray, other_predators: Value, effort: Value) -> np.ndarray:
    """Return the kills per prey animal offered, if each is replaced at once. `effort` is predators times time."""
    return np.broadcast_to(attack(p, offered, other_predators, p.b) * effort, offered.shape)


def k_with_depletion(p: Parameters, offered: np.ndarray, other_predators: Value, effort: Value) -> np.ndarray:
    """Return the k-value, -ln(share of prey left), if eaten prey are not replaced. `effort` is predators times time.

    This solves dN/dt = -f(N) for each predator. The number of predators is constant during a trial, so f is one of
    Holling's curves, a N^hill / (1 + a handling N^hill). The rates give its search rate `a`. A test checks the solution
    of every candidate against the rates themselves.
    """
    search_rate = attack(p._replace(handling=0.0), 1.0, other_predators, p.b)
    if p.hill == 2:
        return _type_three_k(search_rate, p.handling, offered, effort)
    if p.handling > 0:
        return _type_two_k(search_rate, p.handling, offered, effort)
    return np.broadcast_to(search_rate * effort, offered.shape)


def _type_two_k(search_rate: Value, handling: float, offered: np.ndarray, effort: Value) -> np.ndarray:
    """Solve Rogers' random predator equation, by Lambert's W. Saturation is time handling over time searching."""
    first_saturation = search_rate * handling * offered
    last_saturation = special.wrightomega(np.log(first_saturation) + first_saturation - search_rate * effort)
    # These two forms are equal. Each is used where it loses no digits.
    by_ratio = np.log(first_saturation / np.maximum(last_saturation, 1))
    by_difference = search_rate * effort - first_saturation + last_saturation
    return np.where(last_saturation > 1, by_ratio, by_difference)


def _type_three_k(search_rate: Value, handling: float, offered: np.ndarray, effort: Value) -> np.ndarray:
    """Solve z^2 - middle z - saturation = 0 for z, which is the prey offered over the prey left."""
    saturation = search_rate * handling * offered**2
    middle = 1 + search_rate * offered * effort - saturation
    root = np.sqrt(middle**2 + 4 * saturation)
    # These two forms are equal. Each is used where it loses no digits.
    by_sum = (middle + root) / 2
    by_quotient = 2 * saturation / np.maximum(root - middle, 1e-300)
    return np.log(np.where(middle > 0, by_sum, by_quotient))
