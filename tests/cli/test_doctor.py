import re
import subprocess
import sys

import pytest
from click.testing import CliRunner

from abcbf_cli import rbridge
from abcbf_cli.baselines.registry import BASELINES
from abcbf_cli.cli import doctor
from abcbf_cli.cli.main import cli


def test_it_knows_the_r_packages_of_every_baseline():
    needed = {package for kind in BASELINES.values() for package in kind().r_packages()}
    assert needed < set(doctor.R_PACKAGES)


@pytest.mark.r("rpart")
def test_it_gives_versions_and_the_commands_for_what_is_missing(monkeypatch):
    monkeypatch.setattr(doctor, "R_PACKAGES", {"rpart": "trees", "no.such": "nothing"})
    monkeypatch.setitem(sys.modules, "dask_jobqueue", None)
    result = CliRunner().invoke(cli, ["doctor"])
    assert result.exit_code == 0
    for name, version in [*rbridge.versions("rpart").items(), ("no.such", "missing")]:
        assert re.search(rf"^{name} +{version} ", result.stdout, re.MULTILINE)
    assert 'install.packages(c("no.such"))' in result.stdout
    assert re.search("dask-jobqueue is not installed; run: .* dask-jobqueue", result.stdout)


def test_it_runs_without_r(tmp_path):
    command = [sys.executable, "-m", "abcbf_cli", "doctor"]
    done = subprocess.run(command, capture_output=True, text=True, env={"PATH": str(tmp_path)})
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search("^R +missing", done.stdout, re.MULTILINE)
    assert done.stdout.count("R is not on the PATH") == 1


def test_it_fails_without_numba(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    result = CliRunner().invoke(cli, ["doctor"])
    assert result.exit_code == 1
    assert "numba is not installed; run: " in result.stdout
