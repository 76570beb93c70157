"""Performance measures of estimates, with their Monte Carlo standard errors.

The definitions are those of Morris, White and Crowther (2019), "Using simulation studies to
evaluate statistical methods", Statistics in Medicine 38, 2074-2102. The error of a root mean square
follows from that of the mean square by the delta method.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.baselines._estimates import Estimate
from abcbf_cli.evaluation.labels import flatten
from abcbf_cli.evaluation.outcome import Case

ESTIMAND = "estimand"
RULE_PREFIX = f"{ESTIMAND}="
"""In the evaluated tables, each estimand stands where a selection rule does, under this prefix."""

BY_REPLICATE = (
    "true_value",
    "estimate",
    "error",
    "standard_error",
    "lower",
    "upper",
    "coverage",
    "width",
)
"""The columns that the table `metrics` has for estimates."""

Linearised = tuple[float, Floats]
"""A statistic, and each replicate's influence value. Their mean has the statistic's variance."""


def mean(values: Floats) -> Linearised:
    return float(values.mean()), values - values.mean()


def root_mean_square(values: Floats) -> Linearised:
    root = math.sqrt(np.mean(values**2))
    return root, (values**2 - root**2) / (2 * root or 1)


def standard_deviation(values: Floats) -> Linearised:
    scale = math.sqrt(len(values) / (len(values) - 1)) if len(values) > 1 else math.nan
    return root_mean_square(scale * (values - values.mean()))


def standard_error(influence: Floats) -> float:
    count = len(influence)
    return float(influence.std(ddof=1) / math.sqrt(count)) if count > 1 else math.nan


class Measure(NamedTuple):
    """A statistic of one column of the table `metrics`."""

    column: str
    statistic: Callable[[Floats], Linearised] = mean


MEASURES = {
    "bias": Measure("error"),
    "empirical_se": Measure("error", standard_deviation),
    "model_se": Measure("standard_error", root_mean_square),
    "rmse": Measure("error", root_mean_square),
    "coverage": Measure("coverage"),
    "width": Measure("width"),
}


def performance(name: str, values: Floats) -> tuple[float, float]:
    """Return a measure and its Monte Carlo standard error, from the values of its column."""
    if not (count := len(values)):
        return math.nan, math.nan
    value, influence = MEASURES[name].statistic(values)
    if count > 1 and name == "empirical_se":
        return value, value / math.sqrt(2 * (count - 1))
    if count > 1 and name == "coverage":
        return value, math.sqrt(value * (1 - value) / count)
    return value, standard_error(influence)


class EstimateTally:
    """One method's estimates of one estimand on one problem. It is used like a `Tally`."""

    def __init__(self, case: Case, estimand: str) -> None:
        self.kind, self.rule_settings = case.kind, {ESTIMAND: estimand}
        self.settings = flatten({**case.settings, "method": None, **self.rule_settings})
        self._replicates: list[int] = []
        self._rows: list[tuple[float, ...]] = []

    def add(self, replicate: int, found: Estimate, true: float) -> None:
        lower, upper, width = found.lower, found.upper, found.upper - found.lower
        covers = math.nan if math.isnan(width) else float(lower <= true <= upper)
        error = found.estimate - true
        self._replicates.append(replicate)
        self._rows.append((true, found.estimate, error, found.se, lower, upper, covers, width))

    def columns(self, table: str) -> Mapping[str, Any]:
        """Return its rows of an evaluated table."""
        own = dict(zip(BY_REPLICATE, np.array(self._rows).T, strict=True))
        if table == "metrics":
            return {"replicate": np.array(self._replicates)} | own
        if table != "summary":
            return {}
        rows = []
        for name, (column, _) in MEASURES.items():
            values = own[column][np.isfinite(own[column])]
            if len(values) or column == "error":
                value, error = performance(name, values)
                rows.append((name, value, error, 0 if math.isnan(value) else len(values)))
        return dict(
            zip(("metric", "mean", "se", "replicates"), zip(*rows, strict=True), strict=True)
        )
