"""Each method's mean, with a panel per metric and a row of panels per problem."""

from collections.abc import Sequence
from itertools import product

from matplotlib.ticker import MaxNLocator

from abcbf_cli.evaluation.names import METRICS
from abcbf_cli.report.canvas import PUBLISHED, legend_label, look, short
from abcbf_cli.report.figures.layout import BARS, Drawing, facets, first, offset
from abcbf_cli.report.published import published
from abcbf_cli.report.results import (
    USUAL_METRICS,
    Entry,
    Results,
    combined,
    group,
    replicate_marks,
    shown_metrics,
)
from abcbf_cli.report.spec import FigureSpec

SHARES = {"precision", "power", "f1", "fdp", "none_selected"}
AT_MOST_ONE = {"auc", "exact_auc", "coverage", "abc2_coverage"}


def draw(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing | None:
    metrics = shown_metrics(entries, spec.metrics or USUAL_METRICS)
    if not metrics:
        return None
    notes: list[str] = []
    rows = first(group(entries, spec.rows, "problem"), 8, "rows of panels", notes)
    methods = [*first(group(entries, spec.columns, "label"), 40, "methods", notes)]
    series = [*first(group(entries, spec.series), 7, "series", notes)]
    height = 0.3 + len(methods) * max(0.135, 0.07 * len(series))
    titles = [METRICS[metric] for metric in metrics]
    figure, grid = facets([*rows], titles, max(height, 0.9), sharex="col", sharey=True)
    points = []
    for panels, row in zip(grid, rows.values(), strict=True):
        by_method = group(row, spec.columns, "label")
        for (place, method), (index, name) in product(enumerate(methods), enumerate(series)):
            members = group(by_method.get(method, []), spec.series).get(name, [])
            y = place + offset(index, len(series), 0.7)
            for axes, metric in zip(panels, metrics, strict=True):
                estimate = combined(members, metric, spec.combine)
                if estimate and estimate.replicates:
                    label = legend_label(name or ("computed" if spec.published else ""))
                    axes.plot(
                        [estimate.mean - estimate.se, estimate.mean + estimate.se],
                        [y, y],
                        color=look(index)["color"],
                    )
                    axes.plot(estimate.mean, y, linestyle="", label=label, **look(index))
                    points.append((axes, estimate, y, look(index)["color"]))
                elif estimate:
                    notes.append("A metric that no replicate defines has no point.")
                if (printed := published(spec, members, metric)) is not None:
                    axes.plot(printed, y, "D", markersize=5, markeredgewidth=0.6, **PUBLISHED)
    for panels in grid:
        for axes, metric in zip(panels, metrics, strict=True):
            axes.grid()
            axes.tick_params(axis="y", length=0)
            axes.margins(x=0.08)
            axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
            if metric in SHARES and spec.combine == "mean":
                axes.set(xlim=(-0.08, 1.08), xticks=(0, 0.5, 1))
            elif metric in AT_MOST_ONE and spec.combine == "mean":
                low, high = axes.get_xlim()
                axes.set_xlim(low, min(high, 1 + 0.08 * (1 - low)))
    grid[0][0].set_yticks(range(len(methods)), [short(method) for method in methods])
    grid[0][0].set_ylim(len(methods) - 0.4, -0.6)
    mark, words = replicate_marks((estimate.replicates for _, estimate, _, _ in points), BARS)
    for axes, estimate, y, colour in points:
        if text := mark(estimate.replicates):
            side = -1 if estimate.mean > sum(axes.get_xlim()) / 2 else 1
            end = estimate.mean + side * (estimate.se if estimate.se > 0 else 0)
            axes.annotate(
                text,
                (end, y),
                (3.5 * side, 0),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                va="center",
                fontsize=5.5,
                color=colour,
            )
    return Drawing(figure, [words, *dict.fromkeys(notes)])
