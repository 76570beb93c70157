"""The mean importance of the first variables, compared across settings."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from abcbf_cli.report.canvas import legend_label, look, short
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures.facts import replicate_words
from abcbf_cli.report.figures.layout import BARS, Drawing, facets, first, offset
from abcbf_cli.report.results import Entry, Results, Variables, group
from abcbf_cli.report.words import spoken


def draw(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing:
    notes: list[str] = []
    rows = first(group(entries, spec.rows, "problem"), 8, "rows of panels", notes)
    columns = [*first(group(entries, spec.columns), 4, "columns of panels", notes)]
    series = [*first(group(entries, spec.series, "label"), 12, "series", notes)]
    height = 1.2 if len(rows) > 2 else 1.8
    figure, grid = facets(
        [*rows], columns, height, spec.width or "page", spec.labels, sharex=True, sharey=True
    )
    for panels, row in zip(grid, rows.values(), strict=True):
        for axes, column in zip(panels, columns, strict=True):
            cell = group(group(row, spec.columns).get(column, []), spec.series, "label")
            for index, name in enumerate(series):
                if members := [results.variables(entry) for entry in cell.get(name, [])]:
                    most = min(spec.variables or 30, *(len(each.names) for each in members))
                    x = np.arange(most) + offset(index, len(series), 0.75)
                    mean = np.mean([each.mean[:most] for each in members], axis=0)
                    se = np.hypot.reduce([_error(each)[:most] for each in members]) / len(members)
                    style = look(index)
                    style.update(markersize=4.5 / (1 + len(columns) / 2), linestyle="")
                    axes.plot(x, mean, label=legend_label(spoken(name, spec.labels)), **style)
                    axes.vlines(x, mean - se, mean + se, color=style["color"], linewidth=0.5)
                    if name == next(iter(cell)):
                        _mark_variables(axes, members[0], most, len(columns))
    inclusion = all(entry.is_abc for entry in entries)
    if inclusion:
        grid[0][0].set_ylim(-0.03, 1.03)
    figure.supylabel("Inclusion" if inclusion else "Importance")
    words = f"From {replicate_words(entries, spec)}"
    words += f"; {BARS}" * any(np.isfinite(_error(results.variables(e))).any() for e in entries)
    words += "; signals are shaded" * any(axes.patches for axes in figure.axes)
    return Drawing(figure, [f"{words}.", *notes])


def _error(variables: Variables) -> np.ndarray:
    """The error over replicates, or that within the run if there is one replicate."""
    return np.where(np.isnan(variables.mean_se), variables.se, variables.mean_se)


def _mark_variables(axes: Axes, variables: Variables, most: int, columns: int) -> None:
    axes.grid(axis="y")
    if variables.truth is not None:
        for place in np.flatnonzero(variables.truth[:most]):
            axes.axvspan(place - 0.5, place + 0.5, color="#EFEFEF", linewidth=0, zorder=0)
    step = 1 if most * columns <= 15 else 5 * (1 + most * columns // 120)
    ticks = sorted({0, *range(step - 1, most, step)})
    names = [short(variables.names[tick], 16) for tick in ticks]
    axes.set_xticks(ticks, names)
    axes.tick_params(axis="x", labelrotation=90 if max(map(len, names)) > 4 else 0)
