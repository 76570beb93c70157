"""The levels of a category: one in several spellings (High, HIGH), or two by case (AA, aa)."""

import re
from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np

from abcbf_cli.data.tables.columns import Cells, CodedText, Text
from abcbf_cli.data.tables.frame import listing, tidy, warn
from abcbf_cli.data.tables.numbers import label

_WHOLE = re.compile(r"-?\d+\.0+")
_UNTIDY = re.compile(r"[^!-~\0]")
_SPACE = re.compile(r"(?<!\d) | (?!\d)")
_GENOTYPE = re.compile(r"(?:([a-z])\d?[/|]?\1\d?[ ;]?)+", re.IGNORECASE)
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
"""From the full-width letters and digits of East Asian keyboards to the usual ones."""
_INITIALS = (set("mfwdoux"), set("ynu"), set("tf"), set("lr"))
"""Of sex, yes and no, true and false, left and right."""


def labels_of(cells: Cells, gaps: frozenset[str]) -> list[str]:
    """Return a column as labels, spelled the same whatever the file's format; a gap is empty."""
    if not isinstance(cells, Text):
        values, codes = np.unique(cells, return_inverse=True)
        if values.dtype.kind == "M":
            words = np.datetime_as_string(values.astype("M8[us]"), "auto").tolist()
        else:
            words = list(map(label if values.dtype.kind == "f" else str, values.tolist()))
        cells = CodedText.from_codes(words, codes, categorical=False)
    distinct = cells.distinct()
    packed = "\0".join(distinct)
    special = (gaps - {""} | {"true", "false"}).intersection(packed.lower().split("\0"))
    if not special and ".0" not in packed and not _UNTIDY.search(packed):
        return cells.cells()
    levels = (plain_level(tidy(cell)) for cell in distinct)
    tidied = ["" if level.casefold() in gaps else level for level in levels]
    if isinstance(cells, CodedText):
        return CodedText("\0".join(tidied), codes=cells.codes).cells()
    return list(map(dict(zip(distinct, tidied, strict=True)).__getitem__, cells.cells()))


def plain_level(word: str) -> str:
    """Return TRUE as true, and 2.0 as 2."""
    if word.lower() in ("true", "false"):
        return word.lower()
    return word.partition(".")[0] if _WHOLE.fullmatch(word) else word


def same_levels(levels: Iterable[str]) -> list[list[str]]:
    """Return the sets of spellings that are one level each."""
    by_key: dict[str, list[str]] = {}
    for level in filter(None, levels):
        key = _SPACE.sub("", level) if " " in level else level
        key = key if key.isascii() else key.translate(_NARROW)
        by_key.setdefault(key.casefold(), []).append(level)
    alike = [sorted(spellings) for spellings in by_key.values() if len(spellings) > 1]
    return [] if any(_case_matters(spellings, by_key) for spellings in alike) else alike


def merged(labels: list[str], place: str | None) -> list[str]:
    """Return the labels with each level in one spelling.

    The commonest spelling is used, and a warning names `place`. If `place` is None, the spelling
    in lower case is used, with no warning.
    """
    alike = same_levels(set(labels))
    if not alike:
        return labels
    counts = Counter(labels if place else ())
    usual = {
        spelling: max(spellings, key=lambda each: (counts[each], each))
        for spellings in alike
        for spelling in spellings
    }
    if place is not None:
        more = f" (and {len(alike) - 1} more like it)" if len(alike) > 1 else ""
        warn(
            f"{place}: {listing(min(alike))} are read as one level{more}; --as-is keeps them apart"
        )
    return [usual.get(label, label) for label in labels]


def _case_matters(spellings: list[str], keys: Collection[str]) -> bool:
    word = spellings[0]
    if len(word) == 1:
        return len(keys) == 1 or not any(initials.issuperset(keys) for initials in _INITIALS)
    if _GENOTYPE.fullmatch(word):
        return True
    is_code = len(word) == 2 or (word.isalnum() and not word.isalpha())
    return is_code and not all(
        each in (each.lower(), each.upper(), each.capitalize()) for each in spellings
    )
