"""What is kept of the replicates as they stream past: their metrics, and running means."""

from array import array
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.evaluation.labels import flatten
from abcbf_cli.evaluation.metrics import score
from abcbf_cli.evaluation.moments import Moments
from abcbf_cli.evaluation.names import METRICS
from abcbf_cli.evaluation.outcome import Outcome, Verdict
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.selection.rules import inclusion_path

PATH_VARIABLES = 150


class Tally:
    """One rule of one method on one problem, over the replicates. It starts from the first."""

    def __init__(self, outcome: Outcome, verdict: Verdict) -> None:
        self.kind = outcome.case.kind
        self.settings = flatten({**outcome.case.settings, "method": None, **verdict.settings})
        self.names, self.truth = outcome.data.names, outcome.data.truth
        self.first = replace(verdict, forecast=None, refit=None)
        self.replicates = array("q")
        self.applicable: set[str] = set()
        self.metrics = Moments(len(METRICS))
        self.importance = Moments(len(self.names))
        self.times_selected = np.zeros(len(self.names), dtype=np.int32)
        self.diagnostics: dict[str, Moments] = defaultdict(lambda: Moments(1))
        self._scores = array("d")

    def add(self, outcome: Outcome, verdict: Verdict) -> None:
        metrics = score(verdict, outcome.data) | {"seconds": outcome.seconds}
        scores = [metrics.get(name, np.nan) for name in METRICS]
        self.replicates.append(outcome.case.replicate)
        self.applicable.update(metrics)
        self._scores.extend(scores)
        self.metrics.add(np.array(scores))
        if outcome.data.names == self.names:  # a user's generator may vary them
            self.importance.add(verdict.importance)
            if verdict.selected is not None:
                self.times_selected += verdict.selected
        for name, value in {**outcome.diagnostics, **verdict.diagnostics}.items():
            self.diagnostics[name].add(np.array([value], dtype=float))

    @property
    def scores(self) -> Floats:
        """Replicates by metrics."""
        return np.array(self._scores).reshape(-1, len(METRICS))


def data_facts(data: Dataset) -> Mapping[str, Any]:
    return {
        "rows": data.n,
        "variables": data.p,
        "true_variables": None if data.truth is None else int(data.truth.sum()),
        "mean_response": float(data.y.mean()),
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
