"""Near misses and misfit, as the terminal and the report say them."""

import re

import pandas as pd

from tests.analysis.test_page import words
from tests.cli.test_effects import select
from tests.selection.calibrated.test_remainder import rough, with_t


def said(x, y, folder, *flags):
    table = pd.DataFrame(x).add_prefix("x").assign(y=y)
    printed = select(table, "--out", folder, *flags).stdout
    return " ".join(printed.split()), words((folder / "report.html").read_text())


def test_a_near_miss_is_named(tmp_path):
    data = with_t([10, 3, 0], 100, 0)
    for text in said(data.x, data.y, tmp_path, "--fdr", 1e-4):
        assert re.findall(r"(x\d): chance 0\.\d+, short of a finding", text) == ["x1"]
        assert "do not fit fully" not in text


def test_misfit_is_told_with_its_share(tmp_path):
    x, signal, noise, _ = rough(3000)
    for text in said(x, signal + noise, tmp_path):
        (share,) = re.findall(r"a forest and a smoother predict (\d+)%", text)
        assert 1 <= int(share) < 50


def test_columns_that_only_stand_in_are_named_as_held_back(tmp_path):
    x, signal, noise, _ = rough(5000)
    for text in said(x, signal + noise, tmp_path):
        (named,) = re.findall(r"Held back: (.*?)\. Each", text)
        assert set(named.split(" and ")) <= {"x2", "x3"}
