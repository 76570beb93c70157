"""Turns a stream of outcomes into the evaluated tables of a results folder."""

import contextlib
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from abcbf_cli import files
from abcbf_cli.errors import InputError
from abcbf_cli.evaluation._performance import BY_REPLICATE, ESTIMAND, RULE_PREFIX, EstimateTally
from abcbf_cli.evaluation.labels import flatten, named_problems, rule_label
from abcbf_cli.evaluation.layout import (
    BY_RULE,
    COLUMNS,
    FLAG,
    KEY,
    REAL,
    RESERVED,
    TEXT,
    WHOLE,
    Row,
    from_rows,
    stacked,
)
from abcbf_cli.evaluation.outcome import Case, Note, Outcome
from abcbf_cli.evaluation.own import OwnMetric
from abcbf_cli.evaluation.stored import Kept, KeptRule
from abcbf_cli.evaluation.tally import Tally, data_facts, thinned_path
from abcbf_cli.seeds import digest
from abcbf_cli.storage import read_table, write_table

__all__ = ["COLUMNS", "FLAG", "KEY", "REAL", "TEXT", "WHOLE", "Row", "evaluate", "stored_settings"]

MAX_PATHS = 200
"""Inclusion paths are stored for this many pairs of a problem and a method."""

CellKey = tuple[str, str]


def evaluate(
    results: Iterable[Outcome | Note | Kept],
    folder: Path,
    settings: Mapping[str, Any],
    own_metrics: Sequence[OwnMetric] = (),
    origins: Mapping[CellKey, Row] | None = None,
) -> list[Path]:
    """Score each outcome as it comes, write the tables, and return their paths.

    Only its metrics and its selection are kept of each replicate. `settings` are stored with every
    table, and `origins`, by `cell_key`, in the table `cells`. No table replaces an older one until
    all are written.
    """
    study = _Study(own_metrics, origins or {})
    for result in results:
        study.add(result)
    paths = []
    with files.staging_folder(folder) as staging:
        for name, table in study.tables():
            paths.append(folder / f"{name}.parquet")
            write_table(staging / paths[-1].name, table, name, settings)
        for path in paths:
            files.replace(staging / path.name, path)
    return paths


def cell_key(case: Case) -> CellKey:
    return digest(case.problem), case.method


def stored_settings(folder: Path) -> dict[str, Any] | None:
    """Return the settings of the tables in a folder, if all are whole and of one evaluation."""
    with contextlib.suppress(OSError, InputError):
        first, *others = (read_table(folder / f"{name}.parquet", name)[1] for name in COLUMNS)
        if all(other == first for other in others):
            return first
    return None


def setting_columns(settings: Row, taken: set[str], prefix: str) -> Row:
    return {prefix + key if key in taken else key: value for key, value in settings.items()}


class _Study:
    def __init__(self, own_metrics: Sequence[OwnMetric], origins: Mapping[CellKey, Row]) -> None:
        self.own_metrics, self.origins = own_metrics, origins
        self.problems: dict[str, Case] = {}
        self.cells: dict[CellKey, Row] = {}
        self.facts: dict[str, Mapping[str, Any]] = {}
        self.rules: dict[tuple[str, str, str], Tally | EstimateTally | KeptRule] = {}
        self.paths: dict[CellKey, Mapping[str, Any]] = {}
        self.notes: list[Row] = []

    def add(self, result: Outcome | Note | Kept) -> None:
        case = result.case
        cell = problem, method = cell_key(case)
        self.problems.setdefault(problem, case)
        if cell not in self.cells:
            self.cells[cell] = {"kind": case.kind, "source": json.dumps(case.problem)}
            self.cells[cell] |= {"settings": json.dumps(case.settings)} | self.origins.get(cell, {})
        if isinstance(result, Note):
            where = {"problem": problem, "method": method, "replicate": case.replicate}
            what = {"status": result.status, "message": result.message, "seed": result.seed}
            self.notes.append(where | what)
        elif isinstance(result, Kept):
            self._keep(result, cell)
        else:
            self._score(result, cell)

    def _score(self, outcome: Outcome, cell: CellKey) -> None:
        self.facts.setdefault(cell[0], data_facts(outcome.data))
        if cell not in self.paths and len(self.paths) < MAX_PATHS and outcome.reference:
            self.paths[cell] = thinned_path(outcome.reference, outcome.data)
        for verdict in outcome.verdicts:
            if (key := (*cell, verdict.rule)) not in self.rules:
                self.rules[key] = Tally(outcome, verdict, self.own_metrics)
            tally = self.rules[key]
            assert isinstance(tally, Tally)
            tally.add(outcome, verdict)
        estimates = outcome.verdicts[0].estimates if outcome.verdicts else {}
        for name, true in (outcome.data.true_values or {}).items():
            if name in estimates:
                if (key := (*cell, RULE_PREFIX + name)) not in self.rules:
                    self.rules[key] = EstimateTally(outcome.case, name)
                scored = self.rules[key]
                assert isinstance(scored, EstimateTally)
                scored.add(outcome.case.replicate, estimates[name], true)

    def _keep(self, kept: Kept, cell: CellKey) -> None:
        old, stored = kept.cell, kept.cell.stored
        self.rules |= {(*cell, label): rule for label, rule in kept.rules}
        self.cells[cell]["lacks"] = [
            name for name in (*BY_RULE, "paths", "problems") if old.lacks(name)
        ]
        if (path := stored.part("paths", (old.problem, old.method))) is not None:
            self.paths[cell] = path.to_pylist()[0]
        if (facts := stored.part("problems", (old.problem,))) and facts["rows"][0].is_valid:
            self.facts.setdefault(cell[0], facts.select([*COLUMNS["problems"]][1:]).to_pylist()[0])

    def tables(self) -> Iterator[tuple[str, Any]]:
        flat = [flatten(case.problem) for case in self.problems.values()]
        names = named_problems(flat, [case.problem_label for case in self.problems.values()])
        labels = dict(zip(self.problems, names, strict=True))
        own = dict.fromkeys((metric.name for metric in self.own_metrics), REAL)
        has_estimates = any(rule.startswith(RULE_PREFIX) for _, _, rule in self.rules)
        own |= dict.fromkeys(BY_REPLICATE * has_estimates, REAL)
        taken = RESERVED.union(own, [ESTIMAND] * has_estimates)
        problems = {
            key: {"problem": labels[key]} | setting_columns(settings, taken, "data.")
            for key, settings in zip(self.problems, flat, strict=True)
        }
        entries = list(self._entries(problems, RESERVED.union(own, *problems.values())))
        keys = [{name: entry[name] for name in KEY} for entry in entries]

        def by_cell(rows: Mapping[CellKey, Mapping[str, Any]]) -> list[Row]:
            return [{**row, "problem": labels[p], "method": m} for (p, m), row in rows.items()]

        rows: dict[str, list[Row]] = {
            "problems": [row | dict(self.facts.get(key, {})) for key, row in problems.items()],
            "paths": by_cell(self.paths),
            "cells": by_cell(self.cells),
            "notes": [note | {"problem": labels[note["problem"]]} for note in self.notes],
        }
        for name, content in rows.items():
            yield name, from_rows(content, COLUMNS[name])
        for name in BY_RULE:
            parts = [rule.columns(name) for rule in self.rules.values()]
            columns = COLUMNS[name] | (own if name == "metrics" else {})
            table = stacked(entries if name in ("metrics", "summary") else keys, parts, columns)
            if name == "summary":
                table = table.select(list(dict.fromkeys([*columns, *table.column_names])))
            yield name, table

    def _entries(self, problems: Mapping[str, Row], taken: set[str]) -> Iterator[Row]:
        rules: dict[str, dict[str, Mapping[str, Any]]] = defaultdict(dict)
        for (_, method, rule), scored in self.rules.items():
            if not rule.startswith(RULE_PREFIX):
                rules[method][rule] = scored.rule_settings
        for (problem, method, rule), scored in self.rules.items():
            yield (
                problems[problem]
                | {"method": method, "rule": rule, "kind": scored.kind}
                | {
                    "label": rule_label(method, rule, rules[method])
                    if rule in rules[method]
                    else method
                }
                | setting_columns(scored.settings, taken, "method.")
            )
