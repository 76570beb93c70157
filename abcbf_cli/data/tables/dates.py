"""Dates as people write them, as days since 1970-01-01 (in UTC, where they have an offset)."""

import re
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
from numpy.typing import NDArray

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.data.tables.options import DateOrder

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_REMOTE = 1e12
"""Seconds: some 30,000 years."""
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_PART = r"(\d{1,4}|[a-z]{3,9})"
_STAMP = re.compile(
    rf"{_PART}(?:[-/]|\.? |\.){_PART}(?:(?:[-/]|[.,]? |\.)(\d{{1,4}}))?"
    r"(?:(?:t|,? )(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?) ?([ap]m)? ?(z|utc|[+-]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE,
)
_RUN_TOGETHER = re.compile(r"(\d\d?)([a-z]{3})(\d{4}|\d\d)(?:[: ](\d.*))?", re.IGNORECASE)
_PERIOD = re.compile(r"((?:19|20)\d\d)(?:m(\d\d?)|[- ]?q([1-4]))", re.IGNORECASE)
_ORNAMENT = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? |(?<=\d)(?:st|nd|rd|th)\b", re.IGNORECASE
)
_ISO = re.compile(r"[1-9]\d{3}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?", re.ASCII)


def moments(seconds: Floats) -> NDArray[np.datetime64]:
    """Return seconds since 1970 as dates. One too remote to be held stays remote."""
    seconds = np.where(np.isfinite(seconds), seconds.clip(-_REMOTE, _REMOTE), np.nan)
    return (seconds * 1e6).round().astype("datetime64[us]")


def in_microseconds(dates: NDArray[np.datetime64]) -> NDArray[np.datetime64]:
    """Return dates of any unit in one, without the overflow that makes a remote date a near one."""
    unit = np.datetime_data(dates.dtype)[0]
    if unit in ("D", "s", "ms"):
        limit = np.datetime64(int(_REMOTE), "s").astype(dates.dtype).astype(np.int64)
        clipped = dates.astype(np.int64).clip(-limit, limit).astype(dates.dtype)
        dates = np.where(np.isnat(dates), dates, clipped)
    return dates.astype("datetime64[us]")


def is_impossible(days: Floats) -> Bools:
    """Which days since 1970 lie outside the years 1 to 9999."""
    return (days < -719_162) | (days >= 2_932_897)


def iso_days(words: list[str]) -> list[float] | None:
    """Return the days if all are written like 2024-01-31 12:00, the usual and fast case."""
    if not all(map(_ISO.fullmatch, words)):
        return None
    try:
        moments = np.array(words, "datetime64[us]")
    except ValueError:
        return None
    return [micro / 86_400_000_000 for micro in moments.astype(np.int64).tolist()]


def parse_date(word: str, order: DateOrder) -> float | None:
    """Return the day that `word` names. The order matters only where the word leaves it open."""
    found = _STAMP.fullmatch(word) or _STAMP.fullmatch(_respelled(word))
    if not found:
        return None
    try:
        day = _day([part for part in found.groups()[:3] if part], order)
        moment = datetime.combine(day, _time(*found.groups()[3:]))
    except ValueError:
        return None
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) / timedelta(days=1)


def _respelled(word: str) -> str:
    """Return 05mar2021, 2021m3 and 2021q1 (Stata, SAS) or Friday, 5th March 2021 more plainly."""
    if found := _RUN_TOGETHER.fullmatch(word):
        return " ".join(filter(None, found.groups()))
    if found := _PERIOD.fullmatch(word):
        return f"{found[1]}-{int(found[2] or 3 * int(found[3]) - 2):02}"
    return _ORNAMENT.sub("", word)


def lacks_century(word: str) -> bool:
    return re.search(r"\d{4}", word.partition(":")[0]) is None


def _day(parts: list[str], order: DateOrder) -> date:
    is_year = [part.isdigit() and len(part) == 4 for part in parts]
    if len(parts) == 2:
        if sum(is_year) != 1 or len(parts[is_year[0]]) < 2:
            raise ValueError("neither 2024-01 nor Jan 2024")
        fields = {"y": parts[is_year[1]], "m": parts[is_year[0]], "d": "1"}
    else:
        if is_year[0]:
            order = "ymd"
        elif parts[0].isalpha():
            order = "mdy"
        elif parts[1].isalpha():
            order = "dmy"
        fields = dict(zip(order, parts, strict=True))
    return date(_year(fields["y"]), _month(fields["m"]), int(fields["d"]))


def _year(word: str) -> int:
    if len(word) == 2:
        return 1969 + (int(word) - 69) % 100
    if len(word) != 4:
        raise ValueError("not a year")
    return int(word)


def _month(word: str) -> int:
    named = (number for number, name in enumerate(_MONTHS, 1) if name.startswith(word.lower()))
    return next(named, 0) or int(word)


def _time(hour: str | None, rest: str | None, half: str | None, offset: str | None) -> time:
    if hour is None:
        return time()
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    return time.fromisoformat(f"{hours:02}{rest}{offset if offset and offset[0] in '+-' else ''}")
