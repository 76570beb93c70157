import sys
import types

import numpy as np
import pytest
from pydantic import ValidationError

from abcbf_cli.baselines.contract import Fit
from abcbf_cli.baselines.custom import Custom
from abcbf_cli.errors import InputError, WorkError
from tests.baselines.problems import SIGNALS, problem

GOOD = {"importance": np.ones(8), "prediction": np.zeros(60)}


@pytest.fixture
def fit_with(monkeypatch):
    def fit(function, data=None, **options):
        monkeypatch.setitem(sys.modules, "mine", types.SimpleNamespace(method=function))
        return Custom(method="mine:method", options=options).fit(data or problem(), 2**40 + 5)

    return fit


def test_a_function_gets_its_options_and_may_return_one_mask(fit_with):
    def screen(data, seed, above):
        size = np.abs(np.corrcoef(data.x.T, data.y)[-1, :-1])
        return {"importance": list(size), "selected": size > above, "diagnostics": {"seed": seed}}

    fit = fit_with(screen, above=0.4)
    assert np.flatnonzero(fit.selected["default"]).tolist() == SIGNALS
    assert fit.diagnostics == {"seed": 5}


def test_a_function_sees_no_answers_and_cannot_spoil_the_data(fit_with):
    def vandal(data, seed):
        assert data.truth is None
        assert data.y_test is None
        data.x[:] = 0
        return Fit(np.ones(8), {"all": np.ones(8, bool)}, np.zeros(60), (-np.ones(60), np.ones(60)))

    data = problem()
    fit = fit_with(vandal, data)
    assert data.x.all()
    assert list(fit.selected) == ["all"]
    assert (fit.interval[0] == -1).all()


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (None, "a dict or a Fit, not NoneType"),
        ({}, "'importance' is missing"),
        ({"importances": 1}, "did you mean 'importance'"),
        ({"importance": [1, 2]}, r"shape \(8,\), not \(2,\)"),
        ({"importance": ["a"] * 8}, "one number per variable"),
        ({"importance": [np.nan] * 8}, "missing or infinite"),
        (GOOD | {"selected": [1, 3]}, "True or False for each variable"),
        (GOOD | {"selected": range(8)}, "True or False for each variable"),
        (GOOD | {"prediction": [0]}, "one number per test row"),
        (GOOD | {"prediction": np.full(60, 2)}, "must hold probabilities"),
        (GOOD | {"interval": (np.ones(60), np.zeros(60))}, "lower end above"),
        (GOOD | {"prediction": None, "interval": 1}, "needs a 'prediction'"),
        (GOOD | {"diagnostics": {"note": "fine"}}, "'diagnostics.note' must be one number"),
    ],
)
def test_a_wrong_result_is_named(fit_with, result, message):
    with pytest.raises(InputError, match=f"'mine:method' is wrong: .*{message}"):
        fit_with(lambda data, seed: result, problem(binary=True))


def test_a_wrong_option_and_a_failure_are_told_apart(fit_with):
    with pytest.raises(ValidationError, match="unexpected keyword argument 'depth'"):
        fit_with(lambda data, seed: GOOD, depth=2)
    with pytest.raises(WorkError, match="'mine:method' raised TypeError"):
        fit_with(lambda data, seed: len(seed))


def test_the_function_is_found_when_the_settings_are_read():
    assert [file.name for file in Custom(method=f"{problem.__module__}:problem").files()] == [
        "problems.py"
    ]
    with pytest.raises(ValidationError, match="did you mean 'problem'"):
        Custom(method=f"{problem.__module__}:problen")
