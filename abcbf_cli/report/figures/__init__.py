"""The kinds of figure that a config can ask for, each with its default title."""

from collections.abc import Callable, Sequence

from matplotlib.figure import Figure
from matplotlib.text import Text

from abcbf_cli.report.canvas import add_legend, styled, wrapped
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures import (
    _margins,
    _replicates,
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
from abcbf_cli.report.tables import _failures
from abcbf_cli.report.words import spoken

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
    "margins": (_margins.draw, "Metrics by each setting"),
    "box": (_replicates.boxes, "Scores of the replicates"),
    "paired": (_replicates.differences, "Paired differences"),
}

NEEDS: dict[str, str | None] = dict.fromkeys(FIGURES, "variables") | {
    "dynamic": "paths",
    "metrics": None,
    "curve": None,
    "margins": None,
    "box": "metrics",
    "paired": "metrics",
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
        if drawing is None:
            return None
        add_legend(drawing.figure)
        _add_heading(drawing.figure, entries, spec)
    failed = _failures.sentence(results, entries, spec)
    return Drawing(drawing.figure, [*drawing.notes, *filter(None, [failed])])


def _add_heading(figure: Figure, entries: Sequence[Entry], spec: FigureSpec) -> None:
    """Name the one method, and the settings that `where` fixes, unless the figure does already."""
    written = ", ".join(" ".join(text.get_text().split()) for text in figure.findobj(Text))
    parts = []
    for key in dict.fromkeys(["method", *spec.where]):
        names = {entry.name(key) for entry in entries} - {""}
        if len(names) == 1 and key not in ("label", "kind"):
            words = spoken(names.pop(), spec.labels)
            parts += [words] * (bool(words) and f" {words}," not in f" {written},")
    if heading := wrapped(", ".join(parts), 0.9 * figure.get_figwidth()):
        figure.set_figheight(figure.get_figheight() + 0.17)
        if figure.legends:
            figure.legends[0].set_title(heading)
        else:
            figure.suptitle(heading, fontsize=8)
