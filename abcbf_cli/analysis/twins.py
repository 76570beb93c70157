"""Find columns that say the same thing, and so share their inclusion between them."""

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset

LEAST_CORRELATION = 0.95

_LEADERS = 100
_MOST_ROWS = 5000
_BLOCK_COLUMNS = 500


def find_twins(data: Dataset, inclusion: Floats) -> list[tuple[int, ...]]:
    """Return disjoint groups, each of a variable and those whose ranks nearly equal its own.

    Only the variables of highest inclusion start a group, so the cost is linear in their number.
    """
    leaders = np.argsort(-inclusion, kind="stable")[:_LEADERS]
    rows = slice(None, None, -(-data.n // _MOST_ROWS))
    categorical = set(data.categorical)

    def scores(variables: list[int]) -> Floats:
        columns = [_scores(data.x[:, each][rows], each in categorical) for each in variables]
        return np.array(columns, np.float32)

    leading, variables = scores(leaders.tolist()), list(range(data.p))
    blocks = (variables[start:][:_BLOCK_COLUMNS] for start in range(0, data.p, _BLOCK_COLUMNS))
    correlation = np.hstack([_correlation(leading, scores(block)) for block in blocks])
    free, groups = np.ones(data.p, bool), []
    for leader, close in zip(leaders, np.abs(correlation) >= LEAST_CORRELATION, strict=True):
        members = np.flatnonzero(close & free)
        if free[leader] and len(members) > 1:
            free[members] = False
            groups.append(tuple(members.tolist()))
    return groups


def _scores(values: Floats, unordered: bool) -> Floats:
    """Return centred ranks; levels rank as they first appear, so that their names do not count."""
    present = ~np.isnan(values)
    _, first, level, counts = np.unique_all(values[present])
    ranks = np.argsort(np.argsort(first)) if unordered else np.cumsum(counts) - counts / 2
    scores = np.full(len(values), np.nan)
    scores[present] = ranks[level] - ranks @ counts / max(1, len(level))
    return scores


def _correlation(left: Floats, right: Floats) -> Floats:
    """Correlate rows of scores where both have a value; 0 where that is under half of either."""
    in_left, in_right = (np.isfinite(side).astype(np.float32) for side in (left, right))
    left, right = np.nan_to_num(left), np.nan_to_num(right)
    spread = np.sqrt(left**2 @ in_right.T) * np.sqrt(in_left @ right.T**2)
    overlap = 2 * in_left @ in_right.T > np.maximum.outer(in_left.sum(1), in_right.sum(1))
    return np.asarray(overlap * (left @ right.T) / np.maximum(spread, 1e-9))
