"""A table in memory gives the same data set, whichever library holds it."""

import datetime
import tracemalloc

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

from abcbf_cli.data.tables.memory import as_cells, as_frame, is_table
from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.data.tables.prepare import prepare
from abcbf_cli.errors import InputError

ROWS = range(30)
COLUMNS = {
    "dose": [None if row == 3 else row * 7 % 30 / 4 for row in ROWS],
    "site": [None if row == 5 else "abc"[row % 3] for row in ROWS],
    "member": [row % 4 == 0 for row in ROWS],
    "day": [datetime.date(1970, 1, 1 + row) for row in ROWS],
    "visits": [row % 5 for row in ROWS],
}


def prepared(table, y):
    return prepare(as_frame(table).with_columns({"y": as_cells(y)}), TableOptions(target="y"))


def polars(categories):
    pl = pytest.importorskip("polars")
    return pl.DataFrame(COLUMNS).cast({"site": pl.Categorical if categories else pl.String})


@pytest.mark.parametrize(
    "make",
    [
        lambda: pd.DataFrame(COLUMNS),
        lambda: pd.DataFrame(COLUMNS).convert_dtypes().astype({"site": "category"}),
        lambda: pa.table(COLUMNS),
        lambda: pa.record_batch(COLUMNS),
        lambda: pa.concat_tables([pa.table(COLUMNS)[:4], pa.table(COLUMNS)[4:]]),
        lambda: polars(categories=False),
        lambda: polars(categories=True),
    ],
)
def test_typed_tables(make):
    table = make()
    data = prepared(table, list(ROWS)).data
    assert is_table(table)
    assert (data.names, data.categorical) == (tuple(COLUMNS), (1,))
    site = [np.nan if row == 5 else row % 3 for row in ROWS]
    expected = [COLUMNS["dose"], site, COLUMNS["member"], ROWS, COLUMNS["visits"]]
    np.testing.assert_array_equal(data.x, np.array(expected, float).T)


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.csc_array, sparse.coo_array])
def test_a_sparse_matrix_reads_like_its_dense_form(form):
    rng = np.random.default_rng(1)
    dense = rng.normal(size=(40, 9)) * (rng.random((40, 9)) < 0.3)
    dense[:, 2], dense[4, 5] = 0, np.nan
    y = np.where(np.arange(40) == 7, np.nan, rng.normal(size=40))
    before = dense.copy()
    table, expected = prepared(form(dense), y), prepared(dense, y).data.x
    np.testing.assert_array_equal(dense, before)
    assert (table.set_aside, table.gaps, table.data.x.shape) == ({"x2": "constant"}, 1, (39, 8))
    np.testing.assert_array_equal(list(table.data.x.T), expected.T)
    rows, columns = np.array([5, 1, 30]), np.array([4, 0])
    for key in (np.s_[:, 2:5], np.s_[:, columns], np.s_[:, 4], np.ix_(rows, columns), rows, 3):
        np.testing.assert_array_equal(np.asarray(table.data.x[key]), expected[key])


def test_a_sparse_matrix_is_never_dense_all_at_once():
    matrix = sparse.random(5000, 1000, density=0.002, random_state=np.random.default_rng(1))
    tracemalloc.start()
    assert prepared(matrix, np.arange(5000)).data.p == 1000
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000 * 1000 * 8 / 3


def test_what_is_no_table_is_refused():
    with pytest.raises(InputError, match=r"shape is \(3,\)"):
        as_frame([1, 2, 3])
