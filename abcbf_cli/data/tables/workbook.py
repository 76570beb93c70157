"""Read Excel workbooks, as rows of the text that a CSV file of the same sheet would hold."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

from abcbf_cli.data.tables.frame import Frame, check_size, fold, listing, warn
from abcbf_cli.data.tables.layout import HEAD_ROWS, Row, find_header, frame_from_rows
from abcbf_cli.data.tables.numbers import spell
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.errors import InputError
from abcbf_cli.settings import suggest

Sheets = dict[str, Callable[[], Iterable[Sequence[object]]]]
"""For each visible sheet, a function that goes through its rows."""


def read_workbook(data: bytes, source: str, options: ReadOptions, wanted: Sequence[str]) -> Frame:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        sheets = _xlsx_sheets(data, source) if data.startswith(b"PK") else _xls_sheets(data)

        def rows(name: str) -> Iterator[Row]:
            return _rows(sheets[name](), options.decimal or ".")

        heads = {name: list(islice(rows(name), HEAD_ROWS)) for name in sheets}
        name = _choose_sheet(heads, source, options.sheet, wanted)
        width = max((len(cells) for _, cells in heads[name]), default=0)
        padded = ((line, cells + [""] * (width - len(cells))) for line, cells in rows(name))
        source = f"{source}, sheet '{name}'" if len(sheets) > 1 else source
        return frame_from_rows(padded, source, wanted, "row", point_is_decimal=True)


def _choose_sheet(
    heads: dict[str, list[Row]], source: str, asked: str | None, wanted: Sequence[str]
) -> str:
    if asked is not None:
        for name in heads:
            if fold(name) == fold(asked):
                return name
        raise InputError(f"{source} has no sheet '{asked}'; {suggest(asked, heads)}")
    fitting = [name for name, head in heads.items() if head and find_header(head, wanted)[1]]
    if len(fitting) > 1:
        warn(f"{source}: of the sheets {listing(fitting)} the first is read; --sheet picks another")
    return fitting[0] if fitting else max(heads, key=lambda name: len(heads[name]))


def _rows(rows: Iterable[Sequence[object]], decimal: str) -> Iterator[Row]:
    for line, values in enumerate(rows, 1):
        cells = [spell(value, decimal) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def _xlsx_sheets(data: bytes, source: str) -> Sheets:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(source, size=sum(member.file_size for member in archive.infolist()))
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for sheet in visible:
        sheet.reset_dimensions()  # some programs state them wrongly
    return {sheet.title: partial(sheet.iter_rows, values_only=True) for sheet in visible}


def _xls_sheets(data: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> Iterator[list[object]]:
        return ([value(cell) for cell in row] for row in sheet.get_rows())

    return {sheet.name: partial(rows, sheet) for sheet in book.sheets() if not sheet.visibility}
