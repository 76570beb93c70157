from dataclasses import replace

import numpy as np
import pytest

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.forest.bins import apply_binnings, learn_binnings
from abcbf_cli.selection.engines import binned as module
from abcbf_cli.selection.engines.binned import binned


def table(layout=np.asarray):
    x = layout(np.random.default_rng(0).integers(4, size=(30, 6)) ** 3.0)
    return Dataset(x, x[:, 0].copy(), tuple("abcdef"[: x.shape[1]]))


def test_data_that_share_a_matrix_share_its_bins_while_it_lives():
    data = table()
    first, key = binned(data), id(data.x)
    assert binned(replace(data, y=-data.y)) is first
    assert binned(data, "quantile") is not first
    assert len(binned(replace(data, categorical=(1,)))[1].cuts) > len(first[1].cuts)
    del data
    assert key not in module._by_table


@pytest.mark.parametrize("layout", [np.asarray, np.asfortranarray, lambda x: x[:, ::2]])
def test_a_matrix_that_is_changed_in_place_is_binned_again(layout):
    data = table(layout)
    binned(data)
    np.random.default_rng(1).shuffle(data.x[:, 2])
    expected = apply_binnings(learn_binnings(data.x), data.x)
    np.testing.assert_array_equal(binned(data)[1].columns, expected.columns)
