"""Draws of one kind of fit: its coefficients, the groups' levels, and a forest for the rest."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.forest.bins import Bins
from abcbf_cli.forest.forests import Forests
from abcbf_cli.selection.calibrated._fitted.background import WithBackground, learn_variance
from abcbf_cli.selection.calibrated._fitted.expansion import Sample
from abcbf_cli.selection.calibrated._fitted.laplace import Laplace
from abcbf_cli.selection.forecast.chain import _level_out
from abcbf_cli.selection.forecast.trees import Trees

DRAWS = 96
_BURN_IN, _KEPT = 16, 32
_SWEEPS, _LONG = (5, 3), 5000
"""Between two kept forests, for a table up to so many rows and for a longer one."""
_TREES = (50, 150)
"""A forest has the square root of its rows, within these limits."""
_PRIOR_ROWS = 10
"""The noise that the drawn models leave counts for this many rows, so no forest can interpolate."""
_OUTLIER = 9.0
"""In mean absolute residuals."""


@dataclass(frozen=True, eq=False)
class Linear:
    """Draws of all that is linear in its coefficients.

    They come in pairs on either side of a model's mean (antithetic variates), so that any number
    of pairs has a mean without sampling error.
    """

    coefficients: Floats
    """Scores by places by draws."""
    levels: Floats
    """Scores by groups by draws."""

    @classmethod
    def draw(
        cls, laplace: Laplace, variances: Floats, background: Ints, random: np.random.Generator
    ) -> Self:
        """`variances` are models by places, and `background` the places of the ridge regression."""
        ridge, pairs = learn_variance(laplace, variances, background), DRAWS // 2
        repeats, coefficients, levels = -(-pairs // len(variances)), [], []
        # In this order, the first few pairs come from all the chains.
        variances = variances[np.argsort(np.arange(len(variances)) * 0.618034 % 1)]
        for expansion, unit in zip(laplace.expansions, laplace.units, strict=True):
            fit = WithBackground.of(expansion, unit * variances, background, unit * ridge)
            means = np.tile(fit.means(), (repeats, 1))[:pairs].T.repeat(2, axis=1)
            coefficients.append(means + _paired(fit.deviations(repeats, random)[:pairs].T))
            normal = random.standard_normal((len(expansion.levels), pairs), np.float32)
            own = _paired(normal) * np.sqrt(expansion.level_errors)[:, np.newaxis]
            levels.append(
                expansion.levels[:, np.newaxis] - expansion.carried @ coefficients[-1] + own
            )
        return cls(np.array(coefficients), np.array(levels, np.float32))

    def scores(self, sample: Sample, codes: Ints) -> Floats:
        """Return scores by rows by draws. `codes` are the rows' groups, by grouping."""
        scores = np.array([sample.terms(each.T).T for each in self.coefficients])
        for groups in codes:
            scores += self.levels[:, groups]
        return scores


def _paired(values: Floats) -> Floats:
    return np.stack([values, -values], axis=-1).reshape(len(values), 2 * values.shape[1])


def grow_forests(
    sample: Sample,
    bins: Bins,
    offsets: Floats,
    scales: Floats,
    variance: float,
    random: np.random.Generator,
) -> tuple[list[list[Forests]], Floats]:
    """Fit BART to what the `offsets` leave of each score, in units of the rows' `scales`.

    Return the forests by score and draw, and their values as scores by rows by draws. `variance`
    is a guess at that of the noise, for a likelihood that does not know it.
    """
    likelihood, scores, rows = sample.likelihood, offsets.copy(), sample.data.n
    count = int(np.clip(np.sqrt(rows), *_TREES)) if bins.variables else 1
    pool, seeds = np.ones(bins.variables, bool), random.integers(2**63, size=len(scores))
    trees = [Trees(count, bins, rows, pool, seed) for seed in seeds.tolist()]
    kept: list[list[Forests]] = [[] for _ in trees]
    values = np.empty((*scores.shape, _KEPT), np.float32)
    for step in range(-_BURN_IN, _KEPT):
        for which, forest in enumerate(trees):
            if likelihood.known_variance:
                residuals, precision = _level_out(likelihood, scores, which, random)
            else:
                residuals, precision = _equal_noise(sample, scores, scales, variance, random)
            drawn = forest.draw(residuals, precision, _SWEEPS[rows > _LONG], random)
            scores[which] = offsets[which] + scales * forest.fitted
            if step >= 0:
                kept[which].append(drawn)
                values[which, :, step] = scales * forest.fitted
    again = np.arange(DRAWS) % _KEPT
    return [[own[each] for each in again] for own in kept], values[..., again]


def _equal_noise(
    sample: Sample, scores: Floats, scales: Floats, variance: float, random: np.random.Generator
) -> tuple[Floats, float]:
    """Return residuals that all have one precision, and that precision."""
    gradient, information = sample.likelihood.slopes(scores, 0)
    residuals, weights = gradient / information / scales, sample.data.row_weights
    bound = _OUTLIER * np.abs(residuals).mean()
    residuals = residuals.clip(-bound, bound)
    squares = weights @ residuals**2 + _PRIOR_ROWS * variance
    precision = (weights.sum() + _PRIOR_ROWS) / max(squares, 1e-10 * weights.sum())
    if np.ptp(weights):  # what a row lacks of the greatest weight is imputed from the fit
        shares, precision = weights / weights.max(), precision * weights.max()
        residuals = shares * residuals + random.normal(0, np.sqrt((1 - shares) / precision))
    return residuals, float(precision)
