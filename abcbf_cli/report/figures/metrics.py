"""Each method's mean, with a panel per metric and a row of panels per problem."""

from collections.abc import Sequence
from itertools import product

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from abcbf_cli.report.canvas import NOMINAL, PUBLISHED, legend_label, look, short
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures.facts import Point, metric_title, nominal, point_notes, ranking_of
from abcbf_cli.report.figures.layout import Drawing, facets, first, offset
from abcbf_cli.report.published import published
from abcbf_cli.report.results import USUAL_METRICS, Entry, Results, combined, group, shown_metrics
from abcbf_cli.report.words import spoken

SHARES = {"precision", "power", "f1", "fdp", "none_selected", "false_share", "found", "sharp"}
AT_MOST_ONE = {"auc", "exact_auc", "coverage", "abc2_coverage"}
OF_RANKING = {"auc", "exact_auc", "adaptive_groups"}
"""The metrics that no cut-off changes."""


def draw(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing | None:
    metrics = shown_metrics(entries, spec.metrics or USUAL_METRICS)
    if not metrics:
        return None
    notes: list[str] = []
    rows = first(group(entries, spec.rows, "problem"), 8, "rows of panels", notes)
    methods = [*first(group(entries, spec.columns, "label"), 40, "methods", notes)]
    series = [*first(group(entries, spec.series), 7, "series", notes)]
    height = max(0.9, 0.2 + len(methods) * max(0.125, 0.065 * len(series)))
    titles = [metric_title(metric, spec) for metric in metrics]
    figure, grid = facets(
        [*rows], titles, height, spec.width, spec.labels, sharex="col", sharey=True
    )
    points = []
    for panels, row in zip(grid, rows.values(), strict=True):
        by_method, ranked = group(row, spec.columns, "label"), set()
        for (place, method), (index, name) in product(enumerate(methods), enumerate(series)):
            members = group(by_method.get(method, []), spec.series).get(name, [])
            y = place + offset(index, len(series), 0.7)
            label = spoken(name, spec.labels) or ("computed" if spec.published else "")
            rankings = frozenset(map(ranking_of, members))
            for axes, metric in zip(panels, metrics, strict=True):
                if (estimate := combined(members, metric, spec.combine)) is None:
                    continue
                if metric in OF_RANKING and rankings in ranked:
                    notes.append("A metric that no cut-off changes stands at the first one only.")
                    continue
                points.append(Point(members, metric, estimate))
                _draw_point(axes, points[-1], y, index, label, spec)
            ranked.add(rankings)
    for panels in grid:
        for axes, metric in zip(panels, metrics, strict=True):
            _set_axis(axes, metric, spec.combine)
    names = [short(spoken(method, spec.labels)) for method in methods]
    grid[0][0].set_yticks(range(len(methods)), names)
    grid[0][0].set_ylim(len(methods) - 0.4, -0.6)
    return Drawing(figure, [*point_notes(points, spec), *dict.fromkeys(notes)])


def _draw_point(
    axes: Axes, point: Point, y: float, series: int, label: str, spec: FigureSpec
) -> None:
    mean, se = point.estimate.mean, point.estimate.se
    if point.estimate.replicates:
        axes.plot([mean - se, mean + se], [y, y], color=look(series)["color"], linewidth=0.8)
        axes.plot(mean, y, linestyle="", markersize=3.2, label=legend_label(label), **look(series))
    if (printed := published(spec, point.members, point.metric)) is not None:
        axes.plot(printed, y, "x", markersize=4.5, markeredgewidth=0.8, **PUBLISHED)
    for promised in nominal(point.members, point.metric) if spec.combine == "mean" else ():
        axes.plot(
            [promised, promised], [round(y) - 0.5, round(y) + 0.5], solid_capstyle="butt", **NOMINAL
        )


def _set_axis(axes: Axes, metric: str, combine: str) -> None:
    axes.grid()
    axes.tick_params(axis="y", length=0)
    axes.margins(x=0.08)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    if metric in SHARES and combine == "mean":
        axes.set(xlim=(-0.08, 1.08), xticks=(0, 0.5, 1))
    elif metric in AT_MOST_ONE and combine == "mean":
        low, high = axes.get_xlim()
        axes.set_xlim(low, min(high, 1 + 0.08 * (1 - low)))
