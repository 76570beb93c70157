"""Leave out a table's totals, means and footnotes, and keep rows of data that resemble them.

A label alone proves little: Max is a name, SD a state and Total a company. So a row's numbers
must be that statistic of the other rows, too closely for chance.
"""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.tables.frame import Cells, Frame, Text, tidy, warn
from abcbf_cli.data.tables.gaps import is_gap
from abcbf_cli.data.tables.notation import any_value, bare
from abcbf_cli.data.tables.numbers import label, mark_of, parse_number, plain_numbers

_TOTAL = r"(?:sub-?)?tota+l[es]?|sum[sa]?|summe|somme|(?:ins)?gesamt|overall|all|итого|合[计計]"
_LABELS = {
    _TOTAL: ("sum", "mean", "count"),
    r"means?|averages?|avg|mittelwert|durchschnitt|moyenne|media|promedio": ("mean",),
    r"s\.?d|st\.? ?dev|std|stdev|standard deviation|stabw": ("sd",),
    r"s\.?e|sem|std\.? ?err(?:or)?|standard error": ("se",),
    r"var|variance": ("variance",),
    r"median|q[13]|[257][05]%|quartile": ("quartile",),
    r"min|max|minimum|maximum": ("extreme",),
    r"n|count": ("count",),
    r"cv|range|iqr|mode|skew|skewness|kurtosis|ci|missing|unique|top|freq": ("other",),
}
_STATISTICS: dict[str, Callable[[Floats], Collection[float]]] = {
    "sum": lambda values: [values.sum()],
    "mean": lambda values: [values.mean()],
    "count": lambda values: [len(values)],
    "sd": lambda values: [values.std(), values.std(ddof=1)],
    "se": lambda values: [values.std(ddof=1) / np.sqrt(len(values))],
    "variance": lambda values: [values.var(), values.var(ddof=1)],
    "quartile": lambda values: np.quantile(values, [0.25, 0.5, 0.75]),
    "extreme": lambda values: [values.min(), values.max()],
    "other": lambda values: [],
}
_UNLABELLED = ("sum", "mean", "sd")
_PLAINLY_A_TOTAL = re.compile(r"(?:grand |sub-?)?(?:totals?|sum|summe|gesamt):?", re.IGNORECASE)
_SUBTOTAL = re.compile(r"total|sum|gesamt|ergebnis|mean|average")
_REMARK = re.compile(r"[#*†]|\w+: |(?:\S+ ){3}")
_LAST_ROWS, _FIRST_COLUMNS, _LAST_COLUMNS, _LABEL_COLUMNS = 12, 24, 8, 3
_BY_CHANCE, _BY_CHANCE_WITH_LABEL = 1e-4, 0.1


def without_summaries(frame: Frame) -> Frame:
    if len(frame.lines) < 2:
        return frame
    judge = _Rows(frame)
    for find in (_Rows.subtotals, _Rows.at_end, _Rows.at_start):
        if rows := find(judge):
            lines = ", ".join(map(str, frame.lines[rows[:8]])) + ", ..." * (len(rows) > 8)
            subject = f"s {lines} are" if len(rows) > 1 else f" {lines} is"
            warn(
                f"{frame.source}, {frame.line_word}{subject} left out as a total, a summary or a "
                "note, and not data; --as-is keeps every row"
            )
            frame = frame.take(~np.isin(np.arange(len(frame.lines)), rows))
            judge = _Rows(frame)
    return frame


def statistics_named(text: str) -> tuple[str, ...]:
    """Return the statistics that a row with this label could hold."""
    text = tidy(text).casefold()
    found = (names for words, names in _LABELS.items() if re.search(rf"\b(?:{words})(?!\w)", text))
    return tuple(name for names in found for name in names) if len(text) < 60 else ()


class _Column:
    """A column whose cells are parsed only when they are needed."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells

    @cached_property
    def words(self) -> list[str]:
        return self.cells.cells() if isinstance(self.cells, Text) else []

    def word(self, row: int) -> str:
        """Return a cell that holds neither a number nor a gap."""
        cell = self.words[row] if isinstance(self.cells, Text) else ""
        return "" if is_gap(cell) or (any_value(cell) is not None and "%" not in cell) else cell

    def is_filled(self, row: int) -> bool:
        if isinstance(self.cells, Text):
            return not is_gap(self.words[row])
        return not np.isnan(self.cells[row])

    @cached_property
    def numbers(self) -> Floats | None:
        if not isinstance(self.cells, Text):
            return None if self.cells.dtype.kind == "M" else np.asarray(self.cells, np.float64)
        first = [bare(cell) for cell in self.words[:50] if not is_gap(cell)]
        mark = mark_of(first) or "."
        if 2 * sum(parse_number(word, mark) is not None for word in first) < max(len(first), 1):
            return None
        if (plain := plain_numbers(self.words)) is not None:
            return plain
        return self.cells.spread({c: parse_number(bare(c), mark) for c in self.cells.distinct()})


@dataclass(frozen=True)
class _Label:
    text: str = ""
    among_numbers: bool = False
    recurs: bool = False


class _Rows:
    """Judges the rows of a frame by its first and last columns."""

    def __init__(self, frame: Frame) -> None:
        names = list(frame.columns)
        names = list(dict.fromkeys(names[:_FIRST_COLUMNS] + names[-_LAST_COLUMNS:]))
        self._frame, self._count = frame, len(frame.lines)
        self._columns = [_Column(frame.columns[name]) for name in names]
        texts = [each for each in self._columns if isinstance(each.cells, Text)]
        named = [] if frame.row_labels is None else [_Column(frame.row_labels)]
        self._labels = (named + texts)[:_LABEL_COLUMNS]

    def subtotals(self) -> list[int]:
        """Return the rows amid the table that are labelled as totals, if most of them are."""
        for column in self._labels:
            assert isinstance(column.cells, Text)
            if not _SUBTOTAL.search(column.cells.packed.lower()):
                continue
            named = {cell for cell in column.cells.distinct() if _SUBTOTAL.search(cell.lower())}
            rows = [row for row, cell in enumerate(column.words) if cell in named]
            runs = list(zip([-1, *rows], rows[:20], strict=False))
            true = sum(self._sums_up(row, slice(at + 1, row), ("sum", "mean")) for at, row in runs)
            if 2 * true >= len(runs) > 1:
                return rows
        return []

    def at_end(self) -> list[int]:
        """Return the first summary or note near the end, and those that follow it."""
        near_end = range(max(1, self._count - _LAST_ROWS), self._count)
        last = [row for row in near_end if any(each.is_filled(row) for each in self._columns)]
        for place, row in enumerate(last):
            body, later = slice(row), last[place + 1 :]
            if self._is_summary(row, body) or (
                self._is_note(row) and all(map(self._is_note, later))
            ):
                return [row, *(each for each in later if self._follows_summary(each, body))]
        return [row for row in last[-1:] if self._is_loose_total(row)]

    def at_start(self) -> list[int]:
        return [0] if self._is_summary(0, slice(1, None)) else []

    def _label(self, row: int, body: slice) -> _Label:
        """Return the cell that names a statistic, or else the first word."""
        words = [(column, word) for column in self._labels if (word := column.word(row))]
        for column, word in [each for each in words if statistics_named(each[1])] or words:
            return _Label(word, column.numbers is not None, word in column.words[body])
        return _Label()

    def _is_summary(self, row: int, body: slice) -> bool:
        name = self._label(row, body)
        statistics = statistics_named(name.text)
        if name.recurs or not statistics:
            return not name.recurs and self._sums_up(row, body, _UNLABELLED, labelled=False)
        return self._sums_up(row, body, statistics) or (
            name.among_numbers and bool(_PLAINLY_A_TOTAL.fullmatch(tidy(name.text)))
        )

    def _follows_summary(self, row: int, body: slice) -> bool:
        name = self._label(row, body)
        if not name.recurs and (statistics_named(name.text) or self._is_note(row)):
            return True
        return not name.recurs and self._sums_up(row, body, tuple(_STATISTICS), labelled=False)

    def _is_note(self, row: int) -> bool:
        if len(self._columns) < 2 or sum(each.is_filled(row) for each in self._columns) != 1:
            return False
        name = self._label(row, slice(row))
        return not name.recurs and bool(name.among_numbers or _REMARK.match(name.text))

    def _is_loose_total(self, row: int) -> bool:
        """Judge a last row that is called a total, though it is not that of these rows."""
        name = self._label(row, slice(row))
        if name.recurs or not _PLAINLY_A_TOTAL.fullmatch(tidy(name.text)):
            return False
        above = [abs(value) > np.abs(rest).max() for value, rest in self._pairs(row, slice(row))]
        if 2 * sum(above) > len(above) or not above:
            return True
        frame = self._frame
        warn(
            f"{frame.source}, {frame.line_word} {frame.lines[row]} is labelled '{name.text}' but "
            "is not the sum of the rows above, so it is read as data; if it is none, delete it"
        )
        return False

    def _pairs(self, row: int, body: slice) -> Iterator[tuple[float, Floats]]:
        """Yield each of a row's numbers, with those of the same column in the body."""
        for column in self._columns:
            values = column.numbers
            if values is not None and np.isfinite(values[row]):
                rest = values[body]
                rest = rest if np.isfinite(rest).all() else rest[np.isfinite(rest)]
                if len(rest) > 1:
                    yield float(values[row]), rest

    def _sums_up(
        self, row: int, body: slice, statistics: Collection[str], labelled: bool = True
    ) -> bool:
        """Whether most of a row's numbers, or all if it has no label, are such statistics."""
        chances: list[float | None] = []
        for value, rest in self._pairs(row, body):
            with np.errstate(all="ignore"):
                chances.append(_chance(value, rest, statistics))
            if chances[-1] is None and not labelled:
                return False
        matched = [chance for chance in chances if chance is not None]
        limit = _BY_CHANCE_WITH_LABEL if labelled else _BY_CHANCE
        return 5 * len(matched) >= 3 * len(chances) and bool(np.prod(matched) <= limit)


def _chance(value: float, rest: Floats, statistics: Collection[str]) -> float | None:
    """Return the probability that a row of data would match one of the statistics so closely.

    Return None if `value` matches none. A match allows for rounding in the value and the column.
    """
    spread, digits = float(rest.std()), label(value).partition(".")[2]
    rounding = 0.5 * 10.0 ** -len(digits) + 1e-12 * abs(value)
    for name in statistics:
        slack = 0.01 * spread * np.sqrt(len(rest)) if name == "sum" else 0.002 * spread
        near = min(rounding, 0.2 * spread + 1e-9 * abs(value)) + slack
        if any(abs(value - each) <= near for each in _STATISTICS[name](rest)):
            if 2 * value == rest.min() + rest.max():  # the centre point of a designed experiment
                return 1
            if name == "sum" and abs(value) > 3 * np.abs(rest).max():
                return _BY_CHANCE
            return (np.count_nonzero(np.abs(rest - value) <= 2 * near) + 1) / (len(rest) + 1)
    return None
