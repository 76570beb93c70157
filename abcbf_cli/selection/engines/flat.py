"""What a learner proposes when its training rows leave nothing to learn."""

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.selection.learner import Proposal


def nothing_to_learn(x: Floats, y: Floats) -> bool:
    """Tell whether `y` is constant, or no column of `x` has two different observed values."""
    return bool(np.ptp(y) == 0 or not (np.fmax.reduce(x) > np.fmin.reduce(x)).any())


def flat_proposal(x: Floats, y: Floats, x_new: Floats, binary: bool) -> Proposal:
    """Return the mean of `y` everywhere, using no column."""
    sigma = 1.0 if binary else float(y.std(ddof=1))
    return Proposal(np.full(len(x_new), y.mean()), sigma, np.zeros(x.shape[1], dtype=int))
