import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from abcbf_cli import ABCForestRegressor, ABCForestSelector
from abcbf_cli.errors import AbcbfWarning
from abcbf_cli.selection import prediction

QUICK = {"draws": 120, "burn_in": 60}
MINIMAL = {"draws": 36, "burn_in": 20, "min_features": 1}


@pytest.fixture(autouse=True)
def short_chain(monkeypatch):
    monkeypatch.setattr(prediction, "BURN_IN", 60)
    monkeypatch.setattr(prediction, "SAMPLES", 60)


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(1)
    rows = 200
    features = pd.DataFrame(
        {
            "id": np.arange(rows),
            "y": rng.normal(size=rows),
            "group": pd.Categorical(rng.choice(list("abcd"), rows)),
            "count": pd.array(rng.integers(0, 9, rows), dtype="Int64"),
            "flag": pd.array(rng.random(rows) < 0.5, dtype="boolean"),
            "when": pd.Timestamp("2024-01-01", tz="UTC")
            + pd.to_timedelta(rng.integers(0, 99, rows), "D"),
            "mixed": pd.Series(rng.choice(np.array([1, "one", "two", None]), rows), dtype=object),
        }
    )
    y = 3 * features["y"] + 6 * features["group"].isin(["a", "c"]) + rng.normal(0, 0.5, rows)
    features.iloc[:4, 1:] = None
    return features, y


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([ABCForestSelector(**MINIMAL), ABCForestRegressor(**MINIMAL)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_a_data_frame_keeps_its_names_and_types(frame):
    features, y = frame
    selector = ABCForestSelector(**QUICK).fit(features, y)
    assert selector.get_feature_names_out().tolist() == ["y", "group"]
    assert selector.set_aside_ == {"id": "identifier"}
    assert selector.transform(features).shape == (200, 2)
    chosen = selector.set_output(transform="pandas").transform(features)
    pd.testing.assert_frame_equal(chosen, features[["y", "group"]])


def test_the_regressor_predicts_new_rows(frame):
    features, y = frame
    regressor = ABCForestRegressor(**QUICK).fit(features[:150], y[:150])
    assert regressor.score(features[150:], y[150:]) > 0.85
    lower, upper = regressor.predict_interval(features[150:]).T
    assert np.mean((lower < y[150:]) & (y[150:] < upper)) > 0.8
    with pytest.warns(AbcbfWarning, match="'z' did not occur"):
        unseen = regressor.predict(features[-1:].assign(group="z"))
    assert unseen == regressor.predict(features[-1:].assign(group=None))


def test_a_two_valued_response_is_predicted_on_its_own_scale(frame):
    features, y = frame
    y = np.where(y > 3, 20, 10)
    predicted = ABCForestRegressor(**QUICK).fit(features, y).predict(features)
    assert np.mean((predicted > 15) == (y == 20)) > 0.9


def test_selecting_everything_or_nothing_in_a_search():
    rng = np.random.default_rng(2)
    x, y = rng.normal(size=(60, 4)), rng.normal(size=60)
    assert ABCForestSelector(**QUICK, cutoff=0).fit_transform(x, y).shape == (60, 4)
    with pytest.warns(UserWarning, match="No features were selected"):
        assert ABCForestSelector(**QUICK, cutoff=1).fit_transform(x, y).shape == (60, 0)
    predicted = ABCForestRegressor(**QUICK, cutoff=1).fit(x, y).predict(x)
    np.testing.assert_allclose(predicted, y.mean(), atol=0.1)
    pipeline = make_pipeline(ABCForestSelector(**MINIMAL), Ridge())
    grid = {"abcforestselector__cutoff": [0, 1]}
    search = GridSearchCV(pipeline, grid, cv=2, error_score="raise").fit(x, y)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()


def test_too_few_rows_select_nothing_and_say_so():
    with pytest.warns(AbcbfWarning, match="minimum is 20"):
        assert not ABCForestSelector().fit(np.eye(5), np.arange(5)).support_.any()


@pytest.mark.parametrize("wrong", [{"draws": 0}, {"method": "lasso"}, {"min_features": -1}])
def test_a_wrong_parameter_is_named(frame, wrong):
    with pytest.raises(ValueError, match=f"^{next(iter(wrong))} must"):
        ABCForestSelector(**wrong).fit(*frame)


def test_importing_the_package_loads_no_library():
    code = "import sys, abcbf_cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
