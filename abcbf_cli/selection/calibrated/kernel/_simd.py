"""A vector of 32 bytes as a Numba type: four doubles or eight singles. This module imports Numba.

Sums of such vectors are taken in the order written. A loop that LLVM is free to reorder would round
differently with each way of compiling it, and a seed would no longer fix a chain.

Vectors support `+`, `-`, `*` and `/`; a number on the right is broadcast.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from abcbf_cli.forest.lanes import _primitive, _shuffle

_FIRST = ir.IntType(32)(0)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.count = dtype, 256 // dtype.bitwidth
        super().__init__(f"Vector({dtype})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def _address(context: Any, builder: Any, array: Any, arguments: Any) -> Any:
    own, index = context.make_array(array)(context, builder, arguments[0]), arguments[1]
    index = cgutils.unpack_tuple(builder, index) if array.ndim > 1 else [index]
    first = cgutils.get_item_pointer(context, builder, array, own, index)
    return builder.bitcast(first, context.get_value_type(_Vector(array.dtype)).as_pointer())


def _spread(builder: Any, kind: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(kind, None), value, _FIRST)
    return _shuffle(builder, first, [0] * kind.count)


def _index(array: Any) -> Any:
    return types.UniTuple(types.intp, array.ndim) if array.ndim > 1 else types.intp


@_primitive
def load(_: Any, array: Any, index: Any) -> Any:
    """Return the vector that starts at an index, and runs along the last axis."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, arguments), align=1)

    return _Vector(array.dtype)(array, _index(array)), generate


@_primitive
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Undo `load`."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, arguments), align=1)

    return types.none(array, _index(array), _Vector(array.dtype)), generate


@_primitive
def broadcast(_: Any, value: Any) -> Any:
    """Return a vector with `value` in every lane."""
    vector = _Vector(value)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _spread(builder, context.get_value_type(vector), arguments[0])

    return vector(value), generate


@_primitive
def add_product(_: Any, start: Any, left: Any, right: Any) -> Any:
    """Return `start + left * right`, in one instruction if the processor has it."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        kind, name = arguments[0].type, f"llvm.fmuladd.v{start.count}f{start.dtype.bitwidth}"
        fused = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind] * 3), name
        )
        return builder.call(fused, [*arguments[1:], arguments[0]])

    return start(start, start, start), generate


@_primitive
def if_above(_: Any, left: Any, right: Any, chosen: Any, other: Any) -> Any:
    """Return `chosen` in the lanes where `left` exceeds `right`, and `other` elsewhere."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return left(left, left, left, left), generate


@_primitive
def total(_: Any, vector: Any) -> Any:
    """Return the sum of a vector's lanes, added pairwise."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        partial, half = arguments[0], vector.count // 2
        while half:
            low = _shuffle(builder, partial, list(range(half)))
            high = _shuffle(builder, partial, list(range(half, 2 * half)))
            partial, half = builder.fadd(low, high), half // 2
        return builder.extract_element(partial, _FIRST)

    return vector.dtype(vector), generate


@_primitive
def repeat(_: Any, array: Any, index: Any) -> Any:
    """Return a vector with an array's entry in every lane. The index cannot be negative."""
    vector = _Vector(array.dtype)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        kind, address = context.get_value_type(vector), _address(context, builder, array, arguments)
        first = builder.bitcast(address, kind.element.as_pointer())
        return _spread(builder, kind, builder.load(first))

    return vector(array, _index(array)), generate


def _define(symbol: Any, emit: Callable[..., Any]) -> None:
    def resolve(_: Any) -> Any:
        return lambda left, right: left if isinstance(left, _Vector) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (left, right), (vector, other) = arguments, signature.args
        if other != vector:
            right = _spread(builder, left.type, context.cast(builder, right, other, vector.dtype))
        return emit(builder, left, right)

    type_callable(symbol)(resolve)
    for other in (_Vector, types.Number):
        lower_builtin(symbol, _Vector, other)(generate)


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
