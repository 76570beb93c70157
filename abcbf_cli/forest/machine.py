"""Machine code that Numba once made: keeping it in a file, and calling it without Numba.

A kernel's arguments cross as one array of 64-bit words, which `_arguments` reads.
"""

import contextlib
import ctypes
import hashlib
import json
import os
import struct
import sys
from collections.abc import Hashable
from pathlib import Path
from typing import Any, NamedTuple, Self

import llvmlite
import numpy as np
from llvmlite import binding

from abcbf_cli import files
from abcbf_cli.errors import WorkError

_NO_EFFECT_ON_CODE = {"NUMBA_CACHE_DIR", "NUMBA_DISABLE_JIT", "NUMBA_NUM_THREADS"}
_WORD = (1 << 64) - 1
_SEAL = hashlib.sha256().digest_size

_Function = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_char_p, ctypes.c_void_p)
"""Takes the words and a place for the result, and returns 0 unless it raised an exception."""


def target() -> str:
    """Describe what code is compiled for, and by."""
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    names = sorted({name for name in os.environ if name.startswith("NUMBA_")} - _NO_EFFECT_ON_CODE)
    settings = [f"{name}={os.environ[name]}" for name in names]
    system = [sys.implementation.cache_tag, llvmlite.__version__, binding.get_process_triple()]
    return " ".join([*system, binding.get_host_cpu_name(), features, *settings])


def flatten(value: Any, words: list[int]) -> Hashable:
    """Append a value's words, and return its form: all that the code for it depends on."""
    if isinstance(value, np.ndarray):
        flags = value.flags
        words += (value.ctypes.data, *value.shape, *(step & _WORD for step in value.strides))
        layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
        return value.dtype, value.ndim, layout, flags.writeable
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), *(flatten(each, words) for each in value)
    if isinstance(value, float | np.floating):
        words += struct.unpack("Q", struct.pack("d", value))
    elif isinstance(value, int | np.integer | np.bool_):
        words.append(int(value) & _WORD)
    elif value is not None:
        raise TypeError(f"a kernel takes no {type(value).__name__}")
    large = isinstance(value, int) and value >> 63 > 0
    return np.dtype(np.uint64 if large else type(value))


class Code(NamedTuple):
    """An object file with one function of interest."""

    name: str
    result: str | None
    """The NumPy type of what it returns."""
    needs: list[str]
    """The functions that it calls and does not hold."""
    content: bytes

    def write(self, path: Path) -> None:
        """Store it, if the disk allows: a run does not depend on that."""
        body = json.dumps(self[:-1]).encode() + b"\n" + self.content
        temporary = files.temporary_name(path.parent)
        with contextlib.suppress(OSError):
            try:
                temporary.write_bytes(hashlib.sha256(body).digest() + body)
                files.replace(temporary, path)
            finally:
                temporary.unlink(missing_ok=True)

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """Return what was stored; None if the file is absent, or damaged in any way."""
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        seal, body = stored[:_SEAL], stored[_SEAL:]
        if hashlib.sha256(body).digest() != seal:
            return None
        header, _, content = body.partition(b"\n")
        name, result, needs = json.loads(header)
        return cls(name, result, needs, content)


class Kernel:
    """Code in memory. A call releases the GIL."""

    def __init__(self, code: Code) -> None:
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine()
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
        # Windows has several C libraries in a process, and Numba knows whose functions to take.
        if sys.platform == "win32" or not all(map(binding.address_of_symbol, code.needs)):
            from abcbf_cli.forest.building import provide_runtime

            provide_runtime()
        self._engine.add_object_file(binding.ObjectFileRef.from_data(code.content))
        self._engine.finalize_object()
        self._function = _Function(self._engine.get_function_address(code.name))
        self._result = code.result

    def __call__(self, words: list[int]) -> Any:
        result = ctypes.c_uint64()
        if self._function(struct.pack(f"{len(words)}Q", *words), ctypes.byref(result)):
            raise WorkError("a compiled kernel raised an exception")
        return np.frombuffer(bytes(result), self._result)[0].item() if self._result else None
