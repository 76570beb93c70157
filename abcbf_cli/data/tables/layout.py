"""Make a frame of rows of cells: below a header, beside row names, above notes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from abcbf_cli.data.tables.frame import Cells, Frame, Text, check_size, column_names, warn
from abcbf_cli.data.tables.header import HEAD_ROWS as HEAD_ROWS
from abcbf_cli.data.tables.header import Heading, filled, is_comment, read_heading, take_head
from abcbf_cli.data.tables.header import Row as Row
from abcbf_cli.data.tables.header import find_header as find_header
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.data.tables.summaries import statistics_named
from abcbf_cli.errors import InputError

_BLOCK_CELLS = 500_000


def frame_from_rows(
    rows: Iterator[Row],
    source: str,
    wanted: Sequence[str],
    line_word: str,
    point_is_decimal: bool,
    options: ReadOptions | None = None,
) -> Frame:
    options, head = options or ReadOptions(), take_head(rows)
    heading = read_heading(head, source, line_word, options, wanted)
    header, place = heading.names, f"{source}, {line_word}"
    check_size(source, columns=len(header))
    body = _without_notes(chain(head[heading.rows :], rows), header, place)
    body = rectangular(body, header, place)
    if has_words(header) and not _are_levels(header, head[heading.rows :]):
        body = (row for row in body if row[1] != header)  # files that were joined repeat it
    lines, texts = _transpose(body, len(header), source)
    if len(header) == 1 and lines[-1] - lines[0] >= len(lines):
        warn(f"{source}: empty lines are skipped; in a single column, write NA for a missing value")
    blank = Frame(source, {}, np.array(lines), line_word, point_is_decimal)
    return with_named_columns(blank, heading, texts, wanted)


def with_named_columns(
    frame: Frame, heading: Heading, cells: Sequence[Cells], wanted: Sequence[str]
) -> Frame:
    """Give a frame its columns, but for row names and those with neither name nor value."""
    for line in heading.subheads:
        warn(
            f"{frame.source}, {frame.line_word} {line} is left out as units or descriptions "
            "below the header; --as-is keeps it"
        )
    columns = [
        (name, each)
        for name, each in zip(heading.names, cells, strict=True)
        if name.strip() or not isinstance(each, Text) or each.packed.strip("\0 ")
    ]
    if not columns:
        raise InputError(f"{frame.source} has no header in its first {HEAD_ROWS} rows")
    name, first = columns[0]
    if not name.strip() and isinstance(first, Text) and _all_differ(first):
        frame, columns = replace(frame, row_names=True, row_labels=first), columns[1:]
    names = column_names([name for name, _ in columns], frame.source, wanted)
    return replace(frame, columns=dict(zip(names, (each for _, each in columns), strict=True)))


def rectangular(rows: Iterable[Row], header: list[str], place: str) -> Iterator[Row]:
    """Yield rows as long as the header, and name the first that cannot be made so."""
    width = len(header)
    named = max((count for count, name in enumerate(header, 1) if name.strip()), default=0)
    for line, cells in rows:
        if len(cells) != width:
            if filled(cells[width:]) or (len(cells) < named and filled(cells)):
                raise InputError(
                    f"{place} {line} has {len(cells)} cells where the header has {width}; correct "
                    "it, quote values that hold the delimiter, or name that with --delimiter"
                )
            cells = (cells + [""] * width)[:width]
        yield line, cells


def has_words(cells: Sequence[str]) -> bool:
    return any(cell.lstrip()[:1].isalpha() for cell in cells)


def _are_levels(header: list[str], rows: Sequence[Row]) -> bool:
    """Whether each name is also a value of its column, so that a row of data may equal them."""
    others = [cells for _, cells in rows if cells != header and len(cells) == len(header)]
    return all(any(cells[at] == name for cells in others) for at, name in enumerate(header))


def _all_differ(text: Text) -> bool:
    return len(set(cells := list(filter(None, text.cells())))) == len(cells)


def _without_notes(rows: Iterable[Row], header: list[str], place: str) -> Iterator[Row]:
    """Leave out comments, and the notes and totals at a table's end that are too short for it."""
    held: list[Row] = []
    any_data = False
    for row in rows:
        cells = row[1]
        short = len(cells) < len(header)
        if short and is_comment(cells):
            continue
        is_note = short and ((len(cells) == 1 and len(header) > 2) or statistics_named(cells[0]))
        if is_note or (held and not filled(cells)):
            held.append(row)
            continue
        yield from held
        yield row
        held, any_data = [], True
    for line, cells in held:
        if any_data and filled(cells):
            warn(f"{place} {line} is left out as a total or a note below the table")
        else:
            yield line, cells


def _transpose(rows: Iterator[Row], width: int, source: str) -> tuple[list[int], list[Text]]:
    lines: list[int] = []
    parts: list[list[Text]] = [[] for _ in range(width)]
    while block := list(islice(rows, max(_BLOCK_CELLS // width, 20))):
        lines.extend(line for line, _ in block)
        check_size(source, len(lines), width)
        for part, column in zip(parts, zip(*(row for _, row in block), strict=True), strict=True):
            part.append(Text.of(column))
    if not lines:
        raise InputError(f"{source} has no rows below its header")
    parts.reverse()
    return lines, [Text.joined(parts.pop()) for _ in range(width)]
