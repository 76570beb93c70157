"""What the draws of several chains are worth."""

import numpy as np


def effective_samples(chains):
    """Return the effective size of chains by draws, in which their disagreement counts.

    It is the split-chain estimate of Bayesian Data Analysis (Gelman and others, 2013, 11.5).
    """
    halves = np.concatenate(np.split(chains[:, chains.shape[1] % 2 :], 2, axis=1))
    draws = halves.shape[1]
    within = halves.var(axis=1, ddof=1).mean()
    variance = within * (draws - 1) / draws + halves.mean(axis=1).var(ddof=1)
    variogram = [np.mean((halves[:, lag:] - halves[:, : draws - lag]) ** 2) for lag in range(draws)]
    pairs = (1 - np.array(variogram) / (2 * variance))[: draws - draws % 2].reshape(-1, 2).sum(1)
    return halves.size / (2 * pairs[np.cumprod(pairs > 0, dtype=bool)].sum() - 1)


def errors(predictions, y):
    """Return, after each kept draw, the chains' mean error of the average of their later half."""
    ends = range(1, predictions.shape[1] + 1)
    averages = np.array([predictions[:, end // 2 : end].mean(axis=1) for end in ends])
    return np.sqrt(((averages - y) ** 2).mean(axis=2)).mean(axis=1)
