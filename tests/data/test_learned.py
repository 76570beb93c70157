"""The families `learned` and `modest`."""

import numpy as np
import pytest

from abcbf_cli.data.registry import expand, source_type
from tests.data.test_planted import write_columns


def source(setup, folder, **keys):
    (single,) = expand(source_type(setup)(folder=write_columns(folder), **keys))
    return single


@pytest.mark.parametrize("shape", ["boosted", "network", "kernel", "formula"])
def test_a_learned_signal_has_six_columns_and_its_share_of_the_variance(shape, tmp_path):
    data = source("learned", tmp_path, shape=shape, signal=0.9).make(1)
    assert data.truth.sum() == 6
    assert data.y.var() == pytest.approx(10, rel=0.15)


def test_modest_slopes_have_the_stated_t(tmp_path):
    family, sizes = source("modest", tmp_path, n=60, p=5), []
    for seed in range(100):
        data = family.make(seed)
        x = data.x - data.x.mean(axis=0)
        inverse = np.linalg.inv(x.T @ x)
        t = inverse @ x.T @ data.y / np.sqrt(np.diag(inverse))
        assert data.truth.sum() == 3
        sizes.append([np.mean(t[data.truth] ** 2), np.mean(t[~data.truth] ** 2)])
    # The mean square of a uniform value from 2 to 5 is 13, and the noise adds 1.
    np.testing.assert_allclose(np.mean(sizes, axis=0), [14, 1], rtol=0.2)
