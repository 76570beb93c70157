"""Some of a table's rows, and the fit at which their likelihood is taken to be normal."""

from typing import Self

import numpy as np

from abcbf_cli.arrays import Bools, Bytes, Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.calibrated import noise
from abcbf_cli.selection.calibrated.parts import Regressions
from abcbf_cli.selection.outcomes.registry import OUTCOMES

LONGEST_STEP = 1.5
"""On the scale of a link, where a full step of Newton's method can overshoot."""


class Pilot:
    """`data` has no columns here, and the rows of a group stand together."""

    def __init__(self, data: Dataset, codes: Bytes, unordered: Bools) -> None:
        self.data, self.codes, self.unordered = data, codes, unordered
        groups = np.zeros(data.n) if data.clusters is None else data.clusters
        self._edges = np.flatnonzero(np.diff(groups, prepend=-1, append=-1))
        self._likelihood = OUTCOMES[data.outcome].working_likelihood(data)
        self.predictor = np.repeat(self._likelihood.working_start()[:, np.newaxis], data.n, axis=1)
        self._least_bound = noise.least_bound(self._likelihood.working(self.predictor)[0])
        self._level_variances: Floats | None = None
        self.fitted: Floats | None = None
        """Parts by rows, each without its intercept."""

    def take(self, rows: Ints) -> Self:
        return type(self)(self.data.take(rows), self.codes.take(rows, axis=1), self.unordered)

    def has_scale_of(self, other: Self) -> bool:
        """A sample may lack a class, or have its rows at one value just more often than not."""
        kinds = [(type(each._likelihood), len(each.predictor)) for each in (self, other)]
        return kinds[0] == kinds[1]

    def linearise(self) -> Regressions:
        scores, information, deviances = self._likelihood.working(self.predictor)
        # A parabola with the usual curvature promises a surprising row far more than a perfect fit
        # could give it, its deviance. Moving curvature to it mends that, and leaves the mode alone.
        weights = np.maximum(information, scores**2 / np.maximum(deviances, 1))
        weights *= (information.sum(axis=1) / weights.sum(axis=1))[:, np.newaxis]
        residuals = np.divide(scores, weights, out=np.zeros_like(scores), where=weights > 0)
        if self._likelihood.additive_noise:
            scales: Floats = np.ones(self.data.n)
            if self.fitted is not None:
                scales = noise.spread(residuals[0], self.predictor[0], self.codes, self.unordered)
            residuals, variance = noise.bounded(residuals / scales, self._least_bound)
            residuals, weights = residuals * scales, weights / (variance * scales**2)
        self.residuals = residuals * np.sqrt(weights)
        self._responses, self._weights = self.predictor + residuals, weights
        if self._level_variances is None:
            self._level_variances = 1 / weights.mean(axis=1)
        known = self._likelihood.known_variance
        centred = self._responses - self.predictor.mean(axis=1, keepdims=True)
        self._regressions = Regressions.of(
            centred, weights, known, self._edges, self._level_variances
        )
        return self._regressions

    def refit(self, fitted: Floats) -> None:
        """Move to a fit of the last regressions."""
        assert self._level_variances is not None
        starts, sizes = self._edges[:-1], np.diff(self._edges)
        regressions, predictor = self._regressions, np.zeros_like(self.predictor)
        for source, (response, weights) in enumerate(
            zip(self._responses, self._weights, strict=True)
        ):
            totals = np.add.reduceat(weights, starts) + 1e-300
            levels = np.add.reduceat(weights * response, starts) / totals
            for part in np.flatnonzero(regressions.sources == source):
                means = np.add.reduceat(weights * fitted[part], starts) / totals
                if not regressions.parts.pooled[part]:
                    predictor[source] = fitted[part] - np.repeat(means, sizes)
                    continue
                precisions = totals / (1 + totals * self._level_variances[source])
                left = levels - means - np.average(levels - means, weights=precisions)
                variance = max(0, np.average(left**2 - 1 / totals, weights=precisions**2))
                self._level_variances[source] = variance
                levels -= left / (1 + totals * variance)
            predictor[source] += np.repeat(levels, sizes)
        if not self._likelihood.additive_noise:
            predictor = predictor.clip(self.predictor - LONGEST_STEP, self.predictor + LONGEST_STEP)
        self.predictor, self.fitted = predictor, fitted
