"""Successes out of trials: the score is the log odds of a success.

Each row's chance may scatter around that of its score, which makes its trials correlated. The
variance of n trials is then 1 + (n - 1) rho times the binomial one (Williams, 1982).
"""

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.intervals import summarise
from abcbf_cli.selection.outcomes.binary import logistic
from abcbf_cli.selection.outcomes.contract import Draws, Likelihood, Outcome, Parameters, Question

_MOMENT_ROUNDS = 10


class QuasiBinomial(Likelihood):
    def __init__(self, successes: Floats, trials: Floats, weights: Floats) -> None:
        self._shares, self._trials, self._weights = successes / trials, trials, weights
        self.start = np.log([(weights @ successes + 0.5) / (weights @ (trials - successes) + 0.5)])
        self._rho = 0.0

    def slopes(self, scores: Floats, which: int) -> tuple[Floats, Floats]:
        gradient, information, _ = self._given(scores, self._rho)
        return gradient[0], information[0]

    def working(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        return self._given(scores, self.correlation(scores[0]))

    def redraw(self, scores: Floats, random: np.random.Generator) -> Parameters:
        self._rho = self.correlation(scores[0])
        return {"correlation": self._rho}

    def resume(self, parameters: Parameters) -> None:
        self._rho = float(parameters["correlation"])

    def _given(self, scores: Floats, rho: float) -> tuple[Floats, Floats, Floats]:
        chances, inflation = logistic(scores), rho * (self._trials - 1)
        worth = self._weights * self._trials / (1 + inflation)
        deviances = _deviances(self._shares, chances[0])[np.newaxis]
        return worth * (self._shares - chances), worth * chances * (1 - chances), worth * deviances

    def correlation(self, scores: Floats) -> float:
        """Estimate rho by moments. Rows count by what they tell of it, so rare successes little."""
        chances, others = logistic(scores), self._trials - 1
        variances = self._trials * chances * (1 - chances)
        excess, rho = (self._trials * (self._shares - chances)) ** 2 - variances, 0.0
        for _ in range(_MOMENT_ROUNDS):
            inflation = 1 + rho * others
            weights = self._weights * others / (inflation**2 * (2 * variances + inflation))
            rho = min(max(weights @ excess / (weights @ (variances * others) + 1e-300), 0), 1)
        return float(rho)


def _deviances(shares: Floats, chances: Floats) -> Floats:
    """Return the deviance per trial."""
    seen, expected = np.array([shares, 1 - shares]), np.array([chances, 1 - chances]).clip(1e-15)
    return np.asarray(2 * np.sum(seen * np.log(np.where(seen > 0, seen, 1) / expected), axis=0))


class Binomial(Outcome):
    measure = "deviance per trial"
    scale = "{target} as a share of the trials"
    ratio = "odds ratio"

    def likelihood(self, data: Dataset, width: int) -> Likelihood:
        return QuasiBinomial(data.y, _trials(data), data.row_weights)

    def values(self, draws: Draws) -> Floats:
        return logistic(draws.scores[0])

    def columns(self, draws: Draws, question: Question) -> dict[str, Floats]:
        return summarise(self.values(draws), None, question.level).columns()

    def score(self, points: Floats, data: Dataset) -> float:
        deviances = _deviances(data.y / _trials(data), points)
        return float(np.average(deviances, weights=_trials(data) * data.row_weights))

    def describe(self, points: Floats, blind: Floats, data: Dataset) -> str:
        explained = max(1 - self.score(points, data) / self.score(blind, data), 0)
        return f"explain {explained:.0%} of the variation in the shares (binomial deviance)"


def _trials(data: Dataset) -> Floats:
    return np.ones(data.n) if data.trials is None else data.trials
