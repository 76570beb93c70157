"""How often each method failed. Its means leave those runs out, which may flatter it."""

from collections import Counter
from collections.abc import Sequence

from abcbf_cli.report.results import Entry, Results
from abcbf_cli.report.spec import Exhibit, TableSpec
from abcbf_cli.report.tables.table import Table, listing


def counts(
    results: Results, entries: Sequence[Entry], spec: Exhibit, status: str = "failed"
) -> dict[str, tuple[int, int]]:
    """Return, by method, the runs with a status, and their sum with the runs that have scores.

    They are those that an exhibit would show. A cell without any score has no entry, so its stored
    settings decide.
    """
    runs = {key: results.stored.cells[key].runs for key in (each.key[:2] for each in entries)}
    notes = (note for note in results.rows("notes") if note["status"] == status)
    absent = Counter((note["problem"], note["method"]) for note in notes)
    if without_scores := absent.keys() - results.stored.cells.keys():
        for entry in results.unscored(spec):
            if (key := (entry.settings["problem"], entry.settings["method"])) in without_scores:
                runs[key] = 0
    totals: dict[str, tuple[int, int]] = {}
    for (problem, method), scored in runs.items():
        lost, (before, tried) = absent[problem, method], totals.get(method, (0, 0))
        totals[method] = before + lost, tried + scored + lost
    return totals


def sentence(results: Results, entries: Sequence[Entry], spec: Exhibit) -> str:
    """Say which runs failed and how many are not computed, for a caption; else nothing."""
    parts = [
        f"{method} in {failed:,} of {tried:,} runs ({failed / tried:.0%})"
        for method, (failed, tried) in counts(results, entries, spec).items()
        if failed
    ]
    sentences = [f"Failed, and left out: {listing(parts, 8)}."] if parts else []
    waiting = counts(results, entries, spec, "missing").values()
    if missing := sum(count for count, _ in waiting):
        sentences.append(f"Not computed: {missing:,} of {sum(n for _, n in waiting):,} runs.")
    return " ".join(sentences)


def table(results: Results, entries: Sequence[Entry], spec: TableSpec) -> Table:
    """A row per method."""
    rows, records = [], []
    for method, (failed, tried) in counts(results, entries, spec).items():
        rows.append([method, f"{tried:,}", f"{failed:,}", f"{failed / tried:.1%}"])
        record: dict[str, object] = {"method": method, "runs": tried, "failed": failed}
        records.append(record | {"failure_rate": failed / tried})
    note = "Means leave out the runs that failed. Skipped and missing runs are not counted."
    return Table(["Method", "Runs", "Failed", "Failure rate"], rows, 1, note, records)
