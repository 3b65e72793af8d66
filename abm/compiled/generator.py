"""xoshiro256++ (Blackman and Vigna), with a state of its own for every run."""

from typing import TypeAlias

import numpy as np

from abm.compiled.compiler import inlined
from abm.compiled.primitives import as_float, load, select, store
from meanfield.model.elementwise import Value

State: TypeAlias = tuple[Value, Value, Value, Value]
_ONE = np.float64(1).view(np.uint64)


@inlined
def read(table: np.ndarray) -> State:
    return load(table, 0), load(table, 1), load(table, 2), load(table, 3)


@inlined
def write(table: np.ndarray, state: State) -> None:
    for word in range(4):
        store(table, word, state[word])


@inlined
def _rotate(bits: Value, by: int) -> Value:
    return (bits << by) | (bits >> (64 - by))


@inlined
def unit(bits: Value) -> Value:
    return as_float((bits >> 12) | _ONE) - (1 - 2.0**-53)


@inlined
def random_bits(state: State) -> tuple[State, Value]:
    a, b, c, d = state
    bits = _rotate(a + d, 23) + a
    c, d = c ^ a, d ^ b
    return (a ^ d, b ^ c, c ^ (b << 17), _rotate(d, 45)), bits


@inlined
def uniform(state: State) -> tuple[State, Value]:
    """The next state, and a number strictly between 0 and 1."""
    state, bits = random_bits(state)
    return state, unit(bits)


@inlined
def keep(used: Value, new: State, old: State) -> State:
    """Move on only the lanes that used their numbers, so that no run depends on its neighbours."""
    return (
        select(used, new[0], old[0]),
        select(used, new[1], old[1]),
        select(used, new[2], old[2]),
        select(used, new[3], old[3]),
    )
