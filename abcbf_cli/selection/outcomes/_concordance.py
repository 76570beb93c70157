"""Harrell's concordance, in time of the order of n log^2 n."""

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints


def concordance(
    risks: Floats,
    time: Floats,
    event: Bools,
    entry: Floats | None = None,
    strata: Ints | None = None,
    weights: Floats | None = None,
) -> float:
    """Return the share of comparable pairs in which the row with the higher risk ends first.

    An event is compared with the rows of its stratum that were at risk then and outlasted it.
    """
    weight = np.ones(len(time)) if weights is None else weights
    codes = np.zeros(len(time), int) if strata is None else strata
    # An event comes before a censoring at the same time, and is not compared with other events.
    times = np.unique(time)
    order, span = 2 * np.searchsorted(times, time) + 2 + ~event, 2 * len(times) + 2
    entered = None if entry is None else 2 * np.searchsorted(times, entry, "right") + 1

    def pairs(keys: Ints, wanted: Ints, asking: Bools) -> float:
        """Count, over the asking rows, the comparable rows that have the key which each wants."""
        keys, wanted = (codes * len(time) + each for each in (keys, wanted))
        start, total = wanted[asking] * span, 0.0
        for sign, own in ((1, order), (-1, entered)):
            if own is not None:
                by_key = np.argsort(filed := keys * span + own)
                filed, sums = filed[by_key], np.r_[0, weight[by_key].cumsum()]
                first = np.searchsorted(filed, start + order[asking], "right")
                later = sums[np.searchsorted(filed, start + span)] - sums[first]
                total += sign * float(weight[asking] @ later)
        return total

    ranks = np.unique(risks, return_inverse=True)[1]
    comparable, right = pairs(0 * ranks, 0 * ranks, event), pairs(ranks, ranks, event) / 2
    for bit in range(int(ranks.max()).bit_length()):
        # A lower rank agrees with a higher one down to some bit, where it has 0 for 1.
        prefix = ranks >> bit
        right += pairs(prefix, prefix - 1, event & (prefix % 2 == 1))
    return right / comparable if comparable > 1e-9 else np.nan
