"""Selection and prediction as scikit-learn estimators."""

# ruff: noqa: N803 - scikit-learn calls the features X

from typing import Any, Self

import numpy as np
from sklearn import get_config
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from abcbf_cli.analysis._estimator_input import (
    ARGUMENTS,
    chosen_columns,
    declared_order,
    weight_roles,
)
from abcbf_cli.analysis.estimator_base import PARAMETERS, ABCForest, with_roles
from abcbf_cli.analysis.model import Model
from abcbf_cli.analysis.selection import Selection
from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.data.tables.frame import Frame, warn
from abcbf_cli.data.tables.memory import is_table
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.errors import InputError


class ABCForestSelector(SelectorMixin, ABCForest):  # type: ignore[misc]
    __doc__ = "Select features for any outcome with ABC Bayesian Forests." + PARAMETERS

    def fit(
        self,
        X: Any,
        y: Any,
        groups: Any = None,
        exposure: Any = None,
        sample_weight: Any = None,
        survey_weight: Any = None,
        trials: Any = None,
        strata: Any = None,
        entry: Any = None,
    ) -> Self:
        """Find the features that `y` depends on. `X` may hold categories, dates and gaps.

        Survival times are a structured array of (event, time), as in scikit-survival. The other
        arguments have a value for each row, and are the flags of `abcbf select`: `groups` (with a
        column for each grouping) is --group, `sample_weight` is --weights, and `survey_weight` is
        --survey-weights.
        """
        event = None
        if fields := getattr(getattr(y, "dtype", None), "names", None):
            if len(fields) != 2 or y.dtype[0].kind != "b" or y.dtype[1].kind not in "fiu":
                raise InputError(
                    "a structured y must have two fields: whether the event occurred (bool), "
                    f"and then the time; this one is {y.dtype}"
                )
            event, y = y[fields[0]].astype(float), y[fields[1]]
        elif self.outcome == "survival":
            raise InputError("for survival, y must be a structured array of (event, time)")
        roles = {"event": event, "group": groups, "exposure": exposure}
        roles |= {"trials": trials, "strata": strata, "entry": entry}
        checked = self._response(y, None)
        roles |= {"target": y if declared_order(y) else checked}
        selection = self._select(
            X, roles | weight_roles(sample_weight, survey_weight), self.outcome
        )
        for hint in selection.table.hints if selection else ():
            warn(hint)
        return self

    def transform(self, X: Any) -> Any:
        """Return the selected features. In an array, dates and durations are numbers of days."""
        if not is_table(X) or not all(X.shape):
            return super().transform(X)
        places = self.get_support(indices=True)
        validate_data(self, X, reset=False, skip_check_array=True)
        if not len(places):
            warn("No features were selected; min_features=1 makes sure of one")
            return np.empty((X.shape[0], 0))
        asked = getattr(self, "_sklearn_output_config", {}).get("transform")
        return chosen_columns(X, places, asked or get_config()["transform_output"])

    def _get_support_mask(self) -> Bools:
        check_is_fitted(self)
        return self.support_


class _Predicting(ABCForest):
    def _fit_model(self, selection: Selection | None) -> None:
        self._model = None
        if selection is not None:
            table = selection.table
            usable = table.origins
            self._model = Model.fit(
                table, self.support_[usable], selection.plan.seed, selection.evidence
            )

    def _new_rows(self, features: Any, groups: Any, exposure: Any = None) -> Frame:
        check_is_fitted(self)
        roles = {"group": groups, "exposure": exposure}
        frame, names = with_roles(self._frame(features, reset=False), roles)
        for role in names if self._model else ():
            assert self._model is not None
            if getattr(self._model.encoding, role) is None:
                name = ARGUMENTS.get(role, role)
                raise InputError(f"{name} was not given to fit, so it cannot be given here")
        return frame


class ABCForestRegressor(RegressorMixin, _Predicting):  # type: ignore[misc]
    __doc__ = "Select features with ABC Bayesian Forests, then predict a number or a count."
    __doc__ += PARAMETERS
    _outcomes = ("numeric", "binary", "count", "binomial")

    def fit(
        self,
        X: Any,
        y: Any,
        groups: Any = None,
        exposure: Any = None,
        sample_weight: Any = None,
        survey_weight: Any = None,
        trials: Any = None,
    ) -> Self:
        """Select features and fit a model to them. `X` may hold categories, dates and gaps.

        The other arguments are those of the selector. With `trials`, `y` holds the successes, and
        predictions are shares of the trials.
        """
        y = self._response(y, dtype=np.float64)
        roles = {"target": y, "group": groups, "exposure": exposure, "trials": trials}
        weights = weight_roles(sample_weight, survey_weight)
        self._fit_model(self._select(X, roles | weights, self.outcome))
        y = y if trials is None else y / np.maximum(trials, 1)
        self._response_mean = np.average(y, weights=_product(weights, len(y)))
        used = y[_product(weights, len(y)) > 0]
        self._response_range = used.min(), used.max()
        return self

    def predict(self, X: Any, groups: Any = None, exposure: Any = None) -> Floats:
        """Return the posterior mean. Without `groups`, the rows are of new groups."""
        frame = self._new_rows(X, groups, exposure)
        if self._model is None:
            return np.full(len(frame.lines), self._response_mean)
        return self._on_own_scale(self._model.point(frame, ReadOptions()))

    def predict_interval(
        self, X: Any, level: float = 0.95, groups: Any = None, exposure: Any = None
    ) -> Floats:
        """Return the lower and upper ends of intervals for new responses, as two columns."""
        if not 0 < level < 1:
            raise InputError(f"level must be between 0 and 1, not {level!r}")
        frame = self._new_rows(X, groups, exposure)
        if self._model is None:
            return np.tile(self._response_range, (len(frame.lines), 1))
        found = self._model.predict(frame, ReadOptions(), level)
        return self._on_own_scale(np.column_stack([found.lower, found.upper]))

    def _on_own_scale(self, values: Floats) -> Floats:
        low, high = self._response_range
        return np.asarray(low + (high - low) * values) if self.outcome_ == "binary" else values


class ABCForestClassifier(ClassifierMixin, _Predicting):  # type: ignore[misc]
    __doc__ = "Select features with ABC Bayesian Forests, then predict one of two or more classes."
    __doc__ += PARAMETERS
    _outcomes = ("binary", "classes", "ordinal")

    def fit(
        self,
        X: Any,
        y: Any,
        groups: Any = None,
        sample_weight: Any = None,
        survey_weight: Any = None,
    ) -> Self:
        """Select features and fit a model to them. The other arguments are those of the selector.

        Classes are ordinal if `y` is an ordered categorical, or if they are numbers and `outcome`
        says so.
        """
        order, y = declared_order(y), self._response(y, dtype=None)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        outcome = self.outcome or ("ordinal" if order else "classes")
        self._ranked = np.arange(len(self.classes_))
        if outcome == "ordinal" and order:
            self._ranked = np.argsort([order.index(each) for each in self.classes_])
        elif outcome == "ordinal" and y.dtype.kind not in "biuf":
            raise InputError(
                "for the outcome 'ordinal', y must be numbers or an ordered categorical"
            )
        weights = weight_roles(sample_weight, survey_weight)
        roles = {"target": self._ranked.argsort()[codes], "group": groups}
        self._fit_model(self._select(X, roles | weights, outcome))
        counts = np.bincount(codes, _product(weights, len(y)))
        self._shares = counts / counts.sum()
        return self

    def predict_proba(self, X: Any, groups: Any = None) -> Floats:
        """Return each row's probability of each of `classes_`."""
        frame = self._new_rows(X, groups)
        if self._model is None:
            return np.tile(self._shares, (len(frame.lines), 1))
        if self.outcome_ == "ordinal":
            found = np.column_stack(list(self._model.columns(frame, ReadOptions()).values())[1:])
        else:
            found = self._model.point(frame, ReadOptions())
        # A class whose rows were all dropped is not in the model.
        known = self._ranked[[int(code) for code in self._model.encoding.classes]]
        chances = np.zeros((len(frame.lines), len(self.classes_)))
        chances[:, known] = np.column_stack([1 - found, found]) if found.ndim == 1 else found
        return chances

    def predict(self, X: Any, groups: Any = None) -> Any:
        """Return each row's likeliest class."""
        likeliest = self.predict_proba(X, groups).argmax(axis=1)
        return self.classes_[likeliest]


def _product(weights: dict[str, Floats], rows: int) -> Floats:
    return np.asarray(np.nan_to_num(np.prod([np.ones(rows), *weights.values()], axis=0)))
