"""Means over replicates and their Monte Carlo standard errors, in constant memory."""

import numpy as np

from abcbf_cli.arrays import Floats


class Moments:
    """Welford's running mean and variance of each element of a vector. NaN is left out."""

    def __init__(self, size: int) -> None:
        self.count = np.zeros(size, dtype=np.int32)
        self._mean = np.zeros(size)
        self._squares = np.zeros(size)

    def add(self, values: Floats) -> None:
        known = np.isfinite(values)
        self.count += known
        values = np.where(known, values, self._mean)
        step = values - self._mean
        self._mean += step / np.maximum(self.count, 1)
        self._squares += step * (values - self._mean)

    @property
    def mean(self) -> Floats:
        return np.where(self.count > 0, self._mean, np.nan)

    @property
    def se(self) -> Floats:
        """The standard deviation over the root of the count; NaN below two values."""
        count = np.where(self.count > 1, self.count, np.nan)
        return np.asarray(np.sqrt(self._squares / (count - 1) / count))
