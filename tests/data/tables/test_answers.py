"""Ticked options, cells beyond a limit, and values that are given once for a group."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abcbf_cli import ABCForestRegressor
from abcbf_cli.data.tables import read
from abcbf_cli.data.tables._ticked import separator_of
from abcbf_cli.data.tables.frame import Frame, Text
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.errors import AbcbfWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::abcbf_cli.errors.AbcbfWarning")

TICKS = [[1], [2], [3], [4], [1, 2], [1, 3], [1, 4], [2, 3], [2, 4], [3, 4]]
MARKS = [[option in each for option in (1, 2, 3, 4)] for each in TICKS]
LEVELS = [0.6 + step / 4 for step in range(24)]


def encoded(table, **columns):
    rows = len(next(iter(columns.values())))
    frame = Frame("new", {name: Text.of(each) for name, each in columns.items()}, np.arange(rows))
    variables = enumerate(table.encoding.variables)
    needed = [place for place, each in variables if each.column in columns]
    return table.encoding.encode(frame, ReadOptions(), needed)[:, needed]


@pytest.mark.parametrize(
    "spell",
    [
        lambda options: ",".join(map(str, options)),
        lambda options: " ".join(map(str, options)),
        lambda options: "; ".join(f"choice {each}" for each in options),
        lambda options: "|".join("_abcd"[each] for each in reversed(options)),
        str,
    ],
)
def test_each_ticked_option_is_a_predictor(column, spell):
    with pytest.warns(AbcbfWarning, match="list of ticked options"):
        table = column([*map(spell, TICKS), ""])
    np.testing.assert_array_equal(table.data.x[:11, 1:], [*MARKS, [np.nan] * 4])
    assert table.origins.tolist() == [1, 0, 0, 0, 0]
    assert encoded(table, x=[spell([1, 2, 4]), spell([3])]).tolist() == [[1, 1, 0, 1], [0, 0, 1, 0]]


def test_flags_decide_what_a_list_is(column):
    cells = [",".join(map(str, each)) for each in TICKS]
    assert column(cells, numeric="x").data.x[6, 0] == 1.4
    assert column(cells, decimal=",").data.x[6, 0] == 1.4
    assert len(column(cells, categorical="x").encoding.variables[0].levels) == 10
    with pytest.warns(AbcbfWarning):
        assert column(cells, adjust="x").data.adjust == (1, 2, 3, 4)


def test_a_large_file_gives_the_same_options(column, monkeypatch):
    monkeypatch.setattr(read, "_WORTH_ARROW", 0)
    with pytest.warns(AbcbfWarning, match="ticked"):
        table = column([",".join(map(str, each)) for each in TICKS[::-1]])
    np.testing.assert_array_equal(table.data.x[:10, 1:], MARKS[::-1])


@pytest.mark.parametrize(
    "cells",
    [
        ["1", "1,5", "2", "2,5", "3", "3,5", "4", "4,5", "5"],
        ["1", "1,3", "1,7", "2", "2,3", "2,7", "3"],
        ["Yes, always", "Yes, sometimes", "No, never", "No, sometimes", "Yes", "No"],
        ["A|A", "A|G", "G|A", "G|G"],
        ["agree", "strongly agree", "disagree", "strongly disagree"],
    ],
)
def test_decimals_and_phrases_are_no_lists(cells):
    assert separator_of(cells) is None


@given(st.integers(0, 1000), st.integers(2, 60), st.integers(1, 2))
def test_measurements_with_a_decimal_comma_are_no_lists(seed, top, digits):
    values = np.random.default_rng(seed).uniform(0, top, 40).round(digits)
    assert separator_of({f"{value:g}".replace(".", ",") for value in values}) is None


def test_an_estimator_has_one_answer_for_a_list():
    random = np.random.default_rng(0)
    picks = random.integers(0, 10, 150)
    x = pd.DataFrame({"q": [";".join(map(str, TICKS[at])) for at in picks], "n": picks[::-1] / 3})
    y = 3 * np.array(MARKS)[picks, 3] + random.normal(size=150) / 3
    with pytest.warns(AbcbfWarning, match="ticked"):
        fitted = ABCForestRegressor().fit(x, y)
    assert fitted.support_.tolist() == [True, False]
    assert fitted.findings_["variable"].tolist() == ["q [4]"]
    assert fitted.score(x, y) > 0.9


@pytest.mark.parametrize(
    ("cell", "spell", "value"),
    [
        ("<0.5", "{}".format, 0.25),
        ("< 0,5", lambda level: str(level).replace(".", ","), 0.25),
        ("\u22640.5 mg", "{} mg".format, 0.25),
        ("<LOD", "{}".format, 0.3),
        (">7", "{}".format, 7.64),
        ("<2000", lambda level: str(2000 + 4 * (level - 0.6)), 1997.7),
    ],
)
def test_a_cell_beyond_a_limit_lies_beyond_the_others(column, cell, spell, value):
    cells = [cell, *map(spell, LEVELS)]
    with pytest.warns(AbcbfWarning, match="below or above a limit"):
        table = column(cells)
    assert table.data.x[0, 0] == pytest.approx(value) == encoded(table, x=[cell])[0, 0]
    assert np.isnan(column(cells, missing=f"x={cell}").data.x[0, 0])


def test_limits_that_are_not_measurements(column):
    assert column(["<18", "18-64", ">64"]).encoding.variables[0].kind == "category"
    with pytest.raises(InputError, match=r"'ND' is not a number.*write <LOD"):
        column(["ND", *LEVELS])
    with pytest.raises(InputError, match="'>60' is not a number"):
        column([">60", *range(30)], target="x", outcome="count")


def test_a_whole_number_with_its_minus_last(column):
    assert column(["4.1-", "1-", "2.5", "12-"]).data.x[:4, 0].tolist() == [-4.1, -1, 2.5, -12]
    assert column(["1-", "1+", "2-", "2+"]).encoding.variables[0].kind == "category"


def visits(baseline_has_target):
    lines = ["id,bmi,sex,rash,y"]
    for person in range(12):
        lines.append(f"{person},{20 + person},{'mf'[person % 2]},,{'5' * baseline_has_target}")
        lines += [f"{person},,,{person if at else ''},{person * at % 7}" for at in range(2)]
    return "\n".join(lines)


@pytest.mark.parametrize("rows", [2, 3])
@pytest.mark.parametrize("least_for_arrow", [0, 10**9])
def test_a_value_given_once_holds_for_its_group(load, monkeypatch, rows, least_for_arrow):
    monkeypatch.setattr(read, "_WORTH_ARROW", least_for_arrow)
    with pytest.warns(AbcbfWarning, match="'bmi', 'sex' are given once for each 'id'"):
        table = load(visits(rows == 3), group="id")
    people = np.arange(12).repeat(rows)
    np.testing.assert_array_equal(table.data.x[:, :2], np.c_[20 + people, 1 - people % 2])
    assert np.isfinite(table.data.x[:, 2]).sum() == 12
    new = encoded(table, id=["a", "a", "b"], bmi=["31", "", ""])
    np.testing.assert_array_equal(new[:, 0], [31, 31, np.nan])


def test_a_rare_value_stays_in_its_row(load):
    lines = [f"{row // 3},{row if row in (3, 9) else ''},{row % 7}" for row in range(36)]
    assert np.isfinite(load("\n".join(["id,x,y", *lines]), group="id").data.x).sum() == 2


def test_baseline_rows_without_a_group_are_pointed_out(load):
    with pytest.warns(AbcbfWarning, match="'bmi', 'sex' only have values.*--group id$"):
        load(visits(False))
    assert load(visits(False), group="id", as_is=True).set_aside["bmi"] == "empty"
