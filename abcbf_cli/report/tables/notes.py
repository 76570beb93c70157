"""What a study left out, and why."""

from collections import Counter
from typing import Any

from abcbf_cli.report.results import Results
from abcbf_cli.report.tables.table import Table, listing

CONSEQUENCES = {
    "failed": "failed, and are tried again by the next run",
    "missing": "have not been run yet",
    "skipped": "were skipped",
}


def notes(results: Results) -> Table:
    """A row per method and message; a failure has a row of its own, with its seed."""
    records = results.rows("notes")
    groups: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for index, note in enumerate(records):
        own = index if note["status"] == "failed" else None
        groups.setdefault((note["status"], note["method"], note["message"], own), []).append(note)
    rows = []
    for (status, method, message, _), group in sorted(groups.items(), key=lambda item: item[0][0]):
        where = listing(list(dict.fromkeys(f"({note['problem']})" for note in group)), 2)
        if status == "failed":
            where += f", replicate {group[0]['replicate']}, seed {group[0]['seed']}"
        rows.append([status, method, where, message, str(len(group))])
    return Table(["Status", "Method", "Problems", "Reason", "Runs"], rows, 4, "", records)


def shortfalls(table: Table) -> list[str]:
    """Return a sentence for each way in which runs are absent from the means."""
    counts = Counter(record["status"] for record in table.records)
    sentences = []
    for status, consequence in CONSEQUENCES.items():
        if counts[status]:
            methods = dict.fromkeys(row[1] for row in table.rows if row[0] == status)
            sentences.append(
                f"Runs that {consequence}: {counts[status]}, of {listing([*methods], 8)}."
            )
    return sentences
