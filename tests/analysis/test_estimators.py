import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from abcbf_cli import ABCForestClassifier, ABCForestRegressor, ABCForestSelector
from abcbf_cli.data.planted.synthetic import Classes, Counts, Grouped, Survival
from abcbf_cli.errors import AbcbfWarning
from abcbf_cli.selection.forecast import forecaster

QUICK = {"draws": 120, "burn_in": 60}
MINIMAL = {"draws": 36, "burn_in": 20, "min_features": 1}


@pytest.fixture(autouse=True)
def short_chain(monkeypatch):
    monkeypatch.setattr(forecaster, "EFFORT", forecaster.Effort(burn_in=10, draws=20, sweeps=2))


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
@parametrize_with_checks(
    [kind(**MINIMAL) for kind in (ABCForestSelector, ABCForestRegressor, ABCForestClassifier)],
    expected_failed_checks=lambda estimator: {
        f"check_sample_weight_equivalence_on_{kind}_data": "the check shuffles the weighted rows, "
        "and asks for seven digits where Monte Carlo error allows two"
        for kind in ("dense", "sparse")
        if not isinstance(estimator, ABCForestSelector)
    },
)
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


@pytest.mark.parametrize("form", ["polars", "arrow", "sparse", "list"])
def test_every_kind_of_table_gives_the_same_answer(form):
    rng = np.random.default_rng(3)
    x = rng.normal(size=(80, 4)) * (rng.random((80, 4)) < 0.5)
    y, columns = 3 * x[:, 2] + rng.normal(size=80), dict(zip("abcd", x.T, strict=True))
    table = {
        "polars": lambda: pytest.importorskip("polars").DataFrame(columns),
        "arrow": lambda: pa.table(columns),
        "sparse": lambda: sparse.csr_array(x),
        "list": x.tolist,
    }[form]()
    plain, other = (ABCForestRegressor(**MINIMAL).fit(each, y) for each in (x, table))
    np.testing.assert_array_equal(other.inclusion_, plain.inclusion_)
    np.testing.assert_allclose(other.predict(table), plain.predict(x))
    named = form in ("polars", "arrow")
    assert other.findings_["variable"][0] == ("c" if named else "x2")
    chosen = ABCForestSelector(**MINIMAL).fit(table, y)
    assert np.shape(chosen.transform(table)) == (80, chosen.support_.sum())


def test_the_classifier_keeps_labels_that_differ_in_case_only(frame):
    features, y = frame
    labels = np.where(y > 3, "a", "A")
    classifier = ABCForestClassifier(**QUICK).fit(features[:150], labels[:150])
    assert classifier.classes_.tolist() == ["A", "a"]
    assert classifier.score(features[150:], labels[150:]) > 0.85


def test_the_classifier_takes_several_classes():
    data = Classes(n=400, p=30).make(1)
    labels = np.array(["low", "mid", "high"])[data.y.astype(int)]
    classifier = ABCForestClassifier(**QUICK).fit(data.x[:300], labels[:300])
    assert classifier.outcome_ == "classes"
    assert classifier.score(data.x[300:], labels[300:]) > 0.6
    assert classifier.support_[data.truth].all()
    assert classifier.support_[~data.truth].sum() <= 1


def test_the_selector_takes_survival_times_as_scikit_survival_writes_them():
    data = Survival(n=200, p=30).make(1)
    y = np.rec.fromarrays([data.event, data.y], names="died,days")
    selector = ABCForestSelector(**QUICK).fit(data.x, y)
    assert (selector.outcome_, selector.set_aside_) == ("survival", {})
    assert selector.support_[data.truth].all()
    assert selector.support_[~data.truth].sum() <= 1
    assert set(selector.findings_["direction"]) <= {"rises", "falls"}
    with pytest.raises(ValueError, match="whether the event occurred"):
        selector.fit(data.x, y[["days", "died"]])


def test_a_count_is_proportional_to_its_exposure():
    data = Counts(n=200, p=7, exposure=True).make(1)
    regressor = ABCForestRegressor(**QUICK).fit(data.x, data.y, exposure=data.exposure)
    with pytest.warns(AbcbfWarning, match="an exposure of 1"):
        rates = regressor.predict(data.x)
    np.testing.assert_allclose(
        regressor.predict(data.x, exposure=data.exposure), rates * data.exposure
    )
    with pytest.raises(ValueError, match="groups was not given to fit"):
        regressor.predict(data.x, groups=data.y)


def test_known_groups_are_predicted_more_closely_than_new_ones():
    data = Grouped(n=300, p=7, groups=30, group_share=0.9).make(1)
    groups = [f"school {code}" for code in data.clusters]
    regressor = ABCForestRegressor(**QUICK).fit(data.x, data.y, groups=groups)
    known, new = (
        np.diff(regressor.predict_interval(data.x, groups=each)) for each in (groups, None)
    )
    assert known.mean() < 0.5 * new.mean()
    with pytest.raises(ValueError, match="cannot take grouped rows"):
        ABCForestSelector(method="adaptive").fit(data.x, data.y, groups=groups)


@pytest.mark.parametrize("adjust", ["y", [1], np.array(["y"])])
def test_an_adjusted_feature_predicts_but_is_not_selected(frame, adjust):
    regressor = ABCForestRegressor(**QUICK, adjust=adjust, min_features=2).fit(*frame)
    assert regressor.support_[1:3].tolist() == [False, True]
    assert regressor.score(*frame) > 0.85


def test_selecting_everything_or_nothing_in_a_search():
    rng = np.random.default_rng(2)
    x, y = rng.normal(size=(60, 4)), rng.normal(size=60)
    assert ABCForestSelector(**QUICK, cutoff=0).fit_transform(x, y).shape == (60, 4)
    with pytest.warns(UserWarning, match="No features were selected"):
        assert ABCForestSelector(**QUICK, cutoff=1).fit_transform(x, y).shape == (60, 0)
    predicted = ABCForestRegressor(**QUICK, cutoff=1).fit(x, y).predict(x)
    assert np.std(predicted - y.mean()) < 0.3 * y.std()
    pipeline = make_pipeline(ABCForestSelector(**MINIMAL), Ridge())
    grid = {"abcforestselector__cutoff": [0, 1]}
    search = GridSearchCV(pipeline, grid, cv=2, error_score="raise").fit(x, y)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()


def test_too_few_rows_select_nothing_and_say_so():
    with pytest.warns(AbcbfWarning, match="minimum is 20"):
        assert not ABCForestSelector().fit(np.eye(5), np.arange(5)).support_.any()


@pytest.mark.parametrize(
    "wrong",
    [
        {"draws": 0},
        {"method": "lasso"},
        {"outcome": "time"},
        {"adjust": "ages"},
        {"adjust": [7]},
        {"min_features": -1},
    ],
)
def test_a_wrong_parameter_is_named(frame, wrong):
    with pytest.raises(ValueError, match=f"^{next(iter(wrong))} must"):
        ABCForestSelector(**wrong).fit(*frame)


def test_importing_the_package_loads_no_library():
    code = "import sys, abcbf_cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_dates_durations_and_text_do_not_spoil_a_pipeline(library):
    random = np.random.default_rng(0)
    days, hours = random.integers(0, 900, (2, 200))
    table = pd.DataFrame({"a": random.normal(size=200), "text": random.choice(["u", "v"], 200)})
    table["when"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")
    table["wait"] = pd.to_timedelta(hours, "h")
    noise, a = random.normal(size=200) / 10, table["a"].to_numpy()
    features = table if library == "pandas" else pytest.importorskip("polars").from_pandas(table)
    for y in (a + noise, a + days / 300 + hours / 300 + noise):
        pipeline = make_pipeline(ABCForestSelector(), Ridge()).fit(features, y)
        assert pipeline.score(features, y) > 0.95
    for output in ("pandas", library):
        chosen = pipeline[0].set_output(transform=output).transform(features)
        chosen = chosen if output == "pandas" else chosen.to_pandas()
        assert [kind.kind for kind in chosen[["a", "when", "wait"]].dtypes] == ["f", "M", "m"]


def test_the_estimators_take_the_designs():
    random = np.random.default_rng(2)
    x, levels = random.normal(size=(400, 3)), ["low", "mid", "high"]
    codes = np.searchsorted([-1, 1], 2 * x[:, 0] + random.logistic(size=400))
    y = pd.Series(pd.Categorical.from_codes(codes, levels, ordered=True))
    assert ABCForestSelector().fit(x, y).outcome_ == "ordinal"
    classifier = ABCForestClassifier().fit(x, y)
    assert classifier.outcome_ == "ordinal"
    assert classifier.predict(np.array([[-2.0, 0, 0], [0, 0, 0], [2, 0, 0]])).tolist() == levels

    successes = random.binomial(20, 1 / (1 + np.exp(-x[:, 1])))
    shares = ABCForestRegressor().fit(x, successes, trials=np.full(400, 20)).predict(x)
    assert np.abs(shares - 1 / (1 + np.exp(-x[:, 1]))).mean() < 0.03

    groups = pd.DataFrame({"rater": np.arange(400) % 10, "item": np.arange(400) // 10})
    mean = x[:, 0] + random.normal(size=10)[groups.rater] + random.normal(size=40)[groups.item]
    regressor = ABCForestRegressor().fit(x, mean + random.normal(size=400) / 4, groups=groups)
    assert np.std(regressor.predict(x, groups=groups) - mean) < 0.2

    cells, counts = np.array([[0.0], [0], [1], [1]]), [900, 100, 400, 600]
    classifier = ABCForestClassifier().fit(cells, [0, 1, 0, 1], sample_weight=counts)
    assert classifier.predict_proba(cells[1:3])[:, 1] == pytest.approx([0.1, 0.6], abs=0.02)
    with pytest.warns(AbcbfWarning, match="survey_weight"):
        ABCForestSelector().fit(x, mean, sample_weight=np.full(400, 1 / 400))
