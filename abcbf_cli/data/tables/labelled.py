"""Read the files of Stata, SPSS and SAS, with their value labels and declared missing values."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from abcbf_cli.data.tables.columns import Cells, CodedText, Text
from abcbf_cli.data.tables.content import Content
from abcbf_cli.data.tables.frame import Frame, check_size
from abcbf_cli.data.tables.numbers import label
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.data.tables.typed import frame_of, from_values

_READERS = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
_BYTES_PER_CELL = 16
"""Half of what a cell takes on its way through a Python list."""


def read_labelled(
    kind: str, content: Content, options: ReadOptions, wanted: Sequence[str]
) -> Frame:
    import pyreadstat

    def read(**settings: Any) -> Any:
        if options.encoding and kind != "SPSS portable":
            settings["encoding"] = options.encoding
        with content.open() as file:
            return getattr(pyreadstat, _READERS[kind])(file, output_format="dict", **settings)

    about = read(metadataonly=True)[1]
    rows, width = about.number_rows or 0, about.number_columns
    check_size(content.source, rows, width, max(content.size, rows * width * _BYTES_PER_CELL))
    values, about = read()
    labels = about.variable_value_labels
    if kind == "SAS" and isinstance(content.held, Path) and (catalog := _catalog(content.held)):
        formats = pyreadstat.read_sas7bcat(io.BytesIO(catalog), output_format="dict")[1]
        named = about.variable_to_label.items()
        labels = {name: formats.value_labels.get(each, {}) for name, each in named}
    rows = max(map(len, values.values()), default=0)

    def column(name: str) -> tuple[str, Cells]:
        ordinal = about.variable_measure.get(name) == "ordinal"
        return name, with_labels(from_values(list(values.pop(name))), labels.get(name, {}), ordinal)

    return frame_of(map(column, about.column_names), rows, content.source, wanted)


def with_labels(cells: Cells, labels: Mapping[Any, str], ordinal: bool = False) -> Cells:
    """Return a column as categories if its labels name them.

    Labels on a few values only, such as the ends of a scale, leave it a column of numbers.
    """
    if not labels:
        return cells
    if isinstance(cells, Text):
        return Text.of((labels.get(cell) or cell for cell in cells.cells()), categorical=True)
    if cells.dtype.kind == "M":
        return cells
    numbers = np.asarray(cells, np.float64)
    values, codes = np.unique(numbers, return_inverse=True)
    present = values[~np.isnan(values)].tolist()
    if not all(labels.get(value, "").strip() for value in present):
        return cells
    words = [labels[value].replace("\0", "") for value in present]
    if words == list(map(label, present)):
        return cells
    return CodedText.from_codes([*words, ""], codes, True, numbers, words if ordinal else ())


def _catalog(path: Path) -> bytes:
    """SAS keeps value labels in a file beside the table."""
    beside = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))
    return next((each.read_bytes() for each in beside if each.is_file()), b"")
