"""Paired differences from one method, and the replicates that a wanted precision needs."""

import math
from collections.abc import Sequence
from typing import Any

from abcbf_cli.errors import InputError
from abcbf_cli.evaluation.names import title
from abcbf_cli.report.paired import difference, problems_of
from abcbf_cli.report.results import Entry, Results, shown_metrics
from abcbf_cli.report.spec import TableSpec
from abcbf_cli.report.tables.means import heading, value_of, worded
from abcbf_cli.report.tables.table import Table, formatted, shared_format
from abcbf_cli.settings import suggest


def paired(results: Results, entries: Sequence[Entry], spec: TableSpec) -> Table:
    """A row per problem, method and metric."""
    if not entries:
        return Table([], [], 0, "", [])
    against = _reference(entries, spec.against)
    down = [key for key in spec.rows or ("problem",) if key not in ("label", "metric")]
    groups: dict[tuple[str, ...], list[Entry]] = {}
    references: dict[str, list[Entry]] = {}
    for entry in entries:
        if entry.settings["label"] == against:
            references.setdefault(entry.settings["problem"], []).append(entry)
        else:
            groups.setdefault(tuple(value_of(entry, key) for key in (*down, "label")), []).append(
                entry
            )
    records: list[dict[str, Any]] = []
    metrics = shown_metrics(entries, spec.metrics or ("f1",))
    for metric in metrics:
        for names, members in groups.items():
            others = [each for name in problems_of(members) for each in references.get(name, ())]
            found = difference(results, members, others, metric, spec.combine)
            if found and not math.isnan(found[0].se):
                gap, problems = found
                needed = gap.replicates / problems * (gap.se / spec.precision) ** 2
                records.append(
                    dict(zip((*down, "label"), names, strict=True))
                    | {"against": against, "metric": metric, "difference": gap.mean, "se": gap.se}
                    | {"replicates": gap.replicates, "replicates_needed": max(2, math.ceil(needed))}
                )
    rows = []
    for metric in metrics:
        own = [record for record in records if record["metric"] == metric]
        sizes = [max((abs(each["difference"]) for each in own), default=0)]
        style = shared_format(sizes, [each["se"] for each in own])
        rows += [
            [
                *(worded(key, each[key]) for key in (*down, "label")),
                title(metric),
                formatted(each["difference"], each["se"], style),
                f"{each['replicates']:,}",
                f"{each['replicates_needed']:,}",
            ]
            for each in own
        ]
    header = [*map(heading, (*down, "label", "metric")), "Difference", "Pairs", "Replicates needed"]
    note = (
        f"Each method less {against} on the same data; Monte Carlo standard errors in parentheses. "
        f"The replicates needed, of each problem, would bring the error to {spec.precision:g}."
    )
    return Table(header, rows, len(down) + 2, note, records)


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
