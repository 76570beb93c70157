"""Which rows and columns reach the sampler, and as what."""

import numpy as np
import pytest

from abcbf_cli.data.table import Table
from abcbf_cli.data.tables.encoding import MAX_LEVELS, Encoding
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.data.tables.read import read_frame
from abcbf_cli.errors import AbcbfWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::abcbf_cli.errors.AbcbfWarning")

SHUFFLED = [row * 7 % 30 + 100 for row in range(30)]


def with_response(values, rows=30):
    return "x,y\n" + "".join(f"{row % 4},{values[row % len(values)]}\n" for row in range(rows))


@pytest.mark.parametrize(
    ("name", "cells", "reason"),
    [
        ("x", [""], "empty"),
        ("x", ["3"], "constant"),
        ("x", ["same"] * 29 + [""], "constant"),
        ("x", [f"S-{row}" for row in range(30)], "identifier"),
        ("X", range(1, 31), "identifier"),
        ("patientID", SHUFFLED, "identifier"),
        ("sample_id", SHUFFLED, "identifier"),
        ("income", SHUFFLED, None),
        ("lipid", SHUFFLED, None),
        ("price_index", SHUFFLED, None),
        ("x", range(1990, 2020), None),
        ("days", range(1, 31), None),
        ("x", [row / 7 for row in range(30)], None),
        ("x", [f"2024-01-{day:02}" for day in range(1, 31)], None),
        ("site_id", [1, 2, 3], None),
        ("x", ["x", "", ""], None),
    ],
)
def test_columns_that_are_set_aside(column, name, cells, reason):
    table = column(cells, name)
    assert table.set_aside.get(name) == reason
    assert (name in table.data.names) == (reason is None)
    assert table.columns == (name, "other")


def test_the_user_has_the_last_word_on_a_column(column):
    assert column(range(30), numeric="x").data.names == ("x", "other")
    assert column(range(30), include="X").set_aside == {"other": "excluded"}
    assert column([1, 2], include="x,other").data.names == ("x", "other")
    assert column(["1.5", "2.5", "oops"], exclude="x").data.names == ("other",)
    assert column([1, 2, 3], categorical="x").data.categorical == (0,)
    with pytest.raises(InputError, match="did you mean 'other'"):
        column([1, 2], exclude="othre")
    with pytest.raises(InputError, match="no usable column"):
        column([1], exclude="other")


def test_codes_do_not_depend_on_the_order_of_rows(column):
    cells = ["b", "c", "a"] * 8 + ["once", "twice", "twice", "alone"]
    forward, backward = column(cells), column(cells[::-1])
    np.testing.assert_array_equal(forward.data.x[:, 0], [1, 2, 0] * 8 + [4, 3, 3, 4])
    np.testing.assert_array_equal(forward.data.x[:, 0], backward.data.x[::-1, 0])


def test_the_rarest_of_many_levels_are_pooled(column):
    table = column([f"level {code}" for code in range(400)] * 2 + ["level 99"])
    assert len(np.unique(table.data.x[:, 0])) == MAX_LEVELS
    assert "level 99" in table.encoding.variables[0].levels


def test_rows_are_dropped_and_counted(load):
    content = with_response([1, 2, 3]) + "1,NA\n,\n,5\n"
    table = load(content)
    assert (table.data.n, table.without_response, table.incomplete) == (31, 1, 0)
    table = load(content, drop_missing=True)
    assert (table.data.n, table.without_response, table.incomplete) == (30, 1, 1)


def test_infinite_values_are_named(column):
    with pytest.warns(AbcbfWarning, match="line 4, column 'x': an infinite value"):
        np.testing.assert_array_equal(column([1, 2, "-Inf"]).data.x[:3, 0], [1, 2, np.nan])


@pytest.mark.parametrize(
    ("values", "classes"),
    [
        (["1", "0"], ("0", "1")),
        (["2.0", "1.0"], ("1", "2")),
        (["Yes", "no", "yes", "no"], ("no", "yes")),
        (["TRUE", "FALSE"], ("false", "true")),
    ],
)
def test_two_values_make_a_binary_response(load, values, classes):
    table = load(with_response(values))
    assert table.data.binary
    assert table.encoding.classes == classes
    np.testing.assert_array_equal(table.data.y, [1, 0] * 15)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_response([5]), "constant"),
        (with_response(["yes"]), "constant"),
        (with_response([1, 2, 3], rows=19), "19, and the minimum is 20"),
        (with_response([1.5, 2.5, 3.5, "high"]), "line 5, column 'y': 'high' is not a number"),
    ],
)
def test_a_response_that_cannot_be_modelled(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_a_stored_encoding_serves_new_rows(load, tmp_path):
    rows = (f"{'abc'[row % 3]},{row + 1}/01/1970,{row} kg,{row}\n" for row in range(25))
    stored = load("kind,day,mass,y\n" + "".join(rows)).encoding.model_dump_json()
    encoding, new = Encoding.model_validate_json(stored), tmp_path / "new.csv"

    def encode(content, needed=(0, 1, 2)):
        new.write_text(content)
        return encoding.encode(read_frame(new, ReadOptions(), ["kind"]), ReadOptions(), needed)

    np.testing.assert_array_equal(encode("mass,Day,kind\n3 kg,01/02/1970,c"), [[2, 31, 3]])
    np.testing.assert_array_equal(encode("kind,day,mass\nb,,\n,,\n")[:, 0], [1, np.nan])
    with pytest.warns(AbcbfWarning, match="empty lines are skipped"):
        assert len(encode("kind\na\n\nb", [0])) == 2
    with pytest.warns(AbcbfWarning, match="'z' did not occur"):
        assert np.isnan(encode("kind\nz", [0])).all()
    with pytest.raises(InputError, match="no column 'mass'"):
        encode("day,kind\n,a")
    with pytest.raises(InputError, match="'3 g' is not a number"):
        encode("mass,day,kind\n3 g,,c")


def test_a_table_is_a_source_for_studies(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("a,b,c,y\n" + "".join(f"{row % 3},{row % 5},1,{row}\n" for row in range(25)))
    source = Table(path=path, target="Y", truth=["B"])
    data = source.make(seed=1)
    assert (data.names, data.truth.tolist()) == (("a", "b"), [False, True])
    assert (data.cut_points, source.files()) == ("quantile", [path])
    with pytest.raises(InputError, match="'c' is not among the predictors"):
        Table(path=path, target="y", truth=["c"]).make(seed=1)
