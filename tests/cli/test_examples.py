"""The manual's worked examples run as they are written, and say what the manual says."""

import re
import shlex
import subprocess

import pytest
from click.testing import CliRunner

from abcbf_cli.cli.main import cli
from tests.shared import ROOT

PAGE = (ROOT / "docs" / "examples.md").read_text(encoding="utf-8")
SIZE = r"(?:hazard ratio|difference) (\S+) \((\S+) to (\S+)\) ((?:from|for) [^,\n]*)"


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Return a function that runs a section's commands; it gives what is shown and what is got."""
    monkeypatch.chdir(tmp_path)

    def run(heading, *more):
        section, outputs = PAGE.partition(f"## {heading}")[2].partition("\n## ")[0], []
        for kind, block in re.findall(r"```(\w+)\n(.*?)```", section, re.DOTALL):
            if kind == "sh":
                subprocess.run(block, shell=True, check=True)
                continue
            command, _, shown = block.removeprefix("$ abcbf ").partition("\n")
            result = CliRunner().invoke(cli, [*shlex.split(command), *more], catch_exceptions=False)
            assert result.exit_code == 0, result.output
            outputs.append((shown, result.stdout))
        return outputs

    return run


def assert_same_sizes(shown, got):
    """The digits may differ on another machine, but not by a quarter of the interval."""
    sizes = re.findall(SIZE, shown.partition("Not findings")[0])
    assert len(sizes) >= 4
    for *figures, compared in sizes:
        estimate, lower, upper = map(float, figures)
        own = [float(each[0]) for each in re.findall(SIZE, got) if each[3] == compared]
        assert min(abs(each - estimate) for each in own) < (upper - lower) / 4


@pytest.mark.r("survival")
def test_a_cohort(follow):
    selected, predicted = follow("A cohort")
    assert_same_sizes(*selected)
    shown, got = ([float(row.split(",")[1]) for row in each.split()[1:]] for each in predicted)
    assert got == pytest.approx(shown, abs=0.04)


@pytest.mark.r("nlme")
def test_a_grouped_study(follow):
    selected, (shown, got) = follow("A grouped study")
    assert_same_sizes(*selected)
    assert got.splitlines()[0] == shown.splitlines()[0]


@pytest.mark.r("caret")
def test_a_wide_table(follow):
    ((_, got),) = follow("A wide table", "--findings")
    members = [row.split(",")[:2] for row in got.split()[1:]]
    assert len(members) > 2 * len({number for number, _ in members})
    named = re.findall(r"`(\w+)`", PAGE.rpartition("\n\n>")[2])
    assert len(named) >= 2
    assert set(named) <= {name for _, name in members}
