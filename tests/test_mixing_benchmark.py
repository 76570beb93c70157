import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.efficiency import effective_samples


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_the_effective_size_of_autoregressive_chains(correlation):
    chains = lfilter([1], [1, -correlation], np.random.default_rng(0).normal(size=(8, 4000)))
    expected = chains.size * (1 - correlation) / (1 + correlation)
    assert effective_samples(chains) == pytest.approx(expected, rel=0.15)
    assert effective_samples(chains + 3 * np.arange(8)[:, None]) < 16
