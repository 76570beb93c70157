"""Two steps on vectors in the form that suits AVX2. They give the same bits as the plain forms.

AVX2 has no mask registers, so a mask of bytes must be spread over eight registers before it can
choose between floats. That takes longer than the arithmetic, and these steps avoid it.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from abcbf_cli.forest.bins import WIDTH
from abcbf_cli.forest.lanes import Lanes, _as_lanes, _primitive, _shuffle

binding.initialize_native_asmparser()

_INTEGER = ir.IntType(32)
_FLOATS, _INDICES = ir.VectorType(ir.FloatType(), 8), ir.VectorType(_INTEGER, 8)


class _Table(types.Type):  # type: ignore[misc]
    """The Numba type of eight float32 values in one register."""


@register_model(_Table)
class _TableModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, table: _Table) -> None:
        super().__init__(manager, table, _FLOATS)


_TABLE = _Table("Table")


def _suits(context: Any) -> bool:
    features = context.codegen().magic_tuple()[2].split(",")
    return "+avx2" in features and "+avx512bw" not in features


@_primitive
def add_where(_: Any, sums: Any, values: Any, labels: Any, label: Any) -> Any:
    """Return the sums, with the values added in the lanes that have a label."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        before, added, each, wanted = arguments
        wanted = context.cast(builder, wanted, label, types.uint8)
        if not _suits(context):
            wanted = _as_lanes(context, builder, wanted, types.uint8, types.uint8)
            mask = builder.icmp_unsigned("==", each, wanted)
            return builder.select(mask, builder.fadd(before, added), before)
        # Bytes widen for free as they are loaded. LLVM would narrow the comparison again, if it
        # could see that the label is a byte.
        hide = ir.FunctionType(_INTEGER, [_INTEGER])
        wanted = builder.asm(hide, "", "=r,0", [builder.zext(wanted, _INTEGER)], False)
        wanted = _as_lanes(context, builder, wanted, types.int32, types.int32)
        mask = builder.icmp_unsigned("==", builder.zext(each, wanted.type), wanted)
        return builder.fadd(before, builder.select(mask, added, ir.Constant(added.type, None)))

    return sums(sums, values, labels, label), generate


@_primitive
def table_size(_: Any) -> Any:
    """Return how many values a table holds; 0 on a processor where `look_up` does not pay."""

    def generate(context: Any, *_: Any) -> Any:
        return context.get_constant(types.intp, _FLOATS.count * _suits(context))

    return types.intp(), generate


@_primitive
def empty_table(_: Any) -> Any:
    """Return a table of zeros."""
    return _TABLE(), lambda *_: ir.Constant(_FLOATS, None)


@_primitive
def put(_: Any, table: Any, place: Any, value: Any) -> Any:
    """Return a table with a value in one place."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        def spread(scalar: Any, kind: Any) -> Any:
            first = builder.insert_element(ir.Constant(kind, None), scalar, _INTEGER(0))
            return _shuffle(builder, first, [0] * kind.count)

        places = ir.Constant(_INDICES, list(range(_INDICES.count)))
        here = builder.icmp_unsigned("==", places, spread(arguments[1], _INDICES))
        return builder.select(here, spread(arguments[2], _FLOATS), arguments[0])

    return table(table, types.int32, types.float32), generate


@_primitive
def look_up(_: Any, table: Any, places: Any) -> Any:
    """Return the table's value for each lane's place, modulo a `table_size` that is not 0."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        if not _suits(context):
            return ir.Constant(ir.VectorType(_FLOATS.element, WIDTH), None)
        kind, size = ir.FunctionType(_FLOATS, [_FLOATS, _INDICES]), _INDICES.count
        permute = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx2.permps")
        eights = (list(range(start, start + size)) for start in range(0, WIDTH, size))
        indices = (builder.zext(_shuffle(builder, arguments[1], each), _INDICES) for each in eights)
        parts = [builder.call(permute, [arguments[0], each]) for each in indices]
        while len(parts) > 1:
            size *= 2
            order = ir.Constant(ir.VectorType(_INTEGER, size), list(range(size)))
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [builder.shuffle_vector(low, high, order) for low, high in pairs]
        return parts[0]

    return Lanes(types.float32)(table, places), generate
