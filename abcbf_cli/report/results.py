"""The evaluated tables of a study, with functions that filter, group and average them."""

import json
import math
import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.errors import InputError
from abcbf_cli.evaluation._performance import RULE_PREFIX
from abcbf_cli.evaluation.labels import as_text, describe, flatten
from abcbf_cli.evaluation.layout import KEY
from abcbf_cli.evaluation.names import title
from abcbf_cli.evaluation.stored import Stored
from abcbf_cli.report.spec import Exhibit, TableSpec
from abcbf_cli.selection.registry import SELECTORS
from abcbf_cli.settings import suggest

Key = tuple[str, str, str]
ESTIMATE = ("metric", "mean", "se", "replicates")
USUAL_METRICS = ("auc", "precision", "power", "f1", "hamming")
_OF_METRICS = {"metrics", "estimates", "comparison", "paired", "curve", "margins", "box"}
"""The kinds of figure and table that show metrics."""


@dataclass(frozen=True)
class Estimate:
    mean: float
    se: float
    replicates: int


@dataclass(frozen=True)
class Entry:
    """One rule of one method on one problem."""

    settings: dict[str, str]
    """As text, with `problem`, `method`, `rule`, `label` and `kind` among them."""
    metrics: dict[str, Estimate] = field(default_factory=dict)

    @property
    def key(self) -> Key:
        return row_key(self.settings)

    @property
    def estimand(self) -> str:
        """What it scores the estimates of; empty for the scores of a selection."""
        rule = self.settings.get("rule", "")
        return rule.removeprefix(RULE_PREFIX) if rule.startswith(RULE_PREFIX) else ""

    @property
    def target(self) -> str:
        """Its problem and any estimand. Entries with the same target can be compared."""
        return ", ".join(filter(None, (self.settings["problem"], self.estimand)))

    @property
    def is_abc(self) -> bool:
        return self.settings["kind"] in SELECTORS

    @property
    def cutoff(self) -> float | None:
        by_cutoff = self.is_abc and "cutoff" in self.settings and "fdr" not in self.settings
        return float(self.settings["cutoff"]) if by_cutoff else None

    def name(self, *keys: str) -> str:
        """Describe it by these settings."""
        parts = []
        for key in filter(self.settings.__contains__, keys):
            value = self.settings[key]
            if key in ("label", "method", "kind", "problem", "rule", "metric", "estimand"):
                parts.append(title(value) if key == "metric" else value)
            else:
                parts.append(describe(self.settings, [key]))
        return ", ".join(parts)


@dataclass(frozen=True, eq=False)
class Variables:
    """An entry's variables: in its first replicate, and `mean` over all of them."""

    names: list[str]
    importance: Floats
    se: Floats
    selected: Bools
    truth: Bools | None
    mean: Floats
    mean_se: Floats

    @property
    def highlight(self) -> Bools:
        return self.selected if self.truth is None else self.truth

    @property
    def legend(self) -> tuple[str, str]:
        """What the highlighted variables are, and what the others are."""
        return ("selected", "not selected") if self.truth is None else ("signal", "noise")


class Results:
    def __init__(self, folder: Path) -> None:
        if not (path := folder / "summary.parquet").is_file():
            raise InputError(f"{path} does not exist; run abcbf evaluate first")
        self.folder, self.stored = folder, Stored(folder)
        entries: dict[Key, Entry] = {}
        summary = self.stored.table("summary")
        numbers = summary.select([*KEY, *ESTIMATE]).to_pydict().values()
        firsts: dict[Key, int] = {}
        for place, (problem, method, rule, metric, mean, se, count) in enumerate(
            zip(*numbers, strict=True)
        ):
            if (key := (problem, method, rule)) not in entries:
                entries[key], firsts[key] = Entry({}), place
            entries[key].metrics[metric] = Estimate(number(mean), number(se), count)
        if firsts:  # an entry's settings are the same in all its rows
            for row in summary.drop_columns(list(ESTIMATE)).take([*firsts.values()]).to_pylist():
                entries[row_key(row)].settings.update(as_settings(row))
        self.entries = list(entries.values())

    def rows(self, name: str) -> list[dict[str, Any]]:
        """Return the rows of an evaluated table; none if it is not there."""
        return self.stored.rows(name)

    def lacks(self, entry: Entry, table: str) -> bool:
        """Say whether an entry's scores were kept without its rows of a table."""
        return self.stored.cells[entry.key[:2]].lacks(table)

    def provenance(self) -> str:
        """Say which seed and which versions made the results, as far as that is stored."""
        settings = self.stored.settings
        versions = "; ".join(map(" ".join, settings.get("versions", {}).items()))
        seed = f"Seed {settings['seed']}. " if "seed" in settings else ""
        return seed + (f"Computed with {versions}." if versions else "")

    def chosen(self, spec: Exhibit) -> list[Entry]:
        """Return the entries that pass the filter `where`."""
        known = {key for entry in self.entries for key in entry.settings}
        for key in spec.settings_named():
            if known and key not in known:
                raise InputError(
                    f"no result has the setting '{key}'; {suggest(key, sorted(known))}"
                )
        return _passing(self._of_interest(spec), spec)

    def unscored(self, spec: Exhibit) -> list[Entry]:
        """Return an entry without metrics for each cell that passes `where` and has no scores."""
        entries = []
        for row in self.rows("cells"):
            if (row["problem"], row["method"]) not in self.stored.cells:
                settings = flatten(json.loads(row["settings"]) | json.loads(row["source"]))
                names = {key: row[key] for key in ("problem", "method", "kind")}
                entries.append(Entry(as_settings(settings) | names | {"label": row["method"]}))
        return _passing(entries, spec)

    def _of_interest(self, spec: Exhibit) -> list[Entry]:
        """Return the scores of estimates, of selections, or both, as an exhibit needs them."""
        estimates = [entry for entry in self.entries if entry.estimand]
        others = [entry for entry in self.entries if not entry.estimand]
        if not estimates or spec.kind in ("data", "diagnostics", "failures"):
            return others
        if spec.kind not in _OF_METRICS:
            return [entry for entry in others if entry.settings["rule"] != "estimates"]
        if spec.metrics:
            return [entry for entry in self.entries if entry.metrics.keys() & spec.metrics]
        if spec.kind == "estimates" or "estimand" in spec.settings_named():
            return estimates
        has_own_table = spec.kind == "metrics" and isinstance(spec, TableSpec)
        return others if has_own_table or shown_metrics(others, USUAL_METRICS) else estimates

    def variables(self, entry: Entry) -> Variables:
        """Return an entry's variables, or raise KeyError if they were not stored."""
        if (table := self.stored.part("variables", entry.key)) is None:
            raise KeyError(entry.key)
        numbers = ("importance", "se", "mean", "mean_se")
        return Variables(
            names=table["variable"].to_pylist(),
            selected=np.array(table["selected"].to_pylist(), dtype=bool),
            truth=None if table["truth"].null_count else table["truth"].to_numpy(),
            **{name: table[name].to_numpy() for name in numbers},
        )


def _passing(entries: Iterable[Entry], spec: Exhibit) -> list[Entry]:
    allowed = {key: set(map(as_text, values)) for key, values in spec.where.items()}
    return [
        entry
        for entry in entries
        if all(entry.settings[key] in allowed[key] for key in allowed.keys() & entry.settings)
    ]


def _by_problem(entries: Sequence[Entry]) -> tuple[str, ...]:
    """Return the keys that keep problems apart, and estimands if there are any."""
    return ("problem", "estimand") if any(each.estimand for each in entries) else ("problem",)


def _wanted(
    entries: Sequence[Entry], spec: Exhibit, usual: Sequence[str], of_estimates: Sequence[str]
) -> Sequence[str]:
    """Return the metrics that an exhibit names, or else the default for its entries."""
    return spec.metrics or (of_estimates if any(each.estimand for each in entries) else usual)


def row_key(row: dict[str, Any]) -> Key:
    return row["problem"], row["method"], row["rule"]


def as_settings(row: dict[str, Any]) -> dict[str, str]:
    return {key: as_text(value) for key, value in row.items() if value is not None}


def number(value: float | None) -> float:
    return math.nan if value is None else value


def group(
    entries: Iterable[Entry], keys: Sequence[str] | None, *default: str
) -> dict[str, list[Entry]]:
    """Group by `keys`, or without them by `default`; groups are named, in order of appearance."""
    groups: dict[str, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.name(*(default if keys is None else keys)), []).append(entry)
    return groups


def shown_metrics(entries: Sequence[Entry], wanted: Sequence[str]) -> list[str]:
    """Return those of the wanted metrics that are defined for some entry."""
    defined = {name for each in entries for name in each.metrics if each.metrics[name].replicates}
    return [name for name in wanted if name in defined]


def combined(entries: Sequence[Entry], metric: str, how: str) -> Estimate | None:
    """Return the mean or the sum of a metric over independent problems, if it applies to any."""
    estimates = [entry.metrics[metric] for entry in entries if metric in entry.metrics]
    defined = [estimate for estimate in estimates if estimate.replicates]
    if not defined:
        return Estimate(math.nan, math.nan, 0) if estimates else None
    share = 1 if how == "sum" else 1 / len(defined)
    means = [estimate.mean for estimate in defined]
    se = share * math.hypot(*(estimate.se for estimate in defined))
    if math.isnan(se) and how == "mean" and len(means) > 1:
        se = statistics.stdev(means) / math.sqrt(len(means))  # too large if the problems differ
    return Estimate(share * sum(means), se, sum(estimate.replicates for estimate in defined))


def replicate_marks(counts: Iterable[int], errors: str) -> tuple[Callable[[int], str], str]:
    """Return a function that marks an unusual count of replicates, and a sentence on it.

    `errors` says how standard errors are shown, if there are any.
    """
    frequency = Counter(filter(None, counts)) or Counter([0])
    usual = max(frequency, key=lambda count: (frequency[count], count))
    words = f"Means of {usual} replicates" if usual != 1 else "One replicate"
    words += ", or of k where marked /k" if len(frequency) > 1 else ""
    words += f"; {errors}." if max(frequency) > 1 else "."
    return lambda count: "" if count == usual else f"/{count}", words
