"""Plots of how the response depends on each selected variable."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abcbf_cli.arrays import Floats
from abcbf_cli.report.canvas import BLUE, GREY, WIDTH, panels, short, styled, wrapped

_COLUMNS = 3


@dataclass(frozen=True, eq=False)
class Dependence:
    """The mean prediction over the table's rows, with one variable set to each of some values."""

    name: str
    values: Floats
    means: Floats
    levels: Sequence[str] = ()
    """The names of the values, where they are categories."""
    is_date: bool = False
    """Whether the values are days since 1970."""


@styled()
def dependence_plot(dependences: Sequence[Dependence], response: str) -> Figure:
    """Draw a panel for each variable, on one vertical scale so that effects can be compared."""
    columns = min(_COLUMNS, len(dependences))
    rows = -(-len(dependences) // columns)
    width = WIDTH * (columns + 1) / (_COLUMNS + 1)
    figure, grid = panels(rows, columns, height=1.9, width=width, sharey=True)
    for place, axes in enumerate(axes for row in grid for axes in row):
        if place < len(dependences):
            _draw(axes, dependences[place])
        else:
            axes.remove()
    figure.supylabel(wrapped(response, 1.9 * rows))
    return figure


def _draw(axes: Axes, dependence: Dependence) -> None:
    values, means = dependence.values, dependence.means
    axes.set_title(short(dependence.name, 34))
    axes.grid(axis="y")
    if dependence.levels:
        labels = [short(level, 18) for level in dependence.levels]
        slant = {"rotation": 45, "ha": "right"} if len(labels) * max(map(len, labels)) > 28 else {}
        axes.plot(np.arange(len(labels)), means, "o", color=BLUE, markersize=5)
        axes.set_xticks(range(len(labels)), labels, **slant)  # type: ignore[arg-type]
        axes.set_xlim(-0.6, len(labels) - 0.4)
        return
    axes.plot(values, means, color=BLUE, linewidth=1.4)
    axes.plot(
        values, np.full(len(values), 0.02), "|", color=GREY, transform=axes.get_xaxis_transform()
    )
    if dependence.is_date:
        locator = dates.AutoDateLocator(minticks=2, maxticks=5)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    elif values[0] > 0 and values[-1] > 100 * values[0] and values[-1] > 10 * np.median(values):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=not (values % 1).any()))
