"""The share of true variables among those of about the same inclusion."""

from collections.abc import Sequence

import numpy as np

from abcbf_cli.report.results import Entry, Results
from abcbf_cli.report.spec import TableSpec
from abcbf_cli.report.tables.means import heading, value_of, worded
from abcbf_cli.report.tables.table import Table

NOTE = (
    "Variables of all replicates, by their inclusion. Where inclusion is a probability, the true "
    "share is close to its mean."
)


def calibration(results: Results, entries: Sequence[Entry], spec: TableSpec) -> Table:
    """A row per method and bin. Problems that `rows` does not tell apart are pooled."""
    down = ("label",) if spec.rows is None else spec.rows
    groups: dict[tuple[str, ...], dict[tuple[float, float], np.ndarray]] = {}
    for entry in entries:
        part = results.stored.part("calibration", entry.key)
        bins = groups.setdefault(tuple(value_of(entry, key) for key in down), {})
        for row in part.to_pylist() if part else ():
            sums = bins.setdefault((row["lower"], row["upper"]), np.zeros(3))
            sums += row["variables"] * np.array([1, row["inclusion"], row["true_share"]])
    rows, records = [], []
    for names, bins in groups.items():
        for lower, upper in sorted(bins):
            count, inclusion, true = bins[lower, upper].tolist()
            means = {"inclusion": inclusion / count, "true_share": true / count}
            numbers = [f"{count:.0f}", *(f"{each:.3f}" for each in means.values())]
            rows.append([*map(worded, down, names), f"{lower:g} to {upper:g}", *numbers])
            record: dict[str, object] = {"lower": lower, "upper": upper, "variables": round(count)}
            records.append(dict(zip(down, names, strict=True)) | record | means)
    header = [*map(heading, down), "Inclusion", "Variables"]
    return Table([*header, "Mean inclusion", "True share"], rows, len(down) + 1, NOTE, records)
