"""The leading variables of each method, by name."""

from collections.abc import Sequence

import numpy as np

from abcbf_cli.report.charts import BAR_HEIGHT, draw_bars
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures.facts import importance_title, legend
from abcbf_cli.report.figures.layout import Drawing, first, flow, titled
from abcbf_cli.report.results import Entry, Results


def draw(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing:
    notes: list[str] = []
    shown = first(titled(entries), 12, "panels", notes)
    most = spec.variables or (20 if len(shown) <= 3 else 12)
    figure, panels = flow([*shown], 0.6 + BAR_HEIGHT * most, spec.width, spec.labels)
    for axes, entry in zip(panels, shown.values(), strict=True):
        each = results.variables(entry)
        draw_bars(
            axes,
            each.names,
            each.importance,
            each.se,
            each.highlight,
            entry.cutoff,
            most,
            legend(each, spec),
        )
        axes.set_xlabel(importance_title(entry))
        if entry.is_abc:
            axes.set_xlim(0, 1.02)
    has_errors = any(np.isfinite(results.variables(each).se).any() for each in shown.values())
    words = "First replicate" + "; bars of one Monte Carlo standard error" * has_errors
    words += "; dotted: the cut-off" * any(each.cutoff is not None for each in shown.values())
    return Drawing(figure, [f"{words}.", *notes])
