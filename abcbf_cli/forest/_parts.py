"""Translating a kernel's functions to LLVM's language, and no further.

Left to itself, Numba optimises each function together with all that it calls and makes machine
code of the result, so a function at the bottom of a kernel is compiled once for every level above
it. Here each is only translated. `building` links them and optimises the whole once.
"""

import contextlib
import functools
import operator
from collections.abc import Callable, Iterator
from typing import Any

from numba import types
from numba.core import compiler, utils
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate


class _Translation(JITCodeLibrary):  # type: ignore[misc]
    """A library of Numba's that only collects its code and the libraries that it calls."""

    def add_llvm_module(self, module: Any) -> None:
        self._final_module.link_in(module)

    def finalize(self) -> None:
        self._finalized = True


class _Flags(compiler.Flags):  # type: ignore[misc]
    """Numba looks up its options thousands of times, and compares them one property at a time."""

    def __hash__(self) -> int:
        return 0

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, _Flags) and self._values == other._values


class _Pipeline(compiler.Compiler):  # type: ignore[misc]
    """Numba's passes, without those for closures and array expressions, which no kernel has."""

    def define_pipelines(self) -> Any:
        [pipeline] = super().define_pipelines()
        unneeded = {"InlineClosureLikes", "NopythonRewrites", "InlineOverloads"}
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in unneeded]
        pipeline.finalize()
        return [pipeline]


@contextlib.contextmanager
def typing_remembered() -> Iterator[None]:
    """Have Numba work out the type of each kind of indexing once, and not at every use."""
    typing = cpu_target.typing_context
    functions = [typing.resolve_value_type(each) for each in (operator.getitem, operator.setitem)]
    for function in functions:
        function.get_call_type = _remembering(function.get_call_type)
    try:
        yield
    finally:
        for function in functions:
            del function.get_call_type


def _remembering(resolve: Callable[..., Any]) -> Callable[..., Any]:
    known = functools.cache(lambda context, kinds: resolve(context, kinds, {}))
    return lambda context, kinds, _: known(context, tuple(kinds))


@functools.cache
def translate(dispatcher: Any, kinds: tuple[Any, ...]) -> Any:
    """Return Numba's result of compiling a dispatcher's function for arguments of these types."""
    typing, target, flags = cpu_target.typing_context, cpu_target.target_context, _Flags()
    cpu_target.options.parse_as_flags(flags, dispatcher.targetoptions)
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    function = dispatcher.py_func
    library = _Translation(target.codegen(), function.__qualname__)
    result = compiler.compile_extra(
        typing, target, function, kinds, None, flags, {}, library, _Pipeline
    )
    if not flags.forceinline:
        library.get_function(result.fndesc.llvm_func_name).add_function_attribute("noinline")
    target.insert_user_function(dispatcher.py_func, result.fndesc, [library])
    return result


@functools.cache
def callable_type(dispatcher: Any) -> Any:
    """Return the Numba type of a function that is translated when a call to it is typed."""

    class Call(AbstractTemplate):  # type: ignore[misc]
        key: Callable[..., Any] = staticmethod(dispatcher.py_func)

        def generic(self, given: tuple[Any, ...], named: dict[str, Any]) -> Any:
            _, kinds = dispatcher.fold_argument_types(given, named)
            signature = translate(dispatcher, tuple(map(types.unliteral, kinds))).signature
            return signature.replace(pysig=utils.pysignature(dispatcher.py_func))

    return types.Function(Call)


def modules(library: Any, seen: set[Any]) -> Iterator[Any]:
    """Yield the LLVM modules of a library and of all that it calls, each once."""
    if library in seen:
        return
    seen.add(library)
    if not isinstance(library, _Translation):  # one of Numba's own functions
        yield library._get_module_for_linking()
        return
    yield library._final_module
    for called in library._linking_libraries:
        yield from modules(called, seen)
