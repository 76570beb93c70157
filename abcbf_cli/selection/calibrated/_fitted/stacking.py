"""The weights of a mixture that best predicts rows left out one at a time (Wolpert, 1992)."""

from collections.abc import Sequence

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.selection.calibrated._fitted.expansion import Sample

_PRIOR_ERROR = 0.15
"""The prior standard deviation of a weight. Few rows cannot tell better weights than equal ones."""
_MOST_LEVERAGE = 0.8
_NEWTON_STEPS = 6


def stacking_weights(sample: Sample, kinds: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Return the weights of kinds of draws (scores by rows by draws), and the left-out scores.

    No row is really left out. Its score without it follows from its leverage, which is its
    posterior variance times its information.
    """
    repeats = 1 if sample.data.weights is None else np.maximum(sample.data.weights, 1)
    scores = []
    for draws in kinds:
        mean, variance = draws.mean(axis=2), draws.var(axis=2)
        gradient, information = _slopes(sample, mean, variance)
        leverage = np.minimum(variance * information / repeats, _MOST_LEVERAGE)
        scores.append(mean - leverage / (1 - leverage) * gradient / (information + 1e-300))
    apart = np.array(scores) - np.mean(scores, axis=0)
    weights, prior = np.full(len(kinds), 1 / len(kinds)), np.eye(len(kinds)) / _PRIOR_ERROR**2
    for _ in range(_NEWTON_STEPS):
        gradient, information = _slopes(sample, np.tensordot(weights, scores, 1), 0)
        curvature = np.einsum("jsr,ksr->jk", information * apart, apart)
        # Unequal noise makes the estimate less sure than its curvature says.
        trust = min(curvature.trace() / (np.sum((gradient * apart) ** 2 / repeats) + 1e-300), 1)
        pulls = trust * (np.sum(gradient * apart, axis=(1, 2)) + curvature @ weights)
        weights = _on_simplex(trust * curvature + prior, pulls)
    return weights, np.tensordot(weights, scores, 1)


def _slopes(sample: Sample, scores: Floats, excess: Floats | float) -> tuple[Floats, Floats]:
    """An unknown variance of the noise is the mean of the squared residuals and the `excess`."""
    likelihood, weights = sample.likelihood, sample.data.row_weights
    found = np.array([likelihood.slopes(scores, which) for which in range(len(scores))])
    gradient, information = found[:, 0], found[:, 1]
    if likelihood.known_variance:
        return gradient, information
    residuals = gradient / information
    precision = weights / (np.average((residuals**2 + excess)[0], weights=weights) + 1e-24)
    return precision * residuals, precision[np.newaxis]


def _on_simplex(precision: Floats, pulls: Floats) -> Floats:
    """Return the mode of a normal law among weights that add up to 1, dropping negative ones."""
    used = np.ones(len(pulls), bool)
    while True:
        sides = np.column_stack([pulls[used], np.ones(used.sum())])
        free, ones = np.linalg.solve(precision[np.ix_(used, used)], sides).T
        weights = np.zeros(len(pulls))
        weights[used] = free + ones * (1 - free.sum()) / ones.sum()
        if not weights.min() < 0:
            return weights
        used[weights.argmin()] = False
