"""How the kernels are compiled: free of the GIL and of allocation, and once per installation."""

import functools
import hashlib
import os
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import filelock
import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels work in arrays that Python allocated. Without Numba's runtime, passing an array on
# costs no atomic reference count, which would otherwise take longer than the arithmetic.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_first_call = threading.Lock()


def inlined(function: Function) -> Function:
    """Compile a function into each kernel that calls it. Python cannot call it."""
    return cast(
        Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    )


def subroutine(function: Function) -> Function:
    """Like `inlined`, for rare steps that are better kept out of their caller's loop."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """Make a kernel that Python calls. The first call loads it from the cache, or compiles it."""
    dispatcher: Any = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal dispatcher
        if dispatcher is None:
            with _first_call:
                dispatcher = dispatcher or _load(function, arguments)
        return dispatcher(*arguments)

    return cast(Function, call)


def jit(function: Callable[..., Any]) -> Any:
    """Return an uncached Numba dispatcher with the options that every entry has."""
    return numba.njit(**_OPTIONS)(function)


@functools.cache
def cache_folder() -> Path:
    """Return a writable folder for compiled code, named after the sources that it is made from.

    Numba's own check looks at one source file only, and would miss a change in a callee. Their
    place counts too, because Numba compiles again for each installation.
    """
    sources = hashlib.sha256(numba.__version__.encode() + os.fsencode(Path(__file__).parent))
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        sources.update(path.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("abcbf")
    folder = Path(root, "kernels", sources.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        _say(f"Cannot write to {root}; set NUMBA_CACHE_DIR to keep compiled code between runs.")
        return Path(_throwaway_folder().name)
    return folder


@functools.cache
def _throwaway_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="abcbf-")


def _load(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    folder = cache_folder() / function.__name__
    dispatcher = jit(function)
    users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = users_choice
    # Of several processes that start at once, one compiles and the others wait for its result.
    with filelock.FileLock(folder.with_suffix(".lock")):
        if not any(folder.rglob("*.nbi")):
            _announce()
        dispatcher.compile(tuple(map(numba.typeof, arguments)))
    return dispatcher


@functools.cache
def _announce() -> None:
    _say("Compiling the sampler for this machine. This takes some seconds, once.")


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
