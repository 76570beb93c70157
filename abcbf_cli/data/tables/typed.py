"""Frames from tables whose columns have types: Parquet, Feather and pandas."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from abcbf_cli.data.tables.frame import Cells, Frame, Text, check_size, column_names
from abcbf_cli.data.tables.numbers import spell
from abcbf_cli.errors import InputError


def read_parquet(data: bytes, source: str, wanted: Sequence[str]) -> Frame:
    from pyarrow import parquet

    file = parquet.ParquetFile(pa.BufferReader(data))
    about = file.metadata
    size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    check_size(source, about.num_rows, about.num_columns, size)
    return _from_arrow(file.read(), source, wanted)


def read_feather(data: bytes, source: str, wanted: Sequence[str]) -> Frame:
    file = pa.ipc.open_file(pa.BufferReader(data))
    batches, rows, size = [], 0, 0
    for number in range(file.num_record_batches):
        batches.append(batch := file.get_batch(number))
        rows, size = rows + batch.num_rows, size + batch.nbytes
        check_size(source, rows, batch.num_columns, size)
    return _from_arrow(pa.Table.from_batches(batches, file.schema), source, wanted)


def from_pandas(series: Any) -> Cells:
    """Return the cells of a pandas Series."""
    try:
        return _cells(pa.chunked_array([pa.array(series, from_pandas=True)]))
    except (pa.ArrowException, TypeError, OverflowError):  # values of several types
        return _text(series.astype(object).where(series.notna(), None), series.dtype == "category")


def _from_arrow(table: Any, source: str, wanted: Sequence[str]) -> Frame:
    kept = [
        place
        for place, name in enumerate(table.column_names)
        if not name.startswith("__index_level_")
    ]
    if not table.num_rows or not kept:
        raise InputError(f"{source} is empty")
    names = column_names([table.field(place).name for place in kept], source, wanted)
    columns = {name: _cells(table.column(place)) for name, place in zip(names, kept, strict=True)}
    lines = np.arange(1, table.num_rows + 1)
    return Frame(source, columns, lines, row_names=len(kept) < table.num_columns)


def _cells(column: Any) -> Cells:
    kind = column.type
    if pa.types.is_duration(kind):
        return np.asarray(column.to_numpy() / np.timedelta64(1, "D"))
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return np.asarray(column.to_numpy(), dtype=np.float64)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return np.asarray(column.to_numpy(), dtype="datetime64[us]")
    return _text(column.to_pylist(), pa.types.is_dictionary(kind))


def _text(values: Iterable[object], categorical: bool) -> Text:
    return Text.of((spell(value).replace("\0", "") for value in values), categorical)
