"""Compiling an entry into an object file that `machine` can call. This is what needs Numba."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding, ir
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from abcbf_cli.forest import _arguments, _parts
from abcbf_cli.forest.compiler import _parts_as
from abcbf_cli.forest.machine import Code

_ENTRY = "abcbf_entry"


def build(kernel: Any, arguments: tuple[Any, ...], jit: Callable[..., Any] | None = None) -> Code:
    """Compile a Numba dispatcher's function for arguments like these. `jit` is not used."""
    with global_compiler_lock, _parts_as(_parts.callable_type):
        cpu_target.target_context.refresh()
        kinds = tuple(_arguments.by_reference(numba.typeof(each)) for each in arguments)
        with _parts.typing_remembered():
            translated = _parts.translate(kernel, kinds)
        returned = types.unliteral(translated.signature.return_type)
        if not isinstance(returned, types.NoneType | types.Boolean | types.Integer | types.Float):
            raise TypeError(f"an entry returns a number or nothing, and not {returned}")
        module = binding.parse_assembly(str(_wrapper(translated)))
        for part in _parts.modules(translated.library, set()):
            module.link_in(part, preserve=True)
        content = _machine_code(module)
    outside = [
        each for each in (*module.functions, *module.global_variables) if each.is_declaration
    ]
    return Code(
        name=_ENTRY,
        result=None if returned == types.none else returned.name,
        needs=[_called_as(each.name) for each in outside if _called_as(each.name)],
        content=content,
    )


def _wrapper(translated: Any) -> ir.Module:
    """Return the C function `int entry(words, result)`, which is 0 unless the kernel raised."""
    context, signature = translated.target_context, translated.signature
    module, pointer = context.create_module(_ENTRY), _arguments.WORD.as_pointer()
    entry = ir.Function(module, ir.FunctionType(ir.IntType(32), [pointer, pointer]), _ENTRY)
    builder, (words, result) = ir.IRBuilder(entry.append_basic_block()), entry.args
    values = _arguments.read_each(context, builder, signature.args, words)
    status, value = context.call_internal_no_propagate(
        builder, translated.fndesc, signature, values
    )
    if signature.return_type != types.none:
        value = context.get_value_as_data(builder, signature.return_type, value)
        builder.store(value, builder.bitcast(result, value.type.as_pointer()))
    builder.ret(builder.zext(status.is_error, ir.IntType(32)))
    return module


def _machine_code(module: Any) -> bytes:
    """Optimise a whole kernel, and return it as an object file."""
    for each in (*module.functions, *module.global_variables):
        if not each.is_declaration and each.name != _ENTRY:
            each.linkage = binding.Linkage.internal
    codegen = cpu_target.target_context.codegen()
    passes, settings = codegen._module_pass_manager(opt=2)
    passes.run(module, settings)
    module.verify()
    return bytes(codegen._tm.emit_object(module))


def provide_runtime() -> None:
    """Make known the functions of Numba's own that compiled code may call."""
    rtsys.initialize(cpu_target.target_context)


def _called_as(name: str) -> str:
    """Return the name by which a declared function is linked; none for a mere instruction."""
    if not name.startswith("llvm."):
        return name
    stem = name.split(".")[1]
    return stem if stem in ("cos", "exp", "exp2", "log", "log10", "log2", "pow", "sin") else ""
