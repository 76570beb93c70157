"""Every variable's importance in falling order, to show how well signal and noise separate."""

from collections.abc import Sequence

import numpy as np

from abcbf_cli.report.canvas import BLUE, ORANGE, legend_label
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures.facts import importance_title, legend
from abcbf_cli.report.figures.layout import Drawing, first, flow, titled
from abcbf_cli.report.results import Entry, Results

LOG_BEYOND = 20
"""An importance whose largest value is this many times its median gets a log scale."""


def draw(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing:
    notes = ["First replicate."]
    shown = first(titled(entries), 12, "panels", notes)
    figure, panels = flow([*shown], 2.0, spec.width, spec.labels)
    for axes, entry in zip(panels, shown.values(), strict=True):
        variables = results.variables(entry)
        order = np.argsort(-variables.importance, kind="stable")
        importance, marked = variables.importance[order], variables.highlight[order]
        edges = np.arange(len(order) + 1) + 0.5
        for mask, label, colour in (
            (marked, legend(variables, spec)[0], BLUE),
            (~marked, legend(variables, spec)[1], ORANGE),
        ):
            heights = np.where(mask, importance, 0)
            axes.stairs(heights, edges, fill=True, lw=0, color=colour, label=legend_label(label))
        axes.set(xlabel="Rank", xlim=(0, edges[-1]))
        axes.set_ylabel(importance_title(entry))
        positive = importance[importance > 0]
        if entry.is_abc:
            axes.set_ylim(0, 1.02)
        elif len(positive) and positive[0] > LOG_BEYOND * np.median(positive):
            axes.set(yscale="log", ylim=(np.quantile(positive, 0.05), 1.5 * positive[0]))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter("")
            axes.set_ylabel(f"{importance_title(entry)} (log scale)")
            notes.append("A log scale leaves out the smallest values, and any of 0 or less.")
    return Drawing(figure, [*dict.fromkeys(notes)])
