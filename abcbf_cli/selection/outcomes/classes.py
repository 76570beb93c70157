"""One of several classes, each with a score: its log probability, up to a constant."""

from functools import cached_property

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.outcomes._weights import or_ones
from abcbf_cli.selection.outcomes.binary import logistic_working
from abcbf_cli.selection.outcomes.contract import Draws, Likelihood, Outcome, Question


def softmax(scores: Floats) -> Floats:
    odds = np.exp(scores - scores.max(axis=0))
    return np.asarray(odds / odds.sum(axis=0))


class Multinomial(Likelihood):
    def __init__(self, y: Floats, classes: int, weights: Floats | None = None) -> None:
        self._y, self._weights = y, or_ones(weights, len(y))
        logs = np.log(np.bincount(y.astype(int), self._weights, classes) + 0.5)
        self.start = logs - logs.mean()

    def slopes(self, scores: Floats, which: int) -> tuple[Floats, Floats]:
        chance = softmax(scores)[which]
        return self._weights * ((self._y == which) - chance), self._weights * chance * (1 - chance)

    def working_start(self) -> Floats:
        counts = np.bincount(self._places, self._weights)
        return np.asarray(np.log(counts[:-1] / (counts.sum() - counts.cumsum())[:-1]))

    def working(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        """Take the log odds of each class against all rarer ones, which are independent."""
        places = np.arange(len(scores))[:, np.newaxis]
        gradients, information, deviances = logistic_working(self._places == places, scores)
        asked = self._weights * (self._places >= places)
        return asked * gradients, asked * information, self._weights * deviances

    @cached_property
    def _places(self) -> Ints:
        """Each row's class, numbered from the commonest."""
        codes = self._y.astype(int)
        counts = np.bincount(codes, self._weights)
        return np.asarray(np.argsort(-counts, kind="stable").argsort()[codes])


class Classes(Outcome):
    measure = "log loss"
    scale = "probability of each class of {target}"
    ratio = "odds ratio"

    def width(self, data: Dataset) -> int:
        return int(data.y.max()) + 1

    def likelihood(self, data: Dataset, width: int) -> Likelihood:
        return Multinomial(data.y, width, data.row_weights)

    def observed(self, data: Dataset) -> tuple[Floats, Floats] | None:
        return np.eye(self.width(data))[data.y.astype(int)], data.row_weights

    def values(self, draws: Draws) -> Floats:
        return np.moveaxis(softmax(draws.scores), 0, -1)

    def columns(self, draws: Draws, question: Question) -> dict[str, Floats]:
        chances = self.point(draws)
        names = question.classes or tuple(map(str, range(chances.shape[1])))
        each = {f"probability_{name}": chances[:, code] for code, name in enumerate(names)}
        return {"prediction": np.array(names, object)[chances.argmax(axis=1)], **each}

    def score(self, points: Floats, data: Dataset) -> float:
        own = points[np.arange(data.n), data.y.astype(int)].clip(1e-15)
        return float(np.average(-np.log(own), weights=data.row_weights))

    def describe(self, points: Floats, blind: Floats, data: Dataset) -> str:
        hits = [each.argmax(axis=1) == data.y for each in (points, blind)]
        right, guessed = np.average(hits, axis=1, weights=data.row_weights)
        return f"put {right:.0%} of the rows in the right class (by guessing: {guessed:.0%})"
