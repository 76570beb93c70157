"""Compiling an entry into an object file that `machine` can call. This is what needs Numba."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numba
from llvmlite import binding, ir
from numba import types
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.extending import intrinsic

from abcbf_cli.forest.machine import Code

_WORD = ir.IntType(64)


def build(kernel: Any, arguments: tuple[Any, ...], jit: Callable[..., Any]) -> Code:
    """Compile a call of a Numba dispatcher on arguments like these, which arrive as words."""
    wanted = types.Tuple([numba.typeof(each) for each in arguments])

    @intrinsic  # type: ignore[untyped-decorator]
    def unpack(_: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
            first = builder.bitcast(given[0], _WORD.as_pointer())
            words = (builder.load(builder.gep(first, [_WORD(i)])) for i in itertools.count())
            return _value(context, builder, wanted, words)

        return wanted(address), generate

    def call(address: Any) -> Any:
        return kernel(*unpack(address))

    outer = jit(call)
    outer.compile((types.voidptr,))
    [compiled] = outer.overloads.values()
    returned = compiled.signature.return_type
    if not isinstance(returned, types.NoneType | types.Boolean | types.Integer | types.Float):
        raise TypeError(f"an entry returns a number or nothing, and not {returned}")
    module = binding.parse_assembly(compiled.library.get_llvm_str())
    outside = (
        each for each in (*module.functions, *module.global_variables) if each.is_declaration
    )
    _, _, (content, _) = compiled.library.serialize_using_object_code()
    return Code(
        name=compiled.fndesc.llvm_func_name,
        result=None if returned == types.none else types.unliteral(returned).name,
        needs=[_called_as(each.name) for each in outside if _called_as(each.name)],
        content=content,
    )


def provide_runtime() -> None:
    """Make known the functions of Numba's own that compiled code may call."""
    rtsys.initialize(cpu_target.target_context)


def _called_as(name: str) -> str:
    """Return the name by which a declared function is linked; none for a mere instruction."""
    if not name.startswith("llvm."):
        return name
    stem = name.split(".")[1]
    return stem if stem in ("cos", "exp", "exp2", "log", "log10", "log2", "pow", "sin") else ""


def _value(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """Undo `machine.flatten`."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder)
        context.populate_array(
            array,
            data=builder.inttoptr(next(words), array.data.type),
            shape=list(itertools.islice(words, kind.ndim)),
            strides=list(itertools.islice(words, kind.ndim)),
            itemsize=context.get_abi_sizeof(context.get_data_type(kind.dtype)),
            meminfo=None,
        )
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        parts = [_value(context, builder, each, words) for each in kind]
        return context.make_tuple(builder, kind, parts)
    if kind == types.none:
        return context.get_dummy_value()
    if isinstance(kind, types.Float):
        number = builder.bitcast(next(words), ir.DoubleType())
        return context.cast(builder, number, types.float64, kind)
    return context.cast(builder, next(words), types.int64, kind)
