"""Every variable's importance in falling order, to show how well signal and noise separate."""

from collections.abc import Sequence

import numpy as np

from abcbf_cli.report.canvas import BLUE, VERMILLION
from abcbf_cli.report.figures.layout import Drawing, first, flow, titled
from abcbf_cli.report.results import Entry, Results
from abcbf_cli.report.spec import FigureSpec

LOG_BEYOND = 20
"""An importance whose largest value is this many times its median gets a log scale."""


def draw(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing:
    notes = ["First replicate."]
    shown = first(titled(entries), 12, "panels", notes)
    figure, panels = flow([*shown], height=2.0)
    for axes, entry in zip(panels, shown.values(), strict=True):
        variables = results.variables(entry)
        order = np.argsort(-variables.importance, kind="stable")
        importance, marked = variables.importance[order], variables.highlight[order]
        edges = np.arange(len(order) + 1) + 0.5
        for mask, label, colour, alpha in (
            (marked, variables.legend[0], BLUE, 1),
            (~marked, variables.legend[1], VERMILLION, 0.7),
        ):
            heights = np.where(mask, importance, 0)
            axes.stairs(heights, edges, fill=True, lw=0, color=colour, alpha=alpha, label=label)
        axes.set(xlabel="Rank", xlim=(0, edges[-1]))
        axes.set_ylabel("Inclusion" if entry.is_abc else "Importance")
        positive = importance[importance > 0]
        if entry.is_abc:
            axes.set_ylim(0, 1.02)
        elif len(positive) and positive[0] > LOG_BEYOND * np.median(positive):
            axes.set(yscale="log", ylim=(np.quantile(positive, 0.05), 1.5 * positive[0]))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.minorticks_off()
    return Drawing(figure, notes)
