"""Frames from tables in memory: pandas, polars, Arrow, NumPy and SciPy's sparse matrices."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from abcbf_cli.data.tables.columns import Cells, OnDemand
from abcbf_cli.data.tables.dates import in_microseconds
from abcbf_cli.data.tables.frame import Frame, check_size, column_names
from abcbf_cli.data.tables.typed import from_arrow, from_pandas, from_values
from abcbf_cli.errors import InputError


def is_table(table: object) -> bool:
    """Whether its columns have names and types of their own."""
    return hasattr(table, "columns") and (
        _is(table, "pandas", "DataFrame") or hasattr(table, "__arrow_c_stream__")
    )


def as_frame(table: Any, names: Sequence[str] | None = None, source: str = "X") -> Frame:
    """Return any table as a frame, which shares its numbers where it can and never changes them.

    The columns take `names`, or else the table's own if all are text, or else x0, x1, ...
    """
    sparse = sys.modules.get("scipy.sparse")
    is_sparse = bool(sparse and sparse.issparse(table))
    if not is_sparse and not is_table(table):
        table = np.asarray(table)
    if len(table.shape) != 2 or not all(table.shape):
        raise InputError(f"{source} must have rows and columns, but its shape is {table.shape}")
    rows, width = table.shape
    check_size(source, 0 if is_sparse else rows, width)
    if names is None:
        own = list(getattr(table, "column_names" if _is_arrow(table) else "columns", [None]))
        named = all(isinstance(name, str) for name in own)
        names = own if named else [f"x{place}" for place in range(width)]
    names = column_names(names, source)
    if is_sparse:
        return Frame(source, _sparse_columns(table, names), np.arange(rows), sparse=True)
    return Frame(source, dict(zip(names, _columns(table), strict=True)), np.arange(rows))


def as_cells(column: Any) -> Cells:
    """Return one column: a Series of pandas or polars, an array of Arrow or NumPy, or a list."""
    if _is(column, "pandas", "Series") or _is(column, "pandas", "Categorical"):
        return from_pandas(sys.modules["pandas"].Series(column))
    if _is(column, "polars", "Series"):
        return from_arrow(column.to_arrow())
    if _is(column, "pyarrow", "Array") or _is(column, "pyarrow", "ChunkedArray"):
        return from_arrow(column)
    if isinstance(column, list | tuple):
        return from_values(column)
    values = np.asarray(column)
    if values.dtype.kind in "fiu":
        return values
    if values.dtype.kind == "M":
        return in_microseconds(values)
    if values.dtype.kind == "m":
        return np.asarray(values / np.timedelta64(1, "D"))
    return from_values(values.tolist())


def _is(thing: object, module: str, kind: str) -> bool:
    """Nothing can be of a library's type unless that library has been imported."""
    return isinstance(thing, getattr(sys.modules.get(module), kind, ()))


def _is_arrow(table: object) -> bool:
    return _is(table, "pyarrow", "Table") or _is(table, "pyarrow", "RecordBatch")


def _columns(table: Any) -> list[Cells]:
    if isinstance(table, np.ndarray):
        return [as_cells(column) for column in table.T]
    if _is(table, "pandas", "DataFrame"):
        if set(table.dtypes) == {np.dtype(np.float64)}:
            return list(table.to_numpy().T)
        return [from_pandas(series) for _, series in table.items()]
    if not _is_arrow(table):
        import pyarrow as pa

        table = table.to_arrow() if hasattr(table, "to_arrow") else pa.table(table)
    return [from_arrow(column) for column in table.columns]


def _sparse_columns(table: Any, names: Sequence[str]) -> OnDemand:
    from abcbf_cli.data.tables.sparse import dense_column

    matrix, places = table.tocsc(), {name: place for place, name in enumerate(names)}
    return OnDemand(places, lambda name: dense_column(matrix, places[name]))
