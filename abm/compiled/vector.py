"""A Numba type that holds one number for each of `LANES` runs, so that ordinary formulas work on all at once.

Its arithmetic is plain IEEE, lane by lane, so a formula gives the same bits on a vector as on a scalar.
LLVM splits a vector into whatever registers the processor has. A vector has only the operators at the end of this file,
so formulas write `0.0 - x` for `-x`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

LANES = 16


class Vector(types.Type):
    """The type of `LANES` numbers of one type. Numba may turn a scalar into one, by copying it to every lane."""

    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"Vector({element})")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number | types.Boolean) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if self.can_convert_from(context, other) else None


FLOATS = Vector(types.float64)
BITS = Vector(types.uint64)
MASK = Vector(types.boolean)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    """Tells Numba to hold a vector as one of LLVM's."""

    def __init__(self, manager: Any, vector: Vector) -> None:
        element_type = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element_type, LANES))


@lower_cast(types.Number, Vector)
@lower_cast(types.Boolean, Vector)
def _broadcast(context: Any, builder: Any, scalar: Any, vector: Vector, value: Any) -> Any:
    """Turn a scalar into a vector: put it in lane 0, and then fill every lane from there."""
    element = context.cast(builder, value, scalar, vector.element)
    blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
    in_first_lane = builder.insert_element(blank, element, ir.IntType(32)(0))
    all_from_first_lane = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    return builder.shuffle_vector(in_first_lane, blank, all_from_first_lane)


def _define(function: Callable, emitters: dict[Vector, Callable], result: Vector | None = None) -> None:
    """Give a binary operator its meaning on vectors. A scalar operand is broadcast.

    `emitters` gives the instruction for each type of vector. The result has that same type, unless `result` is given.
    """

    @infer_global(function)
    class _Typing(AbstractTemplate):
        def generic(self, operands: tuple, keywords: dict) -> Any:
            vectors = {operand for operand in operands if isinstance(operand, Vector)}
            if len(vectors) != 1:
                return None
            vector = vectors.pop()
            if vector not in emitters:
                return None
            result_type = result or vector
            return result_type(vector, vector)

    @lower_builtin(function, Vector, Vector)
    def _lower(context: Any, builder: Any, signature: Any, operands: tuple) -> Any:
        return emitters[signature.args[0]](builder, *operands)


@infer_global(bool)
class _TruthTyping(AbstractTemplate):
    def generic(self, operands: tuple, keywords: dict) -> Any:
        return types.boolean(MASK) if operands == (MASK,) else None


@lower_builtin(bool, Vector)
def _holds_in_any_lane(context: Any, builder: Any, signature: Any, operands: tuple) -> Any:
    """Let `if` test a parameter that each lane has for itself."""
    bits = builder.bitcast(operands[0], ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, ir.IntType(LANES)(0))


def _comparison(symbol: str) -> Callable:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


_emit = ir.IRBuilder
_define(operator.add, {FLOATS: _emit.fadd, BITS: _emit.add})
_define(operator.sub, {FLOATS: _emit.fsub})
_define(operator.mul, {FLOATS: _emit.fmul, BITS: _emit.mul})
_define(operator.truediv, {FLOATS: _emit.fdiv})
_define(operator.and_, {BITS: _emit.and_, MASK: _emit.and_})
_define(operator.or_, {BITS: _emit.or_, MASK: _emit.or_})
_define(operator.xor, {BITS: _emit.xor, MASK: _emit.xor})
_define(operator.lshift, {BITS: _emit.shl})
_define(operator.rshift, {BITS: _emit.lshr})
_define(operator.lt, {FLOATS: _comparison("<")}, MASK)
_define(operator.le, {FLOATS: _comparison("<=")}, MASK)
_define(operator.gt, {FLOATS: _comparison(">")}, MASK)
_define(operator.ge, {FLOATS: _comparison(">=")}, MASK)
