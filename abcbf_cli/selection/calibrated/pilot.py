"""The fit at which a table's likelihood is taken to be normal.

This is iteratively reweighted least squares: `linearise` gives working responses and weights at
the current fit, and `refit` moves to a new one. With groups it is penalised quasi-likelihood
(Breslow and Clayton, 1993).
"""

from typing import Self

import numpy as np

from abcbf_cli.arrays import Bools, Bytes, Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.calibrated import noise
from abcbf_cli.selection.calibrated._few_groups import FEW, GroupColumns
from abcbf_cli.selection.calibrated._levels import Layout, Levels, finest_factor, groupings_of
from abcbf_cli.selection.calibrated.parts import Regressions
from abcbf_cli.selection.outcomes.registry import OUTCOMES

LONGEST_STEP = 1.5
"""On the scale of a link, where a full step of Newton's method can overshoot."""
_USUAL_TERMS = 10
"""A row's leverage is taken to be this many times its share of the weight."""


class Pilot:
    """`data` has no columns here, and its rows stand as `row_order` puts them."""

    def __init__(self, data: Dataset, codes: Bytes, unordered: Bools) -> None:
        self.data, self.codes, self.unordered = data, codes, unordered
        self._layout = Layout.of(data.n, finest_factor(data), groupings_of(data), data.strata)
        few = [groups for groups in self._layout.groupings if groups.max() < FEW]
        self._group_columns = [GroupColumns.of(groups, codes, unordered) for groups in few]
        self._likelihood = OUTCOMES[data.outcome].working_likelihood(data)
        self._row_weights = data.row_weights
        self._repeats = np.ones(data.n) if data.weights is None else data.weights
        self.predictor = np.repeat(self._likelihood.working_start()[:, np.newaxis], data.n, axis=1)
        """Scores by rows: the terms and the levels together."""
        self.fitted: Floats | None = None
        """Scores by rows: the terms alone."""
        self._additive = np.array(
            list(map(self._likelihood.is_additive, range(len(self.predictor))))
        )
        self._least_bounds = [
            noise.least_bound(own[weights > 0]) if additive else 0.0
            for own, weights, _, additive in zip(*self._per_row(), self._additive, strict=True)
        ]
        self._variances: list[Floats] = []
        self.has_unequal_spread = False

    def take(self, rows: Ints) -> Self:
        return type(self)(self.data.take(rows), self.codes.take(rows, axis=1), self.unordered)

    def has_scale_of(self, other: Self) -> bool:
        """Return whether both have the same scores. Some of the rows may lack a class, say."""
        kinds = [(type(each._likelihood), len(each.predictor)) for each in (self, other)]
        return kinds[0] == kinds[1]

    def linearise(self) -> Regressions:
        """Return the regressions at the current fit, and set `residuals`, of variance about 1."""
        residuals, weights = self._working()
        self.residuals = residuals * np.sqrt(weights)
        self._rows = (weights > 0) @ self._repeats
        for score in np.flatnonzero(self._additive).tolist():
            self._tame(score, residuals[score], weights[score])
        if self.data.survey_weights is None:
            weights = weights * self._repeats
        else:
            residuals, weights = self._sampled(residuals, weights)
        self._responses = self.predictor + residuals
        centred = self._responses - self.predictor.mean(axis=1, keepdims=True)
        count, known = len(self._layout.groupings), ~self._additive
        starts = self._variances or [np.ones(count) for _ in weights]
        self._levels = [Levels(self._layout, *each) for each in zip(weights, starts, strict=True)]
        if not self._variances:
            self._estimate_levels(np.zeros_like(centred))
        return Regressions.mixed(centred, self._levels, known, self._rows)

    def refit(self, fitted: Floats) -> None:
        """Move to a fit of the last regressions."""
        self._estimate_levels(fitted)
        pairs = zip(self._levels, self._responses - fitted, strict=True)
        predictor = fitted + np.array([levels.fitted(rest) for levels, rest in pairs])
        longest = np.where(self._additive, np.inf, LONGEST_STEP)[:, np.newaxis]
        self.predictor = predictor.clip(self.predictor - longest, self.predictor + longest)
        self.fitted = fitted

    def start_at(self, fitted: Floats) -> None:
        """Move to a rough fit, around which the spread is not yet modelled.

        Its residuals still hold the interactions. Weights that followed their spread would hide
        the columns which take part in those.
        """
        self.refit(fitted)
        self.fitted = None

    def _estimate_levels(self, fitted: Floats) -> None:
        for score, terms in enumerate(fitted):
            rows = self._rows[score] if self._additive[score] else None
            rest = self._responses[score] - terms
            for columns in self._group_columns:
                rest -= columns.evident(rest, self._levels[score].weights)
            self._levels[score] = self._levels[score].estimated(rest - rest.mean(), terms, rows)
        self._variances = [each.variances for each in self._levels]

    def _per_row(self) -> list[Floats]:
        """Return the gradients, information and deviances that rows of weight 1 would have."""
        return [each / self._row_weights for each in self._likelihood.working(self.predictor)]

    def _working(self) -> tuple[Floats, Floats]:
        """Return working residuals, and their weights before those of the rows."""
        gradients, information, deviances = self._per_row()
        # A parabola with the usual curvature promises a surprising row far more than a perfect fit
        # could give it, its deviance. Moving curvature to it mends that, and leaves the mode alone.
        weights = np.maximum(information, gradients**2 / np.maximum(deviances, 1))
        total = (information @ self._row_weights) / (weights @ self._row_weights + 1e-300)
        weights *= total[:, np.newaxis]
        residuals = np.divide(gradients, weights, out=np.zeros_like(weights), where=weights > 0)
        return residuals, weights

    def _tame(self, score: int, residuals: Floats, weights: Floats) -> None:
        """Change one score's residuals and weights, for outliers and for unequal spread."""
        used = slice(None) if weights.all() else weights > 0
        own, repeats = residuals[used], self._repeats[used]
        scales: Floats = np.ones(len(own))
        if self.fitted is not None:
            codes = np.ascontiguousarray(self.codes[:, used])
            scales = noise.spread(own, self.predictor[score, used], codes, self.unordered, repeats)
            self.has_unequal_spread |= bool(np.ptp(scales))
        own, curvatures = noise.tamed(own, scales, self._least_bounds[score], repeats)
        squares = repeats * (own / scales) ** 2 + 1e-300
        self.residuals[score, used] = own / scales / np.sqrt(squares.sum() / repeats.sum())
        residuals[used] = own / curvatures
        weights[used] = curvatures * scales**-2 / np.average(scales**-2, weights=repeats)
        # The curvatures shrink the sum of squares, but not the gradient's variance.
        self._rows[score] *= np.average(1 / curvatures, weights=squares)

    def _sampled(self, residuals: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Apply sampling weights, and discount the evidence by the design effect.

        The gradient is the weighted one, so the fit is that of the population. Its variance goes
        with the squares of the weights and its curvature with the weights. Each row takes the
        larger of the two, so that a column of heavily weighted rows gains no false evidence, and
        one of light rows does not overshoot. The total is matched to the gradient's observed
        variance, as by Rao and Scott (1981).
        """
        repeats, population = self._repeats, self._row_weights
        sampling, gradients = population / repeats, residuals * weights
        information = (weights @ population + 1e-300)[:, np.newaxis]
        dispersion = (gradients**2 @ population + 1e-300)[:, np.newaxis] / information
        # The fit passes through a row that has much of the weight, and so hides its noise.
        leverage = np.minimum(_USUAL_TERMS * weights * sampling / information, 1)
        squares = np.maximum(gradients**2 / dispersion, leverage**2 * weights)
        design_effect = (squares * sampling @ population + 1e-300)[:, np.newaxis] / information
        curvature = weights * np.maximum(sampling, sampling**2)
        curvature *= information / (curvature @ repeats + 1e-300)[:, np.newaxis]
        steps = np.divide(gradients * sampling, curvature, out=0 * weights, where=curvature > 0)
        curvature *= repeats / design_effect
        # An unknown variance is a sum of squares over the rows, and is to stay what it was.
        before = (residuals * gradients @ population + 1e-300) / ((weights > 0) @ population)
        counted = self._rows / ((weights > 0) @ repeats)
        self._rows = counted * np.sum(curvature * steps**2, axis=1) / before
        return steps, curvature
