"""The share of variables that are true, against the inclusion that they were given."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.report.canvas import DASHES, NOMINAL, legend_label, look
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures.facts import ranking_of, replicate_words
from abcbf_cli.report.figures.layout import Drawing, first, flow
from abcbf_cli.report.results import Entry, Results, group, row_key
from abcbf_cli.report.words import spoken

Z = 1.96


def draw(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing | None:
    bins = defaultdict(list)
    for row in results.rows("calibration"):
        bins[row_key(row)].append(row)
    entries = [*{ranking_of(each): each for each in entries if each.key in bins}.values()]
    if not entries:
        return None
    notes: list[str] = []
    keys = (*(spec.rows or ()), *(spec.columns or ()))
    cells = first(group(entries, keys), 12, "panels", notes)
    series = [*first(group(entries, spec.series, "method"), 12, "series", notes)]
    height = 2.6 if len(cells) == 1 else 2.0
    figure, panels = flow([*cells], height, spec.width, spec.labels)
    for axes, members in zip(panels, cells.values(), strict=True):
        axes.plot([0, 1], [0, 1], **NOMINAL)
        for name, line in group(members, spec.series, "method").items():
            if name in series:
                count, stated, true = pooled([row for each in line for row in bins[each.key]])
                index = series.index(name)
                label, dashes = legend_label(spoken(name, spec.labels)), DASHES[index % len(DASHES)]
                axes.plot(stated, true, label=label, linestyle=dashes, **look(index))
                axes.vlines(stated, *wilson(true, count), look(index)["color"], linewidth=0.7)
        axes.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
        axes.set(xlabel="Stated inclusion", ylabel="Share that are signals")
        axes.grid()
    words = (
        f"Variables of {replicate_words(entries, spec)} of each problem, in bins of inclusion; "
        "bars: 95% Wilson intervals, as if they were independent."
    )
    return Drawing(figure, [words, *notes])


def pooled(rows: Sequence[dict[str, Any]]) -> tuple[Floats, Floats, Floats]:
    """Return each bin's variables, their mean inclusion, and the share of them that is true."""
    _, bins = np.unique([row["lower"] for row in rows], return_inverse=True)
    count, inclusion, true = (
        np.array([row[name] for row in rows], float)
        for name in ("variables", "inclusion", "true_share")
    )
    total = np.bincount(bins, count).astype(float)
    stated, found = (np.bincount(bins, count * each) / total for each in (inclusion, true))
    return total, stated, found


def wilson(share: Floats, count: Floats) -> tuple[Floats, Floats]:
    centre, scale = share + Z**2 / (2 * count), 1 + Z**2 / count
    half = Z * np.sqrt(np.maximum(share * (1 - share), 0) / count + (Z / (2 * count)) ** 2)
    return (centre - half) / scale, (centre + half) / scale
