"""A number: its score is its mean, in standard deviations, and the noise is normal."""

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.intervals import summarise
from abcbf_cli.selection.outcomes.contract import Draws, Likelihood, Outcome, Parameters, Question
from abcbf_cli.selection.outcomes.count import NegativeBinomial

_CAPPED_FROM = 0.9
"""The quantile of the amounts above 0 at which they are capped, against outliers."""
_LEAST_VARIANCE = 1e-8
"""Well above the rounding of the forest's single precision."""


class Normal(Likelihood):
    known_variance = False
    additive_noise = True

    def __init__(self, y: Floats) -> None:
        size = float(np.abs(y).max()) or 1.0  # squares of the response itself may overflow
        self._centre, self._unit = size * np.mean(y / size), size * (np.std(y / size) or 1e-9)
        self._y, self._variance = y / self._unit - self._centre / self._unit, 1.0
        self.start = np.zeros(1)

    def slopes(self, scores: Floats, which: int) -> tuple[Floats, Floats]:
        return (self._y - scores[0]) / self._variance, np.full(len(self._y), 1 / self._variance)

    def working_start(self) -> Floats:
        return np.asarray(np.median(self._y, keepdims=True))

    def working(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        return self._y - scores, np.ones_like(scores), (self._y - scores) ** 2

    def redraw(self, scores: Floats, random: np.random.Generator) -> Parameters:
        rest = self._y - scores[0]
        self._variance = max(rest @ rest / random.chisquare(len(rest)), _LEAST_VARIANCE)
        return {"centre": self._centre, "unit": self._unit, "sigma": np.sqrt(self._variance)}


class Amounts(NegativeBinomial):
    """Distances from an end of the range at which most rows lie, such as costs that are mostly 0.

    Their variance grows with their mean as that of counts does, in the right unit. `sign` is -1 for
    distances below the upper end, so that the score still rises with the response.
    """

    def __init__(self, distances: Floats, sign: int) -> None:
        amounts = np.minimum(distances / np.quantile(distances[distances > 0], _CAPPED_FROM), 1)
        super().__init__(amounts * amounts.sum() / (amounts @ amounts), None)
        self._sign = sign

    def working_start(self) -> Floats:
        return self._sign * self.start

    def working(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        gradient, information, deviance = super().working(self._sign * scores)
        return self._sign * gradient, information, deviance


class Numeric(Outcome):
    measure = "R²"
    higher_is_better = True

    def likelihood(self, data: Dataset, width: int) -> Likelihood:
        return Normal(data.y)

    def working_likelihood(self, data: Dataset) -> Likelihood:
        for sign in (1, -1):
            distances = sign * data.y - np.min(sign * data.y)
            if 0 < np.count_nonzero(distances) < data.n / 2:
                return Amounts(distances, sign)
        return Normal(data.y)

    def values(self, draws: Draws) -> Floats:
        return np.asarray(draws.parameters["centre"] + draws.parameters["unit"] * draws.scores[0])

    def columns(self, draws: Draws, question: Question) -> dict[str, Floats]:
        found = summarise(draws.scores[0], draws.parameters["sigma"], question.level)
        centre, unit = draws.parameters["centre"][0], draws.parameters["unit"][0]
        return {name: centre + unit * each for name, each in found.columns().items()}

    def point(self, draws: Draws) -> Floats:
        """Return the very numbers that `columns` gives as `prediction`."""
        mean = np.ascontiguousarray(draws.scores[0]).mean(axis=1)
        return np.asarray(draws.parameters["centre"][0] + draws.parameters["unit"][0] * mean)

    def score(self, points: Floats, data: Dataset) -> float:
        if not (unit := np.ptp(data.y)):
            return np.nan
        return float(1 - np.mean(((data.y - points) / unit) ** 2) / np.var(data.y / unit))

    def describe(self, points: Floats, blind: Floats, data: Dataset) -> str:
        return f"explain {max(self.score(points, data), 0):.0%} of the variance"
