"""A small kernel with a known answer, which shows whether `building` and `machine` still work.

They rely on parts of Numba and llvmlite that a new release may change. The kernel uses all that the
samplers need of them: each kind of argument and result, calls, constants, the C library, vectors
and exceptions. NumPy gives the answer.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from abcbf_cli.arrays import Floats, Records
from abcbf_cli.errors import WorkError
from abcbf_cli.forest import compiler, machine
from abcbf_cli.forest.bins import WIDTH
from abcbf_cli.forest.state import record
from abcbf_cli.forest.vectors import load, total

_FACTORS = np.array([2.0, -3.0, 5.0])


class _Given(NamedTuple):
    strided: Floats
    pair: tuple[int, float]
    vector: Floats
    records: Records


@compiler.subroutine
def _fill(given: _Given, row: int) -> float:
    whole, part = given.pair
    for column in range(given.strided.shape[1]):
        given.records[row].value += given.strided[row, column] * _FACTORS[column]
    given.records[row].tag = whole + row
    return math.log(part + row)


def _kernel(fails: bool, given: _Given, scale: float) -> Any:
    if fails:
        raise ValueError
    return scale * total(load(given.vector, 1)) + _fill(given, 0) - _fill(given, 1)


def check() -> None:
    """Compile, load and call the kernel. Raise an exception unless its answer is right."""
    strided = np.arange(24.0).reshape(4, 6)[::-2, ::2]
    vector = np.arange(WIDTH + 1, dtype=np.float32)
    records = np.zeros(2, record(tag=np.int8, value=np.float64))
    given = _Given(strided, (-7, 1.5), vector, records)
    kernel = machine.Kernel(compiler._compile(_kernel, {}, (False, given, 0.25)))

    def call(fails: bool) -> Any:
        words: list[int] = []
        machine.flatten((fails, given, 0.25), words)
        try:
            return kernel(words)
        except WorkError:
            return None

    expected = [0.25 * vector.sum() + np.log(1.5 / 2.5), *strided @ _FACTORS, -7, -6]
    found = [call(False), *records["value"], *records["tag"]]
    if call(True) is not None or not np.allclose(found, expected, rtol=1e-12, atol=0):
        raise WorkError("a test of the compiled code gave a wrong answer")
