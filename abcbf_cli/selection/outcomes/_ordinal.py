"""Ordered classes, under proportional odds (McCullagh, 1980).

The score is the log odds of a higher class, wherever the scale is cut, up to that cut's threshold.
"""

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.outcomes._concordance import concordance
from abcbf_cli.selection.outcomes.binary import logistic
from abcbf_cli.selection.outcomes.contract import Draws, Likelihood, Outcome, Parameters, Question

_NEWTON_STEPS = 50
_FAR = 1e3
"""Stands for the infinite thresholds below the lowest class and above the highest."""


class ProportionalOdds(Likelihood):
    """The thresholds are profiled out: they are at their best for any scores."""

    def __init__(self, y: Floats, weights: Floats) -> None:
        self._present, self._y = np.unique(y.astype(int), return_inverse=True)
        self._weights, self.start = weights, np.zeros(1)
        shares = self._by_class(np.ones(len(y))).cumsum()
        self._centred = np.log(shares[:-1] / (shares[-1] - shares[:-1]))
        """The latest thresholds less the mean score, from which the next search starts."""

    def slopes(self, scores: Floats, which: int) -> tuple[Floats, Floats]:
        gradient, information, _ = self.working(scores)
        return gradient[0], information[0]

    def working(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        thresholds = self._thresholds(scores[0])[0]
        below, up_to, chance = self._around(thresholds, scores[0])
        chances = np.diff(logistic(_padded(thresholds)[:, np.newaxis] - scores[0]), axis=0)
        information = np.maximum(1 - np.sum(chances * chances * chances, axis=0), 0) / 3
        each = np.array([below + up_to - 1, information, -2 * np.log(chance)]) * self._weights
        return each[:1], each[1:2], each[2:]

    def redraw(self, scores: Floats, random: np.random.Generator) -> Parameters:
        best, precision = self._thresholds(scores[0])
        noise = np.linalg.solve(np.linalg.cholesky(precision).T, random.standard_normal(len(best)))
        # A class without rows lies between two equal thresholds.
        cuts = np.searchsorted(self._present, np.arange(max(self._present[-1], 1)), "right")
        return {"thresholds": _padded(np.sort(best + noise))[cuts]}

    def _thresholds(self, scores: Floats) -> tuple[Floats, Floats]:
        """Return the best thresholds, by Newton's method, and their precision."""
        level = scores.mean()
        thresholds = self._centred + level
        for _ in range(_NEWTON_STEPS):
            below, up_to, chance = self._around(thresholds, scores)
            lower, upper = below * (1 - below) / chance, up_to * (1 - up_to) / chance
            gradient = self._by_class(upper)[:-1] - self._by_class(lower)[1:]
            diagonal = self._by_class(upper * (upper - 1 + 2 * up_to))[:-1]
            diagonal += self._by_class(lower * (lower + 1 - 2 * below))[1:] + 1e-6
            precision, places = np.diag(diagonal), np.arange(1, len(diagonal))
            beside = -self._by_class(lower * upper)[1:-1]
            precision[places, places - 1] = precision[places - 1, places] = beside
            step = np.linalg.solve(precision, gradient)
            if (size := np.abs(step).max(initial=0)) < 1e-8:
                break
            # No threshold moves by more than 1, and no class loses more than half of its width.
            narrowing = np.max(-2 * np.diff(step) / np.diff(thresholds), initial=1)
            thresholds = thresholds + step / max(size, narrowing)
        self._centred = thresholds - level
        return thresholds, precision

    def _around(self, thresholds: Floats, scores: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each row's chance of a class below its own, up to its own, and of its own."""
        padded = _padded(thresholds)
        low, high = padded[self._y] - scores, padded[self._y + 1] - scores
        up_to = logistic(high)
        chance = up_to * logistic(-low) * -np.expm1(-np.diff(padded))[self._y]
        return logistic(low), up_to, np.maximum(chance, 1e-300)

    def _by_class(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._y, self._weights * values), float)


def _padded(thresholds: Floats) -> Floats:
    return np.concatenate([[-_FAR], thresholds, [_FAR]])


class Ordinal(Outcome):
    measure = "concordance"
    higher_is_better = True
    scale = "mean position of {target} on its scale, from 1"
    ratio = "odds ratio"

    def likelihood(self, data: Dataset, width: int) -> Likelihood:
        return ProportionalOdds(data.y, data.row_weights)

    def observed(self, data: Dataset) -> tuple[Floats, Floats] | None:
        return data.y + 1, data.row_weights

    def values(self, draws: Draws) -> Floats:
        higher = (logistic(draws.scores[0] - each) for each in draws.parameters["thresholds"].T)
        return np.asarray(1 + sum(higher))

    def columns(self, draws: Draws, question: Question) -> dict[str, Floats]:
        thresholds = draws.parameters["thresholds"].T
        names = question.classes or tuple(map(str, range(len(thresholds) + 1)))
        up_to = np.ones((len(names), draws.scores.shape[1]))
        up_to[: len(thresholds)] = [
            logistic(at - draws.scores[0]).mean(axis=1) for at in thresholds
        ]
        chances = np.diff(up_to, axis=0, prepend=0)
        each = {f"probability_{name}": own for name, own in zip(names, chances, strict=True)}
        return {"prediction": np.array(names, object)[np.sum(up_to < 0.5, axis=0)], **each}

    def score(self, points: Floats, data: Dataset) -> float:
        return concordance(points, -data.y, np.ones(data.n, bool), weights=data.row_weights)

    def describe(self, points: Floats, blind: Floats, data: Dataset) -> str:
        share = self.score(points, data)
        return f"tell which of two rows has the higher class in {share:.0%} of pairs (chance: 50%)"
