import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from abcbf_cli.errors import InputError, UnavailableError, WorkError
from abcbf_cli.selection.engines.cart import Cart
from abcbf_cli.selection.engines.r_bart import RBart
from abcbf_cli.selection.engines.sklearn import Sklearn
from tests.baselines.problems import SIGNALS, problem
from tests.plain_r import plain_r

TREE = {"max_leaf_nodes": 8, "max_features": 6}
every_learner = pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda **k: RBart(20, 200, **k), id="r-bart", marks=pytest.mark.r("BART")),
        pytest.param(lambda **k: Cart(True, **k), id="rpart", marks=pytest.mark.r("rpart")),
        pytest.param(lambda **k: Cart(False, **k), id="cart"),
        pytest.param(
            lambda **k: Sklearn("sklearn.tree:DecisionTreeRegressor", TREE, **k), id="sklearn"
        ),
    ],
)


@every_learner
@pytest.mark.parametrize("binary", [False, True])
def test_learns_and_counts_on_the_right_columns(make, binary):
    data = problem(n=200, binary=binary)
    data.x[:, [0, 2]] = 1
    proposal, again = (make(binary=binary)(data.x, data.y, data.x_test, 2**62) for _ in range(2))
    assert proposal.splits.dtype.kind == "i"
    assert proposal.splits[SIGNALS].all()
    assert not proposal.splits[[0, 2]].any()
    assert np.mean((proposal.prediction - data.y_test) ** 2) < 0.5 * data.y_test.var()
    assert_array_equal(proposal.prediction, again.prediction)
    if binary:
        assert proposal.sigma == 1
        assert ((proposal.prediction >= 0) & (proposal.prediction <= 1)).all()
    else:
        assert 0.7 < proposal.sigma < 2


@every_learner
@pytest.mark.parametrize("pool", [[3], [0, 3], [0], [0, 0]])
def test_takes_pools_with_one_varying_column_or_none(make, pool):
    data = problem()
    data.x[:, 0] = 1
    proposal = make()(data.x[:, pool], data.y, data.x_test[:, pool], 1)
    assert_array_equal(proposal.splits > 0, np.equal(pool, 3))
    assert (np.ptp(proposal.prediction) > 0) == (3 in pool)
    assert proposal.prediction.mean() == pytest.approx(data.y.mean(), abs=1.5)


@every_learner
@pytest.mark.parametrize("binary", [False, True])
def test_a_constant_response_uses_nothing(make, binary):
    data = problem()
    proposal = make(binary=binary)(data.x, np.ones(data.n), data.x_test, 1)
    assert (proposal.prediction == 1).all()
    assert not proposal.splits.any()


@pytest.mark.r("BART")
def test_r_bart_is_one_draw_of_wbart():
    data = problem()
    data.x[:, 2] = 0
    code = """
    set.seed(7)
    fit <- BART::wbart(x, y, test, ntree = 10, nskip = 30, ndpost = 1, sigest = sd(y))
    out <- list(splits = fit$varcount, prediction = fit$yhat.test, sigma = tail(fit$sigma, 1))
    """
    expected = plain_r(code, x=data.x, y=data.y, test=data.x_test)
    proposal = RBart(10, 30)(data.x, data.y, data.x_test, 7)
    assert_array_equal(proposal.splits, np.insert(expected["splits"], 2, 0))
    assert_allclose(proposal.prediction, expected["prediction"])
    assert_allclose(proposal.sigma, expected["sigma"])


@pytest.mark.r("BART")
def test_r_bart_refuses_missing_values():
    data = problem()
    data.x_test[0, 0] = np.nan
    with pytest.raises(UnavailableError, match="no missing values"):
        RBart(10, 30)(data.x, data.y, data.x_test, 7)


@pytest.mark.r("rpart")
@pytest.mark.parametrize("use_r", [True, False])
def test_either_cart_is_the_default_tree_of_rpart(use_r):
    data = problem()
    x, x_test = 1e9 + data.x, 1e9 + data.x_test  # beyond single precision
    code = """
    fit <- rpart::rpart(y ~ ., data.frame(x, y))
    out <- list(splits = table(factor(fit$frame$var, colnames(x))),
                prediction = predict(fit, data.frame(test)),
                sigma = sqrt(sum(residuals(fit)^2) / (length(y) - sum(fit$frame$var == "<leaf>"))))
    """
    expected = plain_r(code, x=x, y=data.y, test=x_test)
    for name, value in vars(Cart(use_r)(x, data.y, x_test, 1)).items():
        assert_allclose(value, expected[name])


@pytest.mark.parametrize("use_r", [pytest.param(True, marks=pytest.mark.r("rpart")), False])
@pytest.mark.parametrize("pool", [[3], [0, 3]])
def test_cart_takes_missing_values(use_r, pool):
    data = problem()
    data.x[:, 0] = data.x[::10, 3] = data.x_test[0, 3] = np.nan
    proposal = Cart(use_r)(data.x[:, pool], data.y, data.x_test[:, pool], 1)
    assert_array_equal(proposal.splits > 0, np.equal(pool, 3))
    assert np.mean((proposal.prediction - data.y_test) ** 2) < 0.7 * data.y_test.var()


@pytest.mark.parametrize(
    "learner",
    [
        Sklearn("sklearn.linear_model:Lasso", {"alpha": 0.2}),
        Sklearn("sklearn.neighbors:KNeighborsRegressor", {"n_neighbors": 15}),
    ],
)
def test_use_comes_from_coefficients_or_from_shuffling(learner):
    data = problem(n=500, p=5)
    assert np.flatnonzero(learner(data.x, data.y, data.x_test, 1).splits).tolist() == SIGNALS


def test_sigma_of_a_learner_that_interpolates_is_not_zero():
    data = problem()
    assert Sklearn("sklearn.tree:DecisionTreeRegressor")(data.x, data.y, data.x_test, 1).sigma > 1


@pytest.mark.parametrize(
    ("reference", "options", "message"),
    [
        ("sklearn.svm:SVC", {}, "not a scikit-learn regressor"),
        ("sklearn.svm:SVR", {"depth": 2}, "unexpected keyword argument 'depth'"),
        ("sklearn.svm:SVRR", {}, "did you mean 'SVR'"),
    ],
)
def test_a_wrong_learner_is_refused_at_once(reference, options, message):
    with pytest.raises(InputError, match=message):
        Sklearn(reference, options)


def test_a_learner_that_fails_is_named():
    data = problem()
    data.x[::2, 0] = np.nan
    with pytest.raises(WorkError, match=r"SVR' raised ValueError: .*NaN"):
        Sklearn("sklearn.svm:SVR")(data.x, data.y, data.x_test, 1)
