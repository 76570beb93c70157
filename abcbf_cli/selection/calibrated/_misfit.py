"""Where the terms do not fit: how much they leave, and which columns only stand in for that.

Sizes and gains are chi-squares: sums of squares in units of the noise's variance.
"""

from dataclasses import dataclass

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.forest.bins import Bins
from abcbf_cli.seeds import derive_seed
from abcbf_cli.selection.calibrated import _forest
from abcbf_cli.selection.calibrated._coefficients import Coefficients
from abcbf_cli.selection.calibrated._remainder import DIRECTIONS, Remainder
from abcbf_cli.selection.calibrated._round import CHAINS, Round
from abcbf_cli.selection.calibrated.kernel.layout import FEATURE, FORMS, NONE

UNSEEN = 600
"""A remainder of about this size can be spread so thinly that a forest predicts none of it."""
CLEAR = 9
"""The gain, a z of 3, from which a forest is taken to predict held-out residuals."""
LEAST_GAIN = 40
"""About what the best of a column's many possible terms gain by chance. The core needs more."""
EXTRAS = 6
"""The remainder is measured beside this many extra terms. More would have absorbed some of it."""


def beside_remainder(now: Round) -> Round | None:
    """Return the next round, with the remainder of this one; None if there is none to speak of."""
    terms = now.draws[0][-1]
    if not len(terms):
        return None
    whole = Coefficients.of(now.table.fits(now.candidates, now.survey.regressions, [terms])[0])
    nonlinear, model = whole.gain(whole.nonlinear(now.candidates.basis)), whole.pruned(LEAST_GAIN)
    if nonlinear < DIRECTIONS or not len(model.columns):
        return None

    forests = _Forests(now)
    left = forests.residuals(model.with_extras(EXTRAS))
    explained = _gain(forests.held_out(model.columns, left), left) / np.mean(left[left != 0] ** 2)
    # What the terms miss of a rough truth is seldom more than the curves and products they find.
    size = min(explained + UNSEEN, nonlinear)
    core, gains, predicted = _eliminate(model, forests, size)
    if not len(core.columns):
        return None

    share = explained / np.count_nonzero(left) if explained > CLEAR else 0.0
    if not share and len(core.columns) == len(model.columns):
        remainder = Remainder(share, size, gains, predicted, np.zeros_like(left))
        return now.following(remainder, now.values(now.fits), now.draws)
    offset = forests.offset(core)
    kept = [NONE, *core.columns, *np.flatnonzero(now.target.prior.forced)]
    start = terms[np.isin(terms[:, FEATURE:] // FORMS, kept).all(axis=1)]
    remainder = Remainder(share, size, gains, predicted, offset)
    return now.following(remainder, now.values([core.fit]) + offset, [[start]] * CHAINS)


def _eliminate(
    model: Coefficients, forests: "_Forests", size: float
) -> tuple[Coefficients, dict[int, float], dict[int, float]]:
    """Go through the columns from the weakest, and drop each that the others can replace.

    Return the model of the rest, which is the core; the gain of each of its columns; and for each
    column that was tried, the share of its effect that the others predict.
    """
    least, waiting = LEAST_GAIN + 2 * size / DIRECTIONS, model.columns.tolist()
    gains, predicted = {}, {}
    while waiting:
        gain, column = min((model.gain(model.holding(each)), each) for each in waiting)
        waiting.remove(column)
        smaller = model.without(model.holding(column))
        if gain < least + size and len(smaller.columns):  # a larger one cannot be the remainder's
            gain, predicted[column] = forests.innovation(model, smaller)
        if gain < least:
            model = smaller
        else:
            gains[column] = gain
    return model, gains, predicted


@dataclass(frozen=True, eq=False)
class _Forests:
    """Fits forests to *cells*: parts by rows, scaled so that the noise has the variance 1."""

    now: Round

    def residuals(self, model: Coefficients) -> Floats:
        return self._cells(self.now.survey.regressions.responses - self.now.values([model.fit]))

    def held_out(self, columns: Ints, cells: Floats) -> Floats:
        """Predict each row from the other half of the rows."""
        bins, seed = self._bins(columns)
        return np.array([_forest.cross_fitted(bins, each, seed) for each in cells])

    def innovation(self, model: Coefficients, smaller: Coefficients) -> tuple[float, float]:
        """Split the effect of the column that `smaller` lacks, by a forest on the other columns.

        Return the gain of the part that it does not predict, and the share that it does predict.
        """
        left = self.residuals(smaller)
        effect = left - self.residuals(model)
        known = self.held_out(smaller.columns, effect)
        new = effect - known * np.vdot(known, effect) / (np.vdot(known, known) + 1e-300)
        return _gain(new, left), _gain(known, effect) / np.vdot(effect, effect)

    def offset(self, model: Coefficients) -> Floats:
        """Return a forest for a model's residuals, on the scale of the scores."""
        bins, seed = self._bins(model.columns)
        cells = np.array([_forest.fitted(bins, each, seed) for each in self.residuals(model)])
        roots = self.now.survey.regressions.parts.weights / self.now.noise
        # A row that tells next to nothing would otherwise be given a huge score.
        return np.asarray(cells / np.maximum(roots, roots.mean(axis=1, keepdims=True) / 2))

    def _cells(self, values: Floats) -> Floats:
        regressions = self.now.survey.regressions
        return np.array([regressions.cells(*each) for each in enumerate(values)]) / self.now.noise

    def _bins(self, columns: Ints) -> tuple[Bins, int]:
        seed = derive_seed(self.now.table.seed, self.now.number, columns.tolist())
        return _forest.bins_of(self.now.candidates.basis, columns), seed


def _gain(predictor: Floats, target: Floats) -> float:
    """Return the sum of squares that one predictor explains, or 0 if its slope is negative."""
    product = max(float(np.vdot(predictor, target)), 0)
    return product**2 / (float(np.vdot(predictor, predictor)) + 1e-300)
