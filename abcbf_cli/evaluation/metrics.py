"""The metrics of one verdict. One that does not apply is absent; one that is undefined is NaN."""

import math
from collections.abc import Sequence

import numpy as np

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.evaluation.outcome import Forecast, Verdict

BIN_EDGES = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)


def score(verdict: Verdict, data: Dataset) -> dict[str, float]:
    """Return every metric that these data and this verdict allow."""
    metrics: dict[str, float] = {}
    ranks = not np.isnan(verdict.importance).all()
    judged = judged_variables(data)
    importance = verdict.importance[judged]
    selected = None if verdict.selected is None else verdict.selected[judged]
    findings = [members for members in verdict.groups if judged[list(members)].any()]
    if selected is not None:
        count = int(selected.sum())
        metrics |= {"selected": count, "none_selected": float(count == 0)}
        metrics["findings"] = len(findings)
    if data.truth is not None and ranks:
        truth = data.truth[judged]
        metrics["auc"] = auc(importance, truth)
        if verdict.all_sets:
            true = set(np.flatnonzero(data.truth).tolist())
            metrics["true_subset"] = sum(share for each, share in verdict.sets if {*each} == true)
        if data.groups is not None:
            metrics |= _by_group(importance, selected, truth, np.array(data.groups)[judged])
        elif selected is not None:
            metrics |= selection_metrics(selected, truth)
            metrics |= finding_metrics(findings, data.truth & judged)
    if data.exact_truth is not None and ranks:
        metrics["exact_auc"] = auc(importance, data.exact_truth[judged])
    # A squared error means nothing for the codes of classes, censored times or unknown exposures.
    if data.y_test is not None and data.kind in (None, "count") and data.exposure is None:
        for prefix, forecast in (("", verdict.forecast), ("abc2_", verdict.refit)):
            if forecast is not None:
                metrics |= _prediction_metrics(forecast, data.y_test, prefix)
    return metrics


def judged_variables(data: Dataset) -> Bools:
    """Mark all variables but those that are adjusted for."""
    return ~np.isin(np.arange(data.p), data.adjust)


def finding_metrics(findings: Sequence[Sequence[int]], truth: Bools) -> dict[str, float]:
    """A finding is true if it holds a true variable. In `sharp`, one of size k counts 1 / k.

    Where findings overlap, the smallest gets the credit for a true variable that they share.
    """
    true, claimed, sizes = 0, set[int](), []
    for members in sorted(findings, key=len):
        held = [member for member in members if truth[member]]
        true += bool(held)
        if unclaimed := [member for member in held if member not in claimed]:
            claimed.add(unclaimed[0])
            sizes.append(len(members))
    return {
        "false_share": (len(findings) - true) / max(1, len(findings)),
        "found": _ratio(len(sizes), int(truth.sum())),
        "sharp": _ratio(sum(1 / size for size in sizes), int(truth.sum())),
    }


def calibration_counts(inclusion: Floats, data: Dataset) -> Floats:
    """Return, by bin of inclusion, the variables, the sum of their inclusions and the true ones."""
    assert data.truth is not None
    judged = judged_variables(data)
    inclusion, size = inclusion[judged], len(BIN_EDGES) - 1
    bins = np.digitize(inclusion, BIN_EDGES[1:-1])
    weights = (np.ones(len(bins)), inclusion, data.truth[judged])
    return np.array([np.bincount(bins, each, size) for each in weights], dtype=float)


def selection_metrics(selected: Bools, truth: Bools) -> dict[str, float]:
    found = int((selected & truth).sum())
    false, missed = int(selected.sum()) - found, int(truth.sum()) - found
    return {
        "precision": _ratio(found, found + false),
        "power": _ratio(found, found + missed),
        "f1": _ratio(2 * found, 2 * found + false + missed),
        "hamming": false + missed,
        "log_hamming": math.log1p(false + missed),
        "fdp": false / max(1, found + false),
    }


def auc(importance: Floats, truth: Bools) -> float:
    """Return the chance that a true variable outranks a false one; a tie counts half."""
    false, true = np.sort(importance[~truth]), importance[truth]
    twice_wins = np.searchsorted(false, true, "left") + np.searchsorted(false, true, "right")
    return _ratio(int(twice_wins.sum()), 2 * len(true) * len(false))


def _by_group(
    importance: Floats, selected: Bools | None, truth: Bools, groups: np.ndarray
) -> dict[str, float]:
    """Count discoveries by group: a group is found if any of its variables is."""
    names = np.unique(groups)
    adaptive_cutoff = importance[~truth].max(initial=-np.inf)
    above = np.unique(groups[importance > adaptive_cutoff])
    metrics: dict[str, float] = {"adaptive_groups": len(above)}
    if selected is not None:
        found, true = np.isin(names, groups[selected]), np.isin(names, groups[truth])
        metrics |= selection_metrics(found, true)
        metrics["true_groups"] = int((found & true).sum())
        metrics["false_groups"] = int((found & ~true).sum())
    return metrics


def _prediction_metrics(forecast: Forecast, y: Floats, prefix: str) -> dict[str, float]:
    metrics = {prefix + "mse": float(np.mean((forecast.mean - y) ** 2))}
    if forecast.lower is not None and forecast.upper is not None:
        metrics[prefix + "coverage"] = float(np.mean((forecast.lower <= y) & (y <= forecast.upper)))
    return metrics


def _ratio(part: float, whole: int) -> float:
    return part / whole if whole else math.nan
