import math
import subprocess

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from abcbf_cli.data import paper, stress


@pytest.mark.parametrize(
    ("source", "formula"),
    [
        (
            paper.Friedman,
            lambda a, b, c, d, e: (
                10 * math.sin(math.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e
            ),
        ),
        (paper.Linear, lambda a, b, c, d, e: a + 2 * b + 3 * c - 2 * d - e),
        (paper.Lls, lambda a, b, c, d, e: 10 * b / (1 + a * a) + 5 * math.sin(c * d + 2 * e)),
    ],
)
def test_response_is_the_formula_of_the_true_columns_plus_noise(source, formula):
    data = source(n=2000, p=12, sigma=3, correlation="autocorrelated").make(1)
    for x, y in ((data.x, data.y), (data.x_test, data.y_test)):
        noise = y - [formula(*row) for row in x[:, data.truth]]
        assert stats.kstest(noise, "norm", (0, 3)).pvalue > 0.001


def test_columns_are_uniform_by_default():
    x = paper.Linear(n=3000, p=6, correlation="equicorrelated").make(1).x
    assert min(stats.kstest(column, "uniform").pvalue for column in x.T) > 0.001


@pytest.mark.parametrize(("correlation", "rho"), [("none", 0), ("equicorrelated", 0.5)])
def test_constant_correlation(correlation, rho):
    x = paper.Linear(n=20000, p=6, correlation=correlation, scale="raw").make(1).x
    np.testing.assert_allclose(np.cov(x.T), rho + (1 - rho) * np.eye(6), atol=0.04)


def test_autocorrelated_columns_are_permuted_alike_in_both_sets():
    source = paper.Linear(n=40000, n_test=40000, p=8, correlation="autocorrelated", scale="raw")
    data = source.make(1)
    covariance = np.cov(data.x.T)
    order = np.argsort(-covariance[covariance.sum(axis=0).argmin()])  # from one end of the chain
    expected = 0.9 ** np.abs(np.subtract.outer(range(8), range(8)))
    assert np.abs(np.diff(order)).max() > 1
    np.testing.assert_allclose(covariance[np.ix_(order, order)], expected, atol=0.03)
    np.testing.assert_allclose(np.cov(data.x_test.T), covariance, atol=0.04)


@pytest.mark.parametrize(
    "source",
    [
        paper.Cart(p=8, n=40),
        paper.Cart(p=8),
        stress.Many(p=30),
        stress.Interactions(p=8),
        stress.HeavyTails(p=8),
        stress.Binary(p=8),
        stress.Skewed(p=8),
        stress.Correlated(p=8),
        stress.Noise(p=1),
    ],
)
def test_truth_is_the_columns_that_move_the_mean(source):
    data = source.make(2)
    mean, _ = source.model(data.x)
    for column, matters in enumerate(data.truth):
        shuffled = data.x.copy()
        shuffled[:, column] = shuffled[::-1, column]
        assert np.any(mean(shuffled) != mean(data.x)) == matters


def test_stress_setups_have_the_stated_shape():
    assert stress.Many(n=20000, p=25, sigma=0).make(1).y.var() == pytest.approx(25, rel=0.05)
    pure = stress.Interactions(n=20000, p=4).make(1)
    assert abs(pure.y[pure.x[:, 0] > 0.8].mean()) < 0.2
    correlation = np.corrcoef(stats.norm.ppf(stress.Correlated(n=9000, p=10).make(1).x).T)
    np.testing.assert_allclose(correlation[0, [5, 1]], [0.9, 0], atol=0.04)
    heavy = stress.HeavyTails(n=5000, p=5).make(1)
    assert stats.kstest(heavy.y - paper.friedman(heavy.x), "t", (3,)).pvalue > 0.001


@pytest.mark.parametrize(
    ("keys", "message"), [({"p": 4}, "at least 5"), ({"n": 10**6, "p": 10**4}, "limit")]
)
def test_impossible_sizes_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        paper.Friedman(**keys)


@pytest.mark.r("rpart")
def test_cart_is_the_tree_of_rpart(tmp_path):
    sets = [
        paper.Cart(n=n, p=5, sigma=0, n_test=200, correlation=correlation).make(seed)
        for n in (60, 500)
        for correlation in ("none", "equicorrelated")
        for seed in range(5)
    ]
    for number, data in enumerate(sets):
        rows = np.vstack([data.x, data.x_test])
        np.savetxt(tmp_path / f"{number}.txt", np.column_stack([rows, paper.friedman(rows)]))
    script = """for (file in paste0(0:19, ".txt")) {
      rows <- read.table(file)
      tree <- rpart::rpart(V6 ~ ., head(rows, -200))
      cat(format(predict(tree, tail(rows, 200)), digits = 15), fill = 1e5)
    }"""
    (tmp_path / "fit.R").write_text(script)
    printed = subprocess.check_output(["Rscript", "fit.R"], cwd=tmp_path, text=True)
    np.testing.assert_allclose([data.y_test for data in sets], np.loadtxt(printed.splitlines()))


def test_a_redrawn_test_order_changes_the_test_rows_alone():
    usual = {"p": 20, "n": 2000, "n_test": 2000, "correlation": "autocorrelated"}
    same, redrawn = (
        paper.Friedman(**usual, test_order=each).make(1) for each in ("same", "redrawn")
    )
    np.testing.assert_array_equal(same.x, redrawn.x)
    np.testing.assert_array_equal(same.y, redrawn.y)

    def shift(data):
        return np.abs(np.corrcoef(data.x.T) - np.corrcoef(data.x_test.T)).max()

    assert shift(same) < 0.15 < 0.5 < shift(redrawn)


def test_the_usual_test_order_is_not_among_the_stored_settings():
    assert "test_order" not in paper.Friedman(test_order="same").model_dump()
    assert paper.Friedman(test_order="redrawn").model_dump()["test_order"] == "redrawn"
