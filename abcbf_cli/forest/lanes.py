"""A vector of 64 values as a Numba type, so that row loops are SIMD by construction.

LLVM splits such a vector into whatever registers the CPU has. Every sum is taken in the order
written here, so results do not depend on the CPU's vector width.

Vectors support `+`, `-`, `*`, `&`, `==`, `!=` and `>`; a scalar on the right is broadcast.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from abcbf_cli.forest.bins import WIDTH


class Lanes(types.Type):  # type: ignore[misc]
    """The Numba type of a vector of float32, uint8 or boolean."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


def _shuffle(builder: Any, vector: Any, positions: list[int]) -> Any:
    order = ir.Constant(ir.VectorType(ir.IntType(32), len(positions)), positions)
    return builder.shuffle_vector(vector, vector, order)


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, dtype: Any) -> Any:
    if isinstance(given, Lanes):
        return value
    empty = ir.Constant(context.get_value_type(Lanes(dtype)), None)
    scalar = context.cast(builder, value, given, dtype)
    return _shuffle(builder, builder.insert_element(empty, scalar, ir.IntType(32)(0)), [0] * WIDTH)


def _address(context: Any, builder: Any, array_type: Any, array: Any, start: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vector = context.get_value_type(Lanes(array_type.dtype))
    return builder.bitcast(builder.gep(data, [start]), vector.as_pointer())


def _primitive(define: Callable[..., Any]) -> Callable[..., Any]:
    """Turn a function from argument types to (signature, code generator) into a Numba function."""
    return intrinsic(define)  # type: ignore[no-any-return]


@_primitive
def load(_: Any, array: Any, start: Any) -> Any:
    """Return `array[start : start + WIDTH]` of a contiguous array."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=1)

    return Lanes(array.dtype)(array, types.intp), generate


@_primitive
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """Set `array[start : start + WIDTH]`."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=1)

    return types.none(array, types.intp, Lanes(array.dtype)), generate


@_primitive
def broadcast(_: Any, value: Any) -> Any:
    """Return a float32 vector with `value` in every lane."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _as_lanes(context, builder, arguments[0], value, types.float32)

    return Lanes(types.float32)(value), generate


@_primitive
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """Return `chosen` (a vector or a scalar) in the lanes of `mask`, and `other` elsewhere."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        vector = _as_lanes(context, builder, arguments[1], chosen, other.dtype)
        return builder.select(arguments[0], vector, arguments[2])

    return other(mask, chosen, other), generate


@_primitive
def total(_: Any, vector: Any) -> Any:
    """Return the sum of a float32 vector's lanes, added pairwise."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        partial, half = arguments[0], WIDTH // 2
        while half:
            low = _shuffle(builder, partial, list(range(half)))
            high = _shuffle(builder, partial, list(range(half, 2 * half)))
            partial, half = builder.fadd(low, high), half // 2
        return builder.fpext(builder.extract_element(partial, ir.IntType(32)(0)), ir.DoubleType())

    return types.float64(vector), generate


@_primitive
def count(_: Any, mask: Any) -> Any:
    """Return how many lanes of a mask are true."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.ctpop(builder.bitcast(arguments[0], ir.IntType(WIDTH)))

    return types.int64(mask), generate


def _define(symbol: Any, dtype: Any, result: Any, emit: Callable[..., Any]) -> None:
    def resolve(_: Any) -> Any:
        return lambda left, right: Lanes(result) if left == Lanes(dtype) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        right = _as_lanes(context, builder, arguments[1], signature.args[1], dtype)
        return emit(builder, arguments[0], right)

    type_callable(symbol)(resolve)
    for right in (Lanes, types.Number):
        lower_builtin(symbol, Lanes, right)(generate)


def _comparison(relation: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.icmp_unsigned(relation, left, right)


_define(operator.add, types.float32, types.float32, ir.IRBuilder.fadd)
_define(operator.sub, types.float32, types.float32, ir.IRBuilder.fsub)
_define(operator.mul, types.float32, types.float32, ir.IRBuilder.fmul)
_define(operator.and_, types.boolean, types.boolean, ir.IRBuilder.and_)
_define(operator.eq, types.uint8, types.boolean, _comparison("=="))
_define(operator.ne, types.uint8, types.boolean, _comparison("!="))
_define(operator.gt, types.uint8, types.boolean, _comparison(">"))
