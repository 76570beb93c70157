"""The remainder: what the terms leave of the true effects, and what it costs correlated columns.

docs/calibrated.md derives the costs, and `_misfit` measures a remainder. Sizes and gains are
chi-squares, and columns are places among the candidates.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.selection.calibrated.basis import Candidates

DIRECTIONS = 15
"""One column is taken to line up with at most one part in this many of the remainder."""
AFFORDABLE = 1 / 3
"""A column of the core has passed a stricter test, and pays at most this share of its gain."""
NEAR = 16
"""Its near copies pay less too, by their correlation to this power: 0.85 of the way at 0.99."""


class Trial(NamedTuple):
    """What a flexible function of the other columns makes of one column's effect."""

    predicted: float
    """The share of the effect that it predicts."""
    kept: float
    """The share of the column's gain that is left to the part which it does not predict."""


@dataclass(frozen=True, eq=False)
class Remainder:
    share: float
    """Of the variance that the terms leave, the share that is predicted in held-out rows."""
    size: float
    """How large it may be."""
    examined: frozenset[int]
    """The strong columns, among which the core was sought."""
    likely: frozenset[int]
    """The columns that nearly all models held before the remainder was allowed for."""
    core: Mapping[int, float]
    """The columns that no flexible function of the others can replace, with their gains."""
    trials: Mapping[int, Trial]
    """Of the columns whose gains are small enough to be the remainder's."""
    offset: Floats
    """Parts by rows: a flexible function of the core, fitted to what the core's terms leave."""

    def costs(self, candidates: Candidates) -> Floats:
        """Return per candidate what the log prior of a model loses by holding it.

        The core pays as well, as its look-alikes do, so that one can take another's place.
        """
        most, (shares, correlations) = self.size / DIRECTIONS, self._overlap(candidates)
        relief = np.maximum(most - AFFORDABLE * np.array(list(self.core.values())), 0)
        relief = np.max(relief[:, np.newaxis] * correlations**NEAR, axis=0, initial=0)
        return np.asarray(np.maximum(most * shares - relief, 0) / 2)

    def doubtful(self, candidates: Candidates, gain: float) -> Bools:
        """Return which candidates the remainder could explain away, if it lined up with them alone.

        `gain` stands for that of any column outside the core.
        """
        doubtful = self._overlap(candidates)[0] * self.size > gain
        for column, own in self.core.items():
            trial = self.trials.get(column)
            doubtful[column] = trial is not None and trial.predicted * self.size > own
        return doubtful

    def _overlap(self, candidates: Candidates) -> tuple[Floats, Floats]:
        """Return the share of each candidate that the core predicts, and their correlations."""
        core, scores = list(self.core), candidates.scores
        correlations = (scores[core] @ scores.T).astype(float)
        slopes = np.linalg.lstsq(correlations[:, core], correlations, rcond=1e-6)[0]
        by_chance = min(len(core) / (scores.shape[1] - 1), 0.5)
        shares = (np.sum(slopes * correlations, axis=0) - by_chance) / (1 - by_chance)
        for column, trial in self.trials.items():
            shares[column] = max(shares[column], trial.predicted)
        return shares.clip(0, 1), correlations
