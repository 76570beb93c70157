"""A column that ties rows together, as a patient's visits or a school's pupils are tied.

Either the residuals of a group's rows resemble each other, or the model has spent columns on the
groups' levels, and then the residuals cannot show it.
"""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from abcbf_cli.analysis.checks.view import View
from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.tables.frame import listing
from abcbf_cli.data.tables.screening import name_words

FEWEST_GROUPS = 8
LEVEL = 0.005
"""The chance of a warning from the residuals of independent rows, over all candidates."""
LEAST_INFLATION = 1.2
"""The least factor on the variance of a mean (the design effect) that is worth a warning."""

_EDGE = 50
"""In a wide table, other numbers are tried only this near its first or last column."""
_MOST_CANDIDATES = 100
_MOST_PAIRS = 2000
_FEWEST_CHANGES = 10
_SMOOTH = 0.5
_UNITS = (
    "id|subject|subj|patient|participant|person|individual|donor|user|customer|student|pupil|"
    "animal|mouse|rat|litter|family|household|school|classroom|teacher|clinic|hospital|centre|"
    "center|site|firm|village|farm|herd|plot|block|batch|plate|cluster"
)


@dataclass(frozen=True, eq=False)
class Grouping:
    """A column whose values repeat."""

    name: str
    codes: Ints
    """For each row of the view; -1 is a gap. They keep the order of numbers."""
    position: int | None
    """Among the variables, unless it is set aside."""
    labels: bool
    """Whether its values are known to be mere labels, and not amounts."""


def find_grouping(view: View) -> tuple[Grouping, str] | None:
    """Return the likeliest grouping that the model ignores, and its warning."""
    candidates = [each for each in _candidates(view) if _repeats(each.codes)][:_MOST_CANDIDATES]
    least_score = -NormalDist().inv_cdf(LEVEL / max(len(candidates), 1))
    suspects = []
    for grouping in candidates:
        correlation, inflation, score = resemblance(view.residuals, grouping.codes)
        reason = _spent_columns(view, grouping)
        if score > least_score and inflation >= LEAST_INFLATION and _no_curve(view, grouping):
            reason = reason or f"their residuals correlate by {min(correlation, 1):.2f}"
        if reason:
            standing = (_names_units(grouping.name), grouping.labels, score)
            suspects.append((standing, grouping, reason))
    if not suspects:
        return None
    _, grouping, reason = max(suspects, key=lambda suspect: suspect[0])
    return grouping, (
        f"rows with the same '{grouping.name}' seem to belong together: {reason}. They are taken "
        "as independent, so findings may be false more often than stated; if they are repeated "
        f"measures or clusters, give --group {shlex.quote(grouping.name)}"
    )


def resemblance(residuals: Floats, codes: Ints) -> tuple[float, float, float]:
    """Return the correlation of residuals within groups, the design effect, and a normal score.

    The statistic sums products within groups, as an analysis of variance does. Its variance allows
    for unequal spreads, and Wilson and Hilferty's cube root for its skewness.
    """
    values, codes = residuals[codes >= 0], codes[codes >= 0]
    values = values - values.mean()
    sizes = np.bincount(codes)
    weights, pairs = 1 / sizes.clip(1), sizes * (sizes - 1.0)
    sums, squares, fourths = (np.bincount(codes, values**power) for power in (1, 2, 4))
    spread = values.var()
    if not spread:
        return 0, 1, 0
    total = weights @ (sums**2 - squares)
    variance = 2 * max(weights**2 @ (squares**2 - fourths), weights**2 @ pairs * spread**2)
    correlation = total / (weights @ pairs * spread)
    freedom = np.count_nonzero(pairs)
    ratio = 1 + total / np.sqrt(variance) * np.sqrt(2 / freedom)
    score = (np.cbrt(ratio) - 1 + 2 / (9 * freedom)) / np.sqrt(2 / (9 * freedom))
    inflation = 1 + correlation * (len(values) / np.count_nonzero(sizes) - 1)
    return float(correlation), float(inflation), float(score)


def _candidates(view: View) -> Iterator[Grouping]:
    table = view.table
    names, variables = table.data.names, table.encoding.variables
    for name, codes in table.identifiers.items():
        position = None if name in table.set_aside else names.index(name)
        if table.set_aside.get(name) != "excluded" or _names_units(name):
            yield Grouping(name, codes[view.rows], position, labels=True)
    rough_match = re.compile(_UNITS, re.IGNORECASE).search
    named = [each for each, name in enumerate(names) if rough_match(name) and _names_units(name)]
    likely = (named, view.found, table.data.categorical)
    tried = [each for kind in likely for each in kind[:_MOST_CANDIDATES]] + _edges(view)
    for position in dict.fromkeys(tried):
        if names[position] in table.identifiers:
            continue
        values = view.column(position)
        whole = not (values % 1 > 0).any()
        if whole or position in view.found:
            codes = np.where(np.isnan(values), -1, np.unique_inverse(values).inverse_indices)
            named_so = whole and _names_units(names[position])
            labels = named_so or variables[position].kind == "category"
            yield Grouping(names[position], codes, position, labels)


def _edges(view: View) -> list[int]:
    positions = range(view.table.data.p)
    return [*positions[:_EDGE], *positions[-_EDGE:]]


def _names_units(name: str) -> bool:
    """Whether a name is like `patient`, `school_no` or `PlantID`, and not `school_size`."""
    words = [word for word in name_words(name) if word not in ("no", "nr", "number", "code")]
    return bool(words and re.fullmatch(f"({_UNITS})(id)?", words[-1]))


def _repeats(codes: Ints) -> bool:
    return bool(np.count_nonzero(np.bincount(codes[codes >= 0]) > 1) >= FEWEST_GROUPS)


def _no_curve(view: View, grouping: Grouping) -> bool:
    """Whether the groups' residuals are more than a curve that the model fits imperfectly."""
    if grouping.labels:
        return True
    in_model = grouping.position in (*view.found, *view.table.data.adjust)
    return not in_model and _is_rough(view.residuals, grouping.codes)


def _spent_columns(view: View, grouping: Grouping) -> str | None:
    """Say so if findings rest on columns that vary between the groups only."""
    names, is_found = view.table.data.names, grouping.position in view.found
    others = [*view.found[:_MOST_CANDIDATES], *(_edges(view) if is_found else ())]
    order = np.argsort(grouping.codes, kind="stable")
    ordered = grouping.codes[order]
    alike = np.flatnonzero((np.diff(ordered) == 0) & (ordered[1:] >= 0))
    alike = alike[:: 1 + len(alike) // _MOST_PAIRS]
    nested = [
        names[each]
        for each in dict.fromkeys(others)
        if each != grouping.position
        and _is_constant(view.column(each)[order[alike]], view.column(each)[order[alike + 1]])
        and (grouping.labels or _is_rough(view.column(each), grouping.codes))
    ]
    if nested:
        return f"{listing(nested, 3)} never var{'y' if nested[1:] else 'ies'} among them"
    if is_found and grouping.labels and _names_units(grouping.name):
        return "they share a level of the target"
    return None


def _is_constant(first: Floats, second: Floats) -> bool:
    """Whether pairs of rows all but always agree, where unrelated ones would often differ."""
    changes = np.count_nonzero((first < second) | (first > second))
    unrelated = np.roll(second, len(second) // 2)
    expected = np.count_nonzero((first < unrelated) | (first > unrelated))
    return bool(expected >= _FEWEST_CHANGES and changes <= 0.01 * expected)


def _is_rough(values: Floats, codes: Ints) -> bool:
    """Whether the means of neighbouring groups are as unlike as any: order means nothing."""
    known = (codes >= 0) & ~np.isnan(values)
    sizes = np.bincount(codes[known])
    means = np.bincount(codes[known], values[known])[sizes > 0] / sizes[sizes > 0]
    ranks = np.unique_inverse(means).inverse_indices
    return len(ranks) > 2 and bool(np.mean(np.diff(ranks) ** 2) > 2 * (1 - _SMOOTH) * ranks.var())
