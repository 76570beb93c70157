"""Metrics against the setting named by `x`; a line per method."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abcbf_cli.arrays import Floats
from abcbf_cli.report.canvas import DASHES, NOMINAL, PUBLISHED, legend_label, look, wrapped
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures.axis import Axis
from abcbf_cli.report.figures.facts import (
    ERROR_RATES,
    Point,
    _ring,
    metric_title,
    nominal,
    point_notes,
)
from abcbf_cli.report.figures.layout import Drawing, facets, first, flow
from abcbf_cli.report.published import published
from abcbf_cli.report.results import (
    Entry,
    Estimate,
    Results,
    _wanted,
    combined,
    group,
    shown_metrics,
)
from abcbf_cli.report.words import spoken

HEIGHT = 1.9
ABSENT = Estimate(math.nan, math.nan, 0)

Panel = tuple[Axes, list[Entry], str]
"""With its entries and its metric."""


def draw(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing | None:
    setting = str(spec.x)
    entries = [entry for entry in entries if setting in entry.settings]
    metrics = shown_metrics(entries, _wanted(entries, spec, ("f1",), ("rmse",)))
    if not metrics:
        return None
    entries = [entry for entry in entries if entry.metrics.keys() & metrics]
    if spec.columns is None and "estimand" not in spec.settings_named():
        several = len({entry.estimand for entry in entries}) > 1
        spec = spec.model_copy(update={"columns": ("estimand",) * several})
    axis = Axis.of(setting, (entry.settings[setting] for entry in entries), spec.scale)
    notes: list[str] = []
    series = [*first(group(entries, spec.series, "label"), 12, "series", notes)]
    figure, panels = _panels(entries, metrics, spec, notes)
    points, lines = [], []
    for axes, members, metric in panels:
        axes.grid(axis="y")
        cell = group(members, spec.series, "label")
        printed: list[Floats] = []
        for index, name in enumerate(series):
            if name not in cell:
                continue
            steps = [[e for e in cell[name] if e.settings[setting] == x] for x in axis.values]
            line = [combined(step, metric, spec.combine) for step in steps]
            points += [Point(s, metric, each) for s, each in zip(steps, line, strict=True) if each]
            mean, se = np.array([((each or ABSENT).mean, (each or ABSENT).se) for each in line]).T
            label = legend_label(spoken(name, spec.labels))
            style: dict[str, Any] = look(index) | {"linestyle": DASHES[index % len(DASHES)]}
            _draw_line(axes, axis, mean, style | {"label": label})
            lines.append((axes, axes.lines[-1 - (axis.finite < len(mean)) :], mean, se, style))
            axes.vlines(axis.places, mean - se, mean + se, style["color"], linewidth=0.7)
            if spec.published:
                printed.append(np.array([published(spec, step, metric) for step in steps], float))
        _draw_published(axes, axis, printed)
        if spec.combine == "mean":
            _draw_nominal(axes, axis, members, metric)
    for axes, drawn, mean, se, style in (
        lines if any(np.isfinite(each[3]).any() for each in lines) else ()
    ):
        if (alone := np.isfinite(mean) & np.isnan(se)).any():
            for part in drawn:
                part.set_markevery(
                    [x not in axis.places[alone] for x in np.ravel(part.get_xdata())]
                )
            _ring(axes, axis.places[alone], mean[alone], style)
    for axes, _, _ in panels:
        place = axes.get_subplotspec()
        assert place is not None
        rows, columns = place.get_gridspec().get_geometry()
        axis.mark(axes, 0.7 * figure.get_figwidth() / columns, spec.labels)
        if axes.get_shared_x_axes().joined(axes, panels[0][0]) and place.rowspan.stop < rows:
            axes.set_xlabel("")
    return Drawing(figure, [*point_notes(points, spec), *notes])


def _panels(
    entries: list[Entry], metrics: Sequence[str], spec: FigureSpec, notes: list[str]
) -> tuple[Figure, list[Panel]]:
    """The metrics stand side by side, unless the config lays out rows or columns."""
    by_row = first(group(entries, spec.rows), 4, "rows of panels", notes)
    columns = [*first(group(entries, spec.columns), 4, "columns of panels", notes)]
    if [*by_row] == columns == [""]:
        figure, every = flow([""] * len(metrics), HEIGHT, spec.width)
        for axes, metric in zip(every, metrics, strict=True):
            axes.set_ylabel(wrapped(metric_title(metric, spec), HEIGHT))
        return figure, [(axes, entries, each) for axes, each in zip(every, metrics, strict=True)]
    rows = [(name, metric) for name in by_row for metric in metrics]
    titles = [name for name, _ in rows]
    figure, grid = facets(
        titles, columns, HEIGHT, spec.width, spec.labels, sharex=True, sharey="row"
    )
    panels = []
    for every, (row, metric) in zip(grid, rows, strict=True):
        every[0].set_ylabel(wrapped(metric_title(metric, spec), HEIGHT))
        cells = group(by_row[row], spec.columns)
        panels += [(a, cells.get(c, []), metric) for a, c in zip(every, columns, strict=True)]
    return figure, panels


def _draw_line(axes: Axes, axis: Axis, heights: Floats, style: dict[str, Any]) -> None:
    """Join the points that a series has. A point at infinity is drawn apart."""
    x, y, known = axis.places, heights, np.isfinite(heights)
    on_scale = np.arange(len(x)) < axis.finite
    axes.plot(x[known & on_scale], y[known & on_scale], **style)
    if not on_scale.all():
        alone: dict[str, Any] = style | {"label": None, "linestyle": ""}
        axes.plot(x[~on_scale], y[~on_scale], **alone)


def _draw_published(axes: Axes, axis: Axis, lines: Sequence[Floats]) -> None:
    """Series can share their published numbers, some at fewer values: those are drawn once."""
    drawn: list[Floats] = []
    for line in sorted(lines, key=lambda each: int(np.isnan(each).sum())):
        if not any(np.all(np.isnan(line) | (line == other)) for other in drawn):
            _draw_line(axes, axis, line, {"marker": "x", "linewidth": 0.6, **PUBLISHED})
            drawn.append(line)


def _draw_nominal(axes: Axes, axis: Axis, entries: Sequence[Entry], metric: str) -> None:
    if axis.key == "fdr" and metric in ERROR_RATES and len(axis.values) > 1:
        x = np.linspace(axis.places[0], axis.places[-1], 50)
        rates = np.interp(x, axis.places, [float(each) for each in axis.values])
        axes.plot(x, rates, **NOMINAL)
        return
    for promised in nominal(entries, metric):
        axes.axhline(promised, **NOMINAL)
