from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from abcbf_cli.errors import AbcbfWarning, InputError
from abcbf_cli.selection.abc import Abc
from abcbf_cli.selection.engines.contract import Proposals
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.selection.rules import Acceptance, estimate
from tests.forest.theory import SIGNIFICANCE, assert_frequencies
from tests.selection.problems import assert_equal_fields, dataset, friedman

SMALL = friedman(n=61, p=12)
QUICK = {"trees": 5, "burn_in": 30}


def inclusion(method, data, seed=0):
    return estimate(method.sample(data, seed), Acceptance()).inclusion


@pytest.mark.parametrize("seed", range(3))
def test_friedman_selects_its_five_variables_and_no_other(seed):
    shares = inclusion(Abc(), friedman(seed=seed), seed)
    assert np.flatnonzero(shares >= 0.5).tolist() == [0, 1, 2, 3, 4]


def test_a_binary_response_ranks_the_signals_first():
    shares = inclusion(Abc(draws=500, burn_in=100), friedman(p=40, binary=True))
    assert shares[[0, 1, 3]].min() > shares[5:].max()


def test_naive_abc_does_worse_than_splitting():
    data = friedman()
    naive, split = (Abc(draws=500, train_share=share).sample(data, 0) for share in (0, 0.5))
    naive_shares, shares = (estimate(table, Acceptance()).inclusion for table in (naive, split))
    assert naive_shares[:5].max() < 0.5 < shares[:5].min()
    per_row = np.quantile(naive.epsilon, 0.1) / 500**0.5, np.quantile(split.epsilon, 0.1) / 250**0.5
    assert per_row[0] > 1.3 * per_row[1]


@pytest.mark.parametrize(
    "settings",
    [{}, {"split": "fixed"}, {"train_share": 0}, {"pool": {"weights": {"x2": 3}}}],
    ids=str,
)
def test_a_draw_depends_on_the_seed_and_its_number_alone(settings):
    method, counted = Abc(draws=130, **QUICK, **settings), []
    whole = method.sample(SMALL, 3)
    assert_equal_fields(whole, method.sample(SMALL, 3, jobs=3, progress=counted.append))
    assert sum(counted) == 130
    blocks = [method.sample(SMALL, 3, range(*ends)) for ends in [(0, 1), (1, 58), (58, 130)]]
    assert_equal_fields(whole, ReferenceTable.concatenate(blocks))
    assert_equal_fields(whole.take(slice(17)), Abc(draws=17, **QUICK, **settings).sample(SMALL, 3))
    assert len({*whole.epsilon, *method.sample(SMALL, 4).epsilon}) == 2 * 130


def test_internal_splits_are_uniform_and_a_fixed_one_is_shared():
    data = dataset(SMALL.x[:6], SMALL.y[:6])
    batch, held_out = Abc(train_share=0.35).sequence(data, 0).batch(range(3000))
    pairs = {(first, second): 1 for second in range(6) for first in range(second)}
    assert_frequencies(list(map(tuple, batch.rows.tolist())), pairs)
    np.testing.assert_array_equal(np.nonzero(~held_out)[1], batch.rows.ravel())

    fixed = [Abc(split="fixed").sequence(SMALL, seed).batch(range(5, 25))[0] for seed in (0, 1)]
    assert [len(np.unique(each.rows, axis=0)) for each in fixed] == [1, 1]
    assert fixed[0].rows[0].tolist() != fixed[1].rows[0].tolist()
    assert len(np.unique(fixed[0].tickets, axis=0)) > 1


class Biased:
    """An engine that misses each held-out response by 0.5, and each training one by far."""

    batch_size = 500

    def __init__(self, y):
        self.y = y

    def propose(self, batch):
        predictions = np.tile(self.y + 0.5, (len(batch.rows), 1))
        np.put_along_axis(predictions, batch.rows, 1e6, axis=1)
        return Proposals(predictions, np.full(len(batch.rows), 2.0), batch.tickets)


def test_the_discrepancy_is_the_distance_to_pseudo_data_on_held_out_rows():
    def discrepancies(data):
        draws = replace(Abc().sequence(data, 0), engine=Biased(data.y))
        return draws.table(range(5000), 1, None).epsilon

    exact = stats.ncx2(31, 31 * 0.5**2 / 2**2, scale=2**2)
    assert stats.kstest(discrepancies(SMALL) ** 2, exact.cdf).pvalue > SIGNIFICANCE
    np.testing.assert_allclose(discrepancies(friedman(61, 12, binary=True)), 0.5 * 31**0.5)


def test_an_empty_pool_is_a_draw_that_fits_the_mean():
    table = Abc(draws=300, pool={"prior": "fixed", "theta": 0.05}, **QUICK).sample(SMALL, 0)
    empty = table.take(np.flatnonzero(table.pool_size == 0))
    assert len(table) == 300
    assert len(empty) > 100
    assert not empty.splits.any()
    assert not len(empty.used)
    assert np.median(empty.sigma) == pytest.approx(SMALL.y.std(), rel=0.1)
    assert np.median(empty.epsilon) == pytest.approx(SMALL.y.std() * (2 * 31) ** 0.5, rel=0.1)


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e12, 0), (1, 1e7)])
def test_units_change_nothing(scale, offset):
    method, moved = (
        Abc(draws=100, **QUICK),
        dataset(*(v * scale + offset for v in (SMALL.x, SMALL.y))),
    )
    plain, table = method.sample(SMALL, 0), method.sample(moved, 0)
    np.testing.assert_array_equal(table.used, plain.used)
    np.testing.assert_allclose(table.epsilon / scale, plain.epsilon, rtol=1e-5)
    np.testing.assert_allclose(table.sigma / scale, plain.sigma, rtol=1e-5)


def test_the_standard_error_is_the_spread_over_seeds():
    method, runs = Abc(draws=200, **QUICK), 100
    found = [estimate(method.sample(SMALL, seed), Acceptance(keep=0.25)) for seed in range(runs)]
    spread = np.var([each.inclusion for each in found], axis=0, ddof=1)
    ratios = spread / np.mean([each.se**2 for each in found], axis=0)
    assert ratios.mean() == pytest.approx(1, abs=4 * np.sqrt(2 / runs / SMALL.p))


@pytest.mark.parametrize(
    ("more", "fewer"),
    [
        ({"tree_prior": {"prior": "poisson", "rate": 6}}, {"tree_prior": "poisson"}),
        ({}, {"tree_prior": {"base": 0.3}}),
        ({}, {"min_leaf": 15}),
        ({"pool": {"prior": "joint-complexity", "constant": 0.2}}, {"pool": "joint-complexity"}),
    ],
    ids=str,
)
def test_settings_reach_the_trees(more, fewer):
    large, small = (Abc(draws=100, **QUICK, **each).sample(SMALL, 0) for each in (more, fewer))
    assert stats.mannwhitneyu(large.splits, small.splits, alternative="greater").pvalue < 1e-3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"engine": "nativ"}, "did you mean 'native'"),
        ({"engine": "r-bart", "train_share": 0}, "needs the engine 'native'"),
        ({"engine": "r-bart", "min_leaf": 2}, "does not take 'min_leaf'"),
        ({"engine": "sklearn"}, "needs a learner"),
        ({"samples": 5}, "does not take 'samples'"),
        ({"pool": "joint-complexity", "tree_prior": "poisson"}, "also the prior on trees"),
        ({"train_share": 1}, "less than 1"),
    ],
)
def test_settings_that_do_not_fit_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        Abc(**settings)


@pytest.mark.parametrize("share", [0.01, 0.999])
def test_a_split_needs_rows_on_both_sides(share):
    with pytest.raises(InputError, match="of 61 rows in training"):
        Abc(train_share=share, **QUICK).sample(SMALL, 0)


def test_few_variables_get_a_warning():
    with pytest.warns(AbcbfWarning, match="p = 12 and 20 trees"):
        Abc(draws=1).sample(SMALL, 0)
