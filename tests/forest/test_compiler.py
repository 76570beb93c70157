import os
import subprocess
import sys

import pytest

from abcbf_cli.forest import compiler

SCRIPT = """
from abcbf_cli.forest.compiler import entry

@entry
def double(value):
    return 2 * value

print(double(21))
"""


@pytest.fixture
def run(tmp_path):
    """Start a small kernel in some processes at once, and return what each of them says."""
    script = tmp_path / "source" / "kernel.py"
    script.parent.mkdir()
    script.write_text(SCRIPT)

    def run(cache, processes=1):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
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


def test_a_change_in_any_source_file_changes_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(compiler, "__file__", str(tmp_path / "compiler.py"))
    folders = []
    for text in ("one", "two", "one"):
        (tmp_path / "callee.py").write_text(text)
        folders.append(compiler.cache_folder.__wrapped__())
    assert folders[0] == folders[2] != folders[1]


def test_each_installation_has_its_own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    folders = set()
    for place in ("first", "second"):
        monkeypatch.setattr(compiler, "__file__", str(tmp_path / place / "compiler.py"))
        folders.add(compiler.cache_folder.__wrapped__())
    assert len(folders) == 2
