"""Each method's importance against that of the method named by `x`; a point per variable."""

from collections.abc import Sequence

from abcbf_cli.arrays import Floats
from abcbf_cli.report.canvas import BLUE, GREY, VERMILLION, short
from abcbf_cli.report.figures.layout import Drawing, first, flow, titled
from abcbf_cli.report.results import Entry, Results, Variables
from abcbf_cli.report.spec import FigureSpec


def draw(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing | None:
    def on_axis(entry: Entry) -> bool:
        return any(entry.settings[key] == spec.x for key in ("label", "method", "kind"))

    along = {entry.settings["problem"]: entry for entry in reversed(entries) if on_axis(entry)}
    others = [each for each in entries if each.settings["problem"] in along and not on_axis(each)]
    notes = ["First replicate; importance is rescaled to a maximum of 1."]
    shown = first(titled(others), 12, "panels", notes)
    if not shown:
        return None
    figure, panels = flow([*shown], height=2.2)
    for axes, entry in zip(panels, shown.values(), strict=True):
        other = along[entry.settings["problem"]]
        variables = results.variables(entry)
        x, y = _scaled(other, results.variables(other)), _scaled(entry, variables)
        axes.axline((0, 0), (1, 1), color=GREY, linewidth=0.6)
        for mask, label, colour, marker in (
            (variables.highlight, variables.legend[0], BLUE, "^"),
            (~variables.highlight, variables.legend[1], VERMILLION, "."),
        ):
            axes.plot(x[mask], y[mask], marker, color=colour, markersize=5, label=label)
            axes.errorbar(x[mask], y[mask], variables.se[mask], fmt="none", color=colour, lw=0.5)
        axes.set_xlabel(short(other.name("method")))
    figure.supylabel("Inclusion" if all(each.is_abc for each in others) else "Importance")
    return Drawing(figure, notes)


def _scaled(entry: Entry, variables: Variables) -> Floats:
    largest = variables.importance.max()
    return variables.importance / (1 if entry.is_abc or largest <= 0 else largest)
