"""Fitting to more rows than the sampler takes.

An effect that a million rows show clearly is noise in 50,000. So the main effects are estimated
again, by one Newton step on all rows, and take the place of each draw's own.
"""

from dataclasses import replace

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.forecast import forecaster
from abcbf_cli.selection.forecast.basis import PRODUCT, SURFACE, Basis
from abcbf_cli.selection.forecast.forecaster import Forecaster, Rows
from abcbf_cli.selection.outcomes.registry import OUTCOMES

_MOST_SCORES = 5_000_000
_ROWS_AT_ONCE = 8192
_REFERENCE_DRAWS = 4
_PRIOR_PRECISION = 10.0
"""Of a correction, so that a level which few rows have keeps its draws."""


def fit_to_all(data: Dataset, seed: int) -> Forecaster:
    """Fit, and correct by the rows that were left out. That needs independent rows."""
    model = Forecaster.fit(data, seed)
    width, _, draws = model.coefficients.shape
    if data.n * width <= forecaster.MOST_SCORES or data.clusters is not None:
        return model
    random = np.random.default_rng([seed, 1])
    if data.n * width > _MOST_SCORES:
        data = data.take(random.choice(data.n, _MOST_SCORES // width, replace=False))
    terms = [term for term in model.basis.terms if term.kind not in (PRODUCT, SURFACE)]
    main = Basis(model.basis.scales, terms)  # these terms come first in the whole basis
    parts = model.thinned(_REFERENCE_DRAWS).draws(Rows(data.x))
    reference = np.hstack([part.scores.mean(axis=2) for part in parts])
    likelihood = OUTCOMES[data.outcome].likelihood(data, width)
    likelihood.resume({name: each[-1] for name, each in model.parameters.items()})
    likelihood.redraw(reference, random)
    slopes = np.array([likelihood.slopes(reference, which) for which in range(width)])
    gradients, weights = slopes[:, 0], slopes[:, 1]

    size = len(main.owners)
    precisions, pulls = np.zeros((width, size, size)), np.zeros((width, size, 1))
    for start in range(0, data.n, _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        columns = main.expand(data.x[part]).astype(float)
        precisions += _products(columns, weights[:, part])
        pulls[..., 0] += gradients[:, part] @ columns.T
    prior = _PRIOR_PRECISION * np.eye(size)
    # Classes step at once, and each would make up alone for an error that all share.
    pulls *= (width - 1) / width or 1
    noise = np.linalg.cholesky(precisions + prior) @ random.standard_normal((width, size, draws))
    step = np.linalg.solve(precisions + prior, pulls + noise)

    rows = random.choice(data.n, min(data.n, forecaster.MOST_SCORES // width), replace=False)
    own = np.hstack([part.scores for part in model.draws(Rows(data.x[rows]))])
    own -= reference[:, rows, np.newaxis]
    columns, weights = (
        main.expand(data.x[rows]).astype(float),
        weights[:, rows] * data.n / len(rows),
    )
    step -= np.linalg.solve(
        _products(columns, weights) + prior, columns @ (weights[..., np.newaxis] * own)
    )
    coefficients = model.coefficients.copy()
    coefficients[:, :size] += step
    again = [likelihood.redraw(reference, random) for _ in range(_REFERENCE_DRAWS)]
    parameters = {
        name: np.array([again[draw % len(again)][name] for draw in range(draws)])
        for name in again[0]
    }
    return replace(model, coefficients=coefficients, parameters=parameters)


def _products(columns: Floats, weights: Floats) -> Floats:
    """Return the columns' weighted products, for each score's weights."""
    return np.array([(each := columns * root) @ each.T for root in np.sqrt(weights)])
