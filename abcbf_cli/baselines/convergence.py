"""Whether several Markov chains agree."""

import numpy as np

from abcbf_cli.arrays import Bools, Floats

LARGEST_R_HAT = 100.0
"""Stands for infinity: the chains differ, and none of them moves."""


def halves(draws: Floats | Bools) -> Floats:
    """Split each chain in two halves. The axes are chains, draws and any quantities."""
    length = draws.shape[1] // 2
    return np.concatenate([draws[:, :length], draws[:, -length:]], dtype=float)


def split_r_hat(draws: Floats | Bools) -> Floats:
    """Return the potential scale reduction of each quantity, from at least four draws a chain.

    That is the root of the variance over all half chains, divided by the variance within one.
    """
    parts = halves(draws)
    parts -= parts[0, 0].copy()  # so that a constant has no variance from rounding
    within = parts.var(axis=1, ddof=1).mean(axis=0)
    overall = within * (1 - 1 / parts.shape[1]) + parts.mean(axis=1).var(axis=0, ddof=1)
    floor = np.maximum(overall / LARGEST_R_HAT**2, np.finfo(float).tiny)
    return np.where(overall > 0, np.sqrt(overall / np.maximum(within, floor)), 1.0)
