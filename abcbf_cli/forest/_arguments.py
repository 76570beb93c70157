"""How compiled code reads the words that `machine.flatten` makes of its arguments.

Numba passes a named tuple field by field, and each array in it as seven or more values. A call that
hands on a sampler's state then has hundreds of arguments, which is slow to compile and to run. Here
a named tuple stays among the words: functions pass its address, and read a field where they use it.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model

WORD = ir.IntType(64)


class _Reference(types.Type):  # type: ignore[misc]
    """The Numba type of a named tuple's address."""

    def __init__(self, title: str, fields: dict[str, Any]) -> None:
        self._title, self.fields = title, fields
        super().__init__(
            f"{title}({', '.join(f'{name}: {kind}' for name, kind in fields.items())})"
        )

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return self._title, (self._code,)


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return kind.fields.get(name)


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, kind: _Reference, address: Any, name: str) -> Any:
    before = list(kind.fields.values())[: list(kind.fields).index(name)]
    start = builder.gep(address, [WORD(sum(map(_length, before)))], inbounds=True)
    return read(context, builder, kind.fields[name], start)


def by_reference(kind: Any) -> Any:
    """Return a Numba type with references in place of its named tuples."""
    if isinstance(kind, types.BaseNamedTuple):
        fields = dict(zip(kind.fields, map(by_reference, kind), strict=True))
        return _Reference(kind.instance_class.__name__, fields)
    if isinstance(kind, types.BaseTuple):
        return types.BaseTuple.from_types([by_reference(each) for each in kind])
    return kind


def read_each(context: Any, builder: Any, kinds: Any, address: Any) -> list[Any]:
    """Read consecutive values."""
    values = []
    for kind in kinds:
        values.append(read(context, builder, kind, address))
        address = builder.gep(address, [WORD(_length(kind))], inbounds=True)
    return values


def read(context: Any, builder: Any, kind: Any, address: Any) -> Any:
    """Read the value whose words start at an address."""

    def word(place: int, meaning: Any = WORD) -> Any:
        at = builder.gep(address, [WORD(place)], inbounds=True)
        value = builder.load(builder.bitcast(at, meaning.as_pointer()))
        # The words never change during a call, so LLVM may keep them in registers.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, _Reference):
        return address
    if isinstance(kind, types.Array):
        layout = context.data_model_manager[kind]
        fields = {
            "data": word(0, context.get_data_type(kind.dtype).as_pointer()),
            "shape": word(1, ir.ArrayType(WORD, kind.ndim)),
            "strides": word(1 + kind.ndim, ir.ArrayType(WORD, kind.ndim)),
            "itemsize": WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype))),
            "nitems": WORD(1),
        }
        for axis in range(kind.ndim):
            length = builder.extract_value(fields["shape"], axis)
            fields["nitems"] = builder.mul(fields["nitems"], length)
        array = layout.get_value_type()(None)
        for name, value in fields.items():
            array = layout.set(builder, array, value, name)
        return array
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, read_each(context, builder, kind, address))
    if kind == types.none:
        return context.get_dummy_value()
    if isinstance(kind, types.Float):
        return context.cast(builder, word(0, ir.DoubleType()), types.float64, kind)
    if isinstance(kind, types.Boolean):
        return builder.icmp_unsigned("!=", word(0), WORD(0))
    return context.cast(builder, word(0), types.int64, kind)


def _length(kind: Any) -> int:
    """Return the number of words that a value of this type takes."""
    if isinstance(kind, _Reference):
        return sum(map(_length, kind.fields.values()))
    if isinstance(kind, types.BaseTuple):
        return sum(map(_length, kind))
    return int(1 + 2 * kind.ndim if isinstance(kind, types.Array) else kind != types.none)
