"""The noise around a fitted number: how its size and its shape change from row to row."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np

from abcbf_cli.arrays import Floats, Ints

_WAVES = 5
_KNOTS = 33
_EVIDENCE = 3.0
"""The log Bayes factor from which the spread is taken to vary."""
_PRIOR_SIZES = (0.0, 0.1, 0.3, 1.0)
"""Tried for the coefficients of the fitted value, and for those of the columns."""
_NORMAL_SCORES = np.linspace(-4, 4, 33)
_ROWS_PER_BAND, _MOST_BANDS = 300, 10
_PRIOR_ROWS = 40
"""The residuals' own quantiles are drawn toward the normal ones, with this many rows' weight."""


@dataclass(frozen=True, eq=False)
class Spread:
    """The relative size of the noise: a log-linear model of the absolute residuals (Harvey, 1976).

    Its predictors are a smooth function of the fitted value's rank, and some features.
    """

    knots: Floats
    """Quantiles of the fitted values."""
    places: Ints
    """Of those features."""
    coefficients: Floats
    limits: Floats
    """The least and the greatest logarithm that a row gets."""

    @classmethod
    def fit(
        cls, sizes: Floats, fitted: Floats, values: Floats, places: Ints, weights: Floats
    ) -> Self:
        """Fit to the `sizes` of residuals. `values` has the features at `places`, by rows."""
        knots = np.quantile(fitted, np.linspace(0, 1, _KNOTS))
        design = _predictors(knots, fitted, values)
        sizes = sizes / (np.average(sizes, weights=weights) + 1e-300)
        gram = (design * weights) @ design.T
        coefficients: Floats = np.zeros(len(design))
        relative = sizes
        for _ in range(6):  # Fisher scoring of a gamma regression, which chooses its prior anew
            errors = relative.clip(max=6) - np.average(relative.clip(max=6), weights=weights)
            errors_variance = max(np.average(errors**2, weights=weights), 0.3)
            pulls = design @ (weights * errors) + gram @ coefficients
            coefficients = _best_ridge(gram / errors_variance, pulls / errors_variance)
            if not coefficients.any():
                break
            relative = sizes * np.exp(-(coefficients @ design).clip(-8, 8))
            relative /= np.average(relative, weights=weights)
        return cls(knots, places, coefficients, np.quantile(coefficients @ design, [0.005, 0.995]))

    def at(self, fitted: Floats, values: Floats) -> Floats:
        logs = self.coefficients @ _predictors(self.knots, fitted, values)
        return np.asarray(np.exp(logs.clip(*self.limits)))


def _predictors(knots: Floats, fitted: Floats, values: Floats) -> Floats:
    ranks = np.interp(fitted, knots, np.linspace(0, 1, len(knots)))
    numbers = np.arange(1, _WAVES + 1)[:, np.newaxis]
    return np.vstack([np.ones(len(fitted)), np.cos(np.pi * numbers * ranks) / numbers, values])


def _best_ridge(gram: Floats, pulls: Floats) -> Floats:
    """Return the posterior mean under the prior of most evidence; zeros if it is slight."""
    best, most = np.zeros(len(pulls)), _EVIDENCE
    centred = gram[1:, 1:] - np.outer(gram[0, 1:], gram[0, 1:]) / gram[0, 0]
    own = pulls[1:] - gram[0, 1:] * pulls[0] / gram[0, 0]
    for of_fit in _PRIOR_SIZES:
        for of_columns in _PRIOR_SIZES:
            scales = np.where(np.arange(len(own)) < _WAVES, of_fit, of_columns / 2)
            precision = centred * np.outer(scales, scales) + np.eye(len(own))
            mean = scales * np.linalg.solve(precision, scales * own)
            evidence = (mean @ own - np.linalg.slogdet(precision)[1]) / 2
            if evidence > most:
                best, most = np.r_[-gram[0, 1:] @ mean / gram[0, 0], mean], evidence
    return best


@dataclass(frozen=True, eq=False)
class Noise:
    """Quantiles of the errors over their spread, in bands of the fitted value.

    They are those of rows left out one at a time, as in a jackknife prediction interval.
    """

    spread: Spread
    centres: Floats
    quantiles: Floats
    """Bands by normal scores."""
    unsure: Floats
    """The fit's own variance that they allow for. Only a row with more gets a wider interval."""

    @classmethod
    def fit(
        cls, spread: Spread, residuals: Floats, fitted: Floats, weights: Floats, unsure: float
    ) -> Self:
        """`residuals` are over their spread."""
        count = int(np.clip(len(fitted) // _ROWS_PER_BAND, 1, _MOST_BANDS))
        bands = np.array_split(np.argsort(fitted, kind="stable"), count)
        quantiles = [_quantiles(residuals[rows], weights[rows]) for rows in bands]
        centres = [np.median(fitted[rows]) for rows in bands]
        return cls(spread, np.array(centres), np.array(quantiles), np.array([unsure]))

    def margins(
        self, fitted: Floats, values: Floats, variance: Floats, level: float
    ) -> tuple[Floats, Floats]:
        """Return how far an interval's ends lie from the mean, given that mean's `variance`."""
        score = -NormalDist().inv_cdf(max((1 - level) / 2, 1e-15))
        inside = min(score, _NORMAL_SCORES[-1])
        scale = self.spread.at(fitted, values)
        variance = np.maximum(variance - self.unsure * scale**2, 0)

        def quantile(at: float) -> Floats:
            by_band = [np.interp(at, _NORMAL_SCORES, each) for each in self.quantiles]
            return np.asarray(scale * np.interp(fitted, self.centres, by_band))

        middle, stretch = quantile(0), score / max(inside, 1e-300)
        below, above = (
            np.sqrt((stretch * (quantile(at) - middle)) ** 2 + score**2 * variance)
            for at in (-inside, inside)
        )
        return middle - below, middle + above


def _quantiles(residuals: Floats, weights: Floats) -> Floats:
    """Return quantiles at the normal scores. Past the reach of the rows they go on in a line."""
    rows = len(residuals)
    reach = min(NormalDist().inv_cdf(1 - 1 / (rows + 1)), _NORMAL_SCORES[-1])
    scores = _NORMAL_SCORES.clip(-reach, reach)
    shares = np.array([NormalDist().cdf(each) for each in scores])
    # A new row falls below the k-th of n with the chance k / (n + 1).
    shares = ((shares * (rows + 1) - 0.5) / rows).clip(0, 1)
    own = np.quantile(residuals, shares, weights=weights, method="inverted_cdf")
    middle = own[len(own) // 2]
    own = middle + (own - middle) * np.maximum(np.abs(_NORMAL_SCORES) / reach, 1)
    deviation = np.sqrt(np.average(residuals.clip(own[4], own[-5]) ** 2, weights=weights))
    return np.asarray(
        (rows * own + _PRIOR_ROWS * deviation * _NORMAL_SCORES) / (rows + _PRIOR_ROWS)
    )
