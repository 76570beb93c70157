import math
import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from abcbf_cli.errors import WorkError
from abcbf_cli.forest import compiler, machine

SCRIPT = """
import os, sys
from abcbf_cli.forest.compiler import entry, subroutine

@subroutine(fastmath=True)
def add(left, right):
    return left + right

@entry
def double(value):
    return add(value, value)

print(double(21))
assert ("numba" in sys.modules) <= ("COMPILES" in os.environ)
"""


@pytest.fixture
def run(tmp_path):
    """Start a small kernel in some processes at once, and return what each of them says."""
    script = tmp_path / "source" / "kernel.py"
    script.parent.mkdir()
    script.write_text(SCRIPT)

    def run(cache, processes=1, compiles=True, **variables):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | variables
        environment |= {"COMPILES": "1"} if compiles else {}
        started = [
            subprocess.Popen([sys.executable, script], env=environment, **options)
            for _ in range(processes)
        ]
        results, messages = zip(*(each.communicate() for each in started), strict=True)
        assert set(results) == {"42\n"}, messages
        assert list(script.parent.iterdir()) == [script]  # so the sources may be read-only
        return messages

    return run


def test_of_several_processes_one_compiles_and_later_ones_load(run, tmp_path):
    def written():
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")}

    *waited, compiled = sorted(run(tmp_path / "cache", processes=3))
    assert waited == ["", ""]
    assert "Compiling" in compiled
    before = written()
    assert len(before) == 1
    assert run(tmp_path / "cache", compiles=False) == ("",)
    assert written() == before


def test_an_unwritable_cache_is_reported_and_the_kernel_runs(run, tmp_path):
    (tmp_path / "file").touch()  # stops root too, as permissions would not
    [message] = run(tmp_path / "file" / "cache")
    assert "Cannot write" in message
    assert "NUMBA_CACHE_DIR" in message


@pytest.mark.parametrize("damage", [lambda code: code[:500], lambda code: code[:-9] + b"\xff" * 9])
def test_a_damaged_file_is_compiled_again(run, tmp_path, damage):
    run(tmp_path / "cache")
    [code] = tmp_path.rglob("*.nbc")
    code.write_bytes(damage(code.read_bytes()))
    assert "Compiling" in run(tmp_path / "cache")[0]
    assert run(tmp_path / "cache", compiles=False) == ("",)


def test_kernels_are_compiled_though_the_jit_is_disabled(run, tmp_path):
    assert "Compiling" in run(tmp_path / "cache", NUMBA_DISABLE_JIT="1")[0]


FAULTS = {
    "a wrong answer": "machine.struct = Mock(pack=struct.pack, unpack=lambda *_: [0])",
    "a crash": "machine.Kernel.__call__ = lambda *_: os.abort()",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_loader_that_fails_its_test_gives_way_to_numba(run, tmp_path, fault):
    site = tmp_path / "site"
    site.mkdir()
    (site / "sitecustomize.py").write_text(
        "import os, struct\nfrom unittest.mock import Mock\n"
        f"from abcbf_cli.forest import machine\n{FAULTS[fault]}"
    )
    [message] = run(tmp_path / "cache", PYTHONPATH=os.pathsep.join([str(site), *sys.path]))
    assert "through Numba" in message
    assert fault.split()[-1] in message
    assert not list(tmp_path.rglob("loader-checked"))


def test_a_child_compiles_ahead_and_the_parent_only_loads(run, tmp_path):
    library = tmp_path / "library"
    library.mkdir()
    (library / "doubling.py").write_text(
        SCRIPT.partition("print")[0] + "def example():\n    double(1)\n"
    )
    (tmp_path / "source" / "kernel.py").write_text("""
import os, pathlib, sys, time
import doubling
from abcbf_cli.forest import compiler

compiler._compile_ahead(doubling.double, doubling.example)
for _ in range(1200):
    if not any(pathlib.Path(os.environ["NUMBA_CACHE_DIR"]).rglob("*.nbc")):
        time.sleep(0.1)
print(doubling.double(21))
assert "numba" not in sys.modules
""")
    [message] = run(tmp_path / "cache", PYTHONPATH=os.pathsep.join([str(library), *sys.path]))
    assert "Compiling" in message


def test_the_cache_follows_the_forest_and_the_kernels_own_package(tmp_path, monkeypatch):
    forest, other = tmp_path / "forest", tmp_path / "other"
    monkeypatch.setattr(compiler, "__file__", str(forest / "compiler.py"))

    def folders(in_forest, in_other):
        for package, text in ((forest, in_forest), (other, in_other)):
            package.mkdir(exist_ok=True)
            (package / "callee.py").write_text(text)
        return [compiler.cache_folder.__wrapped__(package) for package in (forest, other)]

    first = folders("a", "b")
    assert folders("a", "b") == first
    assert not set(folders("changed", "b")) & set(first)
    assert set(folders("a", "changed")) & set(first) == {first[0]}


def test_another_processor_has_another_cache(monkeypatch):
    here = compiler.cache_folder.__wrapped__()
    monkeypatch.setattr(machine.binding, "get_host_cpu_name", lambda: "another")
    assert compiler.cache_folder.__wrapped__() != here


class Given(NamedTuple):
    matrix: np.ndarray
    pair: tuple


@compiler.entry
def weigh(given, nothing, flag, out):
    whole, part = given.pair
    for row in range(given.matrix.shape[0]):
        for column in range(given.matrix.shape[1]):
            out[row].value += given.matrix[row, column] * (column + 1)
    if flag:
        raise ValueError
    return whole * part if nothing is None else 0.0


@pytest.mark.parametrize(
    ("view", "pair"),
    [
        (lambda x: x, (-3, 0.5)),
        (np.asfortranarray, (2**63, np.float32(0.5))),
        (lambda x: np.broadcast_to(x[::-1, ::2], (3, 2)), (np.int8(-3), True)),
    ],
)
def test_arguments_reach_the_kernel_as_they_are(view, pair):
    matrix = view(np.arange(12, dtype=np.float32).reshape(3, 4))
    out = np.zeros(3, np.dtype([("tag", np.uint8), ("value", float)], align=True))
    assert weigh(Given(matrix, pair), None, False, out) == float(pair[0]) * float(pair[1])
    np.testing.assert_array_equal(out["value"], matrix @ np.arange(1, matrix.shape[1] + 1))
    with pytest.raises(WorkError):
        weigh(Given(matrix, pair), None, True, out)


def test_a_kernel_that_calls_numbas_runtime_loads_in_a_new_process(run, tmp_path):
    (tmp_path / "source" / "kernel.py").write_text("""
import math
import numpy as np
from abcbf_cli.forest.compiler import entry

@entry(_nrt=True)
def answer(size):
    return np.ones(size).sum() + math.gamma(size / 10)

print(round(answer(36) + 2))
""")
    assert round(38 + math.gamma(3.6)) == 42
    assert "Compiling" in run(tmp_path / "cache")[0]
    assert run(tmp_path / "cache") == ("",)
