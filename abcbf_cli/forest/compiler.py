"""How the kernels are compiled: free of the GIL and of allocation, and once per installation."""

import functools
import hashlib
import inspect
import os
import pickle
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, overload

import filelock
import numba
import platformdirs
from numba.core import event

from abcbf_cli.files import check_writable

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels work in arrays that Python allocated. Without Numba's runtime, passing an array on
# costs no atomic reference count, which would otherwise take longer than the arithmetic.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_first_call = threading.Lock()


class _Decorator:
    """Marks a function for Numba: `@name`, or `@name(option=...)` with options of `numba.njit`."""

    def __init__(self, make: Callable[..., Any], **options: Any) -> None:
        self._make, self._options = make, options

    @overload
    def __call__(self, function: Function, /) -> Function: ...
    @overload
    def __call__(self, /, **options: Any) -> Callable[[Function], Function]: ...
    def __call__(self, function: Any = None, /, **options: Any) -> Any:
        make = functools.partial(self._make, **self._options | options)
        return make if function is None else make(function)


def jit(function: Callable[..., Any], **options: Any) -> Any:
    """Return an uncached Numba dispatcher with the options that every entry has.

    It ignores NUMBA_DISABLE_JIT, since vectors and wrapping integers exist in compiled code only.
    """
    users_choice, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
    try:
        return numba.njit(**_OPTIONS | options)(function)
    finally:
        numba.config.DISABLE_JIT = users_choice


def _entry(function: Callable[..., Any], **options: Any) -> Any:
    dispatcher: Any = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal dispatcher
        if dispatcher is None:
            with _first_call:
                dispatcher = dispatcher or _load(function, options, arguments)
        return dispatcher(*arguments)

    return call


inlined = _Decorator(jit, forceinline=True, no_cpython_wrapper=True)
"""Compile a function into each kernel that calls it. Python cannot call it."""

subroutine = _Decorator(jit, no_cpython_wrapper=True)
"""Like `inlined`, for rare steps that are better kept out of their caller's loop."""

entry = _Decorator(_entry)
"""Make a kernel that Python calls. The first call loads it from the cache, or compiles it."""


@functools.cache
def cache_folder(package: Path | None = None) -> Path:
    """Return a writable folder for compiled code, named after the sources that it is made from.

    Those are the modules of `forest` and of the kernel's own `package`. Numba's own check looks
    at one source file only, and would miss a change in a callee. Their place counts too, because
    Numba compiles again for each installation.
    """
    forest = Path(__file__).parent
    sources = hashlib.sha256(numba.__version__.encode() + os.fsencode(forest))
    for path in sorted({*forest.glob("*.py"), *(package or forest).glob("*.py")}):
        sources.update(path.read_bytes())
    return _root() / sources.hexdigest()[:16]


@functools.cache
def _root() -> Path:
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("abcbf")
    try:
        check_writable(Path(root, "kernels"))
    except OSError:
        _say(f"Cannot write to {root}; set NUMBA_CACHE_DIR to keep compiled code between runs.")
        return Path(_throwaway_folder().name)
    return Path(root, "kernels")


@functools.cache
def _throwaway_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="abcbf-")


def _load(function: Callable[..., Any], options: dict[str, Any], arguments: tuple[Any, ...]) -> Any:
    folder = cache_folder(Path(inspect.getfile(function)).parent) / function.__name__
    folder.parent.mkdir(exist_ok=True)
    signature = tuple(map(numba.typeof, arguments))
    dispatcher = jit(function, **options)
    users_choices = numba.config.CACHE_DIR, numba.config.DISABLE_JIT
    numba.config.CACHE_DIR, numba.config.DISABLE_JIT = str(folder), False
    try:
        # Of several processes that start at once, one compiles and the others wait for its result.
        with (
            filelock.FileLock(folder.with_suffix(".lock")),
            event.install_listener("numba:compile", _Announcer()),
        ):
            dispatcher.enable_caching()
            try:
                dispatcher.compile(signature)
            except (EOFError, pickle.UnpicklingError):
                shutil.rmtree(folder, ignore_errors=True)
                dispatcher.compile(signature)
    finally:
        numba.config.CACHE_DIR, numba.config.DISABLE_JIT = users_choices
    return dispatcher


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says once that an entry is being compiled, which Numba does only if its cache fails it."""

    def on_start(self, _: Any) -> None:
        _announce()

    def on_end(self, _: Any) -> None:
        pass


@functools.cache
def _announce() -> None:
    _say("Compiling the sampler for this machine. This takes some seconds, once.")


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
