"""One of two values: the score is the log odds of the second."""

import numpy as np

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.intervals import summarise
from abcbf_cli.selection.outcomes.contract import Draws, Likelihood, Outcome, Question


def logistic(scores: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-np.maximum(scores, -700))))


def logistic_working(ones: Bools, scores: Floats) -> tuple[Floats, Floats, Floats]:
    chances = logistic(scores)
    deviances = 2 * np.logaddexp(0, np.where(ones, -scores, scores))
    return ones - chances, chances * (1 - chances), deviances


class Bernoulli(Likelihood):
    def __init__(self, y: Floats) -> None:
        self._y = y
        self.start = np.log([(y.sum() + 0.5) / (len(y) - y.sum() + 0.5)])

    def slopes(self, scores: Floats, which: int) -> tuple[Floats, Floats]:
        chance = logistic(scores[0])
        return self._y - chance, chance * (1 - chance)

    def working(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        return logistic_working(self._y == 1, scores)


class Binary(Outcome):
    measure = "log loss"
    scale = "probability that {target} is {last}"
    ratio = "odds ratio"

    def likelihood(self, data: Dataset, width: int) -> Likelihood:
        return Bernoulli(data.y)

    def values(self, draws: Draws) -> Floats:
        return logistic(draws.scores[0])

    def columns(self, draws: Draws, question: Question) -> dict[str, Floats]:
        return summarise(self.values(draws), None, question.level).columns()

    def score(self, points: Floats, data: Dataset) -> float:
        return float(-np.log(np.where(data.y == 1, points, 1 - points).clip(1e-15)).mean())

    def describe(self, points: Floats, blind: Floats, data: Dataset) -> str:
        # The share of right answers would flatter any model of a rare response.
        ones, zeros = points[data.y == 1], np.sort(points[data.y == 0])
        below = np.searchsorted(zeros, ones, "left") + np.searchsorted(zeros, ones, "right")
        area = below.sum() / max(2 * len(ones) * len(zeros), 1)
        return f"rank {area:.0%} of the pairs of rows with different outcomes rightly (chance: 50%)"
