"""Means of metrics, with any settings down the rows and across the columns."""

from collections.abc import Sequence

from abcbf_cli.report.published import decimals, published
from abcbf_cli.report.results import (
    USUAL_METRICS,
    Entry,
    Results,
    combined,
    replicate_marks,
    shown_metrics,
)
from abcbf_cli.report.spec import TableSpec
from abcbf_cli.report.tables.table import Table, with_error, with_published

HEADINGS = {"problem": "Problem", "label": "Method", "method": "Method", "metric": "Metric"}


def metrics(results: Results, entries: Sequence[Entry], spec: TableSpec) -> Table:
    """A row per problem and method, and a column per metric."""
    others = ("true_groups", "false_groups", "mse", "coverage", "abc2_mse", "abc2_coverage")
    wanted = spec.metrics or (*USUAL_METRICS, "selected", *others, "seconds")
    return _table(entries, spec, wanted, ("problem", "label"), ("metric",))


def comparison(results: Results, entries: Sequence[Entry], spec: TableSpec) -> Table:
    """A row per problem, and a column per method."""
    return _table(entries, spec, spec.metrics or ("f1",), ("problem",), ("label",))


def _table(
    entries: Sequence[Entry],
    spec: TableSpec,
    wanted: Sequence[str],
    down: tuple[str, ...],
    across: tuple[str, ...],
) -> Table:
    down = down if spec.rows is None else spec.rows
    across = across if spec.columns is None else spec.columns
    if "metric" not in down + across and (len(wanted) > 1 or not across):
        across += ("metric",)
    cells: dict[tuple[tuple[str, ...], str, str], list[Entry]] = {}
    for metric in shown_metrics(entries, wanted):
        for entry in entries:
            if metric in entry.metrics:
                named = Entry(entry.settings | {"metric": metric})
                row = tuple(value_of(named, key) for key in down)
                cells.setdefault((row, named.name(*across), metric), []).append(entry)
    estimates = {
        cell: estimate
        for cell, members in cells.items()
        if (estimate := combined(members, cell[2], spec.combine))
    }
    counts = (estimate.replicates for estimate in estimates.values())
    mark, words = replicate_marks(counts, "Monte Carlo standard errors in parentheses")
    texts: dict[tuple[str, ...], dict[str, str]] = {}
    records: list[dict[str, object]] = []
    for (row, column, metric), estimate in estimates.items():
        members = cells[row, column, metric]
        printed = published(spec, members, metric)
        count = mark(estimate.replicates) if estimate.replicates else ""
        text = f"{with_error(estimate.mean, estimate.se)} {count}".rstrip()
        text = with_published(text, printed, decimals(spec.published, metric))
        texts.setdefault(row, {})[column] = text
        records.append(
            {key: value_of(members[0], key) for key in down + across}
            | {"metric": metric, **vars(estimate)}
            | ({"published": printed} if spec.published else {})
        )
    columns = list(dict.fromkeys(column for _, column, _ in estimates))
    if spec.combine == "sum":
        words = f"{words} Each problem's mean is added up, and so are its replicates."
    return Table(
        [*(HEADINGS.get(key, key) for key in down), *columns],
        [[*row, *(texts[row].get(column, "") for column in columns)] for row in _nested([*texts])],
        labels=len(down),
        note=words,
        records=records,
    )


def value_of(entry: Entry, key: str) -> str:
    return entry.name(key) if key in HEADINGS else entry.settings.get(key, "")


def _nested(rows: Sequence[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Sort by each column in turn, a column's values being in order of appearance."""
    ranks = [
        {value: rank for rank, value in enumerate(dict.fromkeys(column))}
        for column in zip(*rows, strict=True)
    ]
    return sorted(rows, key=lambda row: [rank[each] for rank, each in zip(ranks, row, strict=True)])
