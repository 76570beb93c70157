"""Read the files of Stata, SPSS and SAS, with their value labels and declared missing values."""

import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.tables._value_labels import name_categories
from abcbf_cli.data.tables.columns import Cells, CodedText, Text
from abcbf_cli.data.tables.content import Content
from abcbf_cli.data.tables.dates import moments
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
_SAS_DATES = "DATE|WEEKDAT[EX]|WORDDAT[EX]|(MMDDYY|DDMMYY|YYMMDD)[BCDNPS]?|(E|B|IS)8601DA"
_CALENDARS = {
    "Stata": (
        "1960-01-01",
        (
            ("time of day", 0.001, r"%-?t[cC][Hh]{2}.*"),
            ("date", 0.001, r"%-?t[cC].*"),
            ("date", 86_400, r"%-?t?d.*"),
        ),
    ),
    "SPSS": (
        "1582-10-14",
        (
            ("duration", 1, r"[DM]?TIME[\d.]*"),
            ("date", 1, r"([AEJS]?DATE|DATETIME|YMDHMS)[\d.]*"),
        ),
    ),
    "SAS": (
        "1960-01-01",
        (
            ("duration", 1, r"(TIME|HHMM)[\d.]*"),
            ("time of day", 1, r"(TOD|TIMEAMPM|(E|B|IS)8601TM)[\d.]*"),
            ("date", 1, r"(DATETIME|DTDATE|DATEAMPM|MDYAMPM|(E|B|IS)8601D[TN])[\d.]*"),
            ("date", 86_400, rf"({_SAS_DATES})[\d.]*"),
        ),
    ),
}
"""Each package's day 0, and its display formats: their meaning, and their unit in seconds."""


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
    values, about = read(disable_datetime_conversion=True)
    labels = about.variable_value_labels
    if kind == "SAS" and isinstance(content.held, Path) and (catalog := _catalog(content.held)):
        formats = pyreadstat.read_sas7bcat(io.BytesIO(catalog), output_format="dict")[1]
        named = about.variable_to_label.items()
        labels = {name: formats.value_labels.get(each, {}) for name, each in named}
    rows = max(map(len, values.values()), default=0)

    def column(name: str) -> tuple[str, Cells]:
        cells = from_values(list(values.pop(name)))
        if not isinstance(cells, Text):
            cells = _as_shown(cast(Floats, cells), kind, about.original_variable_types[name] or "")
        ordinal = about.variable_measure.get(name) == "ordinal"
        return name, with_labels(cells, labels.get(name, {}), ordinal)

    columns = map(column, about.column_names)
    return frame_of(columns, rows, content.source, wanted, value_labels=labels)


def _as_shown(values: Floats, kind: str, display: str) -> Cells:
    """Return numbers as dates, or as hours, if that is what their display format makes of them.

    pyreadstat's own conversion wraps durations at 24 hours, and stops at an impossible date.
    """
    origin, formats = _CALENDARS[kind.split()[0]]
    for meaning, seconds, pattern in formats:
        if re.fullmatch(pattern, display):
            if meaning == "date":
                return moments(values * seconds + np.datetime64(origin, "s").astype(np.int64))
            hours = values * seconds / 3600
            are_dated = meaning == "time of day" and (np.abs(hours) > 24 * 365).any()
            return hours % 24 if are_dated else hours
    return values


def with_labels(cells: Cells, labels: Mapping[Any, str], ordinal: bool = False) -> Cells:
    """Return a column as categories if its labels name them.

    Labels on a few values only, such as the ends of a scale, leave it a column of numbers. Among
    categories, a value without a label is called by its number.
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
    if not name_categories(numbers, labels):
        return cells
    words = [labels.get(value, "").replace("\0", "").strip() or label(value) for value in present]
    if words == list(map(label, present)):
        return cells
    return CodedText.from_codes([*words, ""], codes, True, numbers, words if ordinal else ())


def _catalog(path: Path) -> bytes:
    """SAS keeps value labels in a file beside the table."""
    beside = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))
    return next((each.read_bytes() for each in beside if each.is_file()), b"")
