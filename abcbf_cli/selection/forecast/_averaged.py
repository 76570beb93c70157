"""Draws from the calibrated method's posterior, which predict new rows by their average."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import OutcomeName
from abcbf_cli.forest.bins import Binning, apply_binnings
from abcbf_cli.forest.forests import Forests
from abcbf_cli.selection.forecast._factors import ABSENT, Factors
from abcbf_cli.selection.forecast._noise import Noise
from abcbf_cli.selection.forecast.forecaster import Rows
from abcbf_cli.selection.intervals import Prediction
from abcbf_cli.selection.outcomes.contract import Draws, Question
from abcbf_cli.selection.outcomes.registry import OUTCOMES

_CELLS_AT_ONCE = 1_000_000


class _Part(NamedTuple):
    """The draws for some rows."""

    draws: Draws
    averaged: Draws
    """With the mean of the terms and forests. The normal approximation is too wide where classes
    are well apart, so averaging its probabilities instead would blur them."""
    guides: tuple[Floats, Floats]
    """What the noise follows."""
    lost: Floats
    """The variance that absent columns leave."""


@dataclass(frozen=True, eq=False)
class Averaged:
    """A draw's score is its terms, plus its forest, plus the levels of the row's groups."""

    outcome: OutcomeName
    variables: Ints
    """The positions in the table of the columns that it can use."""
    factors: Factors
    features: Ints
    """Features by three factors, padded with -1. The first is the intercept."""
    coefficients: Floats
    """Scores by features by draws."""
    reach: Floats
    """Scores by two: the least and the greatest mean sum of terms that a row may get."""
    forest_columns: Ints
    binnings: Sequence[Binning]
    forests: Forests
    """All draws of the first score, then of the second, and so on."""
    levels: Sequence[Floats]
    """For each grouping, scores by groups by draws. The last group stands for any new one."""
    parameters: Mapping[str, Floats]
    lost: Floats
    """Per column, the variance of the score that is lost where a new table lacks it."""
    noise: Noise | None
    """For a number. Its spread also scales the forest, which is grown on equal noise."""
    guide: Floats
    """The coefficients of the fit that the noise follows."""
    bounds: Floats
    """The least and the greatest value that a number can have."""

    def values(self, x: Floats) -> Floats:
        """Return rows by draws (by classes) of the outcome's summary, for a typical group."""
        summary = OUTCOMES[self.outcome].values
        return np.concatenate([summary(part.draws) for part in self._parts(Rows(x))])

    def predict(self, x: Floats, level: float = 0.95) -> Prediction:
        """Return means and intervals for rows of new groups."""
        return Prediction.of(self.columns(Rows(x, None, np.full(len(x), -1)), Question(level)))

    def point(self, rows: Rows) -> Floats:
        points = np.concatenate(list(map(OUTCOMES[self.outcome].point, self.draws(rows))))
        return points.clip(*self.bounds)

    def columns(self, rows: Rows, question: Question) -> dict[str, Floats]:
        """Return what `predict` prints."""
        parts = [self._columns(part, question) for part in self._parts(rows)]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def draws(self, rows: Rows) -> Iterator[Draws]:
        """Yield, for some rows at a time, the draws that point predictions are made from."""
        return (part.averaged for part in self._parts(rows))

    def _columns(self, part: _Part, question: Question) -> dict[str, Floats]:
        outcome, draws = OUTCOMES[self.outcome], part.averaged
        if self.noise is None:
            columns = outcome.columns(draws, question)
            if "lower" in columns:
                columns = outcome.columns(part.draws, question) | {
                    "prediction": columns["prediction"]
                }
            return columns
        variance = part.draws.scores[0].var(axis=1) + part.lost
        margins = self.noise.margins(*part.guides, variance, question.level)
        ends = [replace(draws, scores=draws.scores + each[:, np.newaxis]) for each in margins]
        found = (outcome.point(each).clip(*self.bounds) for each in (draws, *ends))
        return Prediction(*found).columns()

    def _parts(self, rows: Rows) -> Iterator[_Part]:
        width, count, draws = self.coefficients.shape
        at_once = max(_CELLS_AT_ONCE // max(count, len(self.factors.tables), width * draws), 1)
        for start in range(0, max(len(rows.x), 1), at_once):
            part = rows.take(slice(start, start + at_once))
            factors = np.vstack([self.factors.at(part.x), np.ones(len(part.x))])
            values = factors[self.features[:, 0]]
            for others in self.features.T[1:]:
                values[others >= 0] *= factors[others[others >= 0]]
            scores = values.T @ self.coefficients
            mean = scores.mean(axis=2)
            fitted = mean.clip(self.reach[:, :1], self.reach[:, 1:])
            scores += (fitted - mean)[..., np.newaxis]
            guides = self.guide @ values, values[self.noise.spread.places if self.noise else []]
            numbers = factors[self.factors.first[self.forest_columns] + 1].T
            trees = self.forests.predict(apply_binnings(self.binnings, numbers), len(part.x))
            if self.noise is not None:
                trees = trees * self.noise.spread.at(*guides)
            scores += trees.reshape(width, draws, len(part.x)).transpose(0, 2, 1)
            averaged = scores.mean(axis=2, keepdims=True).repeat(draws, axis=2)
            for levels, groups in zip(self.levels, part.groupings(len(self.levels)), strict=False):
                scores += levels[:, groups]
                averaged += levels[:, groups]
            both = (part.as_draws(each, self.parameters) for each in (scores, averaged))
            yield _Part(next(both), next(both), guides, (part.x == ABSENT) @ self.lost)
