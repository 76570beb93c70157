"""Grids of titled panels, cut to what fits on a page."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abcbf_cli.report.canvas import WIDTH, panels, wrapped
from abcbf_cli.report.results import Entry

Item = TypeVar("Item")

BARS = "bars of one standard error"


@dataclass(frozen=True)
class Drawing:
    figure: Figure
    notes: Sequence[str]
    """Sentences for the foot of the figure, so that it can be read away from the page."""


def first(groups: Mapping[str, Item], most: int, what: str, notes: list[str]) -> dict[str, Item]:
    """Return the first groups, and add a note if there are more."""
    if len(groups) > most:
        notes.append(f"The first {most} of {len(groups)} {what}.")
    return dict(islice(groups.items(), most))


def titled(entries: Sequence[Entry], method: str = "label") -> dict[str, Entry]:
    """Give a title to the first entry of each problem and method."""
    problems = {entry.settings["problem"] for entry in entries}
    keys = ("problem", method) if len(problems) > 1 else (method,)
    titles: dict[str, Entry] = {}
    for entry in entries:
        titles.setdefault(entry.name(*keys), entry)
    return titles


def flow(titles: Sequence[str], height: float, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """Return a panel per title, up to three in a row."""
    columns = 2 if len(titles) == 4 else min(len(titles), 3)
    width = WIDTH if columns > 1 else 0.7 * WIDTH
    figure, grid = panels(math.ceil(len(titles) / columns), columns, height, width, **sharing)
    every = [axes for row in grid for axes in row]
    for axes, title in zip(every, titles, strict=False):
        axes.set_title(wrapped(title, 0.85 * width / columns))
    for axes in every[len(titles) :]:
        axes.remove()
    return figure, every[: len(titles)]


def facets(
    rows: Sequence[str], columns: Sequence[str], height: float, **sharing: Any
) -> tuple[Figure, list[list[Axes]]]:
    """Return a grid with the columns' titles above it and the rows' titles on its right."""
    figure, grid = panels(len(rows), len(columns), height, **sharing)
    for axes, title in zip(grid[0], columns, strict=True):
        axes.set_title(wrapped(title, 0.7 * WIDTH / len(columns)))
    for row, title in zip(grid, rows, strict=True):
        row[-1].annotate(
            wrapped(title, height),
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
