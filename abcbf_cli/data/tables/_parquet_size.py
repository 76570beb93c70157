"""The memory that a Parquet file's text and lists take once decoded.

The file stores a repeated value once, so neither its size nor its stated sizes tell.
"""

from typing import Any, BinaryIO

import pyarrow as pa

_WORTH_COUNTING = 100_000_000
_SAMPLE_ROWS = 16


def decoded_size(file: Any, stream: BinaryIO) -> int:
    """Return the bytes of the largest column. Columns are decoded a few at a time."""
    about, sizes = file.metadata, [0]
    groups = [about.row_group(each) for each in range(about.num_row_groups)]
    for place, leaf in enumerate(file.schema):
        if leaf.physical_type != "BYTE_ARRAY" and not leaf.max_repetition_level:
            continue
        chunks = [group.column(place) for group in groups]
        stated = sum(each.total_uncompressed_size + 8 * each.num_values for each in chunks)
        at_most = sum(each.total_uncompressed_size * each.num_values for each in chunks)
        sizes.append(stated)
        is_text = leaf.physical_type == "BYTE_ARRAY"
        if is_text and stated < _WORTH_COUNTING < at_most and not _stays_coded(file, leaf.path):
            encodings = {name for each in chunks for name in each.encodings}
            if "DELTA_BYTE_ARRAY" in encodings:  # each value may repeat the one before
                first = next(file.iter_batches(_SAMPLE_ROWS, columns=[leaf.path]))
                sizes.append(first.nbytes * about.num_rows // len(first))
            elif "DELTA_LENGTH_BYTE_ARRAY" not in encodings:
                sizes.append(_text_size(stream, about, leaf.path, place))
    return max(sizes)


def _stays_coded(file: Any, name: str) -> bool:
    place = file.schema_arrow.get_field_index(name)
    return place >= 0 and bool(pa.types.is_dictionary(file.schema_arrow.field(place).type))


def _text_size(stream: BinaryIO, about: Any, path: str, place: int) -> int:
    """Read a column as codes, and add up the lengths of what they stand for."""
    from pyarrow import compute, parquet

    file = parquet.ParquetFile(stream, metadata=about, read_dictionary=[path], pre_buffer=False)
    size = 0
    for values in file.reader.read_all([place], use_threads=False).column(0).chunks:
        while pa.types.is_nested(values.type):
            values = values.field(0) if pa.types.is_struct(values.type) else values.values
        if pa.types.is_dictionary(values.type):
            lengths = compute.binary_length(values.dictionary).take(values.indices)
            size += compute.sum(lengths).as_py() or 0
    return size
