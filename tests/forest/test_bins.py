import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abcbf_cli.forest.bins import apply_binnings, learn_binnings
from abcbf_cli.forest.prior import ForestPrior
from abcbf_cli.forest.sampler import whole_table
from tests.forest.theory import binned

numbers = st.floats(allow_nan=False, allow_infinity=False)
spacings = st.sampled_from(["even", "quantile"])


def columns(values, categorical=(), spacing="even", new=None):
    x = np.array(values, float)[:, None]
    new = x if new is None else np.array(new, float)[:, None]
    bins = apply_binnings(learn_binnings(x, categorical, spacing), new)
    assert np.all(bins.columns <= bins.cuts[:, None])
    return bins.columns[:, : len(new)].astype(int)


def partitions(bins):
    """Return each way in which one cut parts the rows, as the side that lacks the first row."""
    sides = [column > cut for column in bins for cut in range(column.max())]
    return {tuple(np.flatnonzero(side != side[0])) for side in sides} - {()}


@given(st.lists(numbers, min_size=1, max_size=99), spacings)
def test_few_values_each_have_their_own_bin(values, spacing):
    [bins] = columns(values, spacing=spacing)
    np.testing.assert_array_equal(bins, np.unique(values, return_inverse=True)[1])


@given(st.lists(numbers, max_size=30), spacings)
def test_bins_keep_the_order_of_many_values(extremes, spacing):
    [bins] = columns(sorted([*extremes, *np.linspace(-1, 1, 150)]), spacing=spacing)
    assert np.all(np.diff(bins) >= 0)
    assert bins[0] == 0 < bins[-1] <= 100


def test_adjacent_floats_are_told_apart():
    assert columns([1, np.nextafter(1, 2), 0, 5e-324]).tolist() == [[2, 3, 0, 1]]


def test_even_cuts_divide_the_range_and_quantile_cuts_the_rows():
    values = np.random.default_rng(0).lognormal(sigma=2, size=1010)
    even = np.minimum((values - values.min()) / np.ptp(values) * 101, 100).astype(int)
    np.testing.assert_array_equal(columns(values)[0], even)
    assert np.bincount(columns(values, spacing="quantile")[0]).tolist() == [10] * 101


def test_missing_values_go_to_either_side_or_apart():
    found = partitions(columns([1, 2, 3, np.nan]))
    assert found == {(1, 2), (1, 2, 3), (2,), (2, 3), (3,)}


@pytest.mark.parametrize("categorical", [(), (0,)])
@pytest.mark.parametrize("value", [4, np.nan])
def test_a_constant_column_cannot_be_split(value, categorical):
    assert not partitions(columns([value] * 5, categorical))


def test_a_value_missing_only_in_new_rows_goes_with_the_median_or_the_commonest():
    for categorical, typical in [((), 2), ((0,), 0)]:
        bins = columns([0, 0, 0, 1, 2, 3, 3, 4, 5], categorical, new=[np.nan, typical])
        np.testing.assert_array_equal(bins[:, 0], bins[:, 1])


@given(st.integers(2, 5), st.booleans())
def test_few_levels_can_be_parted_in_every_way_once(levels, missing):
    bins = columns([*range(levels), *[np.nan] * missing], categorical=[0])
    assert len(bins) == len(partitions(bins)) == 2 ** (levels + missing - 1) - 1


@pytest.mark.parametrize("levels", [7, 40, 255])
def test_each_of_many_levels_can_be_set_apart(levels):
    found = partitions(columns([*range(levels), np.nan], categorical=[0]))
    assert found >= {(level,) for level in range(1, levels + 1)}


def test_too_many_levels_are_refused():
    with pytest.raises(ValueError, match="more than 255 levels"):
        columns(range(256), categorical=[0])


def test_noise_gains_no_lead_from_many_levels_or_missing_values():
    leads = []
    for seed in range(40):
        generator = np.random.default_rng(seed)
        x = generator.random((300, 12))
        x[:, 1], x[:, 2] = generator.integers(40, size=300), generator.integers(6, size=300)
        x[:90, 3] = np.nan
        bins, y = binned(x, [1, 2]), 3 * x[:, 0] + generator.normal(size=300)
        forests = whole_table(ForestPrior(20), bins, y, seed).sample(200, 1000, 10)
        splits = np.bincount(forests.splits(bins)[1], minlength=12)
        leads.append(splits[1:4] / splits[4:].mean())
    assert np.all(np.mean(leads, axis=0) < 1 + 3.5 * np.std(leads, axis=0) / np.sqrt(len(leads)))
