"""Tables with a variable in each row, as in gene expression."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from abcbf_cli.data.tables.frame import Frame, Text, check_size, fold
from abcbf_cli.data.tables.header import (
    Heading,
    Row,
    filled,
    find_header,
    take_head,
    transposed_error,
)
from abcbf_cli.data.tables.layout import frame_from_rows, rectangular, with_named_columns
from abcbf_cli.data.tables.numbers import spell
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.errors import InputError


def frame_either_way(
    rows: Iterator[Row],
    source: str,
    options: ReadOptions,
    wanted: Sequence[str],
    line_word: str,
    point_is_decimal: bool = True,
) -> Frame:
    """Return the frame of a file's rows. Transposed, the first cell of each is its name."""
    if not options.transpose:
        return frame_from_rows(rows, source, wanted, line_word, point_is_decimal, options)
    head = take_head(rows)
    if not any(filled(cells) for _, cells in head):
        raise InputError(f"{source} is empty")
    head = [row for row in head if row[0] >= (options.header or 0)] or head
    (_, top), *below = head[0 if options.header else find_header(head, ())[0] :]
    if below and all(len(cells) == len(top) + 1 for _, cells in below):  # from R's write.table
        top = ["", *top]
    skip = int(not options.no_header)
    if len(top) <= skip:
        raise InputError(f"{source} has no values beside its first column")
    names, texts = [top[0]], [Text.of(top[skip:])]
    body = (row for row in chain(below, rows) if filled(row[1]) > 1 or len(row[1]) == len(top))
    for _, cells in rectangular(body, top, f"{source}, {line_word}"):
        names.append(cells[0])
        texts.append(Text.of(cells[skip:]))
        if len(names) % 1000 == 0:
            check_size(source, len(top), len(names))
    if options.no_header:
        names = [f"column {place + 1}" for place in range(len(names))]
    blank = Frame(source, {}, np.arange(skip, len(top)) + 1, "column", point_is_decimal)
    return with_named_columns(blank, Heading(names, 0), texts, wanted)


def turned(frame: Frame, options: ReadOptions, wanted: Sequence[str]) -> Frame:
    """Transpose a frame, whose row names or first column hold the names of the variables."""
    columns = list(frame.columns.items())
    if frame.row_labels is not None:
        columns.insert(0, ("", frame.row_labels))
    elif _names_of_rows(frame) is columns[-1][1]:
        columns.insert(0, columns.pop())
    texts = (
        cells.cells() if isinstance(cells, Text) else map(spell, cells.tolist())
        for _, cells in columns
    )
    header = ["" if not options.no_header else columns[0][0], *(name for name, _ in columns[1:])]
    rows = enumerate(chain([header], map(list, zip(*texts, strict=True))))
    plain = options.model_copy(update={"header": None})
    return replace(frame_either_way(rows, frame.source, plain, wanted, "row"), block=None)


def refuse_if_transposed(frame: Frame, options: ReadOptions, wanted: Sequence[str]) -> None:
    """Stop where no wanted name is that of a column, and one is that of a row."""
    if options.transpose or not frame.columns or any(map(frame.matches, wanted)):
        return
    names = _names_of_rows(frame)
    labels = list(map(fold, names.cells())) if names else []
    distinct = set(labels)
    for name in wanted if 2 * len(distinct) > len(labels) else ():
        if fold(name) in distinct and not name.isdigit():
            raise transposed_error(frame.source, name)


def _names_of_rows(frame: Frame) -> Text | None:
    """Return the row names, or the first column, or the last, where pandas stores an index."""
    names = list(frame.columns)
    ends = (frame.row_labels, frame.columns[names[0]], frame.columns[names[-1]])
    return next((each for each in ends if isinstance(each, Text)), None)
