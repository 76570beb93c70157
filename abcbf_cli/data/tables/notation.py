"""Ways of writing a number that only the rest of its column can settle."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import chain
from typing import Literal

from numpy import median

from abcbf_cli.data.tables.dates import ORDERS, parse_date
from abcbf_cli.data.tables.numbers import parse_number, split_unit

Clock = Literal["h:mm", "mm:ss"]
"""How a time of two parts was read: with none of three parts beside it, or as minutes."""

_BRACKETED = re.compile(r"([^\d\s(]{0,3}) ?\( ?([^\d\s()+-]{0,3} ?[\d.,][^()]*?) ?\)")
_MINUS_LAST = re.compile(r"()(\d[\d.,' ]*[.,]\d+)-")
_WHOLE_MINUS_LAST = re.compile(r"\d[\d' ]*-")
_NO_MONEY = re.compile(r"([$€£¥]) ?-|- ?([$€£¥])")
_TIME = re.compile(r"(\d{1,3}):[0-5]\d(:[0-5]\d)?([.,]\d+)?")


def signed(word: str) -> str:
    """Return an accountant's (4.1), 4.1- or $ - as -4.1 or $0, and any other word as it is."""
    if word[-1] not in ")-$€£¥":
        return word
    if found := _BRACKETED.fullmatch(word) or _MINUS_LAST.fullmatch(word):
        return f"-{found[1]}{found[2]}"
    if found := _NO_MONEY.fullmatch(word):
        return f"{found[1]}0" if found[1] else f"0{found[2]}"
    return word


def all_signed(words: Collection[str]) -> dict[str, str]:
    """Return `signed` of each word. Beside 4.1- a whole 1- is negative too; alone it is a grade."""
    whole = any(map(_MINUS_LAST.fullmatch, words))
    return {
        word: f"-{word[:-1]}" if whole and _WHOLE_MINUS_LAST.fullmatch(word) else signed(word)
        for word in words
    }


def bare(cell: str) -> str:
    """Return a cell without spaces around it, an accountant's sign or a unit."""
    word = " ".join(cell.split())
    return word and split_unit(signed(word))[0]


@lru_cache(maxsize=4096)
def any_value(cell: str) -> float | None:
    """Return a number or a day that a cell could be, read without regard to its column."""
    if cell.removeprefix("-").replace(".", "", 1).isdecimal():
        return float(cell)
    word = bare(cell)
    numbers = (parse_number(word, mark) for mark in ".,")
    days = (parse_date(word, order) for order in ORDERS)
    return next((value for value in chain(numbers, days) if value is not None), None)


def clock_of(words: Iterable[str]) -> Clock | None:
    """Tell whether 58:20 is minutes and seconds.

    A stopwatch leaves out 0 hours, so its long times start with smaller numbers than its short
    ones. A clock that leaves out 0 seconds starts both alike.
    """
    times = [found for found in map(_TIME.fullmatch, words) if found]
    short = [int(found[1]) for found in times if not found[2]]
    hours = [int(found[1]) for found in times if found[2]]
    if not hours:
        return "h:mm" if short else None
    if not short:
        return "mm:ss" if min(hours) <= 1 and max(hours) < 12 else None
    if any(found[3] and not found[2] for found in times):
        return "mm:ss"
    runs_on = min(hours) <= 1 or max(short) > 24
    return "mm:ss" if runs_on and 2 * median(hours) < median(short) else None


def clock_scale(word: str, clock: Clock | None, found: Clock | None) -> float:
    """Return what turns a time, read with its first part as the unit, into the column's unit.

    That is hours, unless the model was fitted to times of two parts alone.
    """
    if clock == "h:mm":
        return 60 if found == "mm:ss" and word.count(":") == 2 else 1
    return 1 / 60 if clock == "mm:ss" and word.count(":") == 1 and word[-1].isdigit() else 1
