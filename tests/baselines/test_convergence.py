"""Split R-hat."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abcbf_cli.baselines.convergence import LARGEST_R_HAT, split_r_hat


def test_matches_a_worked_example():
    # The halves have variance 2 and means 1, 3, 5, 7, whose variance is 20 / 3.
    draws = np.array([[0.0, 2, 2, 4], [4, 6, 6, 8]])
    assert split_r_hat(draws) == pytest.approx(np.sqrt((2 / 2 + 20 / 3) / 2))


def test_tells_settled_chains_from_a_stray_one_and_from_a_drift():
    draws = np.random.default_rng(0).normal(size=(4, 1001, 3))
    draws[0, :, 1] += 2
    draws[:, :, 2] += np.linspace(0, 4, 1001)
    settled, stray, drifting = split_r_hat(draws)
    assert settled == pytest.approx(1, abs=0.01)
    assert min(stray, drifting) > 1.2


@given(st.floats(1e-9, 1e12))
def test_is_finite_for_chains_that_never_move(value):
    assert split_r_hat(np.full((3, 14), value)) == 1
    assert split_r_hat(np.outer([1, 2, 2], np.full(14, value))) == pytest.approx(LARGEST_R_HAT)
