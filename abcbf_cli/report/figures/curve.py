"""Metrics against the setting named by `x`; a line per method."""

import contextlib
import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from abcbf_cli.evaluation.names import METRICS
from abcbf_cli.report.canvas import PUBLISHED, legend_label, look, short, wrapped
from abcbf_cli.report.figures.layout import BARS, Drawing, facets, first, offset
from abcbf_cli.report.published import published
from abcbf_cli.report.results import (
    Entry,
    Estimate,
    Results,
    combined,
    group,
    replicate_marks,
    shown_metrics,
)
from abcbf_cli.report.spec import FigureSpec

HEIGHT = 1.9


def draw(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing | None:
    setting = str(spec.x)
    entries = [entry for entry in entries if setting in entry.settings]
    metrics = shown_metrics(entries, spec.metrics or ("f1",))
    if not metrics:
        return None
    values = list(dict.fromkeys(entry.settings[setting] for entry in entries))
    with contextlib.suppress(ValueError):
        values = sorted(values, key=float)
    notes: list[str] = []
    by_row = first(group(entries, spec.rows), 4, "rows of panels", notes)
    rows = [(name, metric) for name in by_row for metric in metrics]
    columns = [*first(group(entries, spec.columns), 4, "columns of panels", notes)]
    series = [*first(group(entries, spec.series, "label"), 12, "series", notes)]
    figure, grid = facets([name for name, _ in rows], columns, HEIGHT, sharex=True, sharey="row")
    points: list[tuple[Axes, float, Estimate]] = []
    for panels, (row, metric) in zip(grid, rows, strict=True):
        panels[0].set_ylabel(wrapped(METRICS[metric], HEIGHT))
        for axes, column in zip(panels, columns, strict=True):
            axes.grid(axis="y")
            cell = group(group(by_row[row], spec.columns).get(column, []), spec.series, "label")
            for name in filter(cell.__contains__, series):
                index = series.index(name)
                steps = [[e for e in cell[name] if e.settings[setting] == x] for x in values]
                absent = Estimate(math.nan, math.nan, 0)
                line = [combined(step, metric, spec.combine) or absent for step in steps]
                x = np.arange(len(values)) + offset(index, len(series), 0.02 * len(values))
                mean, se = np.array([(each.mean, each.se) for each in line]).T
                axes.plot(x, mean, label=legend_label(name), **look(index))
                axes.vlines(x, mean - se, mean + se, color=look(index)["color"])
                points += [(axes, *point) for point in zip(x, line, strict=True)]
                if spec.published:
                    printed = np.array([published(spec, step, metric) for step in steps], float)
                    axes.plot(printed, "D--", linewidth=0.7, markeredgewidth=0.6, **PUBLISHED)
    for axes in grid[-1]:
        axes.set_xticks(range(len(values)), [short(value, 16) for value in values])
        axes.set_xlabel(setting)
        if len(columns) * len(values) * (1 + max(map(len, values))) > 100:
            axes.tick_params(axis="x", labelrotation=90)
    mark, words = replicate_marks((estimate.replicates for _, _, estimate in points), BARS)
    for axes, place, estimate in points:
        if estimate.replicates and (text := mark(estimate.replicates)):
            axes.text(place, estimate.mean, f" {text}", fontsize=5.5, va="bottom")
    return Drawing(figure, [words, *notes])
