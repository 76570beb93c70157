"""A count: negative binomial, with extra zeros. The score is the log of its rate otherwise."""

import math
from collections.abc import Callable

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.outcomes._weights import or_ones
from abcbf_cli.selection.outcomes.contract import Draws, Likelihood, Outcome, Parameters, Question

_PRIOR_SD = 3.0
"""Of the log of the size r, where a count with mean m has the variance m + m^2 / r."""
_ZEROS_PRIOR = (0.5, 2.0)
_LARGEST_SCORE = 100.0
_INTERVAL_DRAWS = 50
_MOMENT_ROUNDS = 10
_LEAST_EXCESS = 1e-9

_log_gamma = np.vectorize(math.lgamma, otypes=[float])


class NegativeBinomial(Likelihood):
    def __init__(self, y: Floats, exposure: Floats | None, weights: Floats | None = None) -> None:
        self._y, self._is_zero, self._weights = y, y == 0, or_ones(weights, len(y))
        self._exposure = np.ones(len(y)) if exposure is None else exposure
        self._positive, places = np.unique(y[y > 0], return_inverse=True)
        self._repeats = np.bincount(places, self._weights[y > 0])
        self._size, self._zeros = 1.0, float(self._is_zero.mean()) / 4
        self._ceiling = 2 * float(np.max((y + 1) / self._exposure))
        self.start = np.log([(self._weights @ y + 0.5) / (self._weights @ self._exposure)])

    def slopes(self, scores: Floats, which: int) -> tuple[Floats, Floats]:
        mean = self._exposure * _rates(scores[0])
        weight = self._weights * self._counted(mean) / (1 + mean / self._size)
        return weight * (self._y - mean), weight * mean

    def working(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        """Take the log of the mean m as the score, and find a in the variance m + a m^2 by moments.

        Extra zeros keep that form of the variance.
        """
        mean, excess = self._exposure * _rates(scores), 0.0
        for _ in range(_MOMENT_ROUNDS):
            weights = self._weights / (1 + excess * mean) ** 2
            seen = np.sum(weights * ((self._y - mean) ** 2 - mean))
            excess = max(_LEAST_EXCESS, seen / np.sum(weights * mean**2))
        y, spread = self._y, 1 + excess * mean
        own = y * np.log(np.where(self._is_zero, 1, y) / mean)
        deviances = 2 * (own - (y + 1 / excess) * np.log1p(excess * (y - mean) / spread))
        worth = self._weights / spread
        return worth * (y - mean), worth * mean, self._weights * deviances

    def redraw(self, scores: Floats, random: np.random.Generator) -> Parameters:
        mean = self._exposure * _rates(scores[0])
        self._size = math.exp(_newton_draw(self._log_posterior(mean), math.log(self._size), random))
        chances = self._counted(mean)
        # A row that stands for several has as many draws, which the weighted chance stands for.
        drawn = np.where(self._weights > 1, chances, random.random(len(mean)) < chances)
        counts = self._weights @ (1 - drawn), self._weights @ drawn
        self._zeros = random.beta(*np.add(_ZEROS_PRIOR, counts))
        return {"size": self._size, "zeros": self._zeros, "ceiling": self._ceiling}

    def resume(self, parameters: Parameters) -> None:
        self._size, self._zeros = float(parameters["size"]), float(parameters["zeros"])

    def _chance_of_none(self, mean: Floats, size: float) -> Floats:
        return np.asarray((1 - self._zeros) * np.exp(-size * np.log1p(mean / size)) + 1e-300)

    def _counted(self, mean: Floats) -> Floats:
        """Return the chance that each row is not one of the extra zeros."""
        counted, none = np.ones(len(mean)), self._chance_of_none(mean[self._is_zero], self._size)
        counted[self._is_zero] = none / (none + self._zeros)
        return counted

    def _log_posterior(self, mean: Floats) -> Callable[[float], float]:
        at_zeros, others, y = mean[self._is_zero], mean[~self._is_zero], self._y[~self._is_zero]
        of_zeros, of_others = self._weights[self._is_zero], self._weights[~self._is_zero]

        def of(log_size: float) -> float:
            size = math.exp(log_size)
            ways = _log_gamma(self._positive + size) - math.lgamma(size) - self._positive * log_size
            positive = self._repeats @ ways - (of_others * (y + size)) @ np.log1p(others / size)
            zero = of_zeros @ np.log(self._zeros + self._chance_of_none(at_zeros, size))
            return float(positive + zero - 0.5 * (log_size / _PRIOR_SD) ** 2)

        return of


def _newton_draw(
    log_density: Callable[[float], float], at: float, random: np.random.Generator
) -> float:
    """Draw from the Laplace approximation of a density at a point, moving by at most 1."""
    step = 0.1
    below, here, above = (log_density(at + each) for each in (-step, 0, step))
    precision = max((2 * here - below - above) / step**2, _PRIOR_SD**-2)
    move = random.normal((above - below) / (2 * step) / precision, precision**-0.5)
    return min(max(at + min(max(move, -1), 1), -20), 20)


def _rates(scores: Floats) -> Floats:
    return np.asarray(np.exp(np.minimum(scores, _LARGEST_SCORE)))


def _quantile(means: Floats, sizes: Floats, zeros: Floats, share: float) -> Floats:
    """Return each row's least count at which its mixture over the draws reaches a share."""
    from scipy.special import betainc

    centre = means.mean(axis=1)
    spread = np.sqrt((means + means**2 * (1 + 1 / sizes)).mean(axis=1))
    low = np.full(len(means), -1.0)
    high = np.ceil(centre + spread * np.sqrt(share / (1 - share)))  # by Cantelli's inequality
    chances = sizes / (sizes + means)
    while len(rows := np.flatnonzero(high - low > np.maximum(1, 1e-9 * high))):
        middle = np.floor((low[rows] + high[rows]) / 2)
        below = betainc(sizes, middle[:, np.newaxis] + 1, chances[rows])
        reached = (zeros + (1 - zeros) * below).mean(axis=1) >= share
        high[rows[reached]], low[rows[~reached]] = middle[reached], middle[~reached]
    return np.asarray(high)


class Count(Outcome):
    measure = "deviance"
    scale = "mean of {target}"
    ratio = "rate ratio"

    def likelihood(self, data: Dataset, width: int) -> Likelihood:
        return NegativeBinomial(data.y, data.exposure, data.row_weights)

    def values(self, draws: Draws) -> Floats:
        return np.asarray((1 - draws.parameters["zeros"]) * self._means(draws))

    def columns(self, draws: Draws, question: Question) -> dict[str, Floats]:
        some = slice(None, None, max(1, draws.scores.shape[2] // _INTERVAL_DRAWS))
        sizes, zeros = draws.parameters["size"][some], draws.parameters["zeros"][some]
        means, tail = self._means(draws)[:, some], (1 - question.level) / 2
        lower, upper = (_quantile(means, sizes, zeros, share) for share in (tail, 1 - tail))
        return {"prediction": self.point(draws), "lower": lower, "upper": upper}

    def score(self, points: Floats, data: Dataset) -> float:
        """Return the mean Poisson deviance."""
        y, means = data.y, np.maximum(points, 1e-15)
        halves = y * np.log(np.where(y > 0, y, 1) / means) - y + means
        return float(2 * np.average(halves, weights=data.row_weights))

    def describe(self, points: Floats, blind: Floats, data: Dataset) -> str:
        explained = 1 - self.score(points, data) / self.score(blind, data)
        return f"explain {max(explained, 0):.0%} of the variation in the counts (Poisson deviance)"

    def _means(self, draws: Draws) -> Floats:
        """Cap the rates: where data are few, one draw far out would decide the mean of them all."""
        rates = np.minimum(_rates(draws.scores[0]), draws.parameters["ceiling"])
        return np.asarray(np.reshape(draws.exposure, (-1, 1)) * rates)
