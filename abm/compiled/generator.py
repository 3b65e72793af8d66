"""The random generator xoshiro256++ (Blackman and Vigna). Every run has a separate state.

A state is a value, so that it can stay in the processor's registers. A function that draws returns the next state too.
"""

from typing import TypeAlias

import numpy as np

from abm.compiled.compiler import inlined
from abm.compiled.primitives import as_float, load, select, store
from meanfield.model.elementwise import Value

State: TypeAlias = tuple[Value, Value, Value, Value]
STATE_WORDS = 4
_BITS_OF_ONE = np.float64(1).view(np.uint64)
_SIGN_AND_EXPONENT_BITS = 12  # of a float
_JUST_BELOW_ONE = 1 - 2.0**-53


@inlined
def read(table: np.ndarray) -> State:
    """Return the state that a table holds in its four rows."""
    return load(table, 0), load(table, 1), load(table, 2), load(table, 3)


@inlined
def write(table: np.ndarray, state: State) -> None:
    """Put a state into the four rows of a table."""
    for word in range(STATE_WORDS):
        store(table, word, state[word])


@inlined
def _rotate_left(bits: Value, by: int) -> Value:
    return (bits << by) | (bits >> (64 - by))


@inlined
def to_uniform(bits: Value) -> Value:
    """Turn 64 random bits into a number strictly between 0 and 1."""
    from_one_to_two = as_float((bits >> _SIGN_AND_EXPONENT_BITS) | _BITS_OF_ONE)
    return from_one_to_two - _JUST_BELOW_ONE


@inlined
def random_bits(state: State) -> tuple[State, Value]:
    """Return the next state, and 64 random bits. The shifts and rotations are those of the published generator."""
    a, b, c, d = state
    bits = _rotate_left(a + d, 23) + a
    c = c ^ a
    d = d ^ b
    next_state = (a ^ d, b ^ c, c ^ (b << 17), _rotate_left(d, 45))
    return next_state, bits


@inlined
def uniform(state: State) -> tuple[State, Value]:
    """Return the next state, and a number strictly between 0 and 1."""
    state, bits = random_bits(state)
    return state, to_uniform(bits)


@inlined
def keep(used: Value, new: State, old: State) -> State:
    """Return the new state in the lanes that used their numbers, and the old one elsewhere.

    So no run depends on the runs in the other lanes.
    """
    return (
        select(used, new[0], old[0]),
        select(used, new[1], old[1]),
        select(used, new[2], old[2]),
        select(used, new[3], old[3]),
    )
