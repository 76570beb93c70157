"""What several kinds of figure need to know of their entries, and to say in their captions."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes

from abcbf_cli.evaluation.names import title
from abcbf_cli.report.canvas import _UNKNOWN_ERROR, GREY
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures.layout import BARS
from abcbf_cli.report.results import Entry, Estimate, Variables
from abcbf_cli.report.words import spoken

ERROR_RATES = {"fdp", "false_share"}
COVERAGES = {"coverage", "abc2_coverage"}
INTERVAL_LEVEL = 0.95
MOST_EXCEPTIONS = 6

IMPORTANCE = {
    "bart": "Splits per forest",
    "dart": "Splits per forest",
    "r-bart": "Splits per forest",
    "r-dart": "Splits per forest",
    "random-forest": "Permutation z",
    "spike-and-forests": "Inclusion",
}


@dataclass(frozen=True)
class Point:
    """A metric, combined over some entries."""

    members: Sequence[Entry]
    metric: str
    estimate: Estimate


def _ring(axes: Axes, x: Any, y: Any, style: dict[str, Any]) -> None:
    """Draw points that have no standard error large, hollow and pale, so that none looks exact."""
    hollow: dict[str, Any] = {
        "linestyle": "",
        "markersize": 5.5,
        "markerfacecolor": "none",
        "mew": 0.6,
    }
    axes.plot(x, y, alpha=0.6, color=style["color"], marker=style["marker"], **hollow)
    axes.plot([], [], color=GREY, marker="o", label=_UNKNOWN_ERROR, **hollow)


def metric_title(metric: str, spec: FigureSpec) -> str:
    return spec.labels.get(metric, title(metric))


def importance_title(entry: Entry) -> str:
    return "Inclusion" if entry.is_abc else IMPORTANCE.get(entry.settings["kind"], "Importance")


def legend(variables: Variables, spec: FigureSpec) -> tuple[str, str]:
    marked, other = variables.legend
    return spec.labels.get(marked, marked), spec.labels.get(other, other)


def ranking_of(entry: Entry) -> tuple[str | None, ...]:
    """Return what determines an entry's ranking of the variables, whatever its cut-off."""
    return tuple(map(entry.settings.get, ("problem", "method", "keep", "count", "tolerance")))


def nominal(entries: Iterable[Entry], metric: str) -> set[float]:
    """Return the nominal values of an error rate or a coverage."""
    if metric in ERROR_RATES:
        return {float(entry.settings["fdr"]) for entry in entries if "fdr" in entry.settings}
    return {INTERVAL_LEVEL} if metric in COVERAGES else set()


def runs(entry: Entry) -> int:
    return max(estimate.replicates for estimate in entry.metrics.values())


def span(counts: Iterable[int]) -> str:
    fewest, *more = sorted(set(counts))
    return f"{fewest:,} to {more[-1]:,}" if more else f"{fewest:,}"


def replicate_words(entries: Sequence[Entry], spec: FigureSpec) -> str:
    """Return, say, `20 replicates (RLT: 3)`."""
    frequency = Counter(map(runs, entries))
    usual = max(frequency, key=lambda count: (frequency[count], count))
    by_method = defaultdict(set)
    for entry in entries:
        by_method[spoken(entry.name("method"), spec.labels)].add(runs(entry))
    others = [f"{name}: {span(counts)}" for name, counts in by_method.items() if counts != {usual}]
    if len(others) > MOST_EXCEPTIONS or len(others) == len(by_method):
        return f"{span(frequency)} replicates"
    words = "one replicate" if usual == 1 else f"{usual:,} replicates"
    return f"{words} ({'; '.join(others)})" if others else words


def point_notes(points: Sequence[Point], spec: FigureSpec) -> list[str]:
    """Say what the points are means of, and which of them rest on less."""
    if not points:
        return []
    members = {entry.key: entry for point in points for entry in point.members}
    words = replicate_words([*members.values()], spec)
    problems = [len({each.target for each in point.members}) for point in points]
    if max(problems) > 1:
        combination = "Sums" if spec.combine == "sum" else "Means"
        words = f"{combination} over {span(problems)} problems, with {words} of each"
    else:
        words = "One replicate" if words == "one replicate" else f"Means of {words}"
    has_bars = any(math.isfinite(point.estimate.se) for point in points)
    notes = [f"{words}; {BARS}." if has_bars else f"{words}."]
    if has_bars and any(e.replicates and math.isnan(e.se) for e in (p.estimate for p in points)):
        notes.append("A hollow point rests on one replicate, so its error is unknown.")
    covered = defaultdict(set)
    for entry in members.values():
        covered[entry.settings["label"]].add(entry.settings["problem"])
    if max(problems) > 1 and len(set(map(frozenset, covered.values()))) > 1:
        notes.append("The methods did not all run on the same problems.")
    short = defaultdict(list)
    for point in points:
        ran = sum(runs(each) for each in point.members if point.metric in each.metrics)
        if point.estimate.replicates < ran:
            short[metric_title(point.metric, spec)].append(point.estimate.replicates)
    for name, counts in short.items():
        fewest = f", as few as {min(filter(None, counts))}" if any(counts) else ""
        gaps = "; where none does, there is no point" if 0 in counts else ""
        notes.append(f"{name} is over the replicates that define it{fewest}{gaps}.")
    return notes
