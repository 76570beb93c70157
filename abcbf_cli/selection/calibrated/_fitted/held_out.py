"""How well the drawn models predict rows that their coefficients were not fitted to."""

from dataclasses import replace

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import MIN_ROWS, Dataset
from abcbf_cli.seeds import derive_seed
from abcbf_cli.selection.calibrated._fitted.contrasts import solve_models
from abcbf_cli.selection.calibrated._fitted.posterior import FittedPosterior
from abcbf_cli.selection.forecast.held_out import _MOST_ROWS, HeldOut, _folds
from abcbf_cli.selection.outcomes.contract import Draws
from abcbf_cli.selection.outcomes.registry import OUTCOMES

_MODELS = 8
_ENOUGH_ROWS = 2500
"""Folds are held out in turn until they have had this many rows, or all have had their turn."""


def cross_validate(posterior: FittedPosterior) -> HeldOut | None:
    """Return None if the rows are too few or too alike.

    Each fold refits the coefficients, by one weighted regression of the working response. The terms
    were chosen on all rows, which flatters them.
    """
    laplace, variances = posterior.laplace, posterior.design.variances
    random = np.random.default_rng(derive_seed(posterior.seed, "folds"))
    rows, sample = laplace.sample.some_rows(_MOST_ROWS), laplace.sample.thinned(_MOST_ROWS)
    data, count, width = sample.data, variances.shape[1], sample.width
    variances, folds = variances[:: -(-len(variances) // _MODELS)], _folds(data, random)
    curvatures = laplace.informations[:, rows] * width / max(width - 1, 1)
    pulls = laplace.gradients[:, rows] + curvatures * laplace.scores[:, rows]
    scores, tested = np.zeros_like(pulls), np.zeros(data.n, bool)
    for fold in np.unique(folds):
        if (kept := folds != fold).sum() < MIN_ROWS // 2:
            return None
        for which, unit in enumerate(laplace.units):
            at = np.zeros(0), np.zeros(len(sample.levels)), laplace.level_variances[which]
            own = sample.expand(count, kept * pulls[which], kept * curvatures[which], at)
            solved = solve_models(own.gram, own.pulls, unit * variances)
            mean = np.bincount(solved.places.ravel(), solved.means.ravel(), count) / len(variances)
            scores[which, ~kept] = sample.terms(mean[np.newaxis])[0, ~kept]
        tested |= ~kept
        if tested.sum() >= _ENOUGH_ROWS:
            break
    scores = scores.clip(laplace.scores.min(), laplace.scores.max())  # as `predict` does
    drawn = laplace.sample.likelihood.redraw(laplace.scores, random)
    draws = Draws(scores[:, tested, np.newaxis], {k: np.array([v]) for k, v in drawn.items()})
    return _scored(draws, data.take(tested))


def _scored(draws: Draws, test: Dataset) -> HeldOut | None:
    outcome = OUTCOMES[test.outcome]
    exposure = 1.0 if test.exposure is None else test.exposure
    found, observed = outcome.point(replace(draws, exposure=exposure)), outcome.observed(test)
    blind: Floats = np.ones_like(found)  # which ranks no row above another
    if observed is not None:
        means = np.average(observed[0], axis=0, weights=observed[1])
        if found.ndim > 1:  # the last classes may have no row here
            means = np.pad(means, (0, found.shape[1] - len(means)))
        blind = blind * means * exposure
    value, baseline = outcome.score(found, test), outcome.score(blind, test)
    if not np.isfinite([value, baseline]).all():
        return None
    plain = outcome.describe(found, blind, test)
    return HeldOut(outcome.measure, value, baseline, test.n, outcome.higher_is_better, plain)
