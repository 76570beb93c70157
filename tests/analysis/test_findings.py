"""What `select` shows of a selector that is known to it through the contract alone."""

import io
import json
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from abcbf_cli.analysis.findings import COLUMNS
from abcbf_cli.cli.main import cli
from abcbf_cli.data.tables.frame import warn
from abcbf_cli.selection.contract import Answer, Cut, Evidence, Selector
from abcbf_cli.selection.findings import Effect, Finding
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.selection.registry import SELECTORS

FOUND = (Finding((2,), 0.999), Finding((1, 0), 0.92))
INCLUSION = np.array([0.42, 0.5, 0.999, 0.01])


@dataclass(frozen=True, eq=False)
class Told(Evidence):
    draws: ReferenceTable

    def answer(self, cut):
        found = tuple(each for each in FOUND if 1 - each.chance <= cut.fdr)
        selected = np.isin(range(4), [each.members[0] for each in found])
        return Answer(INCLUSION, INCLUSION / 100, selected, 1 - INCLUSION, found)

    def effects(self, findings):
        both = (
            Effect("rises", 0.7, 0.6, 0.8, ((1, 0.93),)[: len(findings) - 1]),
            Effect("falls", 0.3, 0.2, 0.4, ((0, 0.93),)),
        )
        return both[: len(findings)]

    def forests(self, cut):
        return self.draws, self.draws

    def stored(self, names):
        raise NotImplementedError


class Telling(Selector):
    method: str = "telling"
    draws: int = 20

    meaning: ClassVar[str] = "Inclusion is made up."
    default_cut: ClassVar[Cut] = Cut(fdr=0.1)

    def gather(self, data, seed, jobs=1, progress=None):
        self.check(data)
        warn("the chains have not settled")
        ones = np.ones(self.draws, int)
        return Told(ReferenceTable(ones.cumsum(), 1.0 * ones, ones, ones, ones, ones, ones, data.p))

    def restore(self, table, details, names):
        raise NotImplementedError


@pytest.fixture
def select(monkeypatch):
    monkeypatch.setitem(SELECTORS, "telling", Telling)
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.normal(size=(60, 4)), columns=["radius", "area", "=dose", "noise"])
    frame["y"] = 2 * frame["=dose"] - frame["area"] + rng.normal(size=60)

    def run(*flags, status=0):
        arguments = ["select", "-", "--method", "telling", *map(str, flags), "--target", "y"]
        table = frame.to_csv(index=False)
        result = CliRunner().invoke(cli, arguments, input=table, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


def test_the_terminal_asks_the_question_and_gives_findings_before_the_ranking(select):
    before, _, ranking = select().stdout.partition("variable  inclusion")
    assert "Outcome: numeric" in before
    assert "the mean of y, given all the other columns?" in before
    assert "1. =dose: chance 0.99+" in before
    assert "2. one of area, radius: chance 0.92" in before
    assert "y falls with area; 30% of the explained variance (20% to 40%)" in before
    assert "interacts with =dose (chance 0.93)" in before
    assert "Selected 2 of 4 (false discovery rate 0.1): =dose, area." in ranking


def test_q_values_are_printed_only_when_a_rate_is_given(select):
    released = "variable,inclusion,se,selected"
    assert select("--format", "csv").stdout.splitlines()[0] == released
    assert select("--format", "csv", "--fdr", 0.1).stdout.splitlines()[0] == released + ",q_value"


def test_findings_have_a_row_for_each_member(select):
    assert select("--findings").stdout.splitlines() == [
        "finding,variable,inclusion,chance",
        "1,'=dose,0.999,0.999",
        "2,area,0.5,0.92",
        "2,radius,0.42,0.92",
    ]
    assert json.loads(select("--findings", "--format", "json", "--fdr", 0.01).stdout) == [
        {"finding": 1, "variable": "=dose", "inclusion": 0.999, "chance": 0.999}
    ]
    assert select("--findings", "--fdr", 1e-9).stdout == "finding,variable,inclusion,chance\n"


def test_a_method_without_chances_lists_what_it_selects(select):
    printed = select("--findings", "--method", "adaptive", "--draws", 100, "--burn-in", 30).stdout
    table = pd.read_csv(io.StringIO(printed))
    assert set(table["variable"]) == {"'=dose", "area"}
    assert table["chance"].isna().all()


def test_the_stored_findings_say_how_each_acts(select, tmp_path):
    select("--out", tmp_path)
    table = pd.read_parquet(tmp_path / "findings.parquet")
    assert tuple(table) == COLUMNS
    assert table["direction"].tolist() == ["rises", "falls", "falls"]
    assert table["share_upper"].tolist() == [0.8, 0.4, 0.4]
    assert table["interacts_with"].map(list).tolist() == [[2], [1], [1]]
    select("--out", tmp_path, "--fdr", 1e-9)
    assert pd.read_parquet(tmp_path / "findings.parquet").dtypes.equals(table.dtypes)


def test_every_warning_is_shown_once_and_is_in_the_report(select, tmp_path):
    result = select("--target", "noise", "--format", "csv", "--out", tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for warning in ("--target takes one column", "the chains have not settled"):
        assert result.stderr.count(warning) == page.count(warning) == 1
    assert "Outcome: numeric" in result.stderr


def test_the_result_is_saved_even_if_printing_fails(select, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("abcbf_cli.analysis.text.terminal_text", full)
    select("--out", tmp_path, status=1)
    assert (tmp_path / "findings.parquet").exists()


def test_what_a_method_cannot_honour_is_refused(select):
    assert "--adjust" in select("--adjust", "noise", status=2).stderr
    assert "'telling'" in select("--method", "teling", status=2).stderr
