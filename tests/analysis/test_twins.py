import numpy as np
from scipy.stats import spearmanr

from abcbf_cli.analysis.twins import LEAST_CORRELATION, find_twins
from abcbf_cli.data.dataset import Dataset


def twins(columns, inclusion=None, **more):
    x = np.column_stack(columns).astype(float)
    data = Dataset(x, x[:, 0], tuple(map(str, range(x.shape[1]))), **more)
    return find_twins(data, np.zeros(data.p) if inclusion is None else inclusion)


def test_copies_are_found_through_scale_sign_gaps_and_labels():
    rng = np.random.default_rng(1)
    first, other = rng.normal(size=(2, 200))
    gappy = np.where(rng.random(200) < 0.3, np.nan, first)
    levels = rng.integers(0, 5, 200)
    columns = [first, other, -np.exp(3 * first), gappy, levels, levels * 2 % 5, levels[::-1]]
    assert twins(columns, categorical=(4, 5, 6)) == [(0, 2, 3), (4, 5)]


def test_the_threshold_is_on_spearmans_correlation():
    first, noise = np.random.default_rng(2).normal(size=(2, 300))
    pairs = [(first.round(1), first + size * noise) for size in np.linspace(0.1, 0.6, 12)]
    expected = [spearmanr(*pair).statistic >= LEAST_CORRELATION for pair in pairs]
    assert [bool(twins(pair)) for pair in pairs] == expected
    assert set(expected) == {True, False}


def test_columns_that_hardly_overlap_are_no_twins():
    rows = np.arange(100.0)
    assert twins([np.where(rows < 52, rows, np.nan), np.where(rows > 48, rows, np.nan)]) == []


def test_a_leader_finds_its_twin_among_ten_thousand():
    x = np.random.default_rng(3).normal(size=(10_000, 60))
    x[9_999] = x[5_000]
    assert twins(x, np.eye(1, 10_000, 5_000)[0]) == [(5_000, 9_999)]
