"""Means of metrics, with any settings down the rows and across the columns."""

from collections.abc import Mapping, Sequence

from abcbf_cli.evaluation.names import _OF_ESTIMATES, title
from abcbf_cli.report.paired import level_with_best, problems_of
from abcbf_cli.report.published import decimals, published
from abcbf_cli.report.results import (
    USUAL_METRICS,
    Entry,
    Results,
    _by_problem,
    _wanted,
    combined,
    replicate_marks,
    shown_metrics,
)
from abcbf_cli.report.spec import TableSpec
from abcbf_cli.report.tables import _failures
from abcbf_cli.report.tables.table import Table, formatted, shared_format, with_published
from abcbf_cli.report.words import axis_title, spoken, value_text

HEADINGS = {"problem": "Problem", "label": "Method", "method": "Method", "metric": "Metric"}
HEADINGS["estimand"] = "Estimand"

Cell = tuple[tuple[str, ...], str, str]
"""Its row, its column and its metric."""


def metrics(results: Results, entries: Sequence[Entry], spec: TableSpec) -> Table:
    """A row per problem and method, and a column per metric."""
    others = ("true_groups", "false_groups", "mse", "coverage", "abc2_mse", "abc2_coverage")
    own = results.stored.settings.get("better", {})
    usual = (*USUAL_METRICS, "selected", *own, *others, "seconds")
    wanted = _wanted(entries, spec, usual, tuple(_OF_ESTIMATES))
    return _table(results, entries, spec, wanted, (*_by_problem(entries), "label"), ("metric",))


def _estimates(results: Results, entries: Sequence[Entry], spec: TableSpec) -> Table:
    """A row per problem, estimand and method, and a column per performance measure."""
    return metrics(results, [entry for entry in entries if entry.estimand], spec)


def comparison(results: Results, entries: Sequence[Entry], spec: TableSpec) -> Table:
    """A row per problem, and a column per method."""
    wanted = _wanted(entries, spec, ("f1",), ("rmse",))
    return _table(results, entries, spec, wanted, _by_problem(entries), ("label",))


def _table(
    results: Results,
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
    cells: dict[Cell, list[Entry]] = {}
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
    level = _level(results, cells, spec.combine)
    styles = {
        metric: shared_format(
            [each.mean for cell, each in estimates.items() if cell[2] == metric],
            [each.se for cell, each in estimates.items() if cell[2] == metric],
        )
        for metric in wanted
    }
    texts: dict[tuple[str, ...], dict[str, str]] = {}
    records: list[dict[str, object]] = []
    for (row, column, metric), estimate in estimates.items():
        members = cells[row, column, metric]
        printed = published(spec, members, metric)
        count = mark(estimate.replicates) if estimate.replicates else ""
        is_level = level.get((row, column, metric))
        text = formatted(estimate.mean, estimate.se, styles[metric]) + "*" * bool(is_level)
        text = f"{text} {count}".rstrip()
        text = with_published(text, printed, decimals(spec.published, metric))
        texts.setdefault(row, {})[column] = text
        records.append(
            {key: value_of(members[0], key) for key in down + across}
            | {"metric": metric, **vars(estimate)}
            | ({"published": printed} if spec.published else {})
            | ({"level_with_best": is_level} if level else {})
        )
    columns = list(dict.fromkeys(column for _, column, _ in estimates))
    if spec.combine == "sum":
        words = f"{words} Each problem's mean is added up, and so are its replicates."
    elif any(len(problems_of(members)) > 1 for members in cells.values()):
        words = f"{words} A mean over several problems counts the replicates of them all."
    if level:
        words += (
            " * As good as the best method on the same problem: a paired t-test at 5%, on the "
            "replicates that both have, does not tell them apart."
        )
        if any(results.lacks(entry, "metrics") for cell in level for entry in cells[cell]):
            words += " The test is unpaired where only a method's means are stored."
    words = f"{words} {_failures.sentence(results, entries, spec)}".rstrip()
    subject = "" if "metric" in down + across else title(wanted[0])
    return Table(
        [*map(heading, down), *(spoken(column, {}) for column in columns)],
        [
            [*map(worded, down, row), *(texts[row].get(column, "") for column in columns)]
            for row in _nested([*texts])
        ],
        labels=len(down),
        note=f"{subject}. {words}" if subject else words,
        records=records,
        subject=subject,
    )


def _level(results: Results, cells: Mapping[Cell, list[Entry]], how: str) -> dict[Cell, bool]:
    """Find the cells as good as the best, among those of one metric on the same problems."""
    contests: dict[tuple[str, frozenset[str]], dict[Cell, list[Entry]]] = {}
    for cell, members in cells.items():
        contests.setdefault((cell[2], problems_of(members)), {})[cell] = members
    level: dict[Cell, bool] = {}
    for (metric, _), rivals in contests.items():
        level |= level_with_best(results, rivals, metric, how)
    return level


def heading(key: str) -> str:
    return HEADINGS.get(key) or (key if len(key) == 1 else axis_title(key, {}))


def worded(key: str, value: str) -> str:
    """Return a setting's value as a reader would write it."""
    return value if key in ("metric", "estimand") else spoken(value_text(key, value), {})


def value_of(entry: Entry, key: str) -> str:
    return entry.name(key) if key in HEADINGS else entry.settings.get(key, "")


def _nested(rows: Sequence[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Sort by each column in turn, a column's values being in order of appearance."""
    ranks = [
        {value: rank for rank, value in enumerate(dict.fromkeys(column))}
        for column in zip(*rows, strict=True)
    ]
    return sorted(rows, key=lambda row: [rank[each] for rank, each in zip(ranks, row, strict=True)])
