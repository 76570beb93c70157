import errno
import os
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


def run_as_doctor(body, **options):
    """Run the real command line, with `body` in place of a command's work."""
    code = (
        "import click, errno, os, sys; from abcbf_cli.cli import doctor, main\n"
        f"def work():\n    {body}\n"
        "doctor.command.callback = work; main.main()"
    )
    return subprocess.run([sys.executable, "-c", code, "doctor"], capture_output=True, **options)


@pytest.mark.parametrize(("encoding", "shown"), [("cp1252", rb"\u540d"), ("utf-8", "名".encode())])
def test_no_character_fails_to_print(encoding, shown):
    body = r"[click.echo('\u540d \udc80', err=err) for err in (False, True)]"
    done = run_as_doctor(body, env=os.environ | {"PYTHONIOENCODING": encoding})
    assert done.returncode == 0
    assert done.stdout.split() == done.stderr.split() == [shown, rb"\udc80"]


@pytest.mark.parametrize(("platform", "status"), [("win32", 141), ("linux", 1)])
def test_on_windows_a_closed_pipe_is_an_invalid_argument(platform, status):
    done = run_as_doctor(f"sys.platform = '{platform}'; raise OSError(errno.EINVAL, 'Invalid')")
    assert (done.returncode, bool(done.stderr)) == (status, status == 1)
