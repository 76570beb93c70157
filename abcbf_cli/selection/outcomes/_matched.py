"""Cases and controls in matched sets: conditional logistic regression.

Given how many cases a set has, its own level cancels. So only differences of scores within a set
have a meaning, which is that of a log odds ratio.
"""

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.intervals import summarise
from abcbf_cli.selection.outcomes._concordance import concordance
from abcbf_cli.selection.outcomes.binary import logistic
from abcbf_cli.selection.outcomes.contract import Draws, Likelihood, Outcome, Parameters, Question

_MOST_EXACT = 4
"""The exact recursion loses digits with each case, and the approximation gains them."""
_NEWTON_STEPS = 50
_LARGEST_SCORE = 30.0


class ConditionalLogistic(Likelihood):
    """A set with more cases than controls is mirrored, so that its fewer rows are the `chosen`."""

    def __init__(self, y: Floats, sets: Ints) -> None:
        self._sets, self.start = sets, np.zeros(1)
        self._sizes = self._total(np.ones(len(y)))
        mirrored = 2 * self._total(y) > self._sizes
        self._signs, self._chosen = np.where(mirrored, -1, 1), np.where(mirrored, 1 - y, y)
        self._counts = self._total(self._chosen)

    def slopes(self, scores: Floats, which: int) -> tuple[Floats, Floats]:
        gradient, information, _ = self.working(scores)
        return gradient[0], information[0]

    def working(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        """The information is that which remains once each set's weighted mean is taken out.

        It is exact for one case. For more it has the right variances (Hajek, 1964).
        """
        chances = self._chances(self._signs * scores[0])
        variances = chances * (1 - chances)
        shares = variances / (self._total(variances) + 1e-300)
        several = variances / np.maximum(1 - self._total(shares**2), 0.5)
        information = np.where(self._counts == 1, chances, several)
        own = np.where(self._chosen == 1, chances, 1 - chances).clip(1e-300)
        each = np.array([self._signs * (self._chosen - chances), information, -2 * np.log(own)])
        return each[:1], each[1:2], each[2:]

    def redraw(self, scores: Floats, random: np.random.Generator) -> Parameters:
        return {"shift": -float(scores[0].mean())}

    def _chances(self, scores: Floats) -> Floats:
        """Return each row's chance of being among the chosen, given their number."""
        scores = (scores - self._total(scores) / self._sizes).clip(-_LARGEST_SCORE, _LARGEST_SCORE)
        odds, chances = np.exp(scores), np.zeros(len(scores))
        for count in range(1, min(int(self._counts.max()), _MOST_EXACT) + 1):
            rest = odds * np.maximum(1 - chances, 1e-16)  # Chen, Dempster and Liu (1994)
            more = np.minimum(count * rest / self._total(rest), 1)
            chances = np.where(self._counts >= count, more, chances)
        if not (large := self._counts > _MOST_EXACT).any():
            return chances
        # Fit each set's level instead, with the factor that makes this right for small effects.
        scores = scores * self._sizes / np.maximum(self._sizes - 1, 1)
        for _ in range(_NEWTON_STEPS):
            fitted = logistic(scores)
            excess = large * (self._total(fitted) - self._counts)
            if np.abs(excess).max() < 1e-9:
                break
            scores -= (excess / (self._total(fitted * (1 - fitted)) + 1e-300)).clip(-1, 1)
        return np.where(large, fitted, chances)

    def _total(self, values: Floats) -> Floats:
        """Return, for each row, the sum over its set."""
        return np.asarray(np.bincount(self._sets, values)[self._sets], float)


class Matched(Outcome):
    measure = "concordance"
    higher_is_better = True
    scale = "odds that {target} is {last}, relative to the average row"
    ratio = "odds ratio"

    def likelihood(self, data: Dataset, width: int) -> Likelihood:
        sets = np.zeros(data.n, int) if data.strata is None else data.strata
        return ConditionalLogistic(data.y, sets)

    def observed(self, data: Dataset) -> tuple[Floats, Floats] | None:
        return None

    def values(self, draws: Draws) -> Floats:
        return np.asarray(np.exp(self._log_ratios(draws)))

    def columns(self, draws: Draws, question: Question) -> dict[str, Floats]:
        found = summarise(self._log_ratios(draws), None, question.level).columns()
        return {name: np.exp(each) for name, each in found.items()}

    def point(self, draws: Draws) -> Floats:
        return np.asarray(np.exp(self._log_ratios(draws).mean(axis=1)))

    def score(self, points: Floats, data: Dataset) -> float:
        return concordance(points, np.ones(data.n), data.y == 1, strata=data.strata)

    def describe(self, points: Floats, blind: Floats, data: Dataset) -> str:
        share = self.score(points, data)
        return f"tell a case from a control of its set in {share:.0%} of pairs (chance: 50%)"

    def _log_ratios(self, draws: Draws) -> Floats:
        ratios = draws.scores[0] + draws.parameters["shift"]
        return np.asarray(ratios.clip(-_LARGEST_SCORE, _LARGEST_SCORE))
