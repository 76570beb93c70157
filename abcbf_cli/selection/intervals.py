"""Predictions with intervals, from a sample of regression functions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.errors import InputError


@dataclass(frozen=True, eq=False)
class Prediction:
    """Per row, the mean and an interval for a new response, or for a binary one's probability."""

    mean: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, columns: Mapping[str, Floats]) -> Self:
        if "lower" not in columns:
            raise InputError("classes and survival times are predicted without intervals")
        return cls(columns["prediction"], columns["lower"], columns["upper"])

    def columns(self) -> dict[str, Floats]:
        """Return them under the names that `predict` prints."""
        return {"prediction": self.mean, "lower": self.lower, "upper": self.upper}


def summarise(values: Floats, sigmas: Floats | None, level: float = 0.95) -> Prediction:
    """Summarise functions (rows by functions), with normal noise of these sizes, or without.

    No random number is used, and a row's result does not depend on the other rows.
    """
    values = np.ascontiguousarray(values)
    tail = (1 - level) / 2
    if sigmas is None:
        lower, upper = np.quantile(values, [tail, 1 - tail], axis=1)
        return Prediction(values.mean(axis=1), lower, upper)
    mean = values.mean(axis=1)
    centred = values - mean[:, np.newaxis]
    return Prediction(
        mean,
        mean + _mixture_quantile(centred, sigmas, tail),
        mean - _mixture_quantile(-centred, sigmas, tail),
    )


def _mixture_quantile(means: Floats, sigmas: Floats, share: float) -> Floats:
    """Solve for a quantile of each row's mixture of normals: Newton's method within a bracket."""
    from scipy.special import ndtr, ndtri

    sigmas = np.maximum(sigmas, np.finfo(float).eps * (np.max(sigmas) or 1e-100))
    own = means + sigmas * ndtri(share)
    low, high = own.min(axis=1), own.max(axis=1)
    guess = np.clip(np.sqrt(means.var(axis=1) + np.mean(sigmas**2)) * ndtri(share), low, high)
    rows = np.arange(len(means))
    for _ in range(100):
        z = (guess[rows, np.newaxis] - means[rows]) / sigmas
        excess = ndtr(z).mean(axis=1) - share
        unsettled = np.abs(excess) > 1e-7
        rows, z, excess = rows[unsettled], z[unsettled], excess[unsettled]
        if not len(rows):
            break
        high[rows] = np.where(excess > 0, guess[rows], high[rows])
        low[rows] = np.where(excess > 0, low[rows], guess[rows])
        density = (np.exp(-0.5 * z * z) / sigmas).mean(axis=1) / np.sqrt(2 * np.pi)
        step = guess[rows] - excess / np.maximum(density, 1e-200)
        inside = (low[rows] < step) & (step < high[rows])
        guess[rows] = np.where(inside, step, (low[rows] + high[rows]) / 2)
    return np.asarray(guess)
