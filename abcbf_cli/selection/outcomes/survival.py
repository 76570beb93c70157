"""A right-censored time, under proportional hazards: the score is the log of the hazard ratio."""

from collections.abc import Mapping

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.outcomes.contract import Draws, Likelihood, Outcome, Parameters, Question

_KNOTS = 100
_LARGEST_SCORE = 100.0


class Cox(Likelihood):
    """The partial likelihood, with Breslow's handling of ties and his baseline hazard."""

    usual_information = 2.0  # a row's is its expected number of events, whose mean is at most 1

    def __init__(self, time: Floats, event: Bools) -> None:
        times, self._place = np.unique(time, return_inverse=True)
        self._event, self._deaths = event, np.bincount(self._place, event)
        deadly = np.flatnonzero(self._deaths)
        spaced = np.linspace(0, len(deadly) - 1, min(_KNOTS, len(deadly))).round().astype(int)
        self._knots = np.union1d(deadly[spaced], [len(times) - 1])
        self._times, self.start = times[self._knots], np.zeros(1)

    def slopes(self, scores: Floats, which: int) -> tuple[Floats, Floats]:
        risks = _risks(scores[0])
        expected = risks * np.cumsum(self._deaths / self._at_risk(risks))[self._place]
        return self._event - expected, expected

    def working(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        gradient, expected = self.slopes(scores, 0)
        deviances = -2 * (gradient + np.log(np.where(self._event, expected, 1)))
        return gradient[np.newaxis], expected[np.newaxis], deviances[np.newaxis]

    def redraw(self, scores: Floats, random: np.random.Generator) -> Parameters:
        hazard = np.cumsum(self._deaths / self._at_risk(_risks(scores[0])))
        # Adding to all scores and dividing the baseline changes nothing. So the draws share one
        # shape of baseline, and each has a factor, which is as unsure as the number of events.
        events = max(float(self._deaths.sum()), 0.5)
        usual = max(float(hazard @ self._deaths) / events, 1e-100)
        return {
            "times": self._times,
            "baseline": np.maximum(hazard[self._knots] / usual, 1e-100),
            "shift": np.log(usual * random.gamma(events) / events + 1e-300),
        }

    def _at_risk(self, risks: Floats) -> Floats:
        return np.cumsum(np.bincount(self._place, risks)[::-1], dtype=float)[::-1]


def _risks(scores: Floats) -> Floats:
    return np.asarray(np.exp(np.clip(scores, -_LARGEST_SCORE, _LARGEST_SCORE)))


def _baseline(parameters: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """Return times, and the cumulative hazard there. Past the data it grows at its mean rate."""
    times, hazard = parameters["times"][0], parameters["baseline"].mean(axis=0)
    far = 1e100
    return np.r_[0, times, far * times[-1]], np.r_[0, hazard, far * hazard[-1]]


def concordance(risks: Floats, time: Floats, event: Bools) -> float:
    """Return Harrell's share of comparable pairs in which the higher risk ends first."""
    # An event comes before a censoring at the same time, and is not compared with other events.
    order = 2 * np.unique(time, return_inverse=True)[1] + ~event
    ranks = np.unique(risks, return_inverse=True)[1]
    pairs = _later(np.zeros_like(order), np.zeros_like(order)[event], order, event)
    right = _later(ranks, ranks[event], order, event) / 2
    for bit in range(int(ranks.max()).bit_length()):
        # A lower rank agrees with a higher one down to some bit, where it has 0 for 1.
        prefix = ranks >> bit
        asking = event & (prefix % 2 == 1)
        right += _later(prefix, prefix[asking] - 1, order, asking)
    return right / pairs if pairs else np.nan


def _later(keys: Ints, wanted: Ints, order: Ints, asking: Bools) -> int:
    """Count, over the asking rows, the later rows that have the key which each wants."""
    span = order.max() + 1
    filed = np.sort(keys * span + order)
    first = np.searchsorted(filed, wanted * span + order[asking], "right")
    return int(np.sum(np.searchsorted(filed, (wanted + 1) * span) - first))


class Survival(Outcome):
    measure = "concordance"
    higher_is_better = True
    scale = "median of {target}"
    takes_times = True
    ratio = "hazard ratio"

    def likelihood(self, data: Dataset, width: int) -> Likelihood:
        return Cox(data.y, self._events(data))

    def values(self, draws: Draws) -> Floats:
        times, hazard = _baseline(draws.parameters)
        return np.asarray(np.interp(np.log(2) / self._ratios(draws), hazard, times))

    def columns(self, draws: Draws, question: Question) -> dict[str, Floats]:
        (times, hazard), ratios = _baseline(draws.parameters), self._ratios(draws)
        # The mean of the draws' survival curves is convex in the hazard: Newton's method rises.
        half = np.log(2) / ratios.mean(axis=1)
        rows = np.arange(len(half))
        while len(rows):
            lasting = np.exp(-half[rows, np.newaxis] * ratios[rows])
            excess = lasting.mean(axis=1) - 0.5
            half[rows] += excess / (lasting * ratios[rows]).mean(axis=1)
            rows = rows[excess > 1e-7]
        columns = {"prediction": np.interp(half, hazard, times)}
        for time in question.times:
            lasting = np.exp(-np.interp(time, times, hazard) * ratios)
            columns[f"survival_{time:.15g}"] = lasting.mean(axis=1)
        return columns

    def point(self, draws: Draws) -> Floats:
        """Return the log of the hazard ratio, which orders the rows."""
        return np.asarray(np.mean(draws.scores[0] + draws.parameters["shift"], axis=1))

    def score(self, points: Floats, data: Dataset) -> float:
        return concordance(points, data.y, self._events(data))

    def describe(self, points: Floats, blind: Floats, data: Dataset) -> str:
        share = self.score(points, data)
        return f"tell which of two rows has the event first in {share:.0%} of pairs (chance: 50%)"

    def caveat(
        self, predictions: Floats, question: Question, parameters: Mapping[str, Floats]
    ) -> str | None:
        last = parameters["times"][0, -1]
        late = [f"the time {time:.15g}" for time in question.times if time > last]
        if medians := np.sum(predictions > last):
            late.insert(0, f"{medians:,} of {len(predictions):,} median times")
        if not late:
            return None
        return (
            f"the training rows were followed until {last:.15g}; beyond it, for "
            f"{' and '.join(late)}, the hazard is assumed to go on at its mean rate"
        )

    def _ratios(self, draws: Draws) -> Floats:
        return _risks(draws.scores[0] + draws.parameters["shift"])

    def _events(self, data: Dataset) -> Bools:
        return np.ones(data.n, bool) if data.event is None else data.event
