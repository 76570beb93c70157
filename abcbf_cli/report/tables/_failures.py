"""How often each method failed. Its means leave those runs out, which may flatter it."""

from collections import Counter
from collections.abc import Sequence

from abcbf_cli.report.results import Entry, Results
from abcbf_cli.report.spec import Exhibit, TableSpec
from abcbf_cli.report.tables.table import Table, listing


def counts(results: Results, entries: Sequence[Entry], spec: Exhibit) -> dict[str, tuple[int, int]]:
    """Return the runs that failed and that were tried, by method, on what an exhibit shows.

    Where every run failed there is no entry, so the stored settings decide whether it is shown.
    """
    runs = {key: results.stored.cells[key].runs for key in (each.key[:2] for each in entries)}
    failed = Counter(
        (note["problem"], note["method"])
        for note in results.rows("notes")
        if note["status"] == "failed"
    )
    if without_scores := failed.keys() - results.stored.cells.keys():
        for entry in results.unscored(spec):
            if (key := (entry.settings["problem"], entry.settings["method"])) in without_scores:
                runs[key] = 0
    totals: dict[str, tuple[int, int]] = {}
    for (problem, method), scored in runs.items():
        lost, (before, tried) = failed[problem, method], totals.get(method, (0, 0))
        totals[method] = before + lost, tried + scored + lost
    return totals


def sentence(results: Results, entries: Sequence[Entry], spec: Exhibit) -> str:
    """Return a sentence for a caption; an empty one if nothing failed."""
    parts = [
        f"{method} in {failed:,} of {tried:,} runs ({failed / tried:.0%})"
        for method, (failed, tried) in counts(results, entries, spec).items()
        if failed
    ]
    return f"Failed, and left out: {listing(parts, 8)}." if parts else ""


def table(results: Results, entries: Sequence[Entry], spec: TableSpec) -> Table:
    """A row per method."""
    rows, records = [], []
    for method, (failed, tried) in counts(results, entries, spec).items():
        rows.append([method, f"{tried:,}", f"{failed:,}", f"{failed / tried:.1%}"])
        record: dict[str, object] = {"method": method, "runs": tried, "failed": failed}
        records.append(record | {"failure_rate": failed / tried})
    note = "Means leave out the runs that failed. Skipped and missing runs are not counted."
    return Table(["Method", "Runs", "Failed", "Failure rate"], rows, 1, note, records)
