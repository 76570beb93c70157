"""Measurements that are known only to lie beyond a limit: <0.5, >1000, <LOD."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.tables.frame import tidy, warn
from abcbf_cli.data.tables.notation import bare
from abcbf_cli.data.tables.numbers import is_number

_FEWEST_AMOUNTS = 3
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


def as_amounts(words: set[str]) -> set[str]:
    """Return a column's words with each limit as a number, unless they are bands like <18."""
    measured = {word for word in words if not is_beyond_limit(word)}
    if measured == words or sum(map(is_number, map(bare, measured))) < _FEWEST_AMOUNTS:
        return words
    return {without_sign(word) for word in words if not is_undetected(word)}


def split(words: Mapping[str, str]) -> tuple[dict[str, str], dict[str, str]]:
    """Return the cells that hold a number, without any sign before it, and those beyond a limit."""
    amounts = {cell: without_sign(word) for cell, word in words.items() if not is_undetected(word)}
    return amounts, {cell: word for cell, word in words.items() if is_beyond_limit(word)}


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


def warn_of_substitutes(source: str, name: str, used: Sequence[tuple[str, float]]) -> None:
    read = ", ".join(f"'{word}' as {value:.4g}" for word, value in used[:4])
    warn(
        f"{source}, column '{name}': cells below or above a limit are read as numbers beyond it "
        f"({read}{', ...' * (len(used) > 4)}); --missing {shlex.quote(f'{name}={used[0][0]}')} "
        "makes such cells missing instead"
    )


def advice(refused: Iterable[str]) -> str:
    """Return what to add to the refusal of cells, if one is an ambiguous ND."""
    is_ambiguous = any(tidy(cell).casefold() in ("nd", "n.d.") for cell in refused)
    return " (for one below the limit of detection, write <LOD)" * is_ambiguous
