import contextlib
import os
import re
import subprocess
import sys
from types import SimpleNamespace

import pytest

from abcbf_cli import rbridge
from abcbf_cli.errors import UnavailableError
from abcbf_cli.rbridge import availability, requirement

REPORT = "from abcbf_cli import rbridge; print(rbridge.unavailable('rpart'), rbridge.versions())"


@pytest.fixture
def fake_r(tmp_path, monkeypatch):
    """Empty the PATH, and return a function that puts on it an R that only prints a banner."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)

    def install(banner):
        (tmp_path / "R").write_text(f"#!/bin/sh\necho '{banner}'\n")
        (tmp_path / "R").chmod(0o755)

    return install


def python(*arguments, **environment):
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, env=os.environ | environment
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_without_r_the_reason_says_how_to_get_it(fake_r):
    assert python("-c", REPORT).startswith("R is not on the PATH; install it")
    assert python("-c", REPORT, R_HOME="nowhere").endswith("unset R_HOME {}\n")
    assert python("-m", requirement.__name__) == ""


@pytest.mark.parametrize(
    ("banner", "needed"),
    [
        ("R version 4.2.2 Patched", "rpy2>=3.5.17,<3.6"),
        ("R version 4.5.0 (2025-04-11)", "rpy2>=3.6,<3.7"),
        ("R version 4.10.1", "rpy2>=3.6,<3.7"),
        ("R Under development (unstable)", "rpy2>=3.6,<3.7"),
    ],
)
def test_the_requirement_follows_r_and_needs_no_installed_package(fake_r, banner, needed):
    fake_r(banner)
    assert python("-S", requirement.__file__) == needed + "\n"


def test_an_absent_rpy2_is_named_with_the_version_for_this_r(fake_r):
    fake_r("R version 4.2.2")
    reason = python("-c", "import sys; sys.modules['rpy2'] = None; " + REPORT)
    assert reason.startswith("rpy2 is not installed; run: ")
    assert "'rpy2>=3.5.17,<3.6'" in reason


@pytest.mark.parametrize(
    ("code", "cause"),
    [("raise OSError('no libR')", "no libR"), ("import os; os._exit(9)", "crash")],
)
def test_a_broken_rpy2_is_a_reason_and_not_a_failure(fake_r, tmp_path, code, cause):
    fake_r("R version 4.2.2")
    (tmp_path / "rpy2.py").write_text(code)
    reason = python("-c", REPORT, PYTHONPATH=str(tmp_path))
    assert reason.startswith("rpy2 cannot start R")
    assert cause in reason
    assert re.search("uninstall .*rpy2-rinterface.* && .*--force-reinstall.*<3.6", reason)


@pytest.mark.r
def test_only_the_missing_packages_are_named():
    assert rbridge.unavailable("stats") is None
    with pytest.raises(UnavailableError, match=r'install.packages\(c\("no.such", "nor.this"\)\)'):
        rbridge.require("no.such", "stats", "nor.this")
    found = rbridge.versions("stats", "no.such")
    assert list(found) == ["R", "rpy2", "stats"]
    assert found["R"] == found["stats"] == ".".join(map(str, requirement.r_version()))


@pytest.mark.parametrize(("found", "works"), [("3.2.6", True), ("4.2.6", False), ("", False)])
def test_rlt_is_needed_in_version_3(monkeypatch, found, works):
    monkeypatch.setattr(availability, "_bridge_fault", lambda: None)
    monkeypatch.setattr(availability, "_version", lambda _: found)
    reason = rbridge.unavailable("RLT")
    assert reason is None if works else 'install_version("RLT", "3.2.6")' in reason


def test_on_windows_the_newest_registered_r_is_found(fake_r, tmp_path, monkeypatch):
    for version in ("4.9.0", "4.10.1"):
        (tmp_path / version / "bin").mkdir(parents=True)
        (tmp_path / version / "bin" / "R").touch(0o755)
    versions = ["4.9.0", "4.10.1", "4.11.0"]  # the last was deleted by hand

    def open_key(parent, name):
        if parent == "user":
            raise FileNotFoundError
        return contextlib.nullcontext(name)

    registry = SimpleNamespace(
        HKEY_CURRENT_USER="user",
        HKEY_LOCAL_MACHINE="machine",
        OpenKey=open_key,
        QueryInfoKey=lambda _: (len(versions), 0, 0),
        EnumKey=lambda _, index: versions[index],
        QueryValueEx=lambda key, _: (str(tmp_path / key), 1),
    )
    monkeypatch.setitem(sys.modules, "winreg", registry)
    assert requirement.find_r() == str(tmp_path / "4.10.1" / "bin" / "R")


def test_on_windows_the_advice_suits_its_shells(monkeypatch):
    monkeypatch.setattr(availability, "_windows", lambda: True)
    monkeypatch.setattr(availability, "_bridge_fault", lambda: None)
    monkeypatch.setattr(availability, "_version", lambda _: "")
    monkeypatch.setattr(sys, "executable", r"C:\env\python.exe")
    assert availability.pip_command("rpy2<3.6") == r'C:\env\python.exe -m pip install "rpy2<3.6"'
    assert "in R, run: chooseCRANmirror" in rbridge.unavailable("BART")


def test_importing_the_bridge_loads_nothing_heavy():
    code = "import sys, abcbf_cli.rbridge; print({'numpy', 'rpy2'} & set(sys.modules))"
    assert python("-c", code) == "set()\n"
