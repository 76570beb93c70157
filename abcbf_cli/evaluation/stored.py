"""The evaluated tables of a folder, read back by cell: one method on one problem.

Any table but the summary may be absent, as in a clone that holds only the small ones.
"""

import contextlib
import functools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from abcbf_cli.evaluation.layout import COLUMNS, KEY, Row
from abcbf_cli.evaluation.outcome import Case
from abcbf_cli.storage import DamagedFileError, read_table


class Stored:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        summary, self.settings = read_table(folder / "summary.parquet", "summary")
        self._tables: dict[str, Any] = {"summary": summary}
        self._places: dict[str, dict[tuple[str, ...], slice]] = {}

    def table(self, name: str) -> Any:
        """Return None for a table that is absent, damaged, or of another evaluation."""
        if name not in self._tables:
            self._tables[name] = None
            with contextlib.suppress(FileNotFoundError, DamagedFileError):
                table, settings = read_table(self.folder / f"{name}.parquet", name)
                self._tables[name] = table if settings == self.settings else None
        return self._tables[name]

    def rows(self, name: str) -> list[Row]:
        return [] if self.table(name) is None else list(self.table(name).to_pylist())

    def part(self, name: str, key: tuple[str, ...]) -> Any:
        """Return the rows of one problem, cell or rule, which lie together; None without any."""
        if (table := self.table(name)) is None:
            return None
        if name not in self._places:
            names = [column for column in KEY if column in table.column_names]
            counts = table.group_by(names, use_threads=False).aggregate([([], "count_all")])
            sizes = {tuple(map(row.get, names)): row["count_all"] for row in counts.to_pylist()}
            self._places[name], start = {}, 0
            while start < table.num_rows:
                own = tuple(table[column][start].as_py() for column in names)
                self._places[name][own] = slice(start, start := start + sizes[own])
        place = self._places[name].get(key)
        return None if place is None else table[place]

    @functools.cached_property
    def run_files(self) -> set[str]:
        """The data files and task folders that the table `runs` lists."""
        return {row[column] for row in self.rows("runs") for column in ("data", "folder")}

    @functools.cached_property
    def cells(self) -> dict[tuple[str, str], "Cell"]:
        """Those that have scores, by the labels of their problem and method."""
        about = {(row["problem"], row["method"]): row for row in self.rows("cells")}
        cells: dict[tuple[str, str], Cell] = {}
        summary = self.table("summary")
        estimates = summary.select([*KEY, "replicates"]).to_pydict().values()
        firsts: dict[tuple[str, ...], int] = {}
        for place, (problem, method, rule, replicates) in enumerate(zip(*estimates, strict=True)):
            if (key := (problem, method)) not in cells:
                cells[key] = Cell(self, problem, method, about.get(key, {}))
            cells[key].runs = max(cells[key].runs, replicates)
            firsts.setdefault((problem, method, rule), place)
        for row in summary.take(list(firsts.values())).to_pylist() if firsts else ():
            cell = cells[row["problem"], row["method"]]
            cell.kind = row["kind"]
            cell.rules[row["rule"]] = {
                name: value
                for name, value in row.items()
                if name not in COLUMNS["summary"] and value is not None
            }
        for note in self.rows("notes"):
            if (key := (note["problem"], note["method"])) in cells:
                cells[key].notes.append(note)
        return cells


@dataclass(eq=False)
class Cell:
    stored: Stored
    problem: str
    method: str
    about: Mapping[str, Any]
    """Its row of the table `cells`; empty without that table."""
    kind: str = ""
    runs: int = 0
    rules: dict[str, Row] = field(default_factory=dict)
    """The settings of the problem, the method and the rule, by the rule's label."""
    notes: list[Row] = field(default_factory=list)

    def lacks(self, table: str) -> bool:
        """Say whether its scores were stored without its rows of this table."""
        return self.stored.table(table) is None or table in (self.about.get("lacks") or ())

    @property
    def revision(self) -> int:
        """The revision of the method that computed it."""
        return int(self.stored.settings.get("revisions", {}).get(self.method, 1))

    @property
    def versions(self) -> dict[str, str]:
        own = self.about.get("versions")
        return dict(json.loads(own) if own else self.stored.settings.get("versions", {}))


@dataclass(frozen=True, eq=False)
class KeptRule:
    """The stored rows of one selection rule, with the same interface as a `Tally`."""

    cell: Cell
    stored_label: str
    settings: Row
    rule_settings: Mapping[str, Any]

    @property
    def kind(self) -> str:
        return self.cell.kind

    def columns(self, table: str) -> Mapping[str, Any]:
        cell = self.cell
        part = cell.stored.part(table, (cell.problem, cell.method, self.stored_label))
        return {} if part is None else dict(zip(part.column_names, part.columns, strict=True))


@dataclass(frozen=True, eq=False)
class Kept:
    """A stored cell that goes into new tables as it is, under the labels of `case`."""

    case: Case
    cell: Cell
    rules: Sequence[tuple[str, KeptRule]]
    """With the labels that they now have."""
