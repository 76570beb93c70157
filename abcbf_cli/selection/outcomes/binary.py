"""One of two values: the score is the log odds of the second."""

import numpy as np

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.intervals import summarise
from abcbf_cli.selection.outcomes._concordance import concordance
from abcbf_cli.selection.outcomes._weights import or_ones
from abcbf_cli.selection.outcomes.contract import Draws, Likelihood, Outcome, Question


def logistic(scores: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-np.maximum(scores, -700))))


def logistic_working(ones: Bools, scores: Floats) -> tuple[Floats, Floats, Floats]:
    chances = logistic(scores)
    deviances = 2 * np.logaddexp(0, np.where(ones, -scores, scores))
    return ones - chances, chances * (1 - chances), deviances


class Bernoulli(Likelihood):
    def __init__(self, y: Floats, weights: Floats | None = None) -> None:
        self._y, self._weights = y, or_ones(weights, len(y))
        self.start = np.log([(self._weights @ y + 0.5) / (self._weights @ (1 - y) + 0.5)])

    def slopes(self, scores: Floats, which: int) -> tuple[Floats, Floats]:
        chance = logistic(scores[0])
        return self._weights * (self._y - chance), self._weights * chance * (1 - chance)

    def working(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        gradients, information, deviances = logistic_working(self._y == 1, scores)
        return self._weights * gradients, self._weights * information, self._weights * deviances


class Binary(Outcome):
    measure = "log loss"
    scale = "probability that {target} is {last}"
    ratio = "odds ratio"

    def likelihood(self, data: Dataset, width: int) -> Likelihood:
        return Bernoulli(data.y, data.row_weights)

    def values(self, draws: Draws) -> Floats:
        return logistic(draws.scores[0])

    def columns(self, draws: Draws, question: Question) -> dict[str, Floats]:
        return summarise(self.values(draws), None, question.level).columns()

    def score(self, points: Floats, data: Dataset) -> float:
        own = np.where(data.y == 1, points, 1 - points).clip(1e-15)
        return float(np.average(-np.log(own), weights=data.row_weights))

    def describe(self, points: Floats, blind: Floats, data: Dataset) -> str:
        # The share of right answers would flatter any model of a rare response.
        area = concordance(points, np.ones(data.n), data.y == 1, weights=data.row_weights)
        area = np.nan_to_num(area)
        return f"rank {area:.0%} of the pairs of rows with different outcomes rightly (chance: 50%)"
