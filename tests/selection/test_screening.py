import numpy as np
import pytest
from scipy import stats

from abcbf_cli.forest.bins import apply_binnings, learn_binnings
from abcbf_cli.selection.screening import (
    TREND_ALLOWANCE,
    any_effect_p_value,
    contrasts,
    strongest_pairs,
)


def binned(x):
    return apply_binnings(learn_binnings(x, spacing="quantile"), x)


def test_a_two_valued_column_scores_its_correlation_and_a_constant_one_nothing():
    random = np.random.default_rng(1)
    x = np.column_stack([random.integers(0, 2, 100), np.ones(100)])
    y = x[:, 0] + random.normal(size=100)
    expected = np.sqrt(100) * stats.pearsonr(x[:, 0], y).statistic + TREND_ALLOWANCE
    assert contrasts(binned(x), y[:, np.newaxis])[:, 0] == pytest.approx([expected, 0], rel=1e-5)


def test_p_values_are_uniform_without_an_effect_even_with_heavy_tails():
    random = np.random.default_rng(2)
    bins = binned(random.normal(size=(60, 5)) + random.normal(size=(60, 1)))
    p_values = [any_effect_p_value(bins, random.standard_t(2, 60), seed) for seed in range(300)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_a_bump_with_no_trend_is_an_effect():
    random = np.random.default_rng(3)
    x = random.random((300, 50))
    y = (np.abs(x[:, 7] - 0.5) < 0.2) + random.normal(size=300)
    assert any_effect_p_value(binned(x), y, 1) == 1 / 200


def test_the_strongest_pair_is_the_one_that_interacts():
    random = np.random.default_rng(4)
    x = random.normal(size=(300, 80))
    y = x[:, 11] * x[:, 60] + random.normal(size=300)
    assert set(strongest_pairs(binned(x), y, random.permutation(80), 1)) == {11, 60}
