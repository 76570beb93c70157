import os
import subprocess
import sys

import pytest

from abcbf_cli.forest import compiler

SCRIPT = """
from abcbf_cli.forest.compiler import entry, subroutine

@subroutine(fastmath=True)
def add(left, right):
    return left + right

@entry
def double(value):
    return add(value, value)

print(double(21))
"""


@pytest.fixture
def run(tmp_path):
    """Start a small kernel in some processes at once, and return what each of them says."""
    script = tmp_path / "source" / "kernel.py"
    script.parent.mkdir()
    script.write_text(SCRIPT)

    def run(cache, processes=1, **variables):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | variables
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
    assert run(tmp_path / "cache") == ("",)
    assert written() == before


def test_an_unwritable_cache_is_reported_and_the_kernel_runs(run, tmp_path):
    (tmp_path / "file").touch()  # stops root too, as permissions would not
    [message] = run(tmp_path / "file" / "cache")
    assert "Cannot write" in message
    assert "NUMBA_CACHE_DIR" in message


def test_a_truncated_file_is_compiled_again(run, tmp_path):
    run(tmp_path / "cache")
    [code] = tmp_path.rglob("*.nbc")
    code.write_bytes(code.read_bytes()[:500])
    assert "Compiling" in run(tmp_path / "cache")[0]
    assert run(tmp_path / "cache") == ("",)


def test_kernels_are_compiled_though_the_jit_is_disabled(run, tmp_path):
    assert "Compiling" in run(tmp_path / "cache", NUMBA_DISABLE_JIT="1")[0]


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
