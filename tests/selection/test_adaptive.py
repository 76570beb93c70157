"""The adaptive method, judged by what it selects from data whose truth is known."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.data.registry import SOURCES
from abcbf_cli.errors import AbcbfWarning
from abcbf_cli.selection.adaptive import Adaptive, q_values, tame_tails, with_shuffled_copies
from abcbf_cli.selection.search import schedule

QUICK = Adaptive(draws=324, burn_in=80)


def make(setup, seed=1, **settings):
    return SOURCES[setup](n_test=0, **settings).make(seed)


@pytest.mark.parametrize(
    ("setup", "settings"),
    [
        ("friedman", {"p": 10}),
        ("friedman", {"p": 1000}),
        ("interactions", {}),
        ("heavy-tails", {}),
        ("skewed", {}),
        ("correlated", {}),
        ("many", {}),
    ],
)
def test_selects_the_true_variables(setup, settings):
    data = make(setup, **settings)
    selected = Adaptive().run(data, 1).inclusion >= 0.5
    f1 = 2 * np.sum(selected & data.truth) / (selected.sum() + data.truth.sum())
    assert f1 >= 0.88


def test_finds_an_exclusive_or_of_two_columns():
    random = np.random.default_rng(1)
    x = random.integers(0, 2, (400, 200)).astype(float)
    y = 2.0 * (x[:, 17] != x[:, 130]) + random.normal(size=400)
    result = QUICK.run(Dataset(x, y, tuple(map(str, range(200)))), 1)
    assert set(np.argsort(result.inclusion)[-2:]) == {17, 130}
    assert result.inclusion[[17, 130]].min() >= 0.5


def test_pure_noise_is_mostly_left_alone_and_says_so():
    empty = 0
    for seed, p in enumerate([1, 5, 30, 300] * 5):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AbcbfWarning)
            result = QUICK.run(make("noise", seed, n=200, p=p), seed)
        assert any("no evidence" in str(each.message) for each in caught) == (result.discount < 1)
        empty += not np.any(result.inclusion >= 0.5)
    assert empty >= 18


def test_the_result_does_not_depend_on_the_number_of_threads():
    data = make("friedman", n=200, p=20, sigma=3)
    one, *others = (QUICK.run(data, 7, jobs) for jobs in (1, 2, 13))
    for other in others:
        np.testing.assert_array_equal(one.table.epsilon, other.table.epsilon)
        np.testing.assert_array_equal(one.inclusion, other.inclusion)
        np.testing.assert_array_equal(one.se, other.se)
    assert not np.array_equal(one.table.epsilon, QUICK.run(data, 8).table.epsilon)


def test_the_score_is_the_share_of_accepted_forests_and_progress_adds_up():
    data, counted = make("friedman", n=200, p=20), []
    result = QUICK.run(data, 1, progress=counted.append)
    np.testing.assert_allclose(
        result.inclusion, result.accepted.use_counts() / len(result.accepted)
    )
    assert set(result.accepted.draw) < set(result.scoring.draw) < set(result.table.draw)
    assert sum(counted) == QUICK.total_draws
    assert result.q_value is None


def test_an_interruption_stops_the_other_lineages():
    calls = []

    def interrupt(draws):
        calls.append(draws)
        if len(calls) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        QUICK.run(make("friedman", n=200, p=20), 1, 1, interrupt)
    assert sum(calls) < QUICK.total_draws / 2


def test_standard_errors_match_the_spread_over_seeds():
    data = make("many", n=200, p=60, sigma=3)
    results = [QUICK.run(data, seed) for seed in range(12)]
    spread = np.var([each.inclusion for each in results], axis=0, ddof=1).sum()
    stated = np.mean([each.se**2 for each in results], axis=0).sum()
    assert 0.7 < np.sqrt(spread / stated) < 1.4


def test_the_units_of_the_response_do_not_matter():
    data = make("friedman", n=200, p=20)
    plain = QUICK.run(data, 1)
    scaled = QUICK.run(replace(data, y=data.y * 2.0**-40), 1)
    np.testing.assert_array_equal(plain.inclusion, scaled.inclusion)


def test_a_wild_response_value_hides_nothing():
    data = make("friedman", p=20)
    data.y[0] = 1e9
    assert np.all(QUICK.run(data, 1).inclusion[:5] >= 0.5)


def test_q_values_find_the_signals_and_little_else():
    found, false = 0, 0
    for seed in range(3):
        data = make("friedman", seed, n=300, p=40, sigma=2)
        selected = QUICK.with_null_runs().run(data, seed).q_value <= 0.1
        found, false = found + selected[:5].sum(), false + selected[5:].sum()
    assert found >= 14
    assert false <= 4


scores = st.lists(st.integers(0, 12), min_size=1, max_size=30).map(np.array)


@given(scores, scores)
def test_q_values_are_benjamini_hochberg_on_permutation_p_values(real, null):
    p_values = (1 + (null >= real[:, np.newaxis]).sum(axis=1)) / (1 + len(null))
    np.testing.assert_allclose(q_values(real, null), stats.false_discovery_control(p_values))


@given(st.lists(st.integers(-(10**6), 10**6), min_size=2, max_size=40))
def test_taming_keeps_the_order_of_the_responses(values):
    y = np.sort(np.array(values, float))
    tamed = tame_tails(y)
    assert np.all(np.diff(tamed) >= 0)
    assert (np.ptp(tamed) > 0) == (np.ptp(y) > 0)


def test_shuffled_copies_keep_their_rows_together_and_their_kind():
    x = np.arange(60.0).reshape(20, 3)
    data = Dataset(x, x[:, 0], ("a", "b", "c"), categorical=(1,))
    padded = with_shuffled_copies(data, np.array([2]), 5, seed=1)
    assert padded.names == ("c", "a", "b", "c", "a", "b")
    assert padded.categorical == (2, 5)
    np.testing.assert_array_equal(padded.x[:, 0], x[:, 2])
    np.testing.assert_array_equal(padded.x[padded.x[:, 1].argsort(), 1:4], x)
    assert not np.array_equal(padded.x[:, 1], x[:, 0])
    assert not np.array_equal(padded.x[:, 1], padded.x[:, 4])


@given(st.integers(1, 3000))
def test_the_rounds_share_out_exactly_the_draws_asked_for(draws):
    rounds = [numbers for lineage in schedule(draws) for numbers in lineage]
    assert all(rounds)
    assert [number for numbers in rounds for number in numbers] == list(range(max(draws, 54)))
