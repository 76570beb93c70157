"""Compiling the kernels, once on each machine. They hold no GIL and allocate no memory.

Importing Numba takes longer than a small analysis, so only compiling does it. A run that finds
its machine code in the cache calls that directly. This route is first tested against a known
answer; with a release of Numba that fails the test, kernels go through Numba's own dispatch.
"""

import contextlib
import contextvars
import functools
import gc
import hashlib
import importlib.util
import inspect
import os
import tempfile
import threading
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path
from typing import Any, TypeVar, overload

import platformdirs

from abcbf_cli.errors import WorkError
from abcbf_cli.files import check_writable
from abcbf_cli.forest import _child, machine
from abcbf_cli.workers import _waiting, notify

Function = TypeVar("Function", bound=Callable[..., Any])
_Call = Callable[[list[int], tuple[Any, ...]], Any]
"""Calls a kernel, given its arguments both as words and as they are."""

# Kernels work in arrays that Python allocated. Without Numba's runtime, passing an array on
# costs no atomic reference count, which would otherwise take longer than the arithmetic.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_first_call = threading.RLock()
_type_of_parts = contextvars.ContextVar[Callable[[Any], Any] | None]("type_of_parts", default=None)


class Deferred:
    """Stands for something of Numba's, which is made when a kernel that calls it is compiled."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._made = functools.cache(make)

    @property
    def _numba_type_(self) -> Any:
        from numba.core.registry import cpu_target

        made = self._made()
        cpu_target.target_context.refresh()  # making it may have imported an extension of Numba
        return cpu_target.typing_context.resolve_value_type(made)

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError("only a kernel can call this function")


class _Part(Deferred):
    """A function that kernels call. `building` takes over how it is compiled."""

    @property
    def _numba_type_(self) -> Any:
        type_of = _type_of_parts.get()
        return super()._numba_type_ if type_of is None else type_of(self._made())


@contextlib.contextmanager
def _parts_as(type_of: Callable[[Any], Any]) -> Iterator[None]:
    token = _type_of_parts.set(type_of)
    try:
        yield
    finally:
        _type_of_parts.reset(token)


class _Decorator:
    """Marks a function for Numba: `@name`, or `@name(option=...)` with options of `numba.njit`."""

    def __init__(self, make: Callable[..., Any], **options: Any) -> None:
        self._make, self._options = make, options

    @overload
    def __call__(self, function: Function) -> Function: ...
    @overload
    def __call__(self, **options: Any) -> Callable[[Function], Function]: ...
    def __call__(self, function: Any = None, **options: Any) -> Any:
        make = functools.partial(self._make, **self._options | options)
        return make if function is None else make(function)


def jit(function: Callable[..., Any], **options: Any) -> Any:
    """Return an uncached Numba dispatcher with the options that every entry has.

    It ignores NUMBA_DISABLE_JIT, since vectors and wrapping integers exist in compiled code only.
    """
    import numba

    with _jit_enabled():
        return numba.njit(**_OPTIONS | options)(function)


@contextlib.contextmanager
def _jit_enabled() -> Iterator[None]:
    from numba import config

    users_choice, config.DISABLE_JIT = config.DISABLE_JIT, False
    try:
        yield
    finally:
        config.DISABLE_JIT = users_choice


def _part(function: Callable[..., Any], **options: Any) -> Any:
    part = _Part(lambda: jit(function, no_cpython_wrapper=True, **options))
    return functools.update_wrapper(part, function)


def _entry(function: Callable[..., Any], **options: Any) -> Any:
    kernels: dict[Hashable, _Call] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if (missing := function.__code__.co_argcount - len(arguments)) > 0:
            arguments += (function.__defaults__ or ())[-missing:]
        words: list[int] = []
        form = machine.flatten(arguments, words)
        if form not in kernels:
            with _first_call:
                if form not in kernels:
                    kernels[form] = _load(function, options, form, arguments)
        return kernels[form](words, arguments)

    return call


inlined = _Decorator(_part, forceinline=True)
"""Compile a function into each kernel that calls it. Python cannot call it."""

subroutine = _Decorator(_part)
"""Like `inlined`, for rare steps that are better kept out of their caller's loop."""

entry = _Decorator(_entry)
"""Make a kernel that Python calls. The first call loads it from the cache, or compiles it.

It takes numbers, arrays and tuples of them, named or not, and returns a number or nothing.
"""


@functools.cache
def cache_folder(package: Path | None = None) -> Path:
    """Return a writable folder for compiled code, named after all that it is made from.

    That is the modules of `forest` and of the kernel's own `package`, the compiler with its
    settings, and the processor: the nodes of a cluster share a home folder.
    """
    forest = Path(__file__).parent
    numba = importlib.util.find_spec("numba")
    version = Path(numba.origin).parent.glob("_version.py") if numba and numba.origin else ()
    sources = hashlib.sha256(machine.target().encode())
    for path in [*version, *sorted({*forest.glob("*.py"), *(package or forest).glob("*.py")})]:
        sources.update(path.read_bytes())
    return _root() / sources.hexdigest()[:16]


@functools.cache
def _root() -> Path:
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("abcbf")
    try:
        check_writable(Path(root, "kernels"))
    except OSError:
        notify(f"Cannot write to {root}; set NUMBA_CACHE_DIR to keep compiled code between runs.")
        return Path(_throwaway_folder().name)
    return Path(root, "kernels")


@functools.cache
def _throwaway_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="abcbf-")


def _compile_ahead(kernel: Callable[..., Any], example: Callable[[], object]) -> None:
    """If an entry has yet to be compiled, have a child process do so while this one goes on.

    `example` is an importable function that calls the entry with arguments of the usual types.
    """
    function = inspect.unwrap(kernel)
    compiled = any(_folder_of(function).glob(f"{function.__name__}-*.nbc"))
    is_shared = not _throwaway_folder.cache_info().currsize
    if is_shared and not compiled:
        _child.check_loader(cache_folder(), then=example)


def _folder_of(function: Callable[..., Any]) -> Path:
    return cache_folder(Path(inspect.getfile(function)).parent)


def _load(
    function: Callable[..., Any], options: dict[str, Any], form: Hashable, arguments: Any
) -> _Call:
    version = hashlib.sha256(repr((function.__module__, form)).encode()).hexdigest()[:16]
    path = _folder_of(function) / f"{function.__name__}-{version}.nbc"
    code = machine.Code.read(path)
    if code is None:
        with _waiting("compiling"):
            try:
                code = _make(function, options, arguments, path)
            except Exception as error:
                # If the kernel itself is at fault, Numba raises the error again.
                call = _dispatch(function, options, arguments, path.parent)
                cause = str(error).strip().partition("\n")[0]
                notify(f"Starting more slowly, through Numba: abcbf's loader failed ({cause}).")
                return call
    kernel = machine.Kernel(code)
    return lambda words, _: kernel(words)


def _make(
    function: Callable[..., Any], options: dict[str, Any], arguments: Any, path: Path
) -> machine.Code:
    """Compile and store an entry, if the loader passes its test."""
    import filelock

    check = _child.check_loader(cache_folder())
    if not check.done():
        importlib.import_module("numba")  # while the child does the same
    check.result()
    path.parent.mkdir(exist_ok=True)
    # Of several processes that start at once, one compiles and the others wait for its result.
    with filelock.FileLock(path.with_suffix(".lock")):
        code = machine.Code.read(path)
        if code is None:
            notify("Compiling the sampler for this machine. This takes some seconds, once.")
            code = _compile(function, options, arguments)
            code.write(path)
    return code


def _compile(function: Callable[..., Any], options: dict[str, Any], arguments: Any) -> machine.Code:
    # Numba's own functions are decorated as they are imported or first used.
    with _jit_enabled(), _no_garbage_collection():
        from abcbf_cli.forest.building import build

        return build(jit(function, **options), arguments)


@contextlib.contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Compiling makes millions of objects, and searching them for cycles would slow it down."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _dispatch(
    function: Callable[..., Any], options: dict[str, Any], arguments: Any, folder: Path
) -> _Call:
    """Leave compiling, caching and calling to Numba, through its public interface."""
    import numba

    users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = jit(function, cache=True, **options)
    finally:
        numba.config.CACHE_DIR = users_choice
    with _jit_enabled():
        dispatcher.compile(tuple(map(numba.typeof, arguments)))

    def call(_: list[int], given: tuple[Any, ...]) -> Any:
        try:
            return dispatcher(*given)
        except Exception as error:
            raise WorkError("a compiled kernel raised an exception") from error

    return call
