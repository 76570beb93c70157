"""Each method's mean, with a panel per metric and a row of panels per problem."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes

from abcbf_cli.report.canvas import NOMINAL, PUBLISHED, REFERENCE, legend_label, look
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures._rows import Spot, lay_out
from abcbf_cli.report.figures.facts import (
    ERROR_RATES,
    Point,
    _ring,
    metric_title,
    nominal,
    point_notes,
    ranking_of,
)
from abcbf_cli.report.figures.layout import Drawing
from abcbf_cli.report.published import published
from abcbf_cli.report.results import USUAL_METRICS, Entry, Results, _wanted, combined, shown_metrics

SHARES = {"precision", "power", "f1", "fdp", "none_selected", "false_share", "found", "sharp"}
AT_MOST_ONE = {"auc", "exact_auc", "coverage", "abc2_coverage"}
OF_RANKING = {"auc", "exact_auc", "adaptive_groups"}
"""The metrics that no cut-off changes."""


def draw(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing | None:
    if not (metrics := _metrics(entries, spec)):
        return None
    notes: list[str] = []
    entries = [each for each in entries if each.metrics.keys() & metrics]
    titles = [metric_title(metric, spec) for metric in metrics]
    figure, grid, spots = lay_out(entries, spec, titles, notes)
    return Drawing(figure, [*_draw_means(grid, spots, metrics, spec), *notes])


def _metrics(entries: Sequence[Entry], spec: FigureSpec) -> list[str]:
    of_estimates = ("bias", "empirical_se", "rmse", "coverage", "width")
    return shown_metrics(entries, _wanted(entries, spec, USUAL_METRICS, of_estimates))


def _draw_means(
    grid: Sequence[Sequence[Axes]], spots: Sequence[Spot], metrics: Sequence[str], spec: FigureSpec
) -> list[str]:
    """Draw a mean at each spot, and return the notes for the caption."""
    drawn: list[tuple[Axes, Point, Spot]] = []
    ranked, notes = set(), dict[str, None]()
    for spot in spots:
        rankings = spot.panels[0], frozenset(map(ranking_of, spot.members))
        for axes, metric in zip(spot.panels, metrics, strict=True):
            if (estimate := combined(spot.members, metric, spec.combine)) is None:
                continue
            if metric in OF_RANKING and rankings in ranked:
                notes["A metric that no cut-off changes stands at the first one only."] = None
            else:
                drawn.append((axes, Point(spot.members, metric, estimate), spot))
        ranked.add(rankings)
    points = [point for _, point, _ in drawn]
    has_bars = any(math.isfinite(point.estimate.se) for point in points)
    for axes, point, spot in drawn:
        _draw_point(axes, point, spot, has_bars, spec)
    for panels in grid:
        for axes, metric in zip(panels, metrics, strict=True):
            _set_axis(axes, metric, spec.combine)
    return [*point_notes(points, spec), *notes]


def _draw_point(axes: Axes, point: Point, spot: Spot, has_bars: bool, spec: FigureSpec) -> None:
    mean, se, y, style = point.estimate.mean, point.estimate.se, spot.y, look(spot.series)
    label = legend_label(spot.label or ("computed" if spec.published else ""))
    if point.estimate.replicates and has_bars and math.isnan(se):
        axes.plot([], [], linestyle="", markersize=3.2, label=label, **style)
        _ring(axes, [mean], [y], style)
    elif point.estimate.replicates:
        axes.plot([mean - se, mean + se], [y, y], color=style["color"], linewidth=0.8)
        axes.plot(mean, y, linestyle="", markersize=3.2, label=label, **style)
    if (printed := published(spec, point.members, point.metric)) is not None:
        axes.plot(printed, y, "x", markersize=4.5, markeredgewidth=0.8, **PUBLISHED)
    for promised in nominal(point.members, point.metric) if spec.combine == "mean" else ():
        axes.plot(
            [promised, promised], [round(y) - 0.5, round(y) + 0.5], solid_capstyle="butt", **NOMINAL
        )


def _set_axis(axes: Axes, metric: str, combine: str) -> None:
    if metric == "bias":
        axes.axvline(0, **REFERENCE)
    if metric in ERROR_RATES and combine == "mean":
        high = max(0.1, *(each.dataLim.x1 for each in axes.get_shared_x_axes().get_siblings(axes)))
        axes.set_xlim(-0.08 * high, 1.15 * high)
    elif metric in SHARES and combine == "mean":
        axes.set(xlim=(-0.08, 1.08), xticks=(0, 0.5, 1))
    elif metric in AT_MOST_ONE and combine == "mean":
        low, high = axes.get_xlim()
        axes.set_xlim(low, min(high, 1 + 0.08 * (1 - low)))
