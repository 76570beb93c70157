"""The dynamic ABC plot and the inclusion chart, from plain arrays."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.report.canvas import BLUE, ORANGE, REFERENCE, add_legend, panels, short, styled

SELECTED = ("selected", "not selected")
MOST_LINES = 150
MOST_NAMES = 12
BAR_HEIGHT = 0.135


@styled()
def dynamic_plot(
    tolerances: Floats, path: Floats, names: Sequence[str], highlight: Bools, cutoff: float = 0.5
) -> Figure:
    """Plot inclusion, given as rising tolerances by variables, and name the selected ones."""
    figure, [[axes]] = panels(1, 1, height=3.2)
    draw_paths(axes, tolerances, path, names, highlight, cutoff, SELECTED)
    axes.set(xlabel="Tolerance", ylabel="Inclusion")
    add_legend(figure)
    return figure


@styled()
def inclusion_chart(
    names: Sequence[str],
    inclusion: Floats,
    se: Floats | None,
    selected: Bools,
    cutoff: float | None = 0.5,
    most: int = 30,
) -> Figure:
    """Chart the `most` variables of highest inclusion, with bars of one standard error."""
    figure, [[axes]] = panels(1, 1, height=0.3 + BAR_HEIGHT * min(most, len(names)))
    draw_bars(axes, names, inclusion, se, selected, cutoff, most, SELECTED)
    axes.set(xlabel="Inclusion, with one standard error", xlim=(0, 1.02))
    add_legend(figure)
    return figure


def draw_paths(
    axes: Axes,
    tolerances: Floats,
    path: Floats,
    names: Sequence[str],
    highlight: Bools,
    cutoff: float | None,
    labels: tuple[str, str],
) -> None:
    """Draw a line per variable, with the tolerance falling from left to right."""
    axes.set_ylim(-0.02, 1.02)
    if cutoff is not None:
        axes.axhline(cutoff, **REFERENCE)
    ranked = np.lexsort((-path.max(axis=0), ~highlight))[:MOST_LINES]
    for chosen, label, style in (
        (ranked[~highlight[ranked]], labels[1], {"color": ORANGE, "lw": 0.4}),
        (ranked[highlight[ranked]], labels[0], {"color": BLUE, "lw": 1.2}),
    ):
        if len(chosen):
            axes.plot(tolerances, path[:, chosen], **style)[0].set_label(label)  # type: ignore[arg-type]
    if tolerances[-1] > tolerances[0]:
        axes.set_xlim(tolerances[-1], tolerances[0])
    named = ranked[highlight[ranked]][:MOST_NAMES]
    height = 1.06
    for place, variable in enumerate(named[np.argsort(-path[0, named], kind="stable")]):
        room_below = 0.055 * (len(named) - 1 - place)
        height = min(max(path[0, variable], room_below), height - 0.055)
        axes.annotate(
            short(names[variable], 24),
            (1, path[0, variable]),
            (1.06, height),
            xycoords=axes.get_yaxis_transform(),
            arrowprops={"arrowstyle": "-", "color": BLUE, "lw": 0.4, "relpos": (0, 0.5)},
            color=BLUE,
            fontsize=7,
            va="center",
        )


def draw_bars(
    axes: Axes,
    names: Sequence[str],
    importance: Floats,
    se: Floats | None,
    highlight: Bools,
    cutoff: float | None,
    most: int,
    labels: tuple[str, str],
) -> None:
    """Draw a bar for each of the most important variables."""
    top = np.argsort(-importance, kind="stable")[:most]
    for marked, label, fill in (
        (highlight[top], labels[0], BLUE),
        (~highlight[top], labels[1], ORANGE),
    ):
        if marked.any():
            axes.barh(
                np.flatnonzero(marked), importance[top[marked]], 0.72, label=label, color=fill
            )
    if se is not None:
        rows = np.arange(len(top))
        axes.errorbar(importance[top], rows, xerr=se[top], fmt="none", color="black", lw=0.7)
    if cutoff is not None:
        axes.axvline(cutoff, **REFERENCE)
    axes.set_yticks(range(len(top)), [short(names[variable], 32) for variable in top])
    axes.set_ylim(len(top) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
