"""A column that ties rows together, as a patient's visits or a school's pupils are tied.

Either the residuals of a group's rows resemble each other, or the model has used columns that are
constant within groups to follow the groups' means, and then the residuals cannot show it.
"""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from abcbf_cli.analysis.checks._candidates import FEWEST_GROUPS as FEWEST_GROUPS
from abcbf_cli.analysis.checks._candidates import (
    MOST_CANDIDATES,
    candidate_groupings,
    edges,
    names_units,
    repeats,
)
from abcbf_cli.analysis.checks._candidates import Grouping as Grouping
from abcbf_cli.analysis.checks._misfit import response_scores, scaled, unexplained
from abcbf_cli.analysis.checks.view import View, centred_within
from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.tables.frame import listing

LEVEL = 0.005
"""The chance of a warning from the residuals of independent rows, over all candidates."""
LEAST_INFLATION = 1.2
"""The least factor on a variance (the design effect) that is worth a warning."""

_SLIGHT, _PLAIN, _STRONG = 0.01, 0.1, 0.25
"""Intraclass correlations. A slight one matters only for columns that also go with the groups,
and it takes a strong one to make an amount, and not a label, the mark of a group."""
_MANY_LEVELS = 20
"""A category with fewer is an ordinary predictor, unless it is named like a grouping."""
_GROUPS_PER_COLUMN = 10
"""A curve in one column can follow the means of about this many groups."""
_ONE_TEST = NormalDist().inv_cdf(0.95)
"""A label within which a finding never varies is a suspect already, and is tested on its own."""
_MOST_CONFIRMED = 3
_MOST_PAIRS = 2000
_FEWEST_CHANGES = 10
_SMOOTH = 0.5


def find_grouping(view: View) -> tuple[Grouping, str] | None:
    """Return the likeliest grouping that the model ignores, and its warning.

    The warning also names a second one, such as the schools of classrooms.
    """
    data, encoding = view.table.data, view.table.encoding
    given = [] if data.clusters is None else [each[view.rows] for each in data.groupings]
    if data.kind == "matched" and data.strata is not None:
        given.append(data.strata[view.rows])
    if (first := _likeliest(view, given)) is None:
        return None
    second = None if given else _likeliest(view, [first[0].codes])
    found = [first] if second is None else [first, second]
    names = [*filter(None, [encoding.group]), *encoding.other_groups]
    names += [grouping.name for grouping, _ in found]
    also = f" So do those with the same '{second[0].name}'." if second else ""
    return first[0], (
        f"rows with the same '{first[0].name}' seem to belong together: {first[1]}.{also} They are "
        "taken as independent, so findings may be false more often than stated; if they are "
        f"repeated measures or clusters, give --group {shlex.quote(','.join(names))}"
    )


def _likeliest(view: View, given: Sequence[Ints]) -> tuple[Grouping, str] | None:
    """Return a grouping beyond the given ones, and the reason to suspect it."""
    candidates = [each for each in candidate_groupings(view) if each.labels or not given]
    least_score = -NormalDist().inv_cdf(LEVEL / max(len(candidates), 1))
    tests = (_Test(view, each, given, least_score) for each in candidates)
    suspects = [each for each in tests if each.is_suspect()]
    suspects.sort(key=lambda each: each.standing, reverse=True)
    reasons = ((each.grouping, each.reason()) for each in suspects[:_MOST_CONFIRMED])
    return next(((grouping, reason) for grouping, reason in reasons if reason), None)


@dataclass(frozen=True, eq=False)
class _Test:
    """The evidence that one column groups the rows, beyond any given groupings."""

    view: View
    grouping: Grouping
    given: Sequence[Ints]
    least_score: float

    @property
    def standing(self) -> tuple[bool, bool, float]:
        score = self._resemblance(self.view.residuals)[2]
        return names_units(self.grouping.name), self.grouping.labels, score

    def is_suspect(self) -> bool:
        """A quick look, which does not yet tell misfit from dependence."""
        if not repeats(self._codes):
            return False
        return bool(self._constant or self._has_own_levels or self._in_residuals)

    def reason(self) -> str | None:
        view, grouping = self.view, self.grouping
        if constant := [view.table.data.names[each] for each in self._constant]:
            spent = len({grouping.position, *self._constant}.intersection(view.found))
            few = len(np.unique(self._codes)) <= _GROUPS_PER_COLUMN * spent
            absorbed = few or (grouping.labels and grouping.position in view.found)
            if absorbed or self._in_target():
                return (
                    f"{listing(constant, 3)} never var{'y' if constant[1:] else 'ies'} among them"
                )
        if self._has_own_levels:
            return "they share a level of the target"
        if self._in_residuals and (correlation := self._matters(self._unexplained(view.residuals))):
            return f"their residuals correlate by {min(correlation, 1):.2f}"
        return None

    @cached_property
    def _inner(self) -> Ints | None:
        """A given grouping that is nested in this one. Its groups are then the units, not rows."""
        nested = (each for each in self.given if _is_nested(each, self.grouping.codes))
        return min(nested, key=np.max, default=None)

    @cached_property
    def _units(self) -> Ints:
        """One row of each unit."""
        if self._inner is None:
            return np.arange(len(self.grouping.codes))
        return np.unique(self._inner, return_index=True)[1]

    @property
    def _codes(self) -> Ints:
        return self.grouping.codes[self._units]

    def _resemblance(self, values: Floats) -> tuple[float, float, float]:
        """Compare the units, apart from the levels of the other given groups."""
        for each in self.given:
            if not _is_nested(each, self.grouping.codes):
                values = centred_within(values, each)
        if self._inner is not None:
            values = values - centred_within(values, self._inner)
        return resemblance(values[self._units], self._codes)

    def _matters(self, residuals: Floats) -> float:
        """Return the intraclass correlation if it is sure and large enough to mislead, or else 0.

        The variance of a column's coefficient grows by the groups' size times this correlation
        times the column's own (Moulton, 1986).
        """
        correlation, inflation, score = self._resemblance(residuals)
        least = _SLIGHT if self.grouping.labels else _STRONG
        if score <= self.least_score or inflation < LEAST_INFLATION or correlation < least:
            return 0
        if correlation >= _PLAIN:
            return correlation
        others = (self.view.column(at) for at in edges(self.view) if at != self.grouping.position)
        own = max((self._resemblance(scaled(each))[0] for each in others), default=0)
        return correlation * (1 + (inflation - 1) * own >= LEAST_INFLATION)

    def _unexplained(self, values: Floats) -> Floats:
        view, grouping = self.view, self.grouping
        used = (*view.found, *view.table.data.adjust)
        columns = [each for each in used if each != grouping.position or not grouping.labels]
        return unexplained(view, values, grouping.codes, columns)

    @cached_property
    def _in_residuals(self) -> bool:
        """Whether the residuals show the groups.

        Along a column in the model they show misfit. Along an ordinary category, a slight
        resemblance is an effect of that predictor, too small to be a finding.
        """
        view, grouping = self.view, self.grouping
        is_predictor = grouping.position is not None and not names_units(grouping.name)
        in_model = grouping.position in (*view.found, *view.table.data.adjust)
        if in_model and is_predictor and grouping.name not in view.table.identifiers:
            return False
        is_ordinary = is_predictor and len(np.unique(grouping.codes)) < _MANY_LEVELS
        matters = self._matters(view.residuals) > _PLAIN * is_ordinary
        return matters and (grouping.labels or _is_rough(view.residuals, grouping.codes))

    def _in_target(self) -> bool:
        """Whether the groups' means differ by more than other groups let one predict."""
        view, scores = self.view, response_scores(self.view)
        quick = scores if self.grouping.labels else View(view.table, view.found).residuals
        test = replace(self, least_score=_ONE_TEST) if self.grouping.labels else self
        return bool(test._matters(quick) and test._matters(self._unexplained(scores)))

    @property
    def _has_own_levels(self) -> bool:
        grouping = self.grouping
        is_found = grouping.position in self.view.found
        return is_found and grouping.labels and names_units(grouping.name)

    @cached_property
    def _constant(self) -> list[int]:
        """The found columns that vary between the groups only; any, if the grouping is found."""
        view, grouping = self.view, self.grouping
        others = [*view.found[:MOST_CANDIDATES], *edges(view) * (grouping.position in view.found)]
        order = self._units[np.argsort(self._codes, kind="stable")]
        ordered = grouping.codes[order]
        alike = np.flatnonzero((np.diff(ordered) == 0) & (ordered[1:] >= 0))
        alike = alike[:: 1 + len(alike) // _MOST_PAIRS]
        outer = [each for each in self.given if _is_nested(grouping.codes, each)]
        return [
            each
            for each in dict.fromkeys(others)
            if each != grouping.position
            and _is_constant(view.column(each)[order[alike]], view.column(each)[order[alike + 1]])
            and (grouping.labels or _is_rough(view.column(each), grouping.codes))
            and not any(_is_nested(codes, view.column(each)) for codes in outer)
        ]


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


def _is_nested(inner: Ints, outer: Ints | Floats) -> bool:
    """Whether rows that agree in `inner` always agree in `outer`."""
    _, first, kind = np.unique(inner, return_index=True, return_inverse=True)
    return bool(np.array_equal(outer[first][kind], outer, equal_nan=True))


def _is_constant(first: Floats, second: Floats) -> bool:
    """Whether pairs of rows all but always agree, where unrelated ones would often differ."""
    changes = np.count_nonzero((first < second) | (first > second))
    unrelated = np.roll(second, len(second) // 2)
    expected = np.count_nonzero((first < unrelated) | (first > unrelated))
    return bool(expected >= _FEWEST_CHANGES and changes <= 0.01 * expected)


def _is_rough(values: Floats, codes: Ints) -> bool:
    """Whether neighbouring values have means as unlike as any, as labels do."""
    known = (codes >= 0) & ~np.isnan(values)
    sizes = np.bincount(codes[known])
    means = np.bincount(codes[known], values[known])[sizes > 0] / sizes[sizes > 0]
    ranks = np.unique_inverse(means).inverse_indices
    return len(ranks) > 2 and bool(np.mean(np.diff(ranks) ** 2) > 2 * (1 - _SMOOTH) * ranks.var())
