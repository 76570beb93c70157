"""Read Excel workbooks, as rows of the text that a CSV file of the same sheet would hold."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import time, timedelta
from functools import partial
from itertools import chain, islice, pairwise, starmap
from typing import Any

from abcbf_cli.data.tables.frame import Frame, check_size, choose_part, fold, warn
from abcbf_cli.data.tables.header import HEAD_ROWS, Row, filled, find_header, take_head
from abcbf_cli.data.tables.numbers import spell
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.data.tables.sheet_xml import Range, merged_ranges, uncalculated
from abcbf_cli.data.tables.transposed import frame_either_way
from abcbf_cli.errors import InputError

Sheets = dict[str, Callable[[], Iterable[Sequence[object]]]]
"""For each visible sheet, a function that goes through its rows."""

Places = set[tuple[int, int]]

_MOST_EMPTY_COLUMNS = 1000


@dataclass(frozen=True)
class _Book:
    sheets: Sheets
    details: Callable[[str], tuple[list[Range], Places]]
    """Gives a sheet's merged ranges, and its formulas that have no value."""


def read_workbook(data: bytes, source: str, options: ReadOptions, wanted: Sequence[str]) -> Frame:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        book = _xlsx(data, source) if data.startswith(b"PK") else _xls(data)

        def rows(
            name: str, merged: Sequence[Range] = (), blank: Places | None = None
        ) -> Iterator[Row]:
            return _rows(
                _with_one_clock(book.sheets[name]()), options.decimal or ".", merged, blank or set()
            )

        heads = {name: take_head(rows(name)) for name in book.sheets}
        fitting = [name for name, head in heads.items() if head and _shows(head, wanted, options)]
        name = choose_part(list(heads), fitting, options.sheet, source, "sheet")
        name = name or max(heads, key=lambda name: len(heads[name]))
        source = f"{source}, sheet '{name}'" if len(heads) > 1 else source
        merged, lacking = book.details(name)
        _check_formulas(lacking, heads[name], source, wanted)
        head = take_head(rows(name, merged))
        width = max((len(cells) for _, cells in head), default=0)
        padded = (
            (line, cells + [""] * (width - len(cells)))
            for line, cells in _without_strays(rows(name, merged, lacking), head, source)
        )
        return frame_either_way(padded, source, options, wanted, "row")


def _without_strays(rows: Iterable[Row], head: list[Row], source: str) -> Iterator[Row]:
    """Yield the rows, but refuse a cell far to the right, which would widen every one of them."""
    used = sorted({at for _, cells in head for at, cell in enumerate(cells, 1) if cell})
    gaps = (left for left, right in pairwise(used) if right - left > _MOST_EMPTY_COLUMNS + 1)
    edge = next(gaps, used[-1] if used else 0)

    def check(line: int, cells: list[str]) -> Row:
        if len(cells) > edge + _MOST_EMPTY_COLUMNS + 1:
            from openpyxl.utils import get_column_letter

            raise InputError(
                f"{source}: the cell {get_column_letter(len(cells))}{line} lies far to the right "
                f"of the table, and the limit is {_MOST_EMPTY_COLUMNS:,} empty columns in between; "
                "delete it"
            )
        return line, cells

    for row in head:
        check(*row)
    return starmap(check, rows)


def _shows(head: list[Row], wanted: Sequence[str], options: ReadOptions) -> bool:
    if options.transpose:
        return not set(map(fold, wanted)).isdisjoint(fold(cells[0]) for _, cells in head)
    return find_header(head, wanted)[1]


def _check_formulas(lacking: Places, head: list[Row], source: str, wanted: Sequence[str]) -> None:
    """Stop if a wanted column is made of formulas without values, and warn of any others."""
    if not lacking:
        return
    from openpyxl.utils import get_column_letter

    header = head[find_header(head, wanted)[0]][1] if head else []
    names = set(map(fold, wanted))
    needed = {column for column, name in enumerate(header, 1) if fold(name) in names}
    serious = [place for place in lacking if place[1] in needed]
    is_lost = len({row for row, _ in serious}) > 2 or not needed
    row, column = min(serious if serious and is_lost else lacking)
    problem = (
        f"{source} has formulas with no stored values ({len(lacking):,}, such as that in "
        f"{get_column_letter(column)}{row})"
    )
    cure = "open it in Excel or LibreOffice and save it again"
    if is_lost and len(wanted) == 1:
        raise InputError(f"{problem}; {cure}")
    warn(f"{problem}, which are read as missing; to use them, {cure}")


def _with_one_clock(rows: Iterable[Sequence[object]]) -> Iterator[Sequence[object]]:
    """Spell as 25:30:00 a duration in a column of times, as Excel makes of a typed 25:30."""
    rows = iter(rows)
    head = list(islice(rows, HEAD_ROWS))
    clocks = {at for row in head for at, value in enumerate(row) if isinstance(value, time)}
    for row in chain(head, rows):
        values = row
        for place in clocks:
            if place < len(row) and isinstance(value := row[place], timedelta):
                minutes, seconds = divmod(round(value.total_seconds()), 60)
                text = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
                values = [*values[:place], text, *values[place + 1 :]]
        yield values


def _rows(
    rows: Iterable[Sequence[object]], decimal: str, merged: Sequence[Range], blank: Places
) -> Iterator[Row]:
    """Yield the rows that hold anything. A merged cell fills its range, unless it is a title."""
    starting: dict[int, list[Range]] = {}
    for each in merged:
        starting.setdefault(each[0], []).append(each)
    running: list[tuple[int, int, int, str]] = []
    for line, values in enumerate(rows, 1):
        cells = ["" if value is None else spell(value, decimal) for value in values]
        if blank:
            cells = ["" if (line, at) in blank else cell for at, cell in enumerate(cells, 1)]
        running = [each for each in running if each[0] >= line]
        for _, bottom, left, right in starting.get(line, ()):
            if left <= len(cells) and (left == right or filled(cells) > 1):
                running.append((bottom, left, right, cells[left - 1]))
        for _, left, right, cell in running if filled(cells) else ():
            cells += [""] * (right - len(cells))
            cells[left - 1 : right] = [cell] * (right - left + 1)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def _xlsx(data: bytes, source: str) -> _Book:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(data))
    check_size(source, size=sum(member.file_size for member in archive.infolist()))
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for sheet in visible:
        sheet.reset_dimensions()  # some programs state them wrongly

    def details(name: str) -> tuple[list[Range], Places]:
        xml = archive.read(book[name]._worksheet_path)
        settings = b"".join(
            archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml")
        )
        return merged_ranges(xml), uncalculated(xml, b'fullCalcOnLoad="1"' in settings)

    sheets: Sheets = {sheet.title: partial(sheet.iter_rows, values_only=True) for sheet in visible}
    return _Book(sheets, details)


def _xls(data: bytes) -> _Book:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), formatting_info=True)

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> Iterator[list[object]]:
        return ([value(cell) for cell in row] for row in sheet.get_rows())

    def details(name: str) -> tuple[list[Range], Places]:
        ranges = book.sheet_by_name(name).merged_cells
        return [(top + 1, bottom, left + 1, right) for top, bottom, left, right in ranges], set()

    visible = [sheet for sheet in book.sheets() if not sheet.visibility]
    return _Book({sheet.name: partial(rows, sheet) for sheet in visible}, details)
