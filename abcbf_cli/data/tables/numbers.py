"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5, $12, 45 %, 12:30."""

import datetime
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from abcbf_cli.arrays import Floats


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '\u2019]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    digits = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:(?:{digits})(?:e[+-]?\d+)?|inf|infinity)", re.IGNORECASE)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_SEPARATORS = {
    ".": str.maketrans("", "", ", '\u2019"),
    ",": str.maketrans(",", ".", ". '\u2019"),
}
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u221e": "inf"})
_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?(?:[.,](\d+))?(?: ?([ap])\.?m\.?)?", re.I)
_CURRENCY = re.compile(r"([+-]?)([A-Z]{0,2}[$€£¥₹₩]) ?([+-]?[\d.,' ]+)")
_SUFFIX = re.compile(r"([+-]?[\d.,' ]*\d) ?((?:[^\W\d_]|[%‰°$€£¥])[\w/%°]{0,9}(?<![\d_])[23]?)")
_DECORATED = re.compile(r"(?:[^\w\s]{1,2} ?)?\d[\d.,' ]*\D{0,12}")
_GROUPED_OR_NOT = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def plain_numbers(cells: list[str]) -> Floats | None:
    """Return the cells as numbers if Python reads them all, which is the usual and fast case."""
    try:
        return np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None


def parse_number(word: str, decimal: str) -> float | None:
    """Return the number that `word` is with this decimal mark; a time of day is in hours."""
    if not word.isascii():
        word = unicodedata.normalize("NFKC", word).translate(_SIGNS)
    if _GRAMMARS[decimal].fullmatch(word) and (decimal == "." or word.count(",") < 2):
        return float(word.translate(_SEPARATORS[decimal]))
    if clock := _CLOCK.fullmatch(word):
        hours = int(clock[1]) % 12 + 12 * (clock[5] in "pP") if clock[5] else int(clock[1])
        fraction = f".{clock[4] or 0}"
        if clock[3]:
            return hours + int(clock[2]) / 60 + float(clock[3] + fraction) / 3600
        return hours + float(clock[2] + fraction) / 60
    return None


def is_number(word: str) -> bool:
    return parse_number(word, ".") is not None or parse_number(word, ",") is not None


def mark_of(cells: Iterable[str]) -> str:
    """Return the decimal mark of the first number that allows only one."""
    for cell in cells:
        marks = [mark for mark in ".," if parse_number(cell.strip(), mark) is not None]
        if len(marks) == 1:
            return marks[0]
    return ""


def split_unit(word: str) -> tuple[str, str]:
    """Return a word without its currency sign or unit, and that unit."""
    if money := _CURRENCY.fullmatch(word):
        return money[1] + money[3], money[2]
    if measure := _SUFFIX.fullmatch(word):
        return measure[1], measure[2]
    return word, ""


def resembles_number(word: str) -> bool:
    """Whether a word is one number with something around it: <0.5, (12), 3 kg."""
    return _DECORATED.fullmatch(word) is not None


def label(number: float) -> str:
    """Return the shortest exact spelling of a number."""
    return repr(float(number) + 0.0).removesuffix(".0")


def spell(value: object, decimal: str = ".") -> str:
    """Return a typed value as text that can be read in one way only."""
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        value = value / datetime.timedelta(days=1)
    if isinstance(value, float | Decimal):
        word = label(float(value))
        return (word + "0" if _GROUPED_OR_NOT.fullmatch(word) else word).replace(".", decimal)
    return str(value)
