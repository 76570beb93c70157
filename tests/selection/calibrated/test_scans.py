"""The scores of columns, against their definitions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abcbf_cli.selection.calibrated.kernel import scans
from abcbf_cli.selection.calibrated.screening import scan


@settings(max_examples=25, deadline=None, derandomize=True)
@given(columns=st.integers(1, 9), levels=st.integers(2, 256), seed=st.integers(0, 99))
def test_scores_are_the_sums_of_squares_of_weighted_regressions(columns, levels, seed):
    random = np.random.default_rng(seed)
    codes = random.integers(0, levels, (columns, 200), np.uint8)
    weights, y = random.uniform(0.5, 2, 200), random.normal(size=200)
    scores = scan(codes, np.column_stack([weights * y, weights]).astype(np.float32))
    y -= np.average(y, weights=weights)

    def explained(x):
        x = x - np.average(x, weights=weights)
        return (weights @ (x * y)) ** 2 / (weights @ x**2)

    for own, found in zip(codes, scores, strict=True):
        seen = np.unique(own)
        ranks = np.sign(np.subtract.outer(own.astype(int), own)) @ weights
        by_level = np.bincount(own, weights * y)[seen] ** 2 / np.bincount(own, weights)[seen]
        step = max(explained(own > cut) for cut in seen[:-1])
        wanted = [scans.LINE_SCORE, scans.STEP_SCORE, scans.LEVELS_SCORE, scans.LEVELS]
        expected = [explained(ranks), step, by_level.sum(), len(seen) - 1]
        assert found[wanted] == pytest.approx(expected, rel=3e-3, abs=1e-4)
