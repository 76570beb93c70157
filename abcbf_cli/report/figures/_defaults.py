"""Chooses the figures of a report whose config names none, by the shape of its grid."""

from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures import _margins, _rows
from abcbf_cli.report.figures.axis import Axis
from abcbf_cli.report.figures.layout import titled
from abcbf_cli.report.results import USUAL_METRICS, Results, group

MOST_PANELS = 12


def default_figures(results: Results) -> tuple[FigureSpec, ...]:
    """Return figures that show all the results, and so none that would show the first few only."""
    figures = []
    ranked = results.chosen(FigureSpec(kind="inclusion"))
    if len(titled(ranked, "method")) <= MOST_PANELS and any(
        e.settings["kind"] == "abc" for e in ranked
    ):
        figures.append(FigureSpec(kind="dynamic", where={"kind": ("abc",)}))
    if len(titled(ranked)) <= MOST_PANELS:
        figures.append(FigureSpec(kind="inclusion"))
    figures.append(_of_means(results))
    box = FigureSpec(kind="box", metrics=("bias",))
    estimates = [each for each in results.entries if each.estimand]
    return (*figures, box) if estimates and _rows.fits(estimates, box) else tuple(figures)


def _of_means(results: Results) -> FigureSpec:
    usual = FigureSpec(kind="metrics")
    entries = results.chosen(usual)
    if not entries or _rows.fits(entries, usual):
        return usual
    series = len(group(entries, ["label", "estimand"]))
    factors = _margins.factors(results, entries)
    if len(factors) == 1 and series <= _rows.MOST_SERIES and not entries[0].estimand:
        [(key, values)] = factors.items()
        if Axis.of(key, values, None).scale != "even":
            return FigureSpec(kind="curve", x=key, metrics=USUAL_METRICS)
    margins = FigureSpec(kind="margins")
    if series <= _rows.MOST_SERIES and _margins.shown(results, entries, margins):
        return margins
    return FigureSpec(kind="metrics", rows=("estimand",) if entries[0].estimand else ())
