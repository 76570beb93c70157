"""Flexible functions of a model's columns, for what its terms leave: a kernel, then a forest.

They are fitted to *cells*: an array of parts by rows, scaled so that the noise has the variance 1.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.forest.bins import Bins
from abcbf_cli.seeds import derive_seed
from abcbf_cli.selection.calibrated import _forest
from abcbf_cli.selection.calibrated._coefficients import Coefficients
from abcbf_cli.selection.calibrated._remainder import Trial
from abcbf_cli.selection.calibrated._round import Round
from abcbf_cli.selection.calibrated._rows import learning_rows
from abcbf_cli.selection.calibrated._smoother import Smooth, points_of, smooth
from abcbf_cli.selection.calibrated.grouping import KINSHIP


@dataclass(frozen=True, eq=False)
class Flexible:
    now: Round
    _trials: dict[tuple[int, bytes], Trial] = field(default_factory=dict)

    def residuals(self, model: Coefficients) -> Floats:
        """Return the cells of what a model's terms leave."""
        regressions = self.now.survey.regressions
        values = regressions.responses - self.now.values([model.fit])
        return np.array([regressions.cells(*each) for each in enumerate(values)]) / self.now.noise

    def held_out(self, model: Coefficients, cells: Floats) -> Floats:
        """Predict each row's cells from the model's columns, by fits that have not seen the row."""
        bins, seed = self._bins(model.columns)
        smoothed, threads = self._smooth(model, cells).held_out[0], self.now.table.threads
        left = cells - smoothed
        rough = np.array(
            [_forest.cross_fitted(bins, own, seed, len(left), threads) for own in left]
        )
        return np.asarray(smoothed + rough * np.clip(_slope(rough, left), 0, 1))

    def trial(self, model: Coefficients, smaller: Coefficients, column: int) -> Trial:
        """Test the column that `smaller` lacks, against a flexible function of the others.

        Both the column's effect and the residuals lose what the others predict of them. Errors in
        the two predictions then enter only as a product (Chernozhukov and others, 2018). The result
        hardly depends on the others that are unlike the column, so models that differ only in those
        share one trial.
        """
        scores = self.now.candidates.scores
        alike = np.abs(scores[smaller.columns] @ scores[column]) >= KINSHIP
        key = column, smaller.columns[alike].tobytes()
        if key not in self._trials:
            left = self.residuals(smaller)
            effect = left - self.residuals(model)
            known, explained = self._smooth(smaller, effect, left).held_out
            new = effect - known * _slope(known, effect)
            self._trials[key] = Trial(
                gain(known, effect) / float(np.vdot(effect, effect)),
                gain(new, left - explained) / (gain(effect, left) + 1e-300),
            )
        return self._trials[key]

    def offset(self, model: Coefficients) -> Floats:
        """Return a fit to a model's residuals, on the scale of the scores."""
        (bins, seed), left = self._bins(model.columns), self.residuals(model)
        smoothed = self._smooth(model, left).fitted[0]
        fit = partial(_forest.fitted, bins, seed=seed, parts=len(left))
        cells = smoothed + np.array(list(self.now.table.threads.map(fit, left - smoothed)))
        roots = self.now.survey.regressions.parts.weights / self.now.noise
        # A row that tells next to nothing would otherwise be given a huge score.
        return np.asarray(cells / np.maximum(roots, roots.mean(axis=1, keepdims=True) / 2))

    def _smooth(self, model: Coefficients, *cells: Floats) -> Smooth:
        """Smooth some arrays of cells. A column that gains more in the model counts for more."""
        relevance = np.sqrt([model.gain(model.holding(each)) for each in model.columns])
        points = points_of(self.now.candidates.basis, model.columns, relevance)
        targets = np.array(cells)
        fits = np.zeros((2, *targets.shape))
        for part in range(targets.shape[1]):
            rows = np.flatnonzero(targets[-1, part])
            learning = learning_rows(np.arange(len(rows)), targets.shape[1])
            fits[:, :, part, rows] = smooth(points[rows], targets[:, part, rows], learning)
        return Smooth(*fits)

    def _bins(self, columns: Ints) -> tuple[Bins, int]:
        seed = derive_seed(self.now.table.seed, self.now.number, columns.tolist())
        return _forest.bins_of(self.now.candidates.basis, columns), seed


def gain(predictor: Floats, target: Floats) -> float:
    """Return the sum of squares that one predictor explains, or 0 if its slope is negative."""
    return max(_slope(predictor, target), 0) * float(np.vdot(predictor, target))


def _slope(predictor: Floats, target: Floats) -> float:
    return float(np.vdot(predictor, target)) / (float(np.vdot(predictor, predictor)) + 1e-300)
