"""Missing codes, spellings, signs and times, which only their column can tell from real values."""

import numpy as np
import pytest

from abcbf_cli.data.tables.frame import Frame, Text
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.errors import AbcbfWarning

pytestmark = pytest.mark.filterwarnings("error::abcbf_cli.errors.AbcbfWarning")

SODIUM = [135 + row * 7 % 30 / 3 for row in range(30)]
SCALE = [1, 2, 3, 4, 5] * 6


def encoded(table, cells):
    frame = Frame("new", {"x": Text.of(cells)}, np.arange(len(cells)))
    return table.encoding.encode(frame, ReadOptions(), [0])[:, 0]


@pytest.mark.parametrize(
    ("cells", "flag"),
    [
        ([-999, *SODIUM], "-999"),
        ([-9999.0, *(value - 140 for value in SODIUM)], "-9999"),
        ([-99, *range(0, 90_000, 3000)], "-99"),
        ([9999, *SODIUM], "9999"),
        ([999.9, *SODIUM], "999.9"),
        ([-9, -9, *range(30)], "-9"),
        ([-1, -1, -1, *SODIUM], "x=-1"),
        ([99, 99, *SCALE], "x=99"),
        ([9, 9, 9, *SCALE], "x=9"),
    ],
)
def test_a_missing_code_is_named_and_the_flag_mends_it(column, cells, flag):
    with pytest.warns(AbcbfWarning, match=f"'x'.* give --missing {flag}$"):
        assert column(cells).data.x[0, 0] == cells[0]
    x = column(cells, missing=flag).data.x
    np.testing.assert_array_equal(np.isnan(x[:, 0]), np.array(cells) == cells[0])


def test_several_codes_are_each_named(column):
    with pytest.warns(AbcbfWarning) as caught:
        column([98, 99, 99, *SCALE])
    assert [str(each.message)[-4:] for each in caught] == ["x=99", "x=98"]


def test_a_code_for_one_column_spares_the_others(column):
    x = column([6, *SCALE], missing="x=6").data.x
    assert (np.isnan(x).sum(axis=0).tolist(), x[6, 1]) == ([1, 0], 6)


@pytest.mark.parametrize(
    "cells",
    [
        [-1, 0, 1],
        [-1, 1],
        [-1, -1, -1, *range(20)],
        list(range(-9, 10)),
        [99, 99, 99, *range(60, 99, 2)],
        [1, 3, 9],
        [19, 29, 49, 99],
        [999, *range(100, 990, 40)],
        [-999, *range(-950, 900, 70)],
    ],
)
def test_real_values_get_no_warning(column, cells):
    np.testing.assert_array_equal(column(cells).data.x[: len(cells), 0], cells)


@pytest.mark.parametrize(
    ("cells", "levels"),
    [
        (["High", "High", "HIGH", "Low"], ("High", "Low")),
        (["M", "M", "m", "F"], ("F", "M")),
        (["Zug", "Zug", "\uff3a\uff55\uff47", "Bern"], ("Bern", "Zug")),
        (["no", "no", "No", "NO", "yes"], ("no", "yes")),
        (["NY", "NY", "ny", "CA"], ("CA", "NY")),
        (["ex-smoker", "ex-smoker", "ex - smoker", "never"], ("ex-smoker", "never")),
    ],
)
def test_spellings_of_one_level_are_merged(column, cells, levels):
    with pytest.warns(AbcbfWarning, match="column 'x': .* are read as one level"):
        table = column(cells)
    assert table.encoding.variables[0].levels == levels
    np.testing.assert_array_equal(encoded(table, cells), table.data.x[: len(cells), 0])
    assert len(column(cells, as_is=True).encoding.variables[0].levels) == len(set(cells))


@pytest.mark.parametrize(
    "levels",
    [
        ("AA", "aa"),
        ("A", "a"),
        ("A/A", "A/a", "a/a"),
        ("AABB", "AaBb", "aabb"),
        ("AB", "Ab", "aB", "ab"),
        ("A", "B", "a", "b"),
        ("1 2", "12", "other", "third", "x"),
    ],
)
def test_levels_that_differ_by_case_stay(column, levels):
    assert column(levels, categorical="x").encoding.variables[0].levels == levels


def test_genotypes_stay_apart_in_the_target_and_in_new_rows(column):
    assert column(["AA", "Aa", "aa"], target="x").encoding.classes == ("AA", "Aa", "aa")
    with pytest.warns(AbcbfWarning, match="'aa' did not occur"):
        assert np.isnan(encoded(column(["AA", "BB"]), ["aa"]))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["(4.1)", "3.0", "(1,234.5)"], [-4.1, 3, -1234.5]),
        (["(4,1)", "3,0", "2,5-"], [-4.1, 3, -2.5]),
        (["($4.10)", "$(2.00)", "$ -", *(f"${n}.00" for n in range(1, 9))], [-4.1, -2, 0, 1]),
        (["(4.5%)", *(f"{n}%" for n in range(12))], [-4.5, 0]),
        (["58:30", "1:03:00", "45:00"], [0.975, 1.05, 0.75]),
        (["3:45", "4:30", "1:30:00"], [0.0625, 0.075, 1.5]),
        (["59:16.8", "1:00:00.0"], [0.988, 1]),
        (["08:30", "13:15", "09:45:00"], [8.5, 13.25, 9.75]),
        (["37:30", "40:15:00"], [37.5, 40.25]),
        (["8:30 AM", "12:15 am", "1:30 PM"], [8.5, 0.25, 13.5]),
        (["05jan1970", "1FEB1970"], [4, 31]),
        (["02JAN1970:12:00:00", "03jan1970 06:00:00"], [1.5, 2.25]),
        (["1970m2", "1970q2", "1970-Q1"], [31, 90, 0]),
        (["Friday, January 2nd, 1970", "Sat 3 Jan 1970"], [1, 2]),
    ],
)
def test_notations(column, cells, values):
    np.testing.assert_allclose(column(cells).data.x[: len(values), 0], values)


def test_codes_in_brackets_are_not_negative(column):
    assert column(["(1)", "(2)", "(3)"]).encoding.variables[0].levels == ("(1)", "(2)", "(3)")


def test_new_times_are_read_in_the_unit_of_the_old(column):
    np.testing.assert_allclose(encoded(column(["58:30", "1:03:00"]), ["15:00"]), [0.25])
    np.testing.assert_allclose(
        encoded(column(["58:30", "45:00"]), ["50:30", "1:03:00"]), [50.5, 63]
    )


def test_row_numbers_are_known_though_rows_are_dropped(load):
    rows = (f"{row},{row % 4},{'' if row == 9 else row % 7}\n" for row in range(1, 31))
    assert load("X,a,y\n" + "".join(rows)).set_aside == {"X": "identifier"}
