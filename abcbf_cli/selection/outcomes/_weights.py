"""Rows' weights, which multiply their log likelihoods."""

import numpy as np

from abcbf_cli.arrays import Floats


def or_ones(weights: Floats | None, rows: int) -> Floats:
    return np.ones(rows) if weights is None else weights
