"""A vector of 32 float32 numbers for compiled loops, held in registers on any processor.

Numba vectorises simple loops, but keeps no sum in registers across them and has no vector `exp`.
Vectors take + - * / with each other or with a number. Nothing here checks its bounds.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from qgb._core.vectors import LANES

_FLOATS, _INTEGERS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)
_FIRST_LANE = ir.IntType(32)(0)
_FUSED = ("contract",)
# Below this, exp is cut off: denormal numbers are slow.
_LEAST_EXPONENT = -40.0


class _Vector(types.Type):
    def __init__(self) -> None:
        super().__init__("Vector")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_VECTOR = _Vector()


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _VECTOR:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(None), number, _FIRST_LANE)
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    row, column = (context.cast(builder, arguments[at], signature.args[at], types.intp) for at in (1, 2))
    start = builder.mul(row, builder.extract_value(array.shape, kind.ndim - 1))
    return builder.bitcast(builder.gep(array.data, [builder.add(start, column)]), _FLOATS.as_pointer())


def _holds_vectors(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """Return ``array[row, column : column + 32]``. A one-dimensional array is row 0."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_VECTOR(array, row, column), emit) if _holds_vectors(array) else None


@intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """Do ``array[row, column : column + 32] = value``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=4)

    return (types.void(array, row, column, _VECTOR), emit) if _holds_vectors(array) else None


@intrinsic
def add_to(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """Do ``array[row, column : column + 32] += value``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        builder.store(_add(builder, builder.load(address, align=4), arguments[3]), address, align=4)

    return (types.void(array, row, column, _VECTOR), emit) if _holds_vectors(array) else None


def _function(result: Any, build: Callable[..., Any]) -> Any:
    """Define a function of one vector, or of a number in every lane."""

    def typed(typing: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return build(builder, _as_vector(context, builder, arguments[0], signature.args[0]))

        return result(value), emit

    return intrinsic(typed)


def _add(builder: Any, one: Any, other: Any) -> Any:
    return builder.fadd(one, other, flags=_FUSED)


def _multiply(builder: Any, one: Any, other: Any) -> Any:
    return builder.fmul(one, other, flags=_FUSED)


def _larger(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


def _folded(combine: Callable[..., Any]) -> Callable[[Any, Any], Any]:
    def build(builder: Any, value: Any) -> Any:
        while (width := value.type.count // 2) > 0:
            mask = ir.VectorType(ir.IntType(32), width)
            low = builder.shuffle_vector(value, value, mask([*range(width)]))
            high = builder.shuffle_vector(value, value, mask([*range(width, 2 * width)]))
            value = combine(builder, low, high)
        return builder.extract_element(value, _FIRST_LANE)

    return build


def _constant(value: float) -> Any:
    return _FLOATS([value] * LANES)


def _exp(builder: Any, value: Any) -> Any:
    """Emit exp for values up to 80, as 2ⁿ · exp(rest): n is whole, and the rest small enough for a series."""
    value = _larger(builder, value, _constant(_LEAST_EXPONENT))
    # Adding this leaves a float32 no bits for a fraction, and n in its lowest bits.
    rounder = _constant(1.5 * 2**23)
    shifted = _add(builder, _multiply(builder, value, _constant(1 / math.log(2))), rounder)
    rest = _add(builder, _multiply(builder, builder.fsub(shifted, rounder), _constant(-math.log(2))), value)
    series = _constant(1 / math.factorial(5))
    for degree in range(4, -1, -1):
        series = _add(builder, _multiply(builder, series, rest), _constant(1 / math.factorial(degree)))
    exponent = builder.shl(builder.bitcast(shifted, _INTEGERS), _INTEGERS([23] * LANES))
    return builder.bitcast(builder.add(builder.bitcast(series, _INTEGERS), exponent), _FLOATS)


def _sqrt(builder: Any, value: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS])
    return builder.call(builder.module.declare_intrinsic(f"llvm.sqrt.v{LANES}f32", fnty=kind), [value])


filled = _function(_VECTOR, lambda builder, value: value)  # One number in every lane.
exp = _function(_VECTOR, _exp)
sqrt = _function(_VECTOR, _sqrt)
total = _function(types.float32, _folded(_add))  # The sum over the lanes.
largest = _function(types.float32, _folded(_larger))  # The maximum over the lanes.


def maximum(one: Any, other: Any) -> Any:
    """Return the larger of two vectors, lane by lane."""
    raise TypeError("This is for compiled code only.")


def _define(function: Callable[[Any, Any], Any], build: Callable[..., Any]) -> None:
    @type_callable(function)
    def typed(context: Any) -> Any:
        return lambda one, other: _VECTOR if _VECTOR in (one, other) else None

    @lower_builtin(function, _Vector, _Vector)
    @lower_builtin(function, _Vector, types.Number)
    @lower_builtin(function, types.Number, _Vector)
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return build(builder, *(_as_vector(context, builder, *pair) for pair in pairs))


_define(maximum, _larger)
_define(operator.add, _add)
_define(operator.iadd, _add)
_define(operator.mul, _multiply)
_define(operator.sub, lambda builder, one, other: builder.fsub(one, other, flags=_FUSED))
_define(operator.truediv, lambda builder, one, other: builder.fdiv(one, other))
