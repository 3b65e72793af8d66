"""Single machine operations that work alike on a scalar and on a vector. Only compiled code can call them.

Each is an *intrinsic* of Numba's. It is called while compiling, with a typing context and the types of its arguments.
It returns its signature, written `result_type(*argument_types)`, and a function that emits its LLVM instructions.
Numba first converts each argument to the type in the signature, which turns a scalar into a vector where needed.

Keep no LLVM type in a global. It changes when it is first used, and so would the fingerprint of every kernel.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from abm.compiled.vector import LANES, Vector
from meanfield.model.parameters import CORE, PER_LANE, PER_PATCH

_ALIGNMENT = 8  # in bytes: a row of a NumPy array need not lie at a multiple of a vector's size


# Conditions and lanes


@intrinsic
def select(typing: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` where the condition holds, and `otherwise` elsewhere."""
    result = typing.unify_pairs(types.unliteral(then), types.unliteral(otherwise))
    if isinstance(condition, Vector) and not isinstance(result, Vector):
        result = Vector(result)

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        return builder.select(*args)

    return result(condition, result, result), emit


@intrinsic
def logical_not(typing: Any, condition: Any) -> Any:
    """Return the opposite of a condition in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        return builder.not_(args[0])

    return condition(condition), emit


@intrinsic
def broadcast(typing: Any, value: Any, like: Any) -> Any:
    """Return a value as the type of `like`. So a scalar is copied to every lane, if `like` is a vector."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        return args[0]

    return like(like, like), emit


@intrinsic
def lanes_of(typing: Any, condition: Any) -> Any:
    """Return a whole number with bit i set if the condition holds in lane i. So it is true if that holds in any."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(LANES)) if isinstance(condition, Vector) else args[0]
        return builder.zext(bits, ir.IntType(64))

    return types.int64(condition), emit


@intrinsic
def lowest_lane(typing: Any, lanes: Any) -> Any:
    """Return the position of the lowest set bit in a result of `lanes_of`, which must not be zero."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        return builder.cttz(args[0], cgutils.true_bit)

    return lanes(lanes), emit


@intrinsic
def in_lane(typing: Any, vector: Any, lane: Any) -> Any:
    """Return the number in one lane."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        return builder.extract_element(*args)

    return vector.element(vector, types.int64), emit


@intrinsic
def with_lane(typing: Any, vector: Any, lane: Any, value: Any) -> Any:
    """Return a vector with the number in one lane replaced."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        old_vector, position, number = args
        return builder.insert_element(old_vector, number, position)

    return vector(vector, types.int64, vector.element), emit


@intrinsic
def running_sums(typing: Any, vector: Any) -> Any:
    """Return each lane's number added to those of all earlier lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        sums = args[0]
        zeros = ir.Constant(sums.type, None)
        shift = 1
        while shift < LANES:  # add the sums to themselves, moved up by 1, 2, 4 and 8 lanes
            positions = list(range(LANES - shift, 2 * LANES - shift))  # in the zeros followed by the sums
            shifted = builder.shuffle_vector(zeros, sums, ir.Constant(ir.VectorType(ir.IntType(32), LANES), positions))
            sums = builder.fadd(sums, shifted)
            shift *= 2
        return sums

    return vector(vector), emit


# Numbers


def _reinterpret_as(element: Any) -> Callable:
    """Return an intrinsic that reads the same bits as another type of number."""

    def reinterpret(typing: Any, value: Any) -> Any:
        result = Vector(element) if isinstance(value, Vector) else element

        def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
            return builder.bitcast(args[0], context.get_value_type(result))

        return result(value), emit

    return intrinsic(reinterpret)


def _llvm_function(name: str) -> Callable:
    """Return an intrinsic that calls one of LLVM's functions of a float."""

    def call(typing: Any, value: Any) -> Any:
        suffix = f"v{LANES}f64" if isinstance(value, Vector) else "f64"

        def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
            function_type = ir.FunctionType(args[0].type, [args[0].type])
            function = cgutils.get_or_insert_function(builder.module, function_type, f"llvm.{name}.{suffix}")
            return builder.call(function, args)

        return value(value), emit

    return intrinsic(call)


as_bits = _reinterpret_as(types.uint64)
as_float = _reinterpret_as(types.float64)
sqrt = _llvm_function("sqrt")
floor = _llvm_function("floor")
absolute = _llvm_function("fabs")


# Tables, which must be contiguous


def _row_type(table_type: Any) -> Any:
    return Vector(table_type.dtype) if table_type.ndim == 2 else table_type.dtype


def _row_start(context: Any, builder: Any, table_type: Any, table: Any, row: Any, columns: int) -> Any:
    """Emit the address of the first number in a row."""
    data = context.make_array(table_type)(context, builder, table).data
    return builder.gep(data, [builder.mul(row, ir.IntType(64)(columns))])


def _row_address(context: Any, builder: Any, table_type: Any, table: Any, row: Any) -> Any:
    """Emit the address of a whole row, as `load` and `store` take it."""
    columns = LANES if table_type.ndim == 2 else 1
    start = _row_start(context, builder, table_type, table, row, columns)
    return builder.bitcast(start, context.get_value_type(_row_type(table_type)).as_pointer())


@intrinsic
def load(typing: Any, table: Any, row: Any) -> Any:
    """Return a row of a table with one column for each lane, as a vector. A table of one dimension gives a scalar."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        address = _row_address(context, builder, table, args[0], args[1])
        return builder.load(address, align=_ALIGNMENT)

    return _row_type(table)(table, types.int64), emit


@intrinsic
def store(typing: Any, table: Any, row: Any, value: Any) -> Any:
    """Write a row of a table. It is the reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        address = _row_address(context, builder, table, args[0], args[1])
        builder.store(args[2], address, align=_ALIGNMENT)
        return context.get_dummy_value()

    return types.none(table, types.int64, _row_type(table)), emit


# Parameters


@intrinsic
def with_fields(typing: Any, parameters: Any, table: Any, row: Any) -> Any:
    """Return parameters whose first fields, those of `PER_PATCH`, are taken from a row of a table."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        result = args[0]
        start = _row_start(context, builder, table, args[1], args[2], len(PER_PATCH))
        for field in range(len(PER_PATCH)):
            value = builder.load(builder.gep(start, [ir.IntType(64)(field)]))
            result = builder.insert_value(result, value, field)
        return result

    return parameters(parameters, table, types.int64), emit


@intrinsic
def with_lane_fields(typing: Any, parameters: Any, table: Any) -> Any:
    """Return parameters whose fields of `PER_LANE` are the rows of a table. With None, they stay as they are."""
    if table == types.none:
        return parameters(parameters, table), lambda context, builder, signature, args: args[0]
    field_types = [
        _row_type(table) if name in PER_LANE else kind for name, kind in zip(parameters.fields, parameters, strict=True)
    ]
    result_type = types.NamedTuple(field_types, parameters.instance_class)

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        values = cgutils.unpack_tuple(builder, args[0])
        for row, name in enumerate(PER_LANE):
            address = _row_address(context, builder, table, args[1], ir.IntType(64)(row))
            values[parameters.fields.index(name)] = builder.load(address, align=_ALIGNMENT)
        return context.make_tuple(builder, result_type, values)

    return result_type(parameters, table), emit


@intrinsic
def as_core(typing: Any, parameters: Any) -> Any:
    """Return a core model's parameters with constants for its options, so that their branches are compiled away."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        result = args[0]
        for field, name in enumerate(parameters.fields):
            if name in CORE:
                constant = context.get_constant(types.float64, CORE[name])
                result = builder.insert_value(
                    result, context.cast(builder, constant, types.float64, parameters[field]), field
                )
            elif name == "segments":  # an empty table
                result = builder.insert_value(result, context.get_constant_null(parameters[field]), field)
        return result

    return parameters(parameters), emit
