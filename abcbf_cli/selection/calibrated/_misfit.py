"""Where the terms do not fit: how much they leave, and which columns only stand in for that.

Sizes and gains are chi-squares: sums of squares in units of the noise's variance.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.forest.bins import Bins
from abcbf_cli.seeds import derive_seed
from abcbf_cli.selection.calibrated import _forest
from abcbf_cli.selection.calibrated._coefficients import Coefficients
from abcbf_cli.selection.calibrated._remainder import DIRECTIONS, Remainder, Trial
from abcbf_cli.selection.calibrated._round import Round
from abcbf_cli.selection.calibrated.kernel.layout import FEATURE, FORMS, NONE

UNSEEN, UNSEEN_SHARE = 600, 0.3
"""A remainder can be spread so thinly that a forest predicts none of it: up to about this size, or
in a short table this share of the residuals."""
CLEAR = 9
"""The gain, a z of 3, from which a forest is taken to predict held-out residuals."""
LEAST_GAIN = 40
"""About what the best of a column's many possible terms gain by chance. The core needs more."""
EXTRAS = 6
"""The remainder is measured beside this many extra terms. More would have absorbed some of it."""


def beside_remainder(now: Round) -> Round | None:
    """Return the next round, with the remainder of this one; None if there is none to speak of.

    Each chain finds a core from its own last model. Where two sets of columns explain the same
    thing, the chains may keep different ones, and neither is then reported as sure.
    """
    lasts, forests = [own[-1] for own in now.draws], _Forests(now)
    wholes = list(
        map(Coefficients.of, now.table.fits(now.candidates, now.survey.regressions, lasts))
    )
    nonlinear = float(np.mean([each.gain(each.nonlinear(now.candidates.basis)) for each in wholes]))
    models = [each.pruned(LEAST_GAIN) for each in wholes]
    if nonlinear < 2 * DIRECTIONS or not len(models[0].columns):
        return None

    left = forests.residuals(models[0].with_extras(EXTRAS))
    rows = np.count_nonzero(left)
    share = _gain(forests.held_out(models[0].columns, left), left) / np.sum(left**2)
    share *= share * rows > CLEAR
    # What the terms miss of a rough truth is seldom more than the curves and products they find.
    size = min(share * rows + min(UNSEEN, UNSEEN_SHARE * rows), nonlinear)

    by_core: dict[tuple[int, ...], Remainder] = {}
    remainders, fits, draws = [], [], []
    for model, last in zip(models, lasts, strict=True):
        core, gains, trials = _eliminate(model, forests, size)
        columns = tuple(core.columns.tolist())
        if columns not in by_core:
            offset = forests.offset(core) if share and columns else np.zeros_like(left)
            by_core[columns] = Remainder(share, size, gains, trials, offset)
        kept = [NONE, *columns, *np.flatnonzero(now.target.prior.forced)]
        remainders.append(by_core[columns])
        fits.append(core.fit)
        draws.append([last[np.isin(last[:, FEATURE:] // FORMS, kept).all(axis=1)]])
    if not share:
        return now.following(remainders, now.values(now.fits), now.draws)
    offset = np.mean([each.offset for each in remainders], axis=0)
    return now.following(remainders, now.values(fits) + offset, draws)


def _eliminate(
    model: Coefficients, forests: "_Forests", size: float
) -> tuple[Coefficients, dict[int, float], dict[int, Trial]]:
    """Go through the columns from the weakest, and drop each that the others can replace.

    Return the model of the rest, which is the core; the gain of each of its columns; and the
    trials that were needed.
    """
    least, waiting = LEAST_GAIN + size / DIRECTIONS, model.columns.tolist()
    gains, trials = {}, {}
    while waiting:
        gain, column = min((model.gain(model.holding(each)), each) for each in waiting)
        waiting.remove(column)
        smaller = model.without(model.holding(column))
        if gain < least + size and len(smaller.columns):  # a larger one cannot be the remainder's
            trials[column] = forests.trial(model, smaller)
            gain = trials[column].own_gain
        if gain < least:
            model = smaller
        else:
            gains[column] = gain
    return model, gains, trials


@dataclass(frozen=True, eq=False)
class _Forests:
    """Fits forests to *cells*: parts by rows, scaled so that the noise has the variance 1."""

    now: Round
    _trials: dict[tuple[bytes, bytes], Trial] = field(default_factory=dict)

    def residuals(self, model: Coefficients) -> Floats:
        return self._cells(self.now.survey.regressions.responses - self.now.values([model.fit]))

    def held_out(self, columns: Ints, cells: Floats) -> Floats:
        """Predict each row from the other half of the rows."""
        bins, seed = self._bins(columns)
        threads = self.now.table.threads
        return np.array(
            [_forest.cross_fitted(bins, each, seed, len(cells), threads) for each in cells]
        )

    def trial(self, model: Coefficients, smaller: Coefficients) -> Trial:
        """Split the effect of the column that `smaller` lacks, by a forest on the other columns."""
        key = model.columns.tobytes(), smaller.columns.tobytes()
        if key not in self._trials:
            left = self.residuals(smaller)
            effect = left - self.residuals(model)
            known = self.held_out(smaller.columns, effect)
            new = effect - known * np.vdot(known, effect) / (np.vdot(known, known) + 1e-300)
            share = _gain(known, effect) / float(np.vdot(effect, effect))
            self._trials[key] = Trial(share, _gain(effect, left), _gain(new, left))
        return self._trials[key]

    def offset(self, model: Coefficients) -> Floats:
        """Return a forest for a model's residuals, on the scale of the scores."""
        bins, seed = self._bins(model.columns)
        left = self.residuals(model)
        fit = partial(_forest.fitted, bins, seed=seed, parts=len(left))
        cells = np.array(list(self.now.table.threads.map(fit, left)))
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
