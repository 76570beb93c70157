"""The leading variables of each method, by name."""

from collections.abc import Sequence

from abcbf_cli.report.charts import BAR_HEIGHT, draw_bars
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures.facts import importance_title, legend
from abcbf_cli.report.figures.layout import Drawing, first, flow, titled
from abcbf_cli.report.results import Entry, Results


def draw(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing:
    notes = ["First replicate; bars of one Monte Carlo standard error; dotted: the cut-off."]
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
    return Drawing(figure, notes)
