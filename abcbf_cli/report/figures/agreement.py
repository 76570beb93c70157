"""Each method's importance against that of the method named by `x`; a point per variable."""

from collections.abc import Sequence

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.report.canvas import BLUE, GREY, ORANGE, legend_label, short
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures.facts import legend
from abcbf_cli.report.figures.layout import Drawing, first, flow, titled
from abcbf_cli.report.results import Entry, Results, Variables
from abcbf_cli.report.words import spoken


def draw(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing | None:
    def on_axis(entry: Entry) -> bool:
        return any(entry.settings[key] == spec.x for key in ("label", "method", "kind"))

    along = {entry.settings["problem"]: entry for entry in reversed(entries) if on_axis(entry)}
    others = [each for each in entries if each.settings["problem"] in along and not on_axis(each)]
    notes = ["First replicate; grey line: equality. An importance is scaled to a maximum of 1."]
    shown = first(titled(others), 12, "panels", notes)
    if not shown:
        return None
    figure, panels = flow([*shown], 2.2, spec.width, spec.labels)
    for axes, entry in zip(panels, shown.values(), strict=True):
        other = along[entry.settings["problem"]]
        variables = results.variables(entry)
        x, y = _scaled(other, results.variables(other)), _scaled(entry, variables)
        axes.axline((0, 0), (1, 1), color=GREY, linewidth=0.6)
        for mask, label, colour, marker in (
            (variables.highlight, legend(variables, spec)[0], BLUE, "^"),
            (~variables.highlight, legend(variables, spec)[1], ORANGE, "."),
        ):
            axes.plot(
                x[mask], y[mask], marker, color=colour, markersize=5, label=legend_label(label)
            )
            axes.errorbar(x[mask], y[mask], variables.se[mask], fmt="none", color=colour, lw=0.5)
        axes.set_xlabel(f"{short(spoken(other.name('method'), spec.labels), 28)}: {_title(other)}")
        axes.set_ylabel(_title(entry).capitalize())
    if any(np.isfinite(results.variables(entry).se).any() for entry in shown.values()):
        notes.append("Bars of one Monte Carlo standard error.")
    return Drawing(figure, notes)


def _title(entry: Entry) -> str:
    return "inclusion" if entry.is_abc else "scaled importance"


def _scaled(entry: Entry, variables: Variables) -> Floats:
    largest = variables.importance.max()
    return variables.importance / (1 if entry.is_abc or largest <= 0 else largest)
