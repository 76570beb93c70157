"""Find the row of names among a file's first rows, and the rows of units or questions below it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress, pairwise

from abcbf_cli.data.tables.frame import fold, tidy
from abcbf_cli.data.tables.gaps import Gaps, is_gap
from abcbf_cli.data.tables.notation import any_value
from abcbf_cli.data.tables.numbers import resembles_number
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.errors import InputError

Row = tuple[int, list[str]]
"""A line number and the cells on that line."""

HEAD_ROWS = 60
"""The header is looked for among this many rows."""

_WIDE, _WIDE_ROWS = 1000, 12
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 30, 15
_MOST_SUBHEADS = 4
_BRACKETS = re.compile(r"[(\[].*[)\]]")


@dataclass(frozen=True)
class Heading:
    """What stands above a table's first row of data."""

    names: list[str]
    rows: int
    """How many rows that is, titles included."""
    subheads: tuple[int, ...] = ()
    """The lines of units or descriptions."""


def take_head(rows: Iterator[Row]) -> list[Row]:
    """Take the first rows, and fewer if they are very long."""
    head, wide = [], 0
    for row in rows:
        head.append(row)
        wide += len(row[1]) > _WIDE
        if len(head) == HEAD_ROWS or wide == _WIDE_ROWS:
            break
    return head


def find_header(head: Sequence[Row], wanted: Sequence[str]) -> tuple[int, bool]:
    """Return the header's position, and whether it holds a `wanted` name.

    It is the first row that is too full for a title, unless a later one has such a name and is
    more like a header. A row of data may hold the name too, as a level or a number.
    """
    rows = [cells for _, cells in head]
    counts = [filled(cells) for cells in rows]
    usual = sorted(counts)[len(counts) // 2]
    full = [place for place, count in enumerate(counts) if 2 * count > usual]
    first = next((place for place in full if not is_comment(rows[place])), 0)
    fitting = [place for place in full if _matches(rows[place], wanted)]
    if fitting in ([], [first]):
        return first, bool(fitting)
    merits = {}
    for place in fitting:
        cells, below = rows[place], rows[place + 1 :]
        if len(below) < 5:
            below = rows[first + 1 : place] + below
        columns = _Columns(below)
        if place <= first or columns.could_head(cells):
            wordy = 2 * len(columns.words(cells)) > len(columns.ranges) > 0
            words = len({cell for cell in cells if cell.lstrip()[:1].isalpha()})
            merits[place] = counts[place] >= usual - 1, wordy, words * wordy
    return (max(merits, key=merits.__getitem__), True) if merits else (first, False)


def read_heading(
    head: Sequence[Row], source: str, word: str, options: ReadOptions, wanted: Sequence[str]
) -> Heading:
    """`word` is what the file's rows are called."""
    if not any(filled(cells) for _, cells in head):
        raise InputError(f"{source} is empty")
    rows = [cells for _, cells in head]
    if options.no_header:
        start = find_header(head, ())[0]
        return Heading([f"column {place + 1}" for place in range(len(rows[start]))], start)
    if options.header is None:
        start = find_header(head, wanted)[0]
        _refuse_data(rows[start], rows[start + 1 :], f"{source}, {word} {head[start][0]}", wanted)
    elif options.header in (lines := [line for line, _ in head]):
        start = lines.index(options.header)
    else:
        raise InputError(f"--header: {source} has nothing on {word} {options.header}")
    names, below = rows[start], rows[start + 1 :]
    if _omits_row_names(names, below):
        names = ["", *names]
    count = 0 if options.as_is else _count_subheads(names, below, options)
    lines = [line for line, _ in head[start + 1 : start + 1 + count]]
    return Heading(_completed(names, below[0]) if count else names, start + 1 + count, (*lines,))


def filled(cells: Sequence[str]) -> int:
    return sum(map(bool, map(str.strip, cells)))


def is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith("#")


def transposed_error(source: str, name: str) -> InputError:
    return InputError(
        f"{source} has '{name}' in its first column, not in its header; "
        "if each row is a variable, give --transpose"
    )


class _Columns:
    """What some rows show of the first and the last columns of a table."""

    def __init__(self, rows: Sequence[Sequence[str]]) -> None:
        self._rows = rows = rows[:_SAMPLE_ROWS]
        self.ranges: dict[int, tuple[float, float, bool]] = {}
        """For each column of numbers or dates: its extremes, and whether it has whole ones."""
        self.texts: dict[int, Counter[str]] = {}
        """For every column, the cells that are neither."""
        width = max(map(len, rows), default=0)
        for place in sorted({*range(width)[:_SAMPLE_COLUMNS], *range(width)[-_SAMPLE_COLUMNS:]}):
            cells = [row[place] for row in rows if place < len(row) and not is_gap(row[place])]
            read = list(map(any_value, cells))
            values = [value for value in read if value is not None]
            self.texts[place] = Counter(compress(cells, (value is None for value in read)))
            if 2 * len(values) > len(cells):
                whole = len(values) < 8 or any(value % 1 == 0 for value in values)
                self.ranges[place] = min(values), max(values), whole

    def numbers(self, cells: Sequence[str]) -> dict[int, float]:
        """Return a row's numbers in the columns of numbers."""
        values = ((place, any_value(cells[place])) for place in self.ranges if place < len(cells))
        return {place: value for place, value in values if value is not None}

    def words(self, cells: Sequence[str]) -> list[int]:
        """Return the columns of numbers in which a row has a word."""
        present = (at for at in self.ranges if at < len(cells) and not is_gap(cells[at]))
        return [place for place in present if any_value(cells[place]) is None]

    def levels(self, cells: Sequence[str]) -> dict[str, bool]:
        """Return whether each of a row's cells in the columns of categories occurs in them."""
        return {
            cells[place]: cells[place] in counts
            for place, counts in self.texts.items()
            if place < len(cells) and place not in self.ranges and not is_gap(cells[place])
            if 2 * len(counts) <= counts.total() > 0
        }

    def numbered(self, cells: Sequence[str]) -> bool:
        """Whether a row's numbers run in order, as years or wavelengths do, and others' do not."""

        def in_order(row: Sequence[str]) -> bool:
            values = list(self.numbers(row).values())
            steps = [round(later - value, 9) for value, later in pairwise(values)]
            one_way = bool(steps) and (min(steps) > 0 or max(steps) < 0)
            return one_way and (len(steps) > 3 or (len(steps) > 1 and len(set(steps)) == 1))

        values = list(self.numbers(cells).values())
        if values[:1] in ([0], [1]) and cells == [
            f"{values[0] + at:g}" for at in range(len(cells))
        ]:
            return True
        return in_order(cells) and 2 * sum(map(in_order, self._rows)) <= len(self._rows)

    def resemble(self, cells: Sequence[str]) -> bool:
        """Whether a row is like the others."""
        numbers, levels = self.numbers(cells), self.levels(cells)
        if self.words(cells) or self.numbered(cells) or len(self._rows) < 3:
            return False
        if not numbers:
            return bool(levels) and all(levels.values())
        fitting = 0
        for place, value in numbers.items():
            low, high, whole = self.ranges[place]
            fitting += 2 * low - high <= value <= 2 * high - low and (whole or value % 1 > 0)
        return 3 * fitting >= 2 * len(numbers)

    def could_head(self, cells: Sequence[str]) -> bool:
        """Whether a row is enough like names to displace a full row above it."""
        if len(self.numbers(cells)) > len(self.words(cells)):
            return self.numbered(cells)
        levels = self.levels(cells)
        repeats = 2 * len(set(cells)) < filled(cells)
        return not repeats and (bool(self.words(cells)) or 2 * sum(levels.values()) <= len(levels))


@lru_cache(maxsize=1)
def _folded(wanted: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(fold, wanted))


def _matches(cells: Sequence[str], wanted: Sequence[str]) -> set[str]:
    """Return the cells that are wanted names."""
    names = _folded(tuple(wanted))
    if len(names) == 1 and next(iter(names)) not in fold(",".join(cells)):
        return set()
    return {cell for cell in cells if fold(cell) in names} if names else set()


def _refuse_data(
    cells: list[str], below: list[list[str]], place: str, wanted: Sequence[str]
) -> None:
    """Stop where the best row for a header is a row of values."""
    columns, named = _Columns(below), _matches(cells, wanted)
    if len(named) > 1 or columns.words(cells):
        return
    labels = [row[0] for row in (cells, *below)]
    sideways = len(set(labels)) == len(labels) and 0 not in columns.ranges
    fractions = any(value % 1 for value in columns.numbers(cells).values())
    if sideways and (found := _matches(labels, wanted)):
        if not named or (fractions and not columns.numbered(cells)):
            raise transposed_error(place.rpartition(", ")[0], found.pop())
        return
    if named and not columns.numbers(cells) and len(set(cells)) == len(cells):
        return
    if columns.resemble(cells) and all(columns.levels(cells).get(name, True) for name in named):
        raise InputError(
            f"{place} looks like data, so the table seems to have no header. --no-header reads "
            f"it, with its columns named 1 to {len(cells)}; "
            f"--header {place.rpartition(' ')[2]} takes these values for names"
        )


def _omits_row_names(header: list[str], rows: Sequence[list[str]]) -> bool:
    """R's write.table gives the header one cell fewer than the rows."""
    longer = all(len(cells) == len(header) + 1 for cells in rows)
    labels = {cells[0] for cells in rows}
    return longer and len(labels) == len(rows) and any(cells[-1].strip() for cells in rows)


def _count_subheads(names: list[str], rows: list[list[str]], options: ReadOptions) -> int:
    """Count the rows below the header that have words where all later rows have numbers."""
    for place, cells in enumerate(rows[:_MOST_SUBHEADS]):
        if cells[0].startswith('{"ImportId"'):  # ends the header of a Qualtrics export
            return place + 1
    gaps, count = Gaps.of(options.missing, options.decimal).words, 0
    columns = _Columns(rows[min(_MOST_SUBHEADS, len(rows) // 2) :])
    for place, cells in enumerate(rows[: min(_MOST_SUBHEADS, len(rows) // 2)]):
        if not filled(cells):
            continue
        others = _Columns([]) if cells == names else columns
        words = [cells[at] for at in others.words(cells) if cells[at] not in others.texts[at]]
        words = [w for w in words if tidy(w).casefold() not in gaps and not resembles_number(w)]
        numbers = list(columns.numbers(cells).values())
        unitless = set(numbers) <= {1} and 2 * len(numbers) <= len(words)
        alone = len(words) == 1 and (filled(cells) == 1 or bool(_BRACKETS.fullmatch(words[0])))
        if not (unitless and (len(words) > 1 or alone)) or any(columns.levels(cells).values()):
            break
        count = place + 1
    return count


def _completed(names: list[str], second: list[str]) -> list[str]:
    """Add the second row's word to a name that spans several columns."""
    counts, done, spanning = Counter(names), [], ""
    for place, name in enumerate(names):
        word = second[place].strip() if place < len(second) else ""
        spanning = name.strip() or spanning
        spans = counts[name] > 1 or not name.strip()
        done.append(f"{spanning} {word}" if spans and word and spanning else name)
    return done
