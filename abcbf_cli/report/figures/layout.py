"""Grids of titled panels, cut to what fits on a page."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abcbf_cli.report.canvas import COLUMN_WIDTH, WIDTH, panels, wrapped
from abcbf_cli.report.results import Entry, group
from abcbf_cli.report.words import Labels, spoken

Item = TypeVar("Item")

BARS = "bars of one standard error"
WIDTHS = {"column": COLUMN_WIDTH, "page": WIDTH}


@dataclass(frozen=True)
class Drawing:
    figure: Figure
    notes: Sequence[str]
    """Sentences for the caption."""


def first(groups: Mapping[str, Item], most: int, what: str, notes: list[str]) -> dict[str, Item]:
    """Return the first groups, and add a note if there are more."""
    if len(groups) > most:
        notes.append(f"The first {most} of {len(groups)} {what}.")
    return dict(islice(groups.items(), most))


def titled(entries: Sequence[Entry], method: str = "label") -> dict[str, Entry]:
    """Give a title to the first entry of each problem and method."""
    problems = {entry.settings["problem"] for entry in entries}
    keys = ("problem", method) if len(problems) > 1 else (method,)
    return {name: members[0] for name, members in group(entries, keys).items()}


def flow(
    titles: Sequence[str],
    height: float,
    width: str | None = None,
    labels: Labels | None = None,
    **sharing: Any,
) -> tuple[Figure, list[Axes]]:
    """Return a panel per title, up to three in a row."""
    inches = WIDTHS[width or ("page" if len(titles) > 1 else "column")]
    columns = 1 if inches < WIDTH else 2 if len(titles) == 4 else min(len(titles), 3)
    figure, grid = panels(math.ceil(len(titles) / columns), columns, height, inches, **sharing)
    every = [axes for row in grid for axes in row]
    for axes, title in zip(every, titles, strict=False):
        axes.set_title(wrapped(spoken(title, labels or {}), 0.85 * inches / columns))
    for axes in every[len(titles) :]:
        axes.remove()
    return figure, every[: len(titles)]


def facets(
    rows: Sequence[str],
    columns: Sequence[str],
    height: float,
    width: str | None = "page",
    labels: Labels | None = None,
    **sharing: Any,
) -> tuple[Figure, list[list[Axes]]]:
    """Return a grid with the columns' titles above it and the rows' titles on its right."""
    inches = WIDTHS[width or ("page" if len(columns) > 1 else "column")]
    figure, grid = panels(len(rows), len(columns), height, inches, **sharing)
    for axes, title in zip(grid[0], columns, strict=True):
        axes.set_title(wrapped(spoken(title, labels or {}), 0.75 * inches / len(columns)))
    for row, title in zip(grid, rows, strict=True):
        row[-1].annotate(
            wrapped(spoken(title, labels or {}), 0.9 * height),
            (1, 0.5),
            (6, 0),
            xycoords="axes fraction",
            textcoords="offset points",
            rotation=270,
            va="center",
            multialignment="center",
        )
    return figure, grid


def offset(series: int, count: int, spread: float) -> float:
    """Return a shift that keeps the points of several series from hiding each other."""
    return spread * ((series + 0.5) / count - 0.5)
