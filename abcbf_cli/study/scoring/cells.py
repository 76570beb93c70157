"""The cells that a config asks for, and the stored cells that are the same.

They are matched by their settings and not by a task's key, which cannot be had without the data.
"""

import functools
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from abcbf_cli.evaluation._performance import ESTIMAND, RULE_PREFIX
from abcbf_cli.evaluation.labels import as_text, flatten
from abcbf_cli.evaluation.layout import Row
from abcbf_cli.evaluation.stored import Cell, Kept, KeptRule, Stored
from abcbf_cli.seeds import digest
from abcbf_cli.study.config import Study
from abcbf_cli.study.methods import Method
from abcbf_cli.study.plan import Standing
from abcbf_cli.study.problems import EVERY, Problem
from abcbf_cli.study.results import case_of


@dataclass(eq=False)
class Asked:
    """The runs of one method on one problem."""

    study: Study
    problem: Problem
    method: Method
    standings: list[Standing] = field(default_factory=list)

    @functools.cached_property
    def runs(self) -> int:
        """How many of them can be scored from task files."""
        return sum(bool(each.run.data) and each.has_result for each in self.standings)

    @functools.cached_property
    def done(self) -> int:
        return sum(bool(each.run.data) and not each.tasks for each in self.standings)

    @property
    def code(self) -> str:
        """A fingerprint of the user's code and the predictors, which the summary does not list."""
        return digest(self.method.code, self.method.predict, self.study.metrics_code)[:20]

    @property
    def files(self) -> str:
        return digest(self.problem.file_digests)[:20]

    def origin(self) -> Row:
        """Return its row of the table `cells`."""
        scored = [each for each in self.standings if each.run.data and each.has_result]
        versions = {record.versions for each in scored for record in each.records}
        versions |= {each.run.data.r_versions for each in scored if each.run.data}
        return {
            "done": self.done,
            "versions": json.dumps(joined_versions(map(dict, versions))),
            "code": self.code,
            "files": self.files,
            "folders": [each.run.folder.name for each in scored],
        }

    def as_stored(self, cell: Cell) -> Kept | None:
        """Return a stored cell under the config's labels, if its settings, seed and code match."""
        about, problem = cell.about, self.problem
        if cell.kind != self.method.kind or cell.stored.settings.get("seed") != self.study.seed:
            return None
        if about.get("code") not in (None, self.code) or cell.revision != self.method.revision:
            return None
        if not problem.unavailable and about.get("files") not in (None, self.files):
            return None
        if not (about or problem.unavailable or self._has_files_of(cell)):
            return None
        open_names = set(problem.open_settings)
        if problem.unavailable:  # the defaults of a generator in R are not known without R
            open_names |= json.loads(about.get("source", "{}")).keys() - problem.settings.keys()
        case, rules = case_of(self.standings[0].run), []
        for label, row in cell.rules.items():
            settings = self._problem_settings(row, open_names)
            if settings is None or (rule := self._rule(cell, label, row, open_names)) is None:
                return None
            case = replace(case, problem=settings)
            rules.append(rule)
        return Kept(case, cell, rules)

    def _has_files_of(self, cell: Cell) -> bool:
        """Compare the names of task files, for tables that were stored without fingerprints."""
        if cell.stored.table("runs") is None:
            return True
        run = self.standings[0].run
        if run.data:
            return f"tasks/{run.folder.name}" in cell.stored.run_files
        return any(run.replicate.key in name for name in cell.stored.run_files)

    def _problem_settings(self, row: Row, open_names: set[str]) -> Mapping[str, Any] | None:
        problem = self.problem
        for name, value in flatten(problem.settings).items():
            stored = _setting(row, "data", name)
            if name not in open_names and not _agree(value, stored, name, problem.chosen):
                return None
        found = {name: _setting(row, "data", name) for name in open_names}
        settings = problem.settings | {name: v for name, v in found.items() if v is not None}
        parts = {problem.settings.get(name) for name in open_names} - {None, EVERY}
        wanted = all(settings.get(name) in values for name, values in self.method.only.items())
        return settings if wanted and all(part in settings.values() for part in parts) else None

    def _rule(
        self, cell: Cell, label: str, row: Row, open_names: set[str]
    ) -> tuple[str, KeptRule] | None:
        method, problem = self.method, self.problem
        of_data = flatten(problem.settings).keys() | open_names
        rest = {
            name.removeprefix("method."): value
            for name, value in row.items()
            if name not in of_data and not name.startswith("data.")
        }
        named: dict[str, Any] = {}
        if label.startswith(RULE_PREFIX):
            rest |= (named := {ESTIMAND: label.removeprefix(RULE_PREFIX)})
        for now, own in [(rule.label, rule.settings) for rule in method.rules] or [(label, named)]:
            settings = flatten({**method.values, "method": None, **own})
            chosen = method.chosen | own
            if rest.keys() <= settings.keys() and all(
                _agree(value, rest.get(name), name, chosen) for name, value in settings.items()
            ):
                return now, KeptRule(cell, label, settings, own)
        return None


def asked_cells(study: Study, standings: Iterable[Standing]) -> list[Asked]:
    cells: dict[tuple[Problem, Method], Asked] = {}
    for each in standings:
        key = each.run.replicate.problem, each.run.method
        if key not in cells:
            cells[key] = Asked(study, *key)
        cells[key].standings.append(each)
    return list(cells.values())


def same_problem(asked: Sequence[Asked], stored: Stored) -> Iterator[tuple[Asked, list[Cell]]]:
    """Yield the stored cells that may be on each one's problem, without comparing all pairs."""
    columns = stored.table("summary").column_names
    indexes: dict[tuple[str, ...], defaultdict[tuple[str, ...], list[Cell]]] = {}
    for each in asked:
        own = flatten({"setup": each.problem.source.setup} | each.problem.chosen)
        own = {name: own[name] for name in own.keys() - each.problem.open_settings}
        names = tuple(sorted(name for name in own if name in columns))
        if names not in indexes:
            indexes[names] = defaultdict(list)
            for cell in stored.cells.values():
                row = next(iter(cell.rules.values()))
                indexes[names][tuple(as_text(_setting(row, "data", n)) for n in names)].append(cell)
        yield each, indexes[names].get(tuple(as_text(own[name]) for name in names), [])


def joined_versions(versions: Iterable[Mapping[str, str]]) -> dict[str, str]:
    """List, for each piece of software, all the versions that were used."""
    seen: defaultdict[str, set[str]] = defaultdict(set)
    for each in versions:
        for name, listed in each.items():
            seen[name].update(listed.split(", "))
    return {name: ", ".join(sorted(each)) for name, each in sorted(seen.items())}


def _setting(row: Row, owner: str, name: str) -> Any:
    return row.get(f"{owner}.{name}", row.get(name))


def _agree(value: Any, stored: Any, name: str, chosen: Mapping[str, Any]) -> bool:
    """A setting that was added since the scores were stored must be at its default."""
    if stored is None:
        return name not in flatten(chosen)
    return as_text(value) == as_text(stored)
