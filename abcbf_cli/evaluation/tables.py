"""Turns a stream of outcomes into the evaluated tables of a results folder."""

import contextlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from abcbf_cli.errors import InputError
from abcbf_cli.evaluation.labels import as_text, flatten, problem_labels, rule_label
from abcbf_cli.evaluation.names import METRICS
from abcbf_cli.evaluation.outcome import Note, Outcome
from abcbf_cli.evaluation.tally import Tally, data_facts, thinned_path
from abcbf_cli.seeds import digest
from abcbf_cli.storage import read_table, write_table

TEXT, WHOLE, REAL, FLAG = pa.string(), pa.int64(), pa.float64(), pa.bool_()
KEY = {"problem": TEXT, "method": TEXT, "rule": TEXT}
COLUMNS: dict[str, dict[str, Any]] = {
    "problems": {"problem": TEXT}
    | {"rows": WHOLE, "variables": WHOLE, "true_variables": WHOLE, "mean_response": REAL},
    "metrics": KEY | {"replicate": WHOLE} | dict.fromkeys(METRICS, REAL),
    "variables": KEY
    | {"variable": TEXT, "truth": FLAG, "importance": REAL, "se": REAL, "selected": FLAG}
    | {"mean": REAL, "mean_se": REAL, "share_selected": REAL},
    "paths": {"problem": TEXT, "method": TEXT, "tolerances": pa.list_(REAL)}
    | {"variables": pa.list_(TEXT), "inclusion": pa.list_(pa.list_(pa.float32()))},
    "sets": KEY | {"variables": pa.list_(TEXT), "share": REAL},
    "diagnostics": KEY | {"diagnostic": TEXT, "mean": REAL, "se": REAL, "replicates": WHOLE},
    "notes": {"problem": TEXT, "method": TEXT, "replicate": WHOLE}
    | {"status": TEXT, "message": TEXT, "seed": WHOLE},
    "summary": KEY
    | {"label": TEXT, "kind": TEXT, "metric": TEXT, "mean": REAL, "se": REAL, "replicates": WHOLE},
}
"""Each table's own columns. `problems`, `metrics` and `summary` add one for each setting."""

MAX_PATHS = 200
"""Inclusion paths are stored for this many pairs of a problem and a method."""

Row = dict[str, Any]
_RESERVED = {*COLUMNS["problems"], *COLUMNS["metrics"], *COLUMNS["summary"]}


def evaluate(
    results: Iterable[Outcome | Note], folder: Path, settings: Mapping[str, Any]
) -> list[Path]:
    """Score each outcome as it comes, write the tables, and return their paths.

    Only a row of metrics is kept of each replicate. `settings` are stored with every table.
    """
    study = _Study()
    for result in results:
        study.add(result)
    paths = []
    for name, table in study.tables():
        paths.append(folder / f"{name}.parquet")
        write_table(paths[-1], table, name, settings)
    return paths


def stored_settings(folder: Path) -> dict[str, Any] | None:
    """Return the settings of the tables in a folder, if all are whole and of one evaluation."""
    with contextlib.suppress(OSError, InputError):
        first, *others = (read_table(folder / f"{name}.parquet", name)[1] for name in COLUMNS)
        if all(other == first for other in others):
            return first
    return None


class _Study:
    def __init__(self) -> None:
        self.problems: dict[str, Row] = {}
        self.facts: dict[str, Mapping[str, Any]] = {}
        self.tallies: dict[tuple[str, str, str], Tally] = {}
        self.paths: dict[tuple[str, str], Mapping[str, Any]] = {}
        self.notes: list[Row] = []

    def add(self, result: Outcome | Note) -> None:
        case = result.case
        problem = digest(case.problem)
        self.problems.setdefault(problem, flatten(case.problem))
        if isinstance(result, Note):
            where = {"problem": problem, "method": case.method, "replicate": case.replicate}
            what = {"status": result.status, "message": result.message, "seed": result.seed}
            self.notes.append(where | what)
            return
        self.facts.setdefault(problem, data_facts(result.data))
        wanted = (problem, case.method) not in self.paths and len(self.paths) < MAX_PATHS
        if wanted and result.reference is not None:
            self.paths[problem, case.method] = thinned_path(result.reference, result.data)
        for verdict in result.verdicts:
            key = problem, case.method, verdict.rule
            if key not in self.tallies:
                self.tallies[key] = Tally(result, verdict)
            self.tallies[key].add(result, verdict)

    def tables(self) -> Iterator[tuple[str, Any]]:
        labels = dict(zip(self.problems, problem_labels([*self.problems.values()]), strict=True))
        problems = {
            problem: {"problem": labels[problem]} | _renamed(settings, _RESERVED, "data.")
            for problem, settings in self.problems.items()
        }
        taken = _RESERVED.union(*problems.values())
        rules: dict[str, dict[str, Mapping[str, Any]]] = defaultdict(dict)
        for (_, method, rule), tally in self.tallies.items():
            rules[method][rule] = tally.first.settings
        entries = [
            (
                problems[problem]
                | {"method": method, "rule": rule, "kind": tally.kind}
                | {"label": rule_label(method, rule, rules[method])}
                | _renamed(tally.settings, taken, "method."),
                tally,
            )
            for (problem, method, rule), tally in self.tallies.items()
        ]
        rows: dict[str, list[Row]] = {
            "problems": [row | dict(self.facts.get(key, {})) for key, row in problems.items()],
            "paths": [
                {"problem": labels[problem], "method": method, **path}
                for (problem, method), path in self.paths.items()
            ],
            "notes": [note | {"problem": labels[note["problem"]]} for note in self.notes],
            "sets": [row for entry in entries for row in _sets(*entry)],
            "diagnostics": [row for entry in entries for row in _diagnostics(*entry)],
            "summary": [row for entry in entries for row in _summary(*entry)],
        }
        yield "metrics", _metrics(entries)
        yield "variables", _variables(entries)
        for name, content in rows.items():
            yield name, _table(content, COLUMNS[name])


def _renamed(settings: Row, taken: set[str], prefix: str) -> Row:
    return {prefix + key if key in taken else key: value for key, value in settings.items()}


def _key(entry: Row) -> Row:
    return {name: entry[name] for name in KEY}


def _summary(entry: Row, tally: Tally) -> Iterator[Row]:
    moments = tally.metrics
    for metric, mean, se, count in zip(
        METRICS, moments.mean, moments.se, moments.count, strict=True
    ):
        if metric in tally.applicable:
            yield entry | {"metric": metric, "mean": mean, "se": se, "replicates": count}


def _sets(entry: Row, tally: Tally) -> Iterator[Row]:
    for variables, share in tally.first.sets:
        yield _key(entry) | {"variables": [tally.names[each] for each in variables], "share": share}


def _diagnostics(entry: Row, tally: Tally) -> Iterator[Row]:
    for name, moments in tally.diagnostics.items():
        estimate = {"mean": moments.mean[0], "se": moments.se[0], "replicates": moments.count[0]}
        yield _key(entry) | {"diagnostic": name} | estimate


def _metrics(entries: Sequence[tuple[Row, Tally]]) -> Any:
    parts = [
        {"replicate": np.array(tally.replicates)} | dict(zip(METRICS, tally.scores.T, strict=True))
        for _, tally in entries
    ]
    return _repeated([entry for entry, _ in entries], parts, COLUMNS["metrics"])


def _variables(entries: Sequence[tuple[Row, Tally]]) -> Any:
    parts = []
    for _, tally in entries:
        first, moments = tally.first, tally.importance
        share = None if first.selected is None else tally.times_selected / moments.count.max()
        parts.append(
            {"variable": tally.names, "truth": tally.truth, "importance": first.importance}
            | {"se": first.se, "selected": first.selected, "share_selected": share}
            | {"mean": moments.mean, "mean_se": moments.se}
        )
    return _repeated([_key(entry) for entry, _ in entries], parts, COLUMNS["variables"])


def _repeated(entries: Sequence[Row], parts: Sequence[Row], columns: Row) -> Any:
    """Stack the columns of `parts`, and repeat each entry beside its part."""
    lengths = [len(next(iter(part.values()))) for part in parts]
    table = _table(entries, KEY).take(np.repeat(np.arange(len(parts)), lengths))
    for name, kind in columns.items():
        if name not in KEY:
            chunks = [
                pa.nulls(length, kind) if part[name] is None else _array(part[name], kind)
                for part, length in zip(parts, lengths, strict=True)
            ]
            table = table.append_column(name, pa.chunked_array(chunks, kind))
    return table


def _table(rows: Sequence[Row], columns: Row) -> Any:
    """Return the given columns, and one for each other key of the rows."""
    names = dict.fromkeys([*columns, *(name for row in rows for name in row)])
    return pa.table(
        {name: _array([row.get(name) for row in rows], columns.get(name)) for name in names}
    )


def _array(values: Any, kind: Any) -> Any:
    """NaN becomes null; a setting whose values have no common type becomes text."""
    if kind is None:
        types = set(map(type, values)) - {type(None)}
        if len(types) == 1 or types == {int, float}:
            with contextlib.suppress(pa.ArrowException, OverflowError):
                return pa.array(values)
        return pa.array([None if value is None else as_text(value) for value in values], TEXT)
    return pa.array(values, kind, from_pandas=True)
