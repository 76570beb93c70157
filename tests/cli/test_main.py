import errno
import subprocess
import sys
import warnings

import pytest
from click.testing import CliRunner

from abcbf_cli import __version__, errors
from abcbf_cli.cli import doctor
from abcbf_cli.cli.main import COMMANDS, cli


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(name):
    result = CliRunner().invoke(cli, [name, "--help"])
    assert result.exit_code == 0
    assert f"abcbf {name}" in result.stdout


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "abcbf_cli", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "pydantic", "pyarrow", "numba", "pandas"}


def test_version_and_a_misspelt_command():
    assert __version__ in CliRunner().invoke(cli, ["--version"]).stdout
    result = CliRunner().invoke(cli, ["run_abc"])
    assert result.exit_code == 2
    assert "did you mean 'run-abc'" in result.stderr


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (errors.InputError("wrong"), 2, "Error: wrong"),
        (errors.UnavailableError("no R"), 2, "Error: no R"),
        (errors.WorkError("broke"), 1, "Error: broke"),
        (OSError(errno.ENOENT, "No such file", "a.csv"), 2, "Error: a.csv: No such file"),
        (OSError(errno.ENOSPC, "No space", "out"), 1, "Error: out: No space"),
        (KeyboardInterrupt(), 130, "Interrupted."),
    ],
)
def test_a_fault_is_one_message_and_an_exit_status(monkeypatch, error, status, message):
    def fail(**_):
        for _ in range(2):
            warnings.warn("mind", errors.AbcbfWarning, stacklevel=1)
        raise error

    monkeypatch.setattr(doctor.command, "callback", fail)
    result = CliRunner().invoke(cli, ["doctor"])
    assert result.exit_code == status
    assert list(filter(None, result.stderr.splitlines())) == ["Warning: mind", message]
