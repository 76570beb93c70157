"""What every registered comparison method promises."""

from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

from abcbf_cli.baselines.custom import Custom
from abcbf_cli.baselines.registry import BASELINES, baseline_type
from abcbf_cli.errors import InputError, UnavailableError
from tests.baselines.problems import SIGNALS, problem

SMALL = {"trees": 20, "burn_in": 200, "samples": 200, "chains": 2, "particles": 200, "passes": 2}
SMALL |= {"subsamples": 10, "runs": 30, "first": (2,), "penalties": (1,), "shares": (0.1,)}
ONLY_SELECT = {"boruta", "ipss"}
DETERMINISTIC = {"susie", "least-squares"}
GROUPS = np.arange(120) // 4


def small(kind):
    method = kind(**{key: value for key, value in SMALL.items() if key in kind.model_fields})
    marks = [pytest.mark.r(*method.r_packages())] if method.r_packages() else []
    if method.method == "ipss" and not find_spec("ipss"):
        marks = [pytest.mark.skip("the Python package ipss is not installed")]
    return pytest.param(method, id=method.method, marks=marks)


pytestmark = pytest.mark.filterwarnings("ignore:the chains of spike-and-forests")
every_method = pytest.mark.parametrize("method", [small(kind) for kind in BASELINES.values()])


def assert_well_formed(method, fit, data):
    assert fit.importance.shape == (data.p,)
    assert np.isfinite(fit.importance).all()
    assert all(mask.dtype == bool and mask.shape == (data.p,) for mask in fit.selected.values())
    for rule, findings in fit.findings.items():
        assert set(np.flatnonzero(fit.selected[rule])) == {each.members[0] for each in findings}
    if data.x_test is None or method.method in ONLY_SELECT:
        assert fit.prediction is None
        assert fit.interval is None
    else:
        assert fit.prediction.shape == (len(data.x_test),)
        assert np.isfinite(fit.prediction).all()


def assert_learned(method, fit, data):
    assert_well_formed(method, fit, data)
    assert sorted(np.argsort(fit.importance)[-2:]) == SIGNALS
    assert all(mask[SIGNALS].all() for mask in fit.selected.values())
    if method.method not in ONLY_SELECT:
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
    assert_learned(method, fit, data)
    if fit.interval is not None:
        lower, upper = fit.interval
        assert np.mean((lower < data.y_test) & (data.y_test < upper)) > 0.8


@every_method
def test_predicts_probabilities_for_a_binary_response(method):
    # Among a few columns, the bound of IPSS on false positives says nothing.
    data = problem(n=200, p=40 if method.method == "ipss" else 8, binary=True)
    fit = method.fit(data, 1)
    assert_learned(method, fit, data)
    if method.method not in ONLY_SELECT:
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
    varies = any((importance != first.importance).any() for importance in others)
    assert varies == (method.method not in DETERMINISTIC)


@every_method
def test_constant_columns_do_not_shift_the_others(method):
    data = problem(p=16)  # among only a few columns, BART splits on noise as often as on a step
    data.x[:, [0, 2]] = 7
    fit = method.fit(data, 1)
    assert_learned(method, fit, data)
    assert not any(mask[[0, 2]].any() for mask in fit.selected.values())


@every_method
@pytest.mark.parametrize("test_rows", [0, 1])
def test_takes_one_variable_and_few_test_rows(method, test_rows):
    data = problem()
    x_test = data.x_test[:1, [3]] if test_rows else None
    data = replace(data, x=data.x[:, [3]], names=("x",), truth=None, x_test=x_test, y_test=None)
    if method.method == "ipss":
        with pytest.raises(UnavailableError, match="two columns"):
            method.fit(data, 1)
        return
    fit = method.fit(data, 1)
    assert_well_formed(method, fit, data)
    assert fit.importance[0] > 0


@every_method
def test_handles_missing_values_or_says_why_not(method):
    data = problem()
    data.x[::10, 5] = np.nan
    if method.r_packages() or method.method in ("ipss", "least-squares"):
        with pytest.raises(UnavailableError, match="no missing values, and 'x5' has some"):
            method.fit(data, 1)
    else:
        assert_learned(method, method.fit(data, 1), data)


@every_method
@pytest.mark.parametrize(
    ("demand", "words"),
    [
        ({"kind": "count"}, "count"),
        ({"adjust": (0,)}, "--adjust"),
        ({"clusters": GROUPS}, "--group"),
    ],
)
def test_refuses_what_it_does_not_honour(method, demand, words):
    data = replace(problem(), **demand)
    if set(data.demands) <= method.honours:
        pytest.skip(f"{method.method} honours it")
    with pytest.raises(UnavailableError, match=words):
        method.fit(data, 1)
