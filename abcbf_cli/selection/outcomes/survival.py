"""A right-censored time, under proportional hazards: the score is the log of the hazard ratio."""

from collections.abc import Iterator, Mapping

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.outcomes._concordance import concordance
from abcbf_cli.selection.outcomes._risk_sets import RiskSets
from abcbf_cli.selection.outcomes._weights import or_ones
from abcbf_cli.selection.outcomes.contract import Draws, Likelihood, Outcome, Parameters, Question

__all__ = ["Cox", "Survival", "concordance"]

MOST_BASELINES = 100
"""More strata are matched sets rather than centres, and are predicted with one common baseline."""
_KNOTS = 100
_LARGEST_SCORE = 100.0


class Cox(Likelihood):
    """The partial likelihood (Cox, 1972), with strata, late entry and Efron's handling of ties.

    `repeats` are the frequency weights among the `weights`: an event that is repeated is a tie.
    """

    usual_information = 2.0  # a row's is its expected number of events, whose mean is at most 1

    def __init__(
        self,
        time: Floats,
        event: Bools,
        entry: Floats | None = None,
        strata: Ints | None = None,
        weights: Floats | None = None,
        repeats: Floats | None = None,
    ) -> None:
        self._event, self._weights, self.start = event, or_ones(weights, len(time)), np.zeros(1)
        counted = self._weights, or_ones(repeats, len(time))
        self._sets = self._pooled = RiskSets(time, event, entry, strata, *counted)
        self._strata = 0 if strata is None else int(strata.max()) + 1
        if strata is not None:
            self._pooled = RiskSets(time, event, entry, None, *counted)
        deadly = np.unique(time[event])
        spaced = np.linspace(0, len(deadly) - 1, min(_KNOTS, len(deadly))).round().astype(int)
        ends = [time.max()] if entry is None else [max(entry.min(), 0), time.max()]
        self._times = np.union1d(deadly[spaced], ends)

    def slopes(self, scores: Floats, which: int) -> tuple[Floats, Floats]:
        expected = self._sets.expected(_risks(scores[0]))
        return self._weights * (self._event - expected), self._weights * expected

    def working(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        expected = self._sets.expected(_risks(scores[0]))
        gradient = self._event - expected
        deviances = -2 * (gradient + np.log(np.where(self._event, expected + 1e-300, 1)))
        each = self._weights * np.array([gradient, expected, deviances])
        return each[:1], each[1:2], each[2:]

    def redraw(self, scores: Floats, random: np.random.Generator) -> Parameters:
        risks = _risks(scores[0])
        baselines, shifts = self._baselines(self._pooled, 1, risks, random)
        drawn = {"times": self._times, "baseline": baselines[0], "shift": shifts[0]}
        if 0 < self._strata <= MOST_BASELINES:
            baselines, shifts = self._baselines(self._sets, self._strata, risks, random)
            drawn |= {"strata_baselines": baselines, "strata_shifts": shifts}
        return drawn

    def _baselines(
        self, sets: RiskSets, strata: int, risks: Floats, random: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Adding to all scores and dividing the baseline changes nothing. So the draws share one
        shape of baseline, and each has a factor, which is as unsure as the number of events."""
        hazards, usual = sets.baselines(risks, strata, self._times)
        events, usual = np.maximum(sets.counts(strata), 0.5), np.maximum(usual, 1e-100)
        shifts = np.log(usual * random.gamma(events) / events + 1e-300)
        return np.maximum(hazards / usual[:, np.newaxis], 1e-100), shifts


def _risks(scores: Floats) -> Floats:
    return np.asarray(np.exp(np.clip(scores, -_LARGEST_SCORE, _LARGEST_SCORE)))


def _baseline(parameters: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """Return times, and the cumulative hazard there. Past the data it grows at its mean rate."""
    times, hazard = parameters["times"][0], parameters["baseline"].mean(axis=0)
    far = 1e100
    return np.r_[0, times, far * times[-1]], np.r_[0, hazard, far * hazard[-1]]


def _by_stratum(draws: Draws) -> Iterator[tuple[Bools | slice, Draws]]:
    """Yield some rows, and their draws with their own stratum's baseline as the only one."""
    if draws.strata is None or "strata_shifts" not in draws.parameters or not len(draws.strata):
        yield slice(None), draws
        return
    for code in np.unique(draws.strata):
        rows = draws.strata == code
        yield rows, _in_stratum(draws, rows, code)


def _in_stratum(draws: Draws, rows: Bools, code: int) -> Draws:
    own = dict(draws.parameters)
    if code >= 0:
        own["baseline"] = own["strata_baselines"][:, code]
        own["shift"] = own["strata_shifts"][:, code]
    competing = draws.competing and _in_stratum(draws.competing, rows, code)
    return Draws(draws.scores[:, rows], own, competing=competing)


def _ratios(draws: Draws) -> Floats:
    return _risks(draws.scores[0] + draws.parameters["shift"])


def _incidence(draws: Draws, competing: Draws, time: float) -> Floats:
    """Return the chance of the event by a time, if a competing one does not come first.

    Both hazards are constant between their baselines' knots, where the integral has a closed form.
    """
    (times, hazard), (other_times, other) = map(_baseline, (draws.parameters, competing.parameters))
    knots = np.unique(np.r_[times, other_times].clip(max=time))
    steps = np.diff([np.interp(knots, times, hazard), np.interp(knots, other_times, other)])
    ratios, others = _ratios(draws), _ratios(competing)
    others = others[:, np.arange(ratios.shape[1]) % others.shape[1]]
    lasting, incidence = np.ones_like(ratios), np.zeros_like(ratios)
    for step, other_step in steps.T:
        total = step * ratios + other_step * others + 1e-300
        ending = lasting * -np.expm1(-total)
        incidence += ending * (step * ratios / total)
        lasting -= ending
    return np.asarray(incidence.mean(axis=1))


class Survival(Outcome):
    measure = "concordance"
    higher_is_better = True
    scale = "median of {target}"
    takes_times = True
    ratio = "hazard ratio"

    def likelihood(self, data: Dataset, width: int) -> Likelihood:
        events = self._events(data)
        return Cox(data.y, events, data.entry, data.strata, data.row_weights, data.weights)

    def observed(self, data: Dataset) -> tuple[Floats, Floats] | None:
        return None

    def values(self, draws: Draws) -> Floats:
        medians = np.empty(draws.scores.shape[1:])
        for rows, own in _by_stratum(draws):
            times, hazard = _baseline(own.parameters)
            medians[rows] = np.interp(np.log(2) / _ratios(own), hazard, times)
        return medians

    def columns(self, draws: Draws, question: Question) -> dict[str, Floats]:
        columns: dict[str, Floats] = {}
        for rows, own in _by_stratum(draws):
            for name, values in self._columns(own, question).items():
                columns.setdefault(name, np.empty(draws.scores.shape[1]))[rows] = values
        return columns

    def _columns(self, draws: Draws, question: Question) -> dict[str, Floats]:
        (times, hazard), ratios = _baseline(draws.parameters), _ratios(draws)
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
            if draws.competing is not None:
                columns[f"incidence_{time:.15g}"] = _incidence(draws, draws.competing, time)
        return columns

    def point(self, draws: Draws) -> Floats:
        """Return the log of the hazard ratio, which orders the rows."""
        return np.asarray(np.mean(draws.scores[0] + draws.parameters["shift"], axis=1))

    def score(self, points: Floats, data: Dataset) -> float:
        events = self._events(data)
        return concordance(points, data.y, events, data.entry, data.strata, data.row_weights)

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

    def _events(self, data: Dataset) -> Bools:
        return np.ones(data.n, bool) if data.event is None else data.event
