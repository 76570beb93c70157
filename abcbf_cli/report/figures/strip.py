"""The importance of the first variables, as a strip of points for each setting."""

from collections.abc import Sequence

import numpy as np

from abcbf_cli.report.canvas import BLUE, ORANGE, REFERENCE, legend_label, short
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures.facts import legend, replicate_words
from abcbf_cli.report.figures.layout import Drawing, facets, first
from abcbf_cli.report.results import Entry, Results, group
from abcbf_cli.report.words import axis_title, spoken, value_text

STYLES = (
    {"marker": "^", "color": BLUE, "markersize": 3.6, "zorder": 3},
    {"marker": "o", "color": ORANGE, "markersize": 2.2, "alpha": 0.75},
)


def draw(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing:
    notes: list[str] = []
    rows = first(group(entries, spec.rows, "problem"), 8, "rows of panels", notes)
    columns = [*first(group(entries, spec.columns), 4, "columns of panels", notes)]
    strips = first(group(entries, spec.series, "label"), 12, "strips", notes)
    height = 1.15 if len(rows) > 2 else 1.8
    figure, grid = facets(
        [*rows], columns, height, spec.width, spec.labels, sharex=True, sharey=True
    )
    most = min(spec.variables or 30, *(len(results.variables(each).names) for each in entries))
    for panels, row in zip(grid, rows.values(), strict=True):
        for axes, column in zip(panels, columns, strict=True):
            axes.grid(axis="y")
            cell = group(group(row, spec.columns).get(column, []), spec.series, "label")
            for place, name in enumerate(strips):
                for each in map(results.variables, cell.get(name, [])):
                    marked = each.highlight[:most]
                    for mask, label, style in zip(
                        (marked, ~marked), legend(each, spec), STYLES, strict=True
                    ):
                        x = place + np.linspace(-0.36, 0.36, mask.sum() + 2)[1:-1]
                        y = each.mean[:most][mask]
                        axes.plot(x, y, ls="", mew=0, label=legend_label(label), **style)  # type: ignore[arg-type]
            for cutoff in {entry.cutoff for entry in row} - {None}:
                axes.axhline(cutoff or 0, **REFERENCE)
    keys = spec.series or ("label",)
    ticks = [_tick(members[0], keys, spec) for members in strips.values()]
    crowded = len(columns) * len(ticks) * max(map(len, "\n".join(ticks).split("\n"))) > 100
    for axes in grid[-1]:
        axes.set_xticks(range(len(ticks)), ticks, rotation=90 if crowded else 0, fontsize=6.5)
    grid[-1][len(columns) // 2].set_xlabel(" / ".join(axis_title(key, spec.labels) for key in keys))
    inclusion = all(entry.is_abc for entry in entries)
    if inclusion:
        grid[0][0].set(ylim=(-0.05, 1.05), yticks=(0, 0.5, 1))
    figure.supylabel("Inclusion" if inclusion else "Importance")
    dotted = "; dotted: the cut-off" * any(entry.cutoff is not None for entry in entries)
    words = f"A point for each of the first {most} variables, from {replicate_words(entries, spec)}"
    return Drawing(figure, [f"{words}{dotted}.", *notes])


def _tick(entry: Entry, keys: Sequence[str], spec: FigureSpec) -> str:
    values = (value_text(key, entry.settings.get(key, "")) for key in keys)
    return "\n".join(short(spoken(value, spec.labels), 24) for value in values)
