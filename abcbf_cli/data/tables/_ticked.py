"""Answers to "tick all that apply", of which a cell lists several: 1,4 or email;phone."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from abcbf_cli.arrays import Floats

_MOST_OPTIONS = 50
_SURE_PAIRS = 10


def options_in(cell: str, separator: str) -> list[str]:
    """Return the options in one cell, which may also be a list as JSON or Python writes it."""
    if cell[:1] + cell[-1:] == "[]":
        return [each.strip(" '\"") for each in cell[1:-1].split(separator) if each.strip()]
    return [each.strip() for each in cell.split(separator) if each.strip()]


def separator_of(words: Collection[str], decimal: str | None = None) -> str | None:
    """Return what parts the options, if a column's distinct cells are lists of ticked options.

    Such cells outnumber the options, which occur in several places, and never twice in a cell.
    `decimal` is the table's decimal mark, if that is known.
    """
    for separator in ";|, ":
        if not any(separator in word for word in words):
            continue
        lists = _lists(words, separator)
        first = {each[0] for each in lists}
        later = {option for each in lists for option in each[1:]}
        options = first | later
        if not len(lists) > len(options) or 2 * len(first & later) < len(options):
            continue
        if not all(map(str.isdecimal, options)):
            if separator != " ":
                return separator
        elif max(map(len, options)) < 3 and not _may_be_decimals(lists, separator, decimal):
            return separator
    return None


def ticked(labels: Sequence[str], separator: str, option: str) -> Floats:
    """Return 1 where a cell lists the option, 0 where it lists others, and NaN for a gap."""
    marks = {cell: float(option in options_in(cell, separator)) for cell in set(labels) if cell}
    return np.array([marks.get(cell, np.nan) for cell in labels])


def rise_throughout(lists: Collection[Sequence[str]]) -> bool:
    return all(int(one) < int(next_one) for each in lists for one, next_one in pairwise(each))


def _lists(words: Collection[str], separator: str) -> list[list[str]]:
    """Split the cells, or return nothing as soon as they cannot be lists of options."""
    lists, options = [], set()
    for word in words:
        listed = options_in(word, separator)
        options.update(listed)
        if len(set(listed)) < len(listed) or len(options) > _MOST_OPTIONS:
            return []
        lists += [listed] if listed else []
    return lists


def _may_be_decimals(lists: list[list[str]], separator: str, decimal: str | None) -> bool:
    """Whether 1,4 could be 1.4. Real decimals include some like 4,1, or end in other digits."""
    if separator != "," or max(map(len, lists)) > 2:
        return False
    pairs = [each for each in lists if len(each) == 2]
    ends = {each[1] for each in pairs}
    if decimal == "," or len(ends) < 2:
        return True
    if decimal == "." and (len(pairs) >= _SURE_PAIRS or rise_throughout(pairs)):
        return False
    return not (rise_throughout(pairs) and ends <= {each[0] for each in lists})
