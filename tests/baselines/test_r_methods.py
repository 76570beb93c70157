"""Each R method gives what a plain R script gives on the same data and seed."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from abcbf_cli.baselines.boruta import Boruta
from abcbf_cli.baselines.dynamic_trees import DynamicTrees
from abcbf_cli.baselines.lasso import Lasso
from abcbf_cli.baselines.r_bart import RBart, RDart
from abcbf_cli.baselines.r_method import Design
from abcbf_cli.baselines.random_forest import RandomForest
from abcbf_cli.baselines.rlt import Rlt
from abcbf_cli.baselines.susie import Susie
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import UnavailableError
from tests.baselines.problems import problem
from tests.plain_r import plain_r


def assert_same_as_script(method, code, data=None):
    """`code` leaves `out`, with the importance, the prediction and a mask for each rule."""
    data = data or problem()
    fit = method.fit(data, 7)
    expected = plain_r(f"set.seed(7)\n{code}", x=data.x, y=data.y, test=data.x_test)
    assert_allclose(fit.importance, expected.pop("importance"), atol=1e-10)
    assert_allclose(fit.prediction, expected.pop("prediction"))
    assert set(fit.selected) == set(expected)
    for rule, mask in expected.items():
        assert_array_equal(fit.selected[rule], mask)
    return fit


@pytest.mark.r("randomForest", "caret")
def test_random_forest():
    code = """
    library(randomForest); library(caret)
    fit <- randomForest(x, y, ntree = 50, importance = TRUE)
    z <- fit$importance[, "%IncMSE"] / fit$importanceSD
    rfFuncs$fit <- function(x, y, first, last) randomForest(x, y, ntree = 50, importance = first)
    best <- rfe(x, y, c(1, 2, 4, 8), rfeControl = rfeControl(rfFuncs, method = "cv", number = 5))
    out <- list(importance = z, prediction = predict(fit, test), quantile = z > qnorm(0.8),
                bonferroni = z > qnorm(1 - 0.2 / 20), rfe = colnames(x) %in% predictors(best))
    """
    method = RandomForest(trees=50, alpha=0.2, rules=("bonferroni", "quantile", "rfe"))
    fit = assert_same_as_script(method, code, problem(p=20))
    assert fit.selected["bonferroni"].sum() < fit.selected["quantile"].sum()


def test_feature_elimination_runs_only_when_listed():
    assert RandomForest().rules == ("bonferroni", "quantile")
    assert RandomForest().r_packages() == ("randomForest",)
    assert "caret" in RandomForest(rules=["rfe"]).r_packages()


@pytest.mark.r("glmnet")
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_lasso(family):
    code = f"""
    fit <- glmnet::cv.glmnet(x, y, family = "{family}")
    beta <- as.vector(coef(fit))[-1]
    out <- list(importance = abs(beta) * sqrt(colMeans(scale(x, scale = FALSE)^2)),
                prediction = predict(fit, test, type = "response"), `one-se` = beta != 0)
    """
    assert_same_as_script(Lasso(), code, problem(binary=family == "binomial"))


@pytest.mark.r("BART")
@pytest.mark.parametrize(
    ("method", "binary", "call"),
    [
        (RBart(burn_in=50, samples=80), False, "wbart(ntree = 20, ndpost = 80"),
        (RBart(burn_in=50, samples=80), True, "pbart(ntree = 20, ndpost = 80"),
        (RBart(burn_in=50, samples=2000), False, "wbart(ntree = 20, ndpost = 1000, keepevery = 2"),
        (RDart(burn_in=50, samples=80), False, "wbart(ntree = 200, ndpost = 80, sparse = TRUE"),
    ],
)
def test_bart_and_dart(method, binary, call):
    code = f"""
    fit <- BART::{call}, nskip = 50, x.train = x, y.train = y, x.test = test)
    out <- list(importance = colMeans(fit$varcount), splits = colMeans(fit$varcount) >= 1,
                prediction = fit${"prob" if binary else "yhat"}.test.mean)
    """
    assert_same_as_script(method, code, problem(binary=binary))


@pytest.mark.r("dynaTree")
def test_dynamic_trees():
    code = """
    library(dynaTree)
    low <- apply(x, 2, min); width <- apply(x, 2, max) - low
    runs <- replicate(2, simplify = FALSE, {
      rows <- sample(length(y))
      fit <- dynaTree(scale(x, low, width)[rows, ], y[rows], N = 100)
      relevance(predict(fit, scale(test, low, width)))
    })
    both <- rbind(runs[[1]]$relevance, runs[[2]]$relevance)
    out <- list(importance = colMeans(both), relevance = apply(both, 2, median) > 0,
                prediction = (runs[[1]]$mean + runs[[2]]$mean) / 2)
    """
    assert_same_as_script(DynamicTrees(particles=100, passes=2), code)


@pytest.mark.r("dynaTree")
@pytest.mark.parametrize("binary", [True, False])
def test_dynamic_trees_rank_a_true_indicator_first(binary):
    generator = np.random.default_rng(0)
    x = generator.integers(2, size=(200, 6)).astype(float)
    y = (generator.random(200) < 0.1 + 0.8 * x[:, 2]).astype(float)
    fit = DynamicTrees(particles=200).fit(Dataset(x, y, tuple("abcdef"), binary=binary), 1)
    assert fit.importance[2] > 5 * np.abs(np.delete(fit.importance, 2)).max()
    assert fit.selected["relevance"][2]


@pytest.mark.r("susieR")
def test_susie_gives_its_credible_sets_as_findings():
    data = problem()
    data.x[:, 6] = data.x[:, 1] + 0.005 * (data.x[:, 7] - 0.5)
    code = """
    fit <- susieR::susie(x, y)
    out <- c(fit$sets$cs, list(pip = fit$pip, new = predict(fit, test), chance = fit$sets$coverage))
    """
    expected = plain_r(code, x=data.x, y=data.y, test=data.x_test)
    fit = Susie().fit(data, 1)
    assert_allclose(fit.importance, expected.pop("pip"), atol=1e-10)
    assert_allclose(fit.prediction, expected.pop("new"))
    findings = fit.findings["credible-sets"]
    assert_allclose(sorted(each.chance for each in findings), sorted(expected.pop("chance")))
    sets = sorted(sorted(each.members) for each in findings)
    assert sets == sorted(list(members - 1) for members in expected.values()) == [[1, 6], [3]]


@pytest.mark.r("susieR")
def test_susie_finds_nothing_in_noise():
    fit = Susie().fit(replace(problem(), y=np.random.default_rng(1).normal(size=120)), 1)
    assert fit.findings == {"credible-sets": ()}
    assert not fit.selected["credible-sets"].any()


@pytest.mark.r("Boruta", "ranger")
def test_boruta():
    code = """
    set.seed(7)
    fit <- Boruta::Boruta(x, y, maxRuns = 15, num.trees = 30, num.threads = 1)
    out <- list(z = Boruta::attStats(fit)$meanImp, confirmed = fit$finalDecision == "Confirmed")
    """
    data = problem()
    expected, fit = plain_r(code, x=data.x, y=data.y), Boruta(trees=30, runs=15).fit(data, 7)
    assert_allclose(fit.importance, expected["z"])
    assert_array_equal(fit.selected["confirmed"], expected["confirmed"])


@pytest.mark.r("RLT")
def test_reinforcement_learning_trees():
    code = """
    fit <- RLT::RLT(x, y, reinforcement = TRUE, ntrees = 10)
    out <- list(importance = fit$VarImp, prediction = predict(fit, test)$Prediction)
    """
    assert_same_as_script(Rlt(trees=10), code)


def test_categories_become_factors_or_indicators():
    x = np.array([[5, 0, 1], [5, 2, 0], [5, 4, 1.0]])
    data = replace(
        problem(), x=x, y=x[:, 1], names=tuple("abc"), categorical=(1, 2), x_test=np.ones((1, 3))
    )
    factors, indicators = Design.of(data, factors=True), Design.of(data, factors=False)
    assert_array_equal(factors.x, [[0, 1], [2, 0], [3, 1]])
    assert_array_equal(factors.levels, [4, 2])
    assert_array_equal(indicators.x, [[1, 0, 0, 1], [0, 1, 0, 0], [0, 0, 1, 1]])
    assert_array_equal(indicators.x_new, [[0, 0, 0, 1]])
    assert_array_equal(indicators.by_variable(np.array([1, 2, 3, 4.0])), [0, 6, 4])


@pytest.mark.r("randomForest")
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"y": np.ones(120)}, "the response is constant"),
        ({"x": np.ones((120, 8))}, "every variable is constant"),
        ({"x_test": np.full((1, 8), np.nan)}, "no missing values"),
        ({"categorical": (2,)}, "'x2' has 180 categories"),
    ],
)
def test_data_that_cannot_be_fitted_are_refused_with_the_reason(change, reason):
    with pytest.raises(UnavailableError, match=reason):
        RandomForest().fit(replace(problem(), **change), 1)
