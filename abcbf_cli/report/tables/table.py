"""A finished table, and the way that numbers are written in one."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    """Text for readers, and the same content unrounded, one value per cell, for programs."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int
    """How many columns, from the left, hold words."""
    note: str
    records: Sequence[dict[str, object]]
    subject: str = ""
    """The metric that all its numbers are of, where no heading names it."""


def rounded(value: float) -> str:
    """Keep two decimals, none for a large or whole number, and two digits of a small one."""
    if math.isnan(value):
        return "undefined"
    if abs(value) >= 1e7 or 0 < abs(value) < 0.001:
        return f"{value:.2g}"
    if abs(value) >= 1000 or value == int(value):
        return f"{value:.0f}"
    return f"{value:.3f}" if abs(value) < 1 else f"{value:.2f}"


def with_error(mean: float, se: float) -> str:
    """Give both the same decimals, unless the error would then look like 0."""
    if math.isnan(se):
        return rounded(mean)
    decimals = 3 if abs(mean) <= 1 else 2 if abs(mean) < 1000 else 0
    if se < 10**-decimals or abs(mean) >= 1e7:
        return f"{rounded(mean)} ({rounded(se)})"
    return f"{mean:.{decimals}f} ({se:.{decimals}f})"


def shared_format(means: Iterable[float], errors: Iterable[float]) -> str:
    """Return one format for a column of means and their errors, in which no mean looks like 0."""
    sizes = [abs(mean) for mean in means if mean and math.isfinite(mean)]
    if not any(error > 0 for error in errors) and all(size.is_integer() for size in sizes):
        return ".0f"
    largest = max(sizes, default=1)
    if not 1e-5 <= largest < 1e7:
        return ".2e"
    usual = 3 if largest <= 1 else 2 if largest < 1000 else 0
    return f".{min(6, max(usual, -math.floor(math.log10(min(sizes, default=1)))))}f"


def formatted(mean: float, se: float, style: str) -> str:
    if math.isnan(mean):
        return "undefined"
    return f"{mean:z{style}}" if math.isnan(se) else f"{mean:z{style}} ({se:{style}})"


def with_published(text: str, published: float | None, decimals: int | None = None) -> str:
    style = ".6g" if decimals is None else f".{decimals}f"
    return text if published is None else f"{text} [{published:{style}}]"


def listing(names: Sequence[str], most: int = 30) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more if names else "(none)"
