"""Accumulates the scores of a method's replicates, without keeping their data in memory."""

import sys
from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.evaluation.labels import flatten
from abcbf_cli.evaluation.metrics import BIN_EDGES, calibration_counts, judged_variables, score
from abcbf_cli.evaluation.moments import Moments
from abcbf_cli.evaluation.names import METRICS
from abcbf_cli.evaluation.outcome import Outcome, Verdict
from abcbf_cli.evaluation.own import OwnMetric
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.selection.rules import inclusion_path

PATH_VARIABLES = 150
MOST_SETS = 10

Columns = Mapping[str, Any]
"""A rule's rows of one table, by column. The first is never None; a later one may be, for nulls."""


class Tally:
    """The scores of one rule of one method on one problem. `add` every replicate, the first too."""

    def __init__(self, outcome: Outcome, verdict: Verdict, own: Sequence[OwnMetric] = ()) -> None:
        self.kind = outcome.case.kind
        self.settings = flatten({**outcome.case.settings, "method": None, **verdict.settings})
        self.names, self.truth = outcome.data.names, outcome.data.truth
        self.first = replace(verdict, forecast=None, refit=None)
        self.replicates = array("q")
        self.applicable: set[str] = set()
        self.metric_names = [*METRICS, *(metric.name for metric in own)]
        self.metrics = Moments(len(self.metric_names))
        self.importance = Moments(len(self.names))
        self.times_selected = np.zeros(len(self.names), dtype=np.int32)
        self.diagnostics: dict[str, Moments] = defaultdict(lambda: Moments(1))
        self._own = own
        self._scores = array("d")
        self._calibration = np.zeros((3, len(BIN_EDGES) - 1))
        self._selections: dict[str, list[Any]] = {"selected": [], "findings": [], "chances": []}

    def add(self, outcome: Outcome, verdict: Verdict) -> None:
        data = outcome.data
        metrics = score(verdict, data) | {"seconds": outcome.seconds}
        for metric in self._own:
            if (value := metric.score(verdict, data)) is not None:
                metrics[metric.name] = value
        scores = [metrics.get(name, np.nan) for name in self.metric_names]
        self.replicates.append(outcome.case.replicate)
        self.applicable.update(metrics)
        self._scores.extend(scores)
        self.metrics.add(np.array(scores))
        if data.names == self.names:  # a user's generator may vary them
            self.importance.add(verdict.importance)
            if verdict.selected is not None:
                self.times_selected += verdict.selected
        for name, value in {**outcome.diagnostics, **verdict.diagnostics}.items():
            self.diagnostics[name].add(np.array([value], dtype=float))
        if verdict.is_inclusion and data.truth is not None and data.groups is None:
            self._calibration += calibration_counts(verdict.importance, data)
        for name, listed in zip(self._selections, _selection(verdict, data), strict=True):
            self._selections[name].append(listed)

    @property
    def scores(self) -> Floats:
        """Replicates by metrics."""
        return np.array(self._scores).reshape(-1, len(self.metric_names))

    @property
    def rule_settings(self) -> Mapping[str, Any]:
        return self.first.settings

    def columns(self, table: str) -> Columns:
        """Return its rows of an evaluated table."""
        made: Columns = getattr(self, f"_{table}_columns")()
        return made

    def _summary_columns(self) -> Columns:
        applies, moments = np.isin(self.metric_names, list(self.applicable)), self.metrics
        return {
            "metric": list(compress(self.metric_names, applies)),
            "mean": moments.mean[applies],
            "se": moments.se[applies],
            "replicates": moments.count[applies],
        }

    def _metrics_columns(self) -> Columns:
        scores = dict(zip(self.metric_names, self.scores.T, strict=True))
        return {"replicate": np.array(self.replicates)} | scores

    def _selections_columns(self) -> Columns:
        return {"replicate": np.array(self.replicates)} | self._selections

    def _variables_columns(self) -> Columns:
        first, moments = self.first, self.importance
        share = None if first.selected is None else self.times_selected / moments.count.max()
        return (
            {"variable": self.names, "truth": self.truth, "importance": first.importance}
            | {"se": first.se, "selected": first.selected, "share_selected": share}
            | {"mean": moments.mean, "mean_se": moments.se}
        )

    def _sets_columns(self) -> Columns:
        sets = self.first.sets[:MOST_SETS]
        return {
            "variables": [[self.names[each] for each in variables] for variables, _ in sets],
            "share": [share for _, share in sets],
        }

    def _diagnostics_columns(self) -> Columns:
        moments = self.diagnostics.values()
        return {
            "diagnostic": list(self.diagnostics),
            "mean": [each.mean[0] for each in moments],
            "se": [each.se[0] for each in moments],
            "replicates": [each.count[0] for each in moments],
        }

    def _calibration_columns(self) -> Columns:
        filled, edges = self._calibration[0] > 0, np.array(BIN_EDGES)
        count, inclusion, true = self._calibration[:, filled]
        return (
            {"lower": edges[:-1][filled], "upper": edges[1:][filled]}
            | {"variables": count.astype(int), "inclusion": inclusion / count}
            | {"true_share": true / count}
        )


def _selection(verdict: Verdict, data: Dataset) -> tuple[Any, Any, Any]:
    """Return the selected names, those in each finding, and the findings' chances."""

    def named(positions: Iterable[int]) -> tuple[str, ...]:
        return tuple(sys.intern(str(data.names[each])) for each in positions)

    if verdict.selected is None:
        return None, None, None
    selected = named(np.flatnonzero(verdict.selected & judged_variables(data)))
    if verdict.findings is None:
        return selected, None, None
    return selected, [*map(named, verdict.groups)], [each.chance for each in verdict.findings]


def data_facts(data: Dataset) -> Mapping[str, Any]:
    judged = judged_variables(data)
    return {
        "rows": data.n,
        "variables": data.p,
        "true_variables": None if data.truth is None else int(data.truth[judged].sum()),
        "mean_response": None if data.kind in ("classes", "survival") else float(data.y.mean()),
    }


def thinned_path(reference: ReferenceTable, data: Dataset) -> Mapping[str, Any]:
    """Return as much of the inclusion path as a plot can show: true and leading variables."""
    tolerances, path = inclusion_path(reference)
    path = path.astype(np.float32)
    priority = path.max(axis=0, initial=0) + (0 if data.truth is None else data.truth)
    kept = np.sort(np.argsort(-priority, kind="stable")[:PATH_VARIABLES])
    return {
        "tolerances": tolerances,
        "variables": [data.names[variable] for variable in kept],
        "inclusion": list(path.T[kept]),
    }
