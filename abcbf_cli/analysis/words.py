"""Counts and lists of names, as a sentence holds them."""

from collections.abc import Iterable

_MOST_NAMES = 10


def name_list(names: Iterable[str], most: int = _MOST_NAMES) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'s' * (amount != 1)}"
