import sys

import pandas as pd
import pytest
from click.testing import CliRunner

from abcbf_cli.cli.main import cli

SMALL = "simulate --setup friedman --n 40 --p 8"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return lambda line: CliRunner().invoke(cli, line, catch_exceptions=False)


def test_the_printed_command_runs_on_the_data_just_made(run, tmp_path):
    output = run(SMALL).stdout
    assert output.endswith("Next: abcbf run-abc config.yaml\n")
    (data,) = (tmp_path / "simulations").iterdir()
    assert data.name in output
    assert (pd.read_parquet(data)["set"] == "train").sum() == 40
    assert run("run-abc config.yaml --set abc.draws=50").exit_code == 0
    assert list((tmp_path / "simulations").iterdir()) == [data]
    assert run(SMALL).stdout.startswith("config.yaml already describes these data")


def test_a_config_for_other_data_is_left_alone(run, tmp_path):
    (tmp_path / "config.yaml").write_text("data: linear")
    (tmp_path / "friedman.yaml").write_text("not: [a config")
    assert run(SMALL).stdout.endswith("Next: abcbf run-abc friedman-2.yaml\n")
    assert (tmp_path / "config.yaml").read_text() == "data: linear"
    assert "1 of 1 data set stored" in run("status friedman-2.yaml").stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate", "give a CONFIG"),
        ("simulate --setup fridman", "did you mean 'friedman'"),
        ("simulate --setup friedman --n 2", "--n: "),
        ("simulate --setup friedman --replicates 0", "--replicates: "),
    ],
)
def test_wrong_flags_write_nothing(run, tmp_path, line, message):
    result = run(line)
    assert result.exit_code == 2
    assert message in result.stderr
    assert list(tmp_path.iterdir()) == []
