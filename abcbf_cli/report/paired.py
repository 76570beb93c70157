"""Differences between methods on the same data, which cancel the luck of each replicate."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from abcbf_cli.evaluation._performance import MEASURES, Measure, standard_error
from abcbf_cli.evaluation.names import HIGHER_IS_BETTER, LOWER_IS_BETTER
from abcbf_cli.report.results import Entry, Estimate, Results, combined

LEVEL = 0.05

Place = TypeVar("Place")
_Scores = dict[tuple[str, int], float]
"""By `Entry.target` and replicate."""
_Shared = frozenset[tuple[str, int]] | int
"""The replicates that two methods share; only their number, if one is stored as means alone."""


def problems_of(entries: Sequence[Entry]) -> frozenset[str]:
    """Each estimand of a problem counts as a problem of its own."""
    return frozenset(entry.target for entry in entries)


def difference(
    results: Results, these: Sequence[Entry], those: Sequence[Entry], metric: str, how: str
) -> tuple[Estimate, int] | None:
    """Return `these` less `those` over the replicates that both have, and the problems in it."""
    first, second = (_by_replicate(results, each, metric) for each in (these, those))
    return _difference(first, second, _measure(these, metric), how)


def _margin(gap: Estimate, problems: int) -> float:
    """Return half the width of a difference's 95% t interval."""
    from scipy.special import stdtrit

    return float(stdtrit(gap.replicates - problems or problems - 1, 1 - LEVEL / 2) * gap.se)


def _difference(
    first: _Scores, second: _Scores, measure: Measure, how: str
) -> tuple[Estimate, int] | None:
    pairs: dict[str, list[tuple[float, float]]] = {}
    for run in filter(second.__contains__, first):
        pairs.setdefault(run[0], []).append((first[run], second[run]))
    parts = []
    for own in pairs.values():
        (one, its_influence), (other, influence) = map(measure.statistic, np.array(own).T)
        if not math.isnan(one - other):
            gap = Estimate(one - other, standard_error(its_influence - influence), len(own))
            parts.append(Entry({}, {"gap": gap}))
    estimate = combined(parts, "gap", how)
    return None if estimate is None else (estimate, len(parts))


def level_with_best(
    results: Results, rivals: Mapping[Place, Sequence[Entry]], metric: str, how: str
) -> dict[Place, bool]:
    """Say of each rival whether a paired t-test cannot tell it from the best.

    The best is found on the replicates that it shares with the others. If those differ between
    rivals, it is tested against the best on each set of shared replicates, and must pass every
    test. A rival that cannot be tested, as with one replicate, is left out. Scores that were kept
    without their replicates are compared unpaired.
    """
    sign = _sign(results, [each for entries in rivals.values() for each in entries], metric)
    estimates = {place: combined(entries, metric, how) for place, entries in rivals.items()}
    means = {place: each for place, each in estimates.items() if each and math.isfinite(each.se)}
    if not sign or len(means) < 2:
        return {}
    measure = _measure(next(iter(rivals.values())), metric)
    scores = {
        place: _by_replicate(results, rivals[place], metric)
        for place in means
        if not any(results.lacks(entry, "metrics") for entry in rivals[place])
    }

    def shared(place: Place, other: Place) -> _Shared:
        if place in scores and other in scores:
            return frozenset(scores[place].keys() & scores[other].keys())
        return min(means[place].replicates, means[other].replicates)

    @functools.cache
    def merit(place: Place, runs: _Shared) -> float:
        if isinstance(runs, int):
            return sign * means[place].mean
        found = _difference(scores[place], dict.fromkeys(runs, 0.0), measure, how)
        return sign * found[0].mean if found else -math.inf

    def gap(place: Place, other: Place) -> tuple[Estimate, int] | None:
        if place in scores and other in scores:
            return _difference(scores[place], scores[other], measure, how)
        own, its = means[place], means[other]
        error, count = math.hypot(own.se, its.se), min(own.replicates, its.replicates)
        return Estimate(own.mean - its.mean, error, count), len(problems_of(rivals[place]))

    level: dict[Place, bool] = {}
    for place in means:
        leaders: dict[_Shared, Place] = {}
        for other in (each for each in means if each != place):
            runs = shared(place, other)
            if runs not in leaders or merit(other, runs) > merit(leaders[runs], runs):
                leaders[runs] = other
        for found in (gap(place, leader) for leader in leaders.values()):
            if found and not math.isnan(margin := _margin(*found)):
                level[place] = level.get(place, True) and -sign * found[0].mean <= margin
    return level


def _sign(results: Results, entries: Sequence[Entry], metric: str) -> int:
    if any(entry.estimand for entry in entries):
        return -1 if metric == "rmse" else 0
    better = results.stored.settings.get("better", {}).get(metric)
    higher = better == "higher" or metric in HIGHER_IS_BETTER
    return 1 if higher else -1 if better == "lower" or metric in LOWER_IS_BETTER else 0


def _measure(entries: Sequence[Entry], metric: str) -> Measure:
    of_estimates = metric in MEASURES and any(entry.estimand for entry in entries)
    return MEASURES[metric] if of_estimates else Measure(metric)


def _by_replicate(results: Results, entries: Sequence[Entry], metric: str) -> _Scores:
    """Return the defined values behind a metric. Entries on one problem are averaged."""
    found: dict[tuple[str, int], list[float]] = {}
    for entry in (each for each in entries if metric in each.metrics):
        part, column = results.stored.part("metrics", entry.key), _measure([entry], metric).column
        if part is not None and column in part.column_names:
            values = zip(part["replicate"].to_pylist(), part[column].to_pylist(), strict=True)
            for replicate, value in values:
                if value is not None and math.isfinite(value):
                    found.setdefault((entry.target, replicate), []).append(value)
    return {run: sum(each) / len(each) for run, each in found.items()}
