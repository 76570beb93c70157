"""Paired differences from one method, and the replicates that a wanted precision needs."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

from abcbf_cli.errors import AbcbfWarning, InputError
from abcbf_cli.evaluation.names import title
from abcbf_cli.report.paired import _margin, difference
from abcbf_cli.report.results import Entry, Results, _by_problem, _wanted
from abcbf_cli.report.spec import TableSpec
from abcbf_cli.report.tables.means import heading, value_of, worded
from abcbf_cli.report.tables.table import Table, formatted, listing, shared_format
from abcbf_cli.settings import suggest


def paired(results: Results, entries: Sequence[Entry], spec: TableSpec) -> Table:
    """A row per problem, method and metric. The note names whatever cannot be paired."""
    if not entries:
        return Table([], [], 0, "", [])
    against = _reference(entries, spec.against)
    down = [key for key in spec.rows or _by_problem(entries) if key not in ("label", "metric")]
    groups: dict[tuple[str, ...], list[Entry]] = {}
    references: dict[str, list[Entry]] = {}
    for entry in entries:
        if entry.settings["label"] == against:
            references.setdefault(entry.target, []).append(entry)
        else:
            names = tuple(value_of(entry, key) for key in (*down, "label"))
            groups.setdefault(names, []).append(entry)
    records: list[dict[str, Any]] = []
    unmade: dict[tuple[str, str], dict[str, None]] = {}
    metrics = _wanted(entries, spec, ("f1",), ("rmse",))
    for metric in metrics:
        for names, members in groups.items():
            targets = dict.fromkeys(each.target for each in members)
            others = [each for name in targets for each in references.get(name, ())]
            found = difference(results, members, others, metric, spec.combine)
            if found and not math.isnan(found[0].se):
                (gap, problems), margin = found, _margin(*found)
                needed = gap.replicates / problems * (gap.se / spec.precision) ** 2
                records.append(
                    dict(zip((*down, "label"), names, strict=True))
                    | {"against": against, "metric": metric, "difference": gap.mean, "se": gap.se}
                    | {"replicates": gap.replicates, "replicates_needed": max(2, math.ceil(needed))}
                    | {"lower": gap.mean - margin, "upper": gap.mean + margin}
                )
            elif reason := _why_not(results, members, entries, others, metric):
                unmade.setdefault((metric, reason), {})[names[-1]] = None
    left_out = [
        f"{title(metric)} is left out for {listing([*labels], 6)}: {reason.format(against)}."
        for (metric, reason), labels in unmade.items()
    ]
    for sentence in left_out if spec.metrics or spec.against else ():
        warnings.warn(f"report: in {spec.stem}, {sentence}", AbcbfWarning, stacklevel=2)
    header = [*map(heading, (*down, "label", "metric")), "Difference", "95% interval"]
    note = (
        f"Each method less {against} on the same data, with its Monte Carlo standard error in "
        "parentheses and a paired t interval. The replicates needed, of each problem, would bring "
        f"the error to {spec.precision:g}."
    )
    rows = [row for metric in metrics for row in _rows(records, metric, (*down, "label"))]
    header += ["Pairs", "Replicates needed"]
    return Table(header, rows, len(down) + 2, " ".join([note, *left_out]), records)


def _rows(records: Sequence[dict[str, Any]], metric: str, keys: Sequence[str]) -> list[list[str]]:
    own = [record for record in records if record["metric"] == metric]
    sizes = [max((abs(each["difference"]) for each in own), default=0)]
    style = shared_format(sizes, [each["se"] for each in own])
    return [
        [
            *(worded(key, each[key]) for key in keys),
            title(metric),
            formatted(each["difference"], each["se"], style),
            f"{each['lower']:z{style}} to {each['upper']:z{style}}",
            f"{each['replicates']:,}",
            f"{each['replicates_needed']:,}",
        ]
        for each in own
    ]


def _why_not(
    results: Results,
    members: Sequence[Entry],
    entries: Sequence[Entry],
    others: Sequence[Entry],
    metric: str,
) -> str:
    """Say why there is no difference, with {} for the reference; nothing if none is expected."""
    of_estimates = {bool(each.estimand) for each in entries if metric in each.metrics}
    if of_estimates and bool(members[0].estimand) not in of_estimates:
        return ""
    if not any(metric in each.metrics for each in members):
        return "it has no such score"
    if not any(metric in each.metrics for each in others):
        return "{} has no such score on the same problem"
    if any(results.lacks(each, "metrics") for each in (*members, *others)):
        return "only means are stored, for it or for {}; `abcbf run` computes the replicates"
    return "fewer than two replicates define it for both it and {}"


def _reference(entries: Sequence[Entry], wanted: str | None) -> str:
    """Return the label of the method to compare with: by default, the first."""
    for key in ("label", "method", "kind"):
        labels = [
            each.settings["label"] for each in entries if wanted in (None, each.settings[key])
        ]
        if labels and (wanted is None or len(set(labels)) == 1):
            return labels[0]
    known = dict.fromkeys(entry.settings["label"] for entry in entries)
    raise InputError(f"against: no one method is labelled '{wanted}'; {suggest(wanted, known)}")
