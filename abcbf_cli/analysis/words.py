"""Counts and lists of names, as a sentence holds them."""

from collections.abc import Iterable, Sequence

_MOST_NAMES = 10


def name_list(names: Iterable[str], most: int = _MOST_NAMES) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def sentence_list(items: Sequence[str], most: int) -> str:
    """Return `a, b and c`."""
    if len(items) > most:
        return name_list(items, most)
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
