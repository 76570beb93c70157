"""A number: its score is its mean, in standard deviations, and the noise is normal."""

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.intervals import summarise
from abcbf_cli.selection.outcomes._weights import or_ones
from abcbf_cli.selection.outcomes.binary import Bernoulli
from abcbf_cli.selection.outcomes.contract import Draws, Likelihood, Outcome, Parameters, Question

_FEWEST_ROWS, _LEAST_SHARE = 10, 0.05
"""With less at one end, a regression of being there would tell next to nothing."""
_CROWDING = 3
"""An end is crowded if it has this many times the rows of any other value. On a scale of a few
points, or among small counts, it is one value like the others."""
_LEAST_VARIANCE = 1e-8
"""Well above the rounding of the forest's single precision."""


class Normal(Likelihood):
    known_variance = False
    additive_noise = True

    def __init__(self, y: Floats, weights: Floats | None = None) -> None:
        self._weights = or_ones(weights, len(y))
        size = float(np.abs(y).max()) or 1.0  # squares of the response itself may overflow
        mean = np.average(y / size, weights=weights)
        deviation = np.sqrt(np.average((y / size - mean) ** 2, weights=weights))
        self._centre, self._unit = size * mean, size * (deviation or 1e-9)
        self._y, self._variance = y / self._unit - self._centre / self._unit, 1.0
        self.start = np.zeros(1)

    def slopes(self, scores: Floats, which: int) -> tuple[Floats, Floats]:
        information = self._weights / self._variance
        return information * (self._y - scores[0]), information

    def working_start(self) -> Floats:
        return np.asarray(np.median(self._y, keepdims=True))

    def working(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        rest, weights = self._y - scores, self._weights * np.ones_like(scores)
        return weights * rest, weights, weights * rest**2

    def redraw(self, scores: Floats, random: np.random.Generator) -> Parameters:
        rest = self._y - scores[0]
        squares = self._weights * rest @ rest
        self._variance = max(squares / random.chisquare(self._weights.sum()), _LEAST_VARIANCE)
        return {"centre": self._centre, "unit": self._unit, "sigma": np.sqrt(self._variance)}

    def resume(self, parameters: Parameters) -> None:
        """Take over the other rows' centre and unit, so that scores mean the same."""
        centre, unit = float(parameters["centre"]), float(parameters["unit"])
        self._y = self._y * (self._unit / unit) + (self._centre / unit - centre / unit)
        self._centre, self._unit = centre, unit


class Amounts(Likelihood):
    """Distances from an end of the range at which many rows lie, such as costs that are often 0.

    This is the two-part model of Duan and others (1983): one score for the log odds of leaving that
    end, and one for the mean of the rows that do. `sign` is -1 for distances below the upper end,
    so that both scores rise with the response.
    """

    def __init__(self, distances: Floats, sign: int, weights: Floats | None = None) -> None:
        self._away, weights = distances > 0, or_ones(weights, len(distances))
        self._often = Bernoulli((self._away == (sign > 0)).astype(float), weights)
        self._much = Normal(sign * distances[self._away], weights[self._away])
        self.start = np.r_[self._often.start, self._much.working_start()]

    def is_additive(self, which: int) -> bool:
        return which == 1

    def slopes(self, scores: Floats, which: int) -> tuple[Floats, Floats]:
        gradients, information, _ = self.working(scores)
        return gradients[which], information[which]

    def working(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        each = np.zeros((3, *scores.shape))
        each[:, :1] = self._often.working(scores[:1])
        each[:, 1:, self._away] = self._much.working(scores[1:, self._away])
        return each[0], each[1], each[2]


def _crowded_end(data: Dataset) -> tuple[float, int] | None:
    """Return an end of the range that holds many rows of an otherwise continuous response.

    Also return 1 if it is the lower end, and -1 if it is the upper.
    """
    values, places = np.unique(data.y, return_inverse=True)
    counts = np.bincount(places, data.weights)
    end = 0 if counts[0] >= counts[-1] else -1
    crowd, others = counts[end], np.delete(counts, end)
    if others.sum() < _FEWEST_ROWS or len(others) < 2:
        return None
    if crowd < max(_FEWEST_ROWS, _LEAST_SHARE * counts.sum(), _CROWDING * others.max()):
        return None
    return float(values[end]), 1 if end == 0 else -1


class Numeric(Outcome):
    measure = "R²"
    higher_is_better = True

    def likelihood(self, data: Dataset, width: int) -> Likelihood:
        return Normal(data.y, data.row_weights)

    def working_likelihood(self, data: Dataset) -> Likelihood:
        if (crowded := _crowded_end(data)) is None:
            return self.likelihood(data, 1)
        end, sign = crowded
        return Amounts(sign * (data.y - end), sign, data.row_weights)

    def remark(self, data: Dataset) -> str | None:
        if (crowded := _crowded_end(data)) is None:
            return None
        end, side = f"{crowded[0]:.15g}", "above" if crowded[1] > 0 else "below"
        return (
            f"The target is {end} in {np.average(data.y == crowded[0], weights=data.weights):.0%} "
            f"of the rows, so a column can matter for how often it is {side} {end}, "
            "or for how far."
        )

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
        y, weights = data.y / unit, data.row_weights
        total = weights @ (y - np.average(y, weights=weights)) ** 2
        return float(1 - weights @ ((data.y - points) / unit) ** 2 / total)

    def describe(self, points: Floats, blind: Floats, data: Dataset) -> str:
        return f"explain {max(self.score(points, data), 0):.0%} of the variance"
