"""Frames from tables whose columns have types: Parquet, Feather, Arrow and pandas.

Arrow's own conversions to NumPy import pandas, which takes longer than most tables do.
"""

import contextlib
import datetime
import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.tables._parquet_size import decoded_size
from abcbf_cli.data.tables.columns import Cells, CodedText, Text
from abcbf_cli.data.tables.dates import in_microseconds
from abcbf_cli.data.tables.frame import Frame, check_size, column_names
from abcbf_cli.data.tables.numbers import spell
from abcbf_cli.errors import InputError

_CELLS_AT_ONCE = 400_000
_INDEX = "__index_level_"


def read_parquet(data: bytes | BinaryIO, source: str, wanted: Sequence[str]) -> Frame:
    from pyarrow import parquet

    stream = _opened(data)
    # In nanoseconds, Spark's 9999-12-31 for "no end" would overflow.
    file = parquet.ParquetFile(stream, pre_buffer=False, coerce_int96_timestamp_unit="us")
    names, rows = file.schema_arrow.names, file.metadata.num_rows
    check_size(source, rows, len(names))
    if any(not _is_number(kind) for kind in file.schema_arrow.types):
        check_size(source, size=decoded_size(file, stream))
    if any(map(pa.types.is_nested, file.schema_arrow.types)):  # stored as several columns
        table = _flattened(file.read(use_threads=False))
        names = table.column_names
        parts: Iterable[Any] = [table]
    else:
        parts = (file.reader.read_all(each, use_threads=False) for each in _spans(rows, len(names)))
    return _from_parts(parts, names, rows, source, wanted)


def read_feather(data: bytes | BinaryIO, source: str, wanted: Sequence[str]) -> Frame:
    """Read either version of Feather, or Arrow's stream format."""
    file = _opened(data)
    start = file.read(4)
    file.seek(0)
    if start == b"FEA1":
        from pyarrow import feather

        with warnings.catch_warnings(action="ignore"):  # that the version is deprecated
            table = feather.read_table(file)
    else:
        table = _all_batches(file, start == b"ARRO", source)
    table = _flattened(table)
    parts = (table.select(each) for each in _spans(*table.shape))
    return _from_parts(parts, table.column_names, table.num_rows, source, wanted)


def frame_of(
    columns: Iterable[tuple[str, Cells]], rows: int, source: str, wanted: Sequence[str], **more: Any
) -> Frame:
    """Return a frame of named columns, whose rows are numbered from 1."""
    pairs = list(columns)
    if not rows or not pairs:
        raise InputError(f"{source} is empty")
    header, cells = zip(*pairs, strict=True)
    named = dict(zip(column_names(header, source, wanted), cells, strict=True))
    if labels := more.get("value_labels"):
        renamed = zip(named, header, strict=True)
        more["value_labels"] = {new: labels[old] for new, old in renamed if labels.get(old)}
    return Frame(source, named, np.arange(1, rows + 1), **more)


def from_pandas(series: Any) -> Cells:
    """Return the cells of a pandas Series."""
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "fiu":
        return np.asarray(series, np.float64)
    try:
        return from_arrow(pa.array(series, from_pandas=True))
    except (pa.ArrowException, TypeError, OverflowError):  # values of several types
        if series.dtype == "category":
            levels = list(map(_spelled, series.cat.categories))
            codes, order = series.cat.codes.to_numpy(np.intp) + 1, levels * series.cat.ordered
            return CodedText.from_codes(["", *levels], codes, categorical=True, order=order)
        return Text.of(map(_spelled, series.astype(object).where(series.notna(), None)))


def from_values(values: Sequence[object]) -> Cells:
    """Return the cells of a list of Python's values, in which None is a gap."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {int, float}:
        with contextlib.suppress(OverflowError):
            return np.array(values, np.float64)
    if kinds == {datetime.date}:
        return np.array(values, "datetime64[us]")
    return Text.of(map(_spelled, values))


def from_arrow(column: Any) -> Cells:
    """Return the cells of an Arrow array, whole or in chunks."""
    if isinstance(column, pa.Array):
        column = pa.chunked_array([column])
    kind = column.type
    if pa.types.is_decimal(kind):
        return from_arrow(column.cast(pa.string()).cast(pa.float64()))
    if _is_number(kind) or pa.types.is_float16(kind):
        return np.asarray(column.to_numpy(), dtype=np.float64)
    if pa.types.is_duration(kind):
        return np.asarray(column.to_numpy() / np.timedelta64(1, "D"))
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return in_microseconds(column.to_numpy())
    if pa.types.is_dictionary(kind):
        return _coded_text(column.chunks, categorical=True, ordered=kind.ordered)
    try:
        return _coded_text(column.dictionary_encode().chunks, categorical=False)
    except pa.ArrowNotImplementedError:  # lists and records
        return Text.of(map(_spelled, column.to_pylist()))


def _coded_text(chunks: Iterable[Any], categorical: bool, ordered: bool = False) -> CodedText:
    """Join Arrow's dictionary arrays."""
    levels: dict[str, int] = {}
    codes, dictionary, places = [], None, np.zeros(0, np.intp)
    for chunk in filter(len, chunks):
        if dictionary is None or not dictionary.equals(chunk.dictionary):
            dictionary = chunk.dictionary
            words = [*map(_spelled, dictionary.to_pylist()), ""]
            places = np.array([levels.setdefault(word, len(levels)) for word in words])
        codes.append(places[indices_of(chunk.indices)])
    order = filter(None, levels) if ordered else ()
    return CodedText.from_codes(levels, np.concatenate(codes), categorical, order=order)


def _copy_numbers(table: Any, into: Floats, places: Sequence[int]) -> None:
    """Write a table of numbers into some columns of a matrix, with NaN for a gap."""
    together = places[-1] - places[0] == len(places) - 1
    columns, start = slice(places[0], places[-1] + 1) if together else places, 0
    for batch in filter(len, table.to_batches()):
        numbers = batch.to_tensor(null_to_nan=True, row_major=False).to_numpy()
        into[start : start + len(batch), columns] = numbers
        start += len(batch)


def indices_of(array: Any) -> Ints:
    """Return an array of whole numbers, with -1 for a gap."""
    valid, data = array.buffers()
    part = slice(array.offset, array.offset + len(array))
    indices = np.frombuffer(data, str(array.type), part.stop)[part].astype(np.intp)
    if array.null_count:
        indices[np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")[part] == 0] = -1
    return indices


def _opened(data: bytes | BinaryIO) -> BinaryIO:
    return io.BytesIO(data) if isinstance(data, bytes) else data


def _flattened(table: Any) -> Any:
    """Return a table with a column such as `address.town` for each field of a struct."""
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()
    return table


def _all_batches(file: BinaryIO, indexed: bool, source: str) -> Any:
    reader = pa.ipc.open_file(file) if indexed else pa.ipc.open_stream(file)
    batches, rows, size = [], 0, 0
    for batch in map(reader.get_batch, range(reader.num_record_batches)) if indexed else reader:
        batches.append(batch)
        rows, size = rows + batch.num_rows, size + batch.get_total_buffer_size() // 2
        expected = rows * reader.num_record_batches // len(batches) if indexed else rows
        check_size(source, expected, batch.num_columns, size)
    return pa.Table.from_batches(batches, reader.schema)


def _spans(rows: int, width: int) -> Iterator[list[int]]:
    step = max(1, _CELLS_AT_ONCE // max(rows, 1000))
    return (list(range(start, min(start + step, width))) for start in range(0, width, step))


def _from_parts(
    parts: Iterable[Any], names: Sequence[str], rows: int, source: str, wanted: Sequence[str]
) -> Frame:
    """Join tables that stand side by side, with all their numbers in one block."""
    block = np.empty((rows, len(names)), order="F")
    cells: list[Cells] = []
    for part in parts if rows else ():
        numeric, start = [_is_number(kind) for kind in part.schema.types], len(cells)
        if places := np.flatnonzero(numeric).tolist():
            _copy_numbers(part.select(places), block, [start + place for place in places])
        cells.extend(
            block[:, start + place] if is_numeric else from_arrow(part.column(place))
            for place, is_numeric in enumerate(numeric)
        )
    pa.default_memory_pool().release_unused()
    pairs = list(zip(names, cells, strict=False))
    index = [each for name, each in pairs if name.startswith(_INDEX)]
    return frame_of(
        ((name, each) for name, each in pairs if not name.startswith(_INDEX)),
        rows,
        source,
        wanted,
        row_names=bool(index),
        row_labels=next((each for each in index if isinstance(each, Text)), None),
        block=block,
    )


def _is_number(kind: Any) -> bool:
    return bool(pa.types.is_float64(kind) or pa.types.is_float32(kind) or pa.types.is_integer(kind))


def _spelled(value: object) -> str:
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return (value if type(value) is str else spell(value)).replace("\0", "")
