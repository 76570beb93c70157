"""The metrics of one verdict. One that does not apply is absent; one that is undefined is NaN."""

import math

import numpy as np

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.evaluation.outcome import Forecast, Verdict


def score(verdict: Verdict, data: Dataset) -> dict[str, float]:
    """Return every metric that these data and this verdict allow."""
    metrics: dict[str, float] = {}
    if verdict.selected is not None:
        count = int(verdict.selected.sum())
        metrics |= {"selected": count, "none_selected": float(count == 0)}
    if data.truth is not None:
        metrics["auc"] = auc(verdict.importance, data.truth)
        if data.groups is not None:
            metrics |= _by_group(verdict, data.truth, np.array(data.groups))
        elif verdict.selected is not None:
            metrics |= selection_metrics(verdict.selected, data.truth)
    if data.exact_truth is not None:
        metrics["exact_auc"] = auc(verdict.importance, data.exact_truth)
    for prefix, forecast in (("", verdict.forecast), ("abc2_", verdict.refit)):
        if forecast is not None and data.y_test is not None:
            metrics |= _prediction_metrics(forecast, data.y_test, prefix)
    return metrics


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


def _by_group(verdict: Verdict, truth: Bools, groups: np.ndarray) -> dict[str, float]:
    """Count discoveries by group: a group is found if any of its variables is."""
    names = np.unique(groups)
    adaptive_cutoff = verdict.importance[~truth].max(initial=-np.inf)
    above = np.unique(groups[verdict.importance > adaptive_cutoff])
    metrics: dict[str, float] = {"adaptive_groups": len(above)}
    if verdict.selected is not None:
        found, true = np.isin(names, groups[verdict.selected]), np.isin(names, groups[truth])
        metrics |= selection_metrics(found, true)
        metrics["true_groups"] = int((found & true).sum())
        metrics["false_groups"] = int((found & ~true).sum())
    return metrics


def _prediction_metrics(forecast: Forecast, y: Floats, prefix: str) -> dict[str, float]:
    metrics = {prefix + "mse": float(np.mean((forecast.mean - y) ** 2))}
    if forecast.lower is not None and forecast.upper is not None:
        metrics[prefix + "coverage"] = float(np.mean((forecast.lower <= y) & (y <= forecast.upper)))
    return metrics


def _ratio(part: int, whole: int) -> float:
    return part / whole if whole else math.nan
