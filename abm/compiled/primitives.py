"""Single machine operations that work alike on a scalar and on a vector. Only compiled code can call them."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from abm.compiled.vector import LANES, Vector
from meanfield.model.parameters import CORE, PER_PATCH


def _shaped(like: Any, element: Any) -> Any:
    return Vector(element) if isinstance(like, Vector) else element


@intrinsic
def select(typing: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    """`then` where the condition holds, and `otherwise` elsewhere."""
    value = typing.unify_pairs(types.unliteral(then), types.unliteral(otherwise))
    if isinstance(condition, Vector) and not isinstance(value, Vector):
        value = Vector(value)
    return value(condition, value, value), lambda context, builder, signature, args: builder.select(*args)


@intrinsic
def lanes_of(typing: Any, condition: Any) -> Any:
    """A whole number with bit i set if the condition holds in lane i."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        packed = builder.bitcast(args[0], ir.IntType(LANES)) if isinstance(condition, Vector) else args[0]
        return builder.zext(packed, ir.IntType(64))

    return types.int64(condition), emit


@intrinsic
def lowest_bit(typing: Any, number: Any) -> Any:
    """The position of the lowest set bit."""
    return number(number), lambda context, builder, _, args: builder.cttz(args[0], cgutils.true_bit)


def _reinterpret(element: Any) -> Callable:
    def typer(typing: Any, value: Any) -> Any:
        result = _shaped(value, element)
        return result(value), lambda context, builder, _, args: builder.bitcast(args[0], context.get_value_type(result))

    return intrinsic(typer)


def _function(name: str) -> Callable:
    def typer(typing: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
            full = f"llvm.{name}.{f'v{LANES}' if isinstance(value, Vector) else ''}f64"
            shape = ir.FunctionType(args[0].type, [args[0].type])
            return builder.call(cgutils.get_or_insert_function(builder.module, shape, full), args)

        return value(value), emit

    return intrinsic(typer)


as_bits, as_float = _reinterpret(types.uint64), _reinterpret(types.float64)
sqrt, floor, absolute = _function("sqrt"), _function("floor"), _function("fabs")


def _row_type(table: Any) -> Any:
    return Vector(table.dtype) if table.ndim == 2 else table.dtype


def _row_address(context: Any, builder: Any, table: Any, args: tuple) -> Any:
    data = context.make_array(table)(context, builder, args[0]).data
    start = builder.gep(data, [builder.mul(args[1], ir.IntType(64)(LANES if table.ndim == 2 else 1))])
    return builder.bitcast(start, context.get_value_type(_row_type(table)).as_pointer())


@intrinsic
def load(typing: Any, table: Any, row: Any) -> Any:
    """A row of a table with one column for each lane, as a vector. A table of one dimension gives a scalar."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        return builder.load(_row_address(context, builder, table, args), align=8)

    return _row_type(table)(table, types.int64), emit


@intrinsic
def store(typing: Any, table: Any, row: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        builder.store(args[2], _row_address(context, builder, table, args), align=8)
        return context.get_dummy_value()

    return types.none(table, types.int64, _row_type(table)), emit


@intrinsic
def in_lane(typing: Any, vector: Any, lane: Any) -> Any:
    """The number in one lane."""
    return vector.element(vector, types.int64), lambda context, builder, _, args: builder.extract_element(*args)


@intrinsic
def with_lane(typing: Any, vector: Any, lane: Any, value: Any) -> Any:
    """A vector with the number in one lane replaced."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        return builder.insert_element(args[0], args[2], args[1])

    return vector(vector, types.int64, vector.element), emit


@intrinsic
def with_fields(typing: Any, record: Any, table: Any, row: Any) -> Any:
    """A named tuple whose first fields are taken from a row of a table, which has `len(OWN)` columns."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        made, data = args[0], context.make_array(table)(context, builder, args[1]).data
        start = builder.gep(data, [builder.mul(args[2], ir.IntType(64)(len(PER_PATCH)))])
        for place in range(len(PER_PATCH)):
            made = builder.insert_value(made, builder.load(builder.gep(start, [ir.IntType(64)(place)])), place)
        return made

    return record(record, table, types.int64), emit


@intrinsic
def as_core(typing: Any, record: Any) -> Any:
    """The same parameters of a core model, with constants for its options, so that their branches are compiled away."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        made = args[0]
        for place, name in enumerate(record.fields):
            if name in CORE:
                made = builder.insert_value(made, context.get_constant(record[place], CORE[name]), place)
            elif name == "segments":
                made = builder.insert_value(made, context.get_constant_null(record[place]), place)
        return made

    return record(record), emit


@intrinsic
def running_sums(typing: Any, vector: Any) -> Any:
    """Each lane's number added to those of all earlier lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        sums, zero = args[0], ir.Constant(args[0].type, None)
        for shift in (1 << power for power in range(LANES.bit_length() - 1)):
            places = ir.Constant(ir.VectorType(ir.IntType(32), LANES), list(range(LANES - shift, 2 * LANES - shift)))
            sums = builder.fadd(sums, builder.shuffle_vector(zero, sums, places))
        return sums

    return vector(vector), emit
