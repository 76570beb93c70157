"""Inclusion against the tolerance, which falls from left to right; a line per variable."""

from collections.abc import Sequence

import numpy as np

from abcbf_cli.report.charts import draw_paths
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures.facts import legend
from abcbf_cli.report.figures.layout import Drawing, first, flow, titled
from abcbf_cli.report.results import Entry, Results


def draw(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing | None:
    paths = {(row["problem"], row["method"]): row for row in results.rows("paths")}
    notes = ["First replicate; without the ten smallest tolerances; dotted: the cut-off."]
    drawable = [entry for entry in entries if entry.key[:2] in paths]
    shown = first(titled(drawable, "method"), 12, "panels", notes)
    if not shown:
        return None
    figure, panels = flow([*shown], 2.3, spec.width, spec.labels)
    for axes, entry in zip(panels, shown.values(), strict=True):
        path, variables = paths[entry.key[:2]], results.variables(entry)
        highlight = dict(zip(variables.names, variables.highlight, strict=True))
        draw_paths(
            axes,
            np.array(path["tolerances"]),
            np.array(path["inclusion"]).T,
            path["variables"],
            np.array([highlight.get(name, False) for name in path["variables"]]),
            entry.cutoff,
            legend(variables, spec),
        )
        axes.set(xlabel="Tolerance", ylabel="Inclusion")
    return Drawing(figure, notes)
