"""The kinds of figure that a config can ask for, each with its default title."""

from collections.abc import Callable, Sequence

from abcbf_cli.report.canvas import add_legend, styled
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures import (
    agreement,
    calibration,
    curve,
    dynamic,
    inclusion,
    metrics,
    profile,
    ranking,
    strip,
)
from abcbf_cli.report.figures.layout import Drawing
from abcbf_cli.report.results import Entry, Results

Draw = Callable[[Results, Sequence[Entry], FigureSpec], Drawing | None]
"""Is given at least one entry; returns None if none of them has what it draws."""

FIGURES: dict[str, tuple[Draw, str]] = {
    "dynamic": (dynamic.draw, "Dynamic ABC plot"),
    "inclusion": (inclusion.draw, "Leading variables"),
    "ranking": (ranking.draw, "Variables by rank"),
    "agreement": (agreement.draw, "Agreement between methods"),
    "metrics": (metrics.draw, "Metrics by method"),
    "profile": (profile.draw, "The first variables"),
    "curve": (curve.draw, "Metrics by setting"),
    "strip": (strip.draw, "Signal and noise by setting"),
    "calibration": (calibration.draw, "Calibration"),
}

NEEDS: dict[str, str | None] = dict.fromkeys(FIGURES, "variables") | {
    "dynamic": "paths",
    "metrics": None,
    "curve": None,
    "calibration": "calibration",
}
"""The evaluated table that each kind reads, beside the summary."""


def draw(
    results: Results, spec: FigureSpec, entries: Sequence[Entry] | None = None
) -> Drawing | None:
    """Return a finished figure of these entries, by default all that `spec` chooses."""
    entries = results.chosen(spec) if entries is None else entries
    with styled():
        drawing = FIGURES[spec.kind][0](results, entries, spec) if entries else None
        if drawing:
            add_legend(drawing.figure)
    return drawing
