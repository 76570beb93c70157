"""The rivals of `benchmarks.predictions`. Each returns what `Outcome.score` judges."""

from pathlib import Path
from typing import Any

import numpy as np
from sklearn import ensemble, linear_model
from sklearn.compose import ColumnTransformer
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from abcbf_cli import rbridge
from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset

RIVALS = ("ridge", "forest", "boosting", "ebm")


def predict(rival: str, training: Dataset, test: Dataset) -> Floats | None:
    """For survival there are two rivals: Cox's regression in the place of ridge, and a forest."""
    if training.outcome == "survival":
        return _survival(rival, training, test) if rival in ("ridge", "forest") else None
    model = {"ridge": _ridge, "forest": _forest, "boosting": _boosting, "ebm": _ebm}[rival](
        training
    )
    model.fit(training.x, training.y)
    if not _classifies(training):
        return np.asarray(model.predict(test.x))
    chances = model.predict_proba(test.x)
    return np.asarray(chances[:, 1] if training.binary else chances)


def _classifies(data: Dataset) -> bool:
    return data.outcome in ("binary", "classes")


def _as_numbers(data: Dataset) -> Any:
    """Indicators for categories, and the median in gaps."""
    levels = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
    numbers = make_pipeline(SimpleImputer(strategy="median"), StandardScaler())
    return ColumnTransformer([("levels", levels, list(data.categorical))], remainder=numbers)


def _ridge(data: Dataset) -> Any:
    penalties = np.logspace(-4, 4, 17)
    if _classifies(data):
        fit = linear_model.LogisticRegressionCV(
            Cs=penalties[4:14], scoring="neg_log_loss", max_iter=300
        )
    elif data.outcome == "count":
        folds = KFold(5, shuffle=True, random_state=1)
        fit = GridSearchCV(linear_model.PoissonRegressor(), {"alpha": penalties[4:12]}, cv=folds)
    else:
        fit = linear_model.RidgeCV(penalties)
    return make_pipeline(_as_numbers(data), fit)


def _forest(data: Dataset) -> Any:
    trees = 100 if data.n > 10_000 else 200
    if _classifies(data):
        fit = ensemble.RandomForestClassifier(trees, min_samples_leaf=2, random_state=1)
    else:
        leaf = 5 if data.outcome == "count" else 1
        fit = ensemble.RandomForestRegressor(
            trees, max_features=1 / 3, min_samples_leaf=leaf, random_state=1
        )
    return make_pipeline(_as_numbers(data), fit)


def _boosting(data: Dataset) -> Any:
    """Small trees for a small table, and for a long one large trees until they stop helping."""
    settings: dict[str, Any] = {"max_iter": 150, "learning_rate": 0.05, "max_depth": 3}
    settings["min_samples_leaf"] = 5
    if data.n > 1000:
        settings = {"max_iter": 1000, "learning_rate": 0.05, "early_stopping": True}
    settings |= {"categorical_features": list(data.categorical) or None, "random_state": 1}
    if _classifies(data):
        return ensemble.HistGradientBoostingClassifier(**settings)
    loss = "poisson" if data.outcome == "count" else "squared_error"
    return ensemble.HistGradientBoostingRegressor(loss=loss, **settings)


def _ebm(data: Dataset) -> Any:
    """Three bags in the place of 14, coarser bins, and at most ten pairs, to save time."""
    from interpret import glassbox

    kinds = ["nominal" if each in data.categorical else "continuous" for each in range(data.p)]
    settings = {"feature_types": kinds, "outer_bags": 3, "max_bins": 256, "n_jobs": 1}
    settings |= {"max_rounds": 1000, "learning_rate": 0.04, "early_stopping_rounds": 50}
    settings |= {"interactions": 0 if data.outcome == "classes" else 10, "random_state": 1}
    if _classifies(data):
        return glassbox.ExplainableBoostingClassifier(**settings)
    objective = "poisson_deviance" if data.outcome == "count" else "rmse"
    return glassbox.ExplainableBoostingRegressor(objective=objective, **settings)


def _survival(rival: str, training: Dataset, test: Dataset) -> Floats:
    numbers = _as_numbers(training).fit(training.x)
    found = rbridge.call(
        Path(__file__).with_suffix(".R"),
        1,
        x=numbers.transform(training.x),
        x_new=numbers.transform(test.x),
        y=training.y,
        event=training.event,
        forest=rival == "forest",
    )
    return np.asarray(found["points"])
