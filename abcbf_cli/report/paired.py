"""Differences between methods on the same data, which cancel the luck of each replicate."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from abcbf_cli.evaluation.names import HIGHER_IS_BETTER, LOWER_IS_BETTER
from abcbf_cli.report.results import Entry, Estimate, Results, combined

LEVEL = 0.05

Place = TypeVar("Place")


def problems_of(entries: Sequence[Entry]) -> frozenset[str]:
    return frozenset(entry.settings["problem"] for entry in entries)


def difference(
    results: Results, these: Sequence[Entry], those: Sequence[Entry], metric: str, how: str
) -> tuple[Estimate, int] | None:
    """Return `these` less `those` over the replicates that both have, and the problems in it."""
    first, second = (_by_replicate(results, each, metric) for each in (these, those))
    parts = []
    for problem, own in first.items():
        other = second.get(problem, {})
        if gaps := [own[replicate] - other[replicate] for replicate in own if replicate in other]:
            se = np.std(gaps, ddof=1) / math.sqrt(len(gaps)) if len(gaps) > 1 else math.nan
            parts.append(Entry({}, {metric: Estimate(float(np.mean(gaps)), float(se), len(gaps))}))
    estimate = combined(parts, metric, how)
    return None if estimate is None else (estimate, len(parts))


def level_with_best(
    results: Results, rivals: Mapping[Place, Sequence[Entry]], metric: str, how: str
) -> dict[Place, bool]:
    """Say of each rival whether a paired t-test cannot tell it from the one with the best mean.

    A rival is left out if it has no standard error, and all are if the metric has no best. Scores
    that were kept without their replicates are compared unpaired.
    """
    from scipy.special import stdtrit

    sign = _sign(results, metric)
    estimates = {place: combined(entries, metric, how) for place, entries in rivals.items()}
    means = {place: each for place, each in estimates.items() if each and each.replicates}
    if not sign or len(means) < 2:
        return {}
    best = max(means, key=lambda place: sign * means[place].mean)
    level = {}
    for place, own in means.items():
        if place == best:
            continue
        found = difference(results, rivals[place], rivals[best], metric, how)
        if found is None or any(
            results.lacks(e, "metrics") for e in (*rivals[place], *rivals[best])
        ):
            count = min(own.replicates, means[best].replicates)
            unpaired = Estimate(
                own.mean - means[best].mean, math.hypot(own.se, means[best].se), count
            )
            found = unpaired, len(problems_of(rivals[place]))
        gap, problems = found
        if not math.isnan(gap.se):
            freedom = gap.replicates - problems or problems - 1
            level[place] = bool(-sign * gap.mean <= stdtrit(freedom, 1 - LEVEL / 2) * gap.se)
    return level and level | {best: True}


def _sign(results: Results, metric: str) -> int:
    better = results.stored.settings.get("better", {}).get(metric)
    higher = better == "higher" or metric in HIGHER_IS_BETTER
    return 1 if higher else -1 if better == "lower" or metric in LOWER_IS_BETTER else 0


def _by_replicate(
    results: Results, entries: Sequence[Entry], metric: str
) -> dict[str, dict[int, float]]:
    """Return the defined values by problem and replicate; entries on one problem are averaged."""
    found: dict[str, dict[int, list[float]]] = {}
    for entry in entries:
        part = results.stored.part("metrics", entry.key)
        if part is not None and metric in part.column_names:
            own = found.setdefault(entry.settings["problem"], {})
            for row in part.select(["replicate", metric]).to_pylist():
                if row[metric] is not None:
                    own.setdefault(row["replicate"], []).append(row[metric])
    return {
        problem: {replicate: sum(each) / len(each) for replicate, each in own.items()}
        for problem, own in found.items()
    }
