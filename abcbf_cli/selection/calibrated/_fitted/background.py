"""The modest effects of the columns that a model leaves out, as one ridge regression.

The prior over models expects few columns to matter. Where many matter a little, that predicts
badly. So for predictions every column has a line or levels too, whose common prior variance is
learned from the data, and vanishes where they show no such effects.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.selection.calibrated._fitted.contrasts import Solved, solve_models
from abcbf_cli.selection.calibrated._fitted.expansion import Expansion
from abcbf_cli.selection.calibrated._fitted.laplace import Laplace

_TOTALS = np.logspace(-2, 5, 29)
"""The variances of all those effects together, in units of the noise, all equally likely."""


def learn_variance(laplace: Laplace, variances: Floats, places: Ints) -> float:
    """Return the posterior median of that prior variance, beside some models' own terms."""
    if not len(places):
        return 0.0
    tried, logs = _TOTALS / len(places), np.zeros(len(_TOTALS))
    for expansion, unit in zip(laplace.expansions, laplace.units, strict=True):
        gram, pulls = expansion.gram, expansion.pulls
        mean = solve_models(gram, pulls, unit * variances.mean(axis=0, keepdims=True))
        border = gram[np.ix_(mean.places[0], places)]
        left = gram[np.ix_(places, places)] - border.T @ mean.covariances[0] @ border
        sizes, directions = np.linalg.eigh(left)
        sizes = np.outer(unit * tried, sizes.clip(0))
        squares = ((pulls[places] - mean.means[0] @ border) @ directions) ** 2
        explained = unit * tried * (squares / (1 + sizes)).sum(axis=1)
        if np.isfinite(laplace.freedom):  # the variance of the noise is integrated out
            rows = laplace.sample.data.row_weights.sum() - 1
            total = max(laplace.total - mean.means[0] @ pulls[mean.places[0]], 1e-9)
            explained = -rows * np.log((1 - explained / total).clip(1e-6))
        logs += (explained - np.log1p(sizes).sum(axis=1)) / 2
    chances = np.exp(logs - logs.max()).cumsum()
    return float(tried[chances.searchsorted(chances[-1] / 2)])


@dataclass(frozen=True, eq=False)
class WithBackground:
    """One score's posterior in each model, with the background at `places`."""

    solved: Solved
    """The models' own coefficients, with the background integrated out."""
    places: Ints
    covariance: Floats
    """Of the background, given a model's own coefficients."""
    carried: Floats
    """Places of the background by drawn places: how it makes way for those."""
    pulls: Floats

    @classmethod
    def of(cls, expansion: Expansion, variances: Floats, places: Ints, variance: float) -> Self:
        gram, pulls, drawn = expansion.gram, expansion.pulls, variances.shape[1]
        prior = np.eye(len(places)) / max(variance, 1e-300)
        covariance = np.linalg.inv(gram[np.ix_(places, places)] + prior)
        carried = covariance @ gram[places, :drawn]
        left = gram[:drawn, :drawn] - gram[:drawn, places] @ carried
        solved = solve_models(left, pulls[:drawn] - pulls[places] @ carried, variances)
        return cls(solved, places, covariance, carried, pulls)

    def means(self) -> Floats:
        """Return models by places."""
        return self._completed(self.solved.means, self.covariance @ self.pulls[self.places])

    def deviations(self, each: int, random: np.random.Generator) -> Floats:
        """Return `each` draws for every model of the coefficients less their mean, by places."""
        covariances = self.solved.covariances
        models, count = self.solved.means.shape
        diagonal = np.diagonal(covariances, axis1=1, axis2=2)[..., np.newaxis]
        roots = np.linalg.cholesky(covariances + np.eye(count) * (1e-8 * diagonal + 1e-300))
        own = random.standard_normal((each, models, 1, count)) @ roots.mT
        root = np.linalg.cholesky((self.covariance + self.covariance.T) / 2)
        rest = random.standard_normal((each, models, len(root))) @ root.T
        return np.vstack([self._completed(*pair) for pair in zip(own[:, :, 0], rest, strict=True)])

    def _completed(self, own: Floats, background: Floats) -> Floats:
        whole = np.zeros((len(own), len(self.pulls)))
        np.put_along_axis(whole, self.solved.places, own, axis=1)
        whole[:, self.places] += background - whole[:, : self.carried.shape[1]] @ self.carried.T
        return whole
