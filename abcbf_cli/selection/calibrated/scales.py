"""Standardisation of binned columns, given each bin's value and its share of the rows."""

import numpy as np

from abcbf_cli.arrays import Floats

CLIP = 3
"""A column's line ends this many standard deviations from its mean."""


def standardised(values: Floats, shares: Floats) -> Floats:
    centred = values - (shares * values).sum(axis=-1, keepdims=True)
    spread = np.sqrt((shares * centred**2).sum(axis=-1, keepdims=True))
    return np.asarray(centred * (shares > 0) / np.where(spread > 1e-14, spread, np.inf))


def clipped(values: Floats, shares: Floats) -> Floats:
    return standardised(standardised(values, shares).clip(-CLIP, CLIP), shares)
