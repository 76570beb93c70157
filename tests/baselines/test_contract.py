"""What every registered comparison method promises."""

from dataclasses import replace

import numpy as np
import pytest

from abcbf_cli.baselines.custom import Custom
from abcbf_cli.baselines.registry import BASELINES, baseline_type
from abcbf_cli.errors import InputError, UnavailableError
from tests.baselines.problems import SIGNALS, problem

SMALL = {"trees": 20, "burn_in": 200, "samples": 200, "chains": 2, "particles": 200, "passes": 2}


def small(kind):
    method = kind(**{key: value for key, value in SMALL.items() if key in kind.model_fields})
    marks = [pytest.mark.r(*method.r_packages())] if method.r_packages() else []
    return pytest.param(method, id=method.method, marks=marks)


pytestmark = pytest.mark.filterwarnings("ignore:the chains of spike-and-forests")
every_method = pytest.mark.parametrize("method", [small(kind) for kind in BASELINES.values()])


def assert_well_formed(fit, data):
    assert fit.importance.shape == (data.p,)
    assert np.isfinite(fit.importance).all()
    assert all(mask.dtype == bool and mask.shape == (data.p,) for mask in fit.selected.values())
    if data.x_test is None:
        assert fit.prediction is None
        assert fit.interval is None
    else:
        assert fit.prediction.shape == (len(data.x_test),)
        assert np.isfinite(fit.prediction).all()


def assert_learned(fit, data):
    assert_well_formed(fit, data)
    assert sorted(np.argsort(fit.importance)[-2:]) == SIGNALS
    assert all(mask[SIGNALS].all() for mask in fit.selected.values())
    assert np.mean((fit.prediction - data.y_test) ** 2) < 0.6 * data.y_test.var()


def test_methods_are_found_by_their_own_names():
    assert all(baseline_type(name)().method == name for name in BASELINES)
    assert baseline_type("my.module:fit") is Custom
    with pytest.raises(InputError, match="did you mean 'lasso'"):
        baseline_type("laso")


@every_method
@pytest.mark.parametrize("categorical", [False, True])
def test_finds_the_signals_and_predicts(method, categorical):
    data = problem(categorical=categorical)
    fit = method.fit(data, 1)
    assert_learned(fit, data)
    if fit.interval is not None:
        lower, upper = fit.interval
        assert np.mean((lower < data.y_test) & (data.y_test < upper)) > 0.8


@every_method
def test_predicts_probabilities_for_a_binary_response(method):
    data = problem(n=200, binary=True)
    fit = method.fit(data, 1)
    assert_learned(fit, data)
    assert ((fit.prediction >= 0) & (fit.prediction <= 1)).all()


@every_method
def test_depends_on_the_seed_and_not_on_names_or_answers(method):
    data, seed = problem(), 2**63 - 1
    names = ('"); quit(); ("', "y", "a b", "`", "名前", "1", "x\n2", "...")
    first = method.fit(data, seed)
    again = method.fit(replace(data, names=names, truth=None, y_test=None), seed)
    np.testing.assert_array_equal(first.importance, again.importance)
    np.testing.assert_array_equal(first.prediction, again.prediction)
    others = (method.fit(data, other).importance for other in range(5))
    assert any((importance != first.importance).any() for importance in others)


@every_method
def test_constant_columns_do_not_shift_the_others(method):
    data = problem(p=16)  # among only a few columns, BART splits on noise as often as on a step
    data.x[:, [0, 2]] = 7
    fit = method.fit(data, 1)
    assert_learned(fit, data)
    assert not any(mask[[0, 2]].any() for mask in fit.selected.values())


@every_method
@pytest.mark.parametrize("test_rows", [0, 1])
def test_takes_one_variable_and_few_test_rows(method, test_rows):
    data = problem()
    x_test = data.x_test[:1, [3]] if test_rows else None
    data = replace(data, x=data.x[:, [3]], names=("x",), truth=None, x_test=x_test, y_test=None)
    fit = method.fit(data, 1)
    assert_well_formed(fit, data)
    assert fit.importance[0] > 0


@every_method
def test_handles_missing_values_or_says_why_not(method):
    data = problem()
    data.x[::10, 5] = np.nan
    if method.r_packages():
        with pytest.raises(UnavailableError, match="no missing values, and 'x5' has some"):
            method.fit(data, 1)
    else:
        assert_learned(method.fit(data, 1), data)
