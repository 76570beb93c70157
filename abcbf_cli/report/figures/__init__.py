"""The kinds of figure that a config can ask for, each with its default title."""

from collections.abc import Callable, Sequence

from abcbf_cli.report.figures import agreement, curve, dynamic, inclusion, metrics, profile, ranking
from abcbf_cli.report.figures.layout import Drawing
from abcbf_cli.report.results import Entry, Results
from abcbf_cli.report.spec import FigureSpec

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
}
