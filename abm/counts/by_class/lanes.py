"""Machine operations on vectors whose lanes are types, written like those of `abm/compiled/primitives.py`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from abm.compiled.compiler import inlined
from abm.compiled.vector import FLOATS, LANES, MASK
from abm.counts.sum_tree import LANE_BITS, LAST_LANE

_CACHE_LINE = 64  # in bytes


def new_table(rows: int) -> np.ndarray:
    """Return a table of zeros with a column for each lane. It starts on a cache line, where vectors load fastest."""
    memory = np.zeros(rows * LANES + _CACHE_LINE)
    start = -memory.ctypes.data % _CACHE_LINE // memory.itemsize
    return memory[start : start + rows * LANES].reshape(rows, LANES)


@inlined
def block_and_lane(animal_type: int) -> tuple[int, int]:
    """Return the block that holds a type, and its lane there."""
    return animal_type >> LANE_BITS, animal_type & LAST_LANE


@intrinsic
def only_in_lane(typing: Any, value: Any, lane: Any) -> Any:
    """Return a vector with a value in one lane, and zero in the others."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        values, position = args
        bit = builder.shl(ir.IntType(LANES)(1), builder.trunc(position, ir.IntType(LANES)))
        is_chosen = builder.bitcast(bit, context.get_value_type(MASK))
        return builder.select(is_chosen, values, ir.Constant(values.type, None))

    return FLOATS(FLOATS, types.int64), emit


def _with_vector(name: str) -> Callable:
    """Return an intrinsic that gives one field of the parameters a value for each type."""

    def replace(typing: Any, parameters: Any, vector: Any) -> Any:
        field = parameters.fields.index(name)
        field_types = list(parameters)
        field_types[field] = vector
        result = types.NamedTuple(field_types, parameters.instance_class)

        def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
            values = [builder.extract_value(args[0], index) for index in range(len(field_types))]
            values[field] = args[1]
            return context.make_tuple(builder, result, values)

        return result(parameters, vector), emit

    return intrinsic(replace)


with_per_K = _with_vector("per_K")
with_handling = _with_vector("handling")
