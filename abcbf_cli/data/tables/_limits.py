"""Measurements that are known only to lie beyond a limit: <0.5, >1000, <LOD."""

import re
from collections.abc import Mapping

import numpy as np

from abcbf_cli.arrays import Floats

_BOUNDED = re.compile(r"([<>\u2264\u2265])=? ?(.*\d.*)")
_UNDETECTED = re.compile(
    r"(?:< ?|below )(?:l?lo[dq]|[mr]?dl|rl|detection(?: limit)?)|bdl|blo?[dq]|bql"
    r"|not detected|non-?detect(?:ed|able)?|undetect(?:ed|able)",
    re.IGNORECASE,
)


def is_undetected(word: str) -> bool:
    """Whether a cell is below a limit that it does not give. ND may also mean "not done"."""
    return _UNDETECTED.fullmatch(word) is not None


def without_sign(word: str) -> str:
    """Return the 0.5 of <0.5, and any other word as it is."""
    found = word[0] in "<>\u2264\u2265" and _BOUNDED.fullmatch(word)
    return found[2] if found else word


def is_beyond_limit(word: str) -> bool:
    return without_sign(word) != word or is_undetected(word)


def substitutes(limits: Mapping[str, float | None], values: Floats) -> dict[str, float]:
    """Return a number for each such cell, given its limit, if it has one, and the column's values.

    Below a limit of detection, that is half the limit, as is usual. So that <2000 among years
    makes no outlier, none lies further from its limit than a tenth of the column's range.
    """
    values = values[np.isfinite(values)]
    lowest, reach = (values.min(), np.ptp(values) / 10) if len(values) else (np.nan, 0)

    def substitute(word: str, limit: float) -> float:
        step = min(filter(None, (reach, max(limit, 0) / 2)), default=1)
        return float(limit + step if word[0] in ">\u2265" else limit - step)

    return {word: substitute(word, lowest if at is None else at) for word, at in limits.items()}
