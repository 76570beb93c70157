import numpy as np
import pytest
from scipy import stats

from abcbf_cli.baselines.registry import baseline_type
from abcbf_cli.errors import UnavailableError
from tests.selection.problems import dataset

METHOD = baseline_type("least-squares")()


def test_a_slope_and_a_category_have_their_textbook_tests():
    random = np.random.default_rng(0)
    x, levels = random.normal(size=(40, 1)), random.integers(4, size=(40, 1))
    y = 0.3 * x[:, 0] + 0.3 * levels[:, 0] + random.normal(size=40)
    slope = METHOD.fit(dataset(x, y), 1)
    assert 10 ** -slope.importance[0] == pytest.approx(stats.linregress(x[:, 0], y).pvalue)
    category = METHOD.fit(dataset(1.0 * levels, y, categorical=(0,)), 1)
    anova = stats.f_oneway(*(y[levels[:, 0] == level] for level in range(4)))
    assert 10 ** -category.importance[0] == pytest.approx(anova.pvalue)


def test_a_wide_table_is_refused():
    x = np.random.default_rng(0).normal(size=(20, 30))
    with pytest.raises(UnavailableError, match="more rows than columns"):
        METHOD.fit(dataset(x, x[:, 0]), 1)
