"""Figures of the scores of single replicates: box plots, and paired differences."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats

from abcbf_cli.report.canvas import REFERENCE, legend_label, look
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures._rows import Spot, lay_out
from abcbf_cli.report.figures.facts import metric_title, replicate_words
from abcbf_cli.report.figures.layout import Drawing
from abcbf_cli.report.paired import _by_replicate, _margin, _measure, difference
from abcbf_cli.report.results import Entry, Results, _wanted, shown_metrics
from abcbf_cli.report.tables.differences import _reference
from abcbf_cli.report.tables.table import listing
from abcbf_cli.report.words import spoken

FEWEST_FOR_A_BOX = 5
COLUMN_TITLES = {"error": "Estimate less true value", "standard_error": "Standard error"}


def boxes(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing | None:
    """Bias, empirical standard error and RMSE all summarise the errors, so those are drawn."""
    wanted = shown_metrics(entries, _wanted(entries, spec, ("auc", "f1"), ("bias", "width")))
    metrics = {_measure(entries, metric).column: metric for metric in wanted}
    entries = [each for each in entries if each.metrics.keys() & metrics.values()]
    if not entries:
        return None
    titles = [
        metric_title(metric, spec)
        if column == metric
        else spec.labels.get(metric, COLUMN_TITLES[column])
        for column, metric in metrics.items()
    ]
    notes: list[str] = []
    figure, grid, spots = lay_out(entries, spec, titles, notes)
    for spot in spots:
        style = look(spot.series)
        for axes, metric in zip(spot.panels, metrics.values(), strict=True):
            points = list(_by_replicate(results, spot.members, metric).values())
            if len(points) >= FEWEST_FOR_A_BOX:
                points = _draw_box(axes, points, spot)
            elif points:
                notes.append(f"Fewer than {FEWEST_FOR_A_BOX} replicates are drawn as points.")
            label = legend_label(spot.label)
            axes.plot(points, [spot.y] * len(points), ls="", markersize=2, label=label, **style)
    for panels in grid if "error" in metrics else ():
        panels[list(metrics).index("error")].axvline(0, **REFERENCE)
    words = (
        f"Scores of {replicate_words(entries, spec)} of each problem. Boxes: median and quartiles; "
        "whiskers: the furthest values within 1.5 interquartile ranges."
    )
    return Drawing(figure, [words, *dict.fromkeys(notes)])


def _draw_box(axes: Axes, values: Sequence[float], spot: Spot) -> list[float]:
    """Draw Tukey's box and whiskers, and return the values beyond them."""
    [box], colour = boxplot_stats(np.array(values)), look(spot.series)["color"]
    low, high = spot.y - spot.thickness / 2, spot.y + spot.thickness / 2
    whiskers = [box["whislo"], box["q3"]], [box["q1"], box["whishi"]]
    axes.hlines([spot.y] * 2, *whiskers, color=colour, linewidth=0.7)
    axes.fill_between([box["q1"], box["q3"]], low, high, fc=(colour, 0.15), ec=colour, lw=0.7)
    axes.vlines(box["med"], low, high, color=colour, linewidth=1.5)
    return list(box["fliers"])


def differences(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing | None:
    wanted = _wanted(entries, spec, ("f1",), ("rmse",))
    metrics = shown_metrics(entries, wanted)
    against = _reference(entries, spec.against)
    references = [each for each in entries if each.settings["label"] == against]
    others = [e for e in entries if e.settings["label"] != against and e.metrics.keys() & metrics]
    if not others:
        return None
    notes, pairs = list[str](), []
    unmade = {metric_title(metric, spec): None for metric in wanted if metric not in metrics}
    name = spoken(against, spec.labels)
    titles = [f"{metric_title(metric, spec)}, less that of {name}" for metric in metrics]
    figure, grid, spots = lay_out(others, spec, titles, notes)
    for spot in spots:
        style, targets = look(spot.series), {each.target for each in spot.members}
        those = [each for each in references if each.target in targets]
        for axes, metric in zip(spot.panels, metrics, strict=True):
            found = difference(results, spot.members, those, metric, spec.combine)
            if found is None or math.isnan(margin := _margin(*found)):
                unmade[f"{metric_title(metric, spec)} of {spot.members[0].name('label')}"] = None
                continue
            gap, y = found[0].mean, spot.y
            axes.plot([gap - margin, gap + margin], [y, y], color=style["color"], linewidth=0.8)
            axes.plot(gap, y, ls="", markersize=3.2, label=legend_label(spot.label), **style)
            pairs.append(found[0].replicates)
    for axes in (axes for panels in grid for axes in panels):
        axes.axvline(0, **REFERENCE)
    if not pairs:
        return None
    count = f"{min(pairs):,}" + f" to {max(pairs):,}" * (max(pairs) > min(pairs))
    words = f"Each method less {name} on the same data, from {count} pairs; 95% paired t intervals."
    if unmade:
        notes.append(f"Left out where there are not two pairs: {listing([*unmade], 6)}.")
    return Drawing(figure, [words, *notes])
