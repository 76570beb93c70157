"""Inclusion against the tolerance, which falls from left to right; a line per variable."""

from collections.abc import Sequence

import numpy as np

from abcbf_cli.report.charts import draw_paths
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures.facts import legend
from abcbf_cli.report.figures.layout import Drawing, first, flow, titled
from abcbf_cli.report.results import Entry, Results
from abcbf_cli.selection.registry import SELECTORS


def draw(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing | None:
    paths = {(row["problem"], row["method"]): row for row in results.rows("paths")}
    notes: list[str] = []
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
            entry.cutoff if _is_inclusion(entry) else None,
            legend(variables, spec),
        )
        share = "Inclusion" if _is_inclusion(entry) else "Share of accepted forests"
        axes.set(xlabel="Tolerance", ylabel=share)
    dotted = any(_is_inclusion(each) and each.cutoff is not None for each in shown.values())
    words = "First replicate; without the ten smallest tolerances"
    if not all(map(_is_inclusion, shown.values())):
        notes.append(
            "The share of accepted forests that use a variable describes a method's search. Only "
            "for plain ABC is it the inclusion that the method reports."
        )
    return Drawing(figure, [f"{words}{'; dotted: the cut-off' * dotted}.", *notes])


def _is_inclusion(entry: Entry) -> bool:
    selector = SELECTORS.get(entry.settings["kind"])
    return selector is not None and selector.independent_draws
