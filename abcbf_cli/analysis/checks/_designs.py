"""Study designs that need a flag, known by the shape of the table and before any fit."""

import math
import shlex
from collections.abc import Iterator

import numpy as np

from abcbf_cli.analysis.checks._candidates import (
    FEWEST_GROUPS,
    candidate_groupings,
    edges,
    names_units,
)
from abcbf_cli.analysis.checks._made_rows import find_interpolated, find_stacked
from abcbf_cli.analysis.checks.view import View
from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.tables.screening import name_words

_SURPRISING = 10
"""Something that never happens is no accident if chance would make it happen this often."""
_SLIPS = 0.01
"""The share of rows that may break a pattern, as typing errors do."""
_MOSTLY = 0.9
_LEVEL = 1e-4
_MOST_CROSSED = 20
_COMMON_SUCCESS = 0.2
_COUNTS = {"freq", "frequency", "count", "n", "cases"}
_TRIALS = {"trials", "attempts", "denominator", "ntrials", "ntotal", "tested", "examined"}


def design_doubt(view: View) -> str | None:
    """Return a warning that names the table's design and its flag, if one is recognised."""
    if view.table.data.weights is not None:  # its rows are cells, and heavy ones are cut up
        return None
    checks = (_entry, _trials, _matched_sets, _cell_counts, find_stacked, find_interpolated)
    return next(filter(None, (check(view) for check in checks)), None)


def _entry(view: View) -> str | None:
    """Look for the time at which each row came under observation (left truncation)."""
    data, target = view.table.data, view.table.encoding.target
    if data.event is None or data.entry is not None:
        return None
    starts = [
        (name, values)
        for name, values in _amounts(view)
        if np.ptp(values) and np.mean(values < view.y) >= _MOSTLY and _bounds(view.y, values)
    ]
    for name, values in starts:
        if person := _person(view, values):
            group = "" if data.clusters is not None else f" --group {shlex.quote(person)}"
            return (
                f"each '{person}' has rows that start at '{name}' and stop at '{target}'. Each "
                "row is taken to be at risk from time 0, which makes false effects of whatever "
                f"changes with time; give {_flag(view, 'entry', name)}{group}"
            )
    if not starts:
        return None
    name = max(starts, key=lambda start: np.median(start[1]))[0]
    return (
        f"'{name}' never exceeds '{target}', like a time of entry beside a time of exit. Every row "
        "is taken to be at risk from time 0, so late entry would look protective; if rows come "
        f"under observation at '{name}', give {_flag(view, 'entry', name)}"
    )


def _person(view: View, starts: Floats) -> str | None:
    """Return a column within whose values each later row starts where another one stops."""
    data = view.table.data
    columns = [(each.name, each.codes) for each in candidate_groupings(view)]
    if data.clusters is not None:
        columns = [(view.table.encoding.group or "", data.clusters[view.rows])]
    for name, codes in columns:
        order = np.lexsort((starts, codes))
        later = (np.diff(codes[order]) == 0) & (codes[order][1:] >= 0)
        joined = (starts[order][1:] == view.y[order][:-1])[later]
        if len(joined) >= FEWEST_GROUPS and joined.mean() >= _MOSTLY:
            return name
    return None


def _trials(view: View) -> str | None:
    """Look for the number of trials of which the target counts the successes."""
    data, encoding, y = view.table.data, view.table.encoding, view.y
    if data.outcome not in ("numeric", "count") or not _are_counts(y):
        return None
    if data.exposure is not None:
        totals = data.exposure[view.rows]
        if not _are_counts(totals) or (y > totals).any() or np.mean(y / totals) < _COMMON_SUCCESS:
            return None  # for rare successes, a rate is as good as a share
        name = encoding.exposure or ""
        remedy = f"--trials {shlex.quote(name)} in place of --exposure"
    else:
        fitting = (
            name
            for name, totals in _amounts(view)
            if _are_counts(totals) and totals.min() > 0 and _may_be_trials(name, totals, y)
        )
        if not (name := next(fitting, "")):
            return None
        remedy = _flag(view, "trials", name)
    return (
        f"'{encoding.target}' never exceeds '{name}', like successes beside their trials. It is "
        f"modelled as a number with no upper limit; to model its share of '{name}', give {remedy}"
    )


def _may_be_trials(name: str, totals: Floats, y: Floats) -> bool:
    if (y > totals).any():
        return False
    if _TRIALS.intersection(name_words(name)) or name.casefold() in ("n", "total"):
        return True
    shares = y / totals
    return bool(np.ptp(shares) > 1 / 2 and _bounds(totals, y))


def _matched_sets(view: View) -> str | None:
    """Look for sets with one case each, as in a matched case-control study."""
    data = view.table.data
    if data.outcome != "binary" or data.strata is not None:
        return None
    cases = view.y == (view.y.mean() <= 1 / 2)
    rate = cases.mean()
    for grouping in candidate_groupings(view):
        codes = grouping.codes[known := grouping.codes >= 0]
        sizes, counts = np.bincount(codes), np.bincount(codes, cases[known])
        sizes, with_one = sizes[sizes > 1], np.count_nonzero(counts[sizes > 1] == 1)
        if with_one < _MOSTLY * len(sizes) or sizes.sum() < len(codes) / 2:
            continue
        from scipy.special import bdtrc

        by_chance = np.mean(sizes * rate * (1 - rate) ** (sizes - 1))
        if bdtrc(with_one - 1, len(sizes), by_chance) < _LEVEL:
            which = "each" if with_one == len(sizes) else "nearly every"
            return (
                f"{which} '{grouping.name}' has exactly one case, as matched sets do. The matching "
                "is ignored, which biases odds ratios; to compare cases with their own controls, "
                f"give {_flag(view, 'strata', grouping.name)}"
            )
    return None


def _cell_counts(view: View) -> str | None:
    """Look for a cross-table: one row for each combination, and a column that counts it."""
    data = view.table.data
    if data.p > _MOST_CROSSED or data.trials is not None:
        return None
    codes = {name: _codes(view.column(place)) for place, name in enumerate(data.names)}
    target = [_codes(view.y), *([] if data.event is None else [1 * data.event[view.rows]])]
    agreeing = _equal_pairs(target) / math.comb(len(view.y), 2)
    for name, values in _amounts(view) if agreeing else ():
        others = [each for other, each in codes.items() if other != name]
        if not others or not _are_counts(values) or names_units(name):
            continue
        if any(2 * each.max() > len(each) for each in others):  # too many values for a factor
            continue
        # Among cases, rows that agree in the other columns would often agree in the target too.
        expected = _equal_pairs(others) * agreeing
        is_named = not _COUNTS.isdisjoint(name_words(name))
        if expected >= (1 if is_named else _SURPRISING / 2) and not _equal_pairs(others + target):
            return (
                f"each combination of the other columns occurs once, so '{name}' seems to count "
                "the cases in each cell of a cross-table. Every row is taken as one case; to let "
                f"it stand for that many, give {_flag(view, 'weights', name)}"
            )
    return None


def _amounts(view: View) -> Iterator[tuple[str, Floats]]:
    """Yield the columns of numbers from 0 up, with the excluded ones. A rare gap counts as 0."""
    table = view.table
    variables = ((place, table.encoding.variables[place]) for place in edges(view))
    columns = [(each.name, view.column(at)) for at, each in variables if each.kind == "number"]
    for name, values in table.excluded_values.items():
        columns.append((name, np.append(values, np.nan)[table.identifiers[name][view.rows]]))
    for name, values in columns:
        if not (values < 0).any() and np.mean(~np.isfinite(values)) <= _SLIPS:
            yield name, np.nan_to_num(values, posinf=0)


def _bounds(upper: Floats, lower: Floats) -> bool:
    """Whether `lower` stays within `upper`, which it would often pass if rows were shuffled."""
    by_chance = np.searchsorted(np.sort(upper), lower).mean()
    broken = np.count_nonzero(lower > upper)
    return bool(by_chance >= _SURPRISING and broken <= _SLIPS * by_chance)


def _flag(view: View, flag: str, name: str) -> str:
    given = f"--{flag} {shlex.quote(name)}"
    return f"{given} in place of excluding it" if name in view.table.excluded_values else given


def _are_counts(values: Floats) -> bool:
    return bool(values.min() >= 0 and not (values % 1).any() and np.ptp(values) > 1)


def _codes(values: Floats) -> Ints:
    return np.unique(values, return_inverse=True)[1]


def _equal_pairs(columns: list[Ints]) -> int:
    """Count the pairs of rows that agree in all these columns."""
    keys = np.zeros(len(columns[0]), np.intp)
    for codes in columns:
        keys = np.unique_inverse(keys * (codes.max() + 1) + codes).inverse_indices
    sizes = np.bincount(keys)
    return int(sizes @ (sizes - 1)) // 2
