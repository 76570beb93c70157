"""The LASSO's other outcomes and its path, against glmnet in plain R."""

from dataclasses import replace

import numpy as np
import pytest

from abcbf_cli.baselines.lasso import Lasso, LassoPath
from abcbf_cli.data.planted.synthetic import Classes, Counts, Survival, Synthetic
from tests.plain_r import plain_r

pytestmark = pytest.mark.r("glmnet")
SMALL = {"n": 150, "p": 12}


@pytest.mark.parametrize(
    ("source", "arguments"),
    [
        (Survival(**SMALL), "survival::Surv(y, more[, 1]), family = 'cox'"),
        (Counts(**SMALL, exposure=True), "y, family = 'poisson', offset = log(more[, 1])"),
        (Classes(**SMALL), "factor(y), family = 'multinomial', type.multinomial = 'grouped'"),
    ],
)
def test_each_outcome_has_its_own_likelihood(source, arguments):
    data = source.make(1)
    more = next(each for each in (data.event, data.exposure, data.y) if each is not None)
    code = f"""
    set.seed(1)
    beta <- coef(glmnet::cv.glmnet(x, {arguments}))
    beta <- sapply(if (is.list(beta)) beta else list(beta), function(b) tail(b[, 1], ncol(x)))
    out <- list(size = sqrt(rowSums(beta^2)))
    """
    expected = plain_r(code, x=data.x, y=data.y, more=more)["size"] * data.x.std(axis=0)
    assert expected.any()
    np.testing.assert_allclose(Lasso().fit(data, 1).importance, expected, atol=1e-6)


def test_an_adjusted_column_absorbs_its_twin_and_is_never_selected():
    data = Synthetic(**SMALL).make(1)
    true, twin = np.flatnonzero(data.truth)[0], np.flatnonzero(~data.truth)[0]
    data.x[:, twin] = data.x[:, true] + np.random.default_rng(1).normal(0, 0.05, data.n)
    assert Lasso().fit(data, 1).selected["one-se"][[true, twin]].any()
    assert not Lasso().fit(replace(data, adjust=(twin,)), 1).selected["one-se"][[true, twin]].any()


def test_the_path_is_cut_by_entry_penalty_and_size():
    x = np.linalg.qr(np.random.default_rng(1).normal(size=(400, 6)))[0] * 20
    y = x @ [1, 8, 0, 4, 2, 0] + np.random.default_rng(2).normal(size=400)
    data = replace(Synthetic(n=400, p=6).make(1), x=x, y=y)
    fit = LassoPath(first=(1, 3), penalties=(1e6,), shares=(0.4,)).fit(data, 1)
    chosen = {rule: np.flatnonzero(mask).tolist() for rule, mask in fit.selected.items()}
    del chosen["one-se"]
    assert chosen == {
        "first-1": [1],
        "first-3": [1, 3, 4],
        "penalty-1e+06": [],
        "share-0.4": [1, 3],
    }
