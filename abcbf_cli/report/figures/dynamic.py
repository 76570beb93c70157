"""Inclusion against the tolerance, which falls from left to right; a line per variable."""

from collections.abc import Sequence

import numpy as np

from abcbf_cli.report.charts import draw_paths
from abcbf_cli.report.figures.layout import Drawing, first, flow, titled
from abcbf_cli.report.results import Entry, Results
from abcbf_cli.report.spec import FigureSpec


def draw(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing | None:
    paths = {(row["problem"], row["method"]): row for row in results.rows("paths")}
    notes = ["First replicate; without the ten smallest tolerances."]
    drawable = [entry for entry in entries if entry.key[:2] in paths]
    shown = first(titled(drawable, "method"), 12, "panels", notes)
    if not shown:
        return None
    figure, panels = flow([*shown], height=2.3)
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
            variables.legend,
        )
        axes.set_xlabel("Tolerance")
    figure.supylabel("Inclusion")
    return Drawing(figure, notes)
