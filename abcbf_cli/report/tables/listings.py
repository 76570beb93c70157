"""Tables that list stored rows: the data, selections, frequent sets and diagnostics."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any

from abcbf_cli.report.published import decimals, lookup
from abcbf_cli.report.results import Entry, Results, as_settings, number, row_key
from abcbf_cli.report.spec import TableSpec
from abcbf_cli.report.tables.table import Table, listing, rounded, with_error, with_published

FACTS = {
    "rows": "Rows",
    "variables": "Variables",
    "true_variables": "True variables",
    "mean_response": "Mean response",
}


def data(results: Results, entries: Sequence[Entry], spec: TableSpec) -> Table:
    problems = {entry.settings["problem"] for entry in entries}
    rows, records = [], []
    for row in results.rows("problems"):
        if row["problem"] in problems:
            printed = {fact: lookup(spec.published, as_settings(row), fact) for fact in FACTS}
            cells = [
                with_published(rounded(number(row[fact])), each, decimals(spec.published, fact))
                for fact, each in printed.items()
            ]
            rows.append([row["problem"], *cells])
            known = {f"published_{key}": each for key, each in printed.items() if each is not None}
            records.append(row | known)
    return Table(["Problem", *FACTS.values()], rows, 1, "In the first replicate.", records)


def selected(results: Results, entries: Sequence[Entry], spec: TableSpec) -> Table:
    rows, records = [], []
    for entry in entries:
        if "selected" in entry.metrics:
            variables = results.variables(entry)
            names = list(compress(variables.names, variables.selected))
            rows.append([*_names(entry), listing(names)])
            records.append(_record(entry, variables=", ".join(names)))
    return Table(["Problem", "Method", "Selected"], rows, 3, "In the first replicate.", records)


def sets(results: Results, entries: Sequence[Entry], spec: TableSpec) -> Table:
    rows, records = [], []
    for entry, row in _joined(results, entries, "sets"):
        rows.append([*_names(entry), listing(row["variables"]), rounded(row["share"])])
        records.append(_record(entry, variables=", ".join(row["variables"]), share=row["share"]))
    note = "The sets of variables that the accepted forests of the first replicate use most often."
    return Table(["Problem", "Method", "Set", "Share"], rows, 3, note, records)


def diagnostics(results: Results, entries: Sequence[Entry], spec: TableSpec) -> Table:
    rows, records = [], []
    for entry, row in _joined(results, entries, "diagnostics"):
        estimate = with_error(number(row["mean"]), number(row["se"]))
        rows.append([*_names(entry), row["diagnostic"], estimate, str(row["replicates"])])
        records.append(row)
    note = "Means, with Monte Carlo standard errors in parentheses."
    return Table(["Problem", "Method", "Diagnostic", "Mean", "Replicates"], rows, 3, note, records)


def _joined(
    results: Results, entries: Sequence[Entry], table: str
) -> Iterator[tuple[Entry, dict[str, Any]]]:
    by_key = {entry.key: entry for entry in entries}
    return ((by_key[row_key(row)], row) for row in results.rows(table) if row_key(row) in by_key)


def _names(entry: Entry) -> list[str]:
    return [entry.name("problem"), entry.name("label")]


def _record(entry: Entry, **values: object) -> dict[str, object]:
    return {"problem": entry.name("problem"), "label": entry.name("label"), **values}
