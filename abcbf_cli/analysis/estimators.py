"""Selection and prediction as scikit-learn estimators."""

# ruff: noqa: N803 - scikit-learn calls the features X

from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from abcbf_cli.analysis.estimator_base import PARAMETERS, ABCForest, with_roles
from abcbf_cli.analysis.model import Model
from abcbf_cli.analysis.selection import Selection
from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.data.tables.frame import Frame, warn
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.errors import InputError


class ABCForestSelector(SelectorMixin, ABCForest):  # type: ignore[misc]
    __doc__ = "Select features for any outcome with ABC Bayesian Forests." + PARAMETERS

    def fit(self, X: Any, y: Any, groups: Any = None, exposure: Any = None) -> Self:
        """Find the features that `y` depends on. `X` may hold categories, dates and gaps.

        Survival times are a structured array of (event, time), as in scikit-survival. `groups`
        labels the rows that belong together, and `exposure` is what each count was counted over.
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
        selection = self._select(X, {"target": self._response(y, None), **roles}, self.outcome)
        for hint in selection.table.hints if selection else ():
            warn(hint)
        return self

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
        for role, name in names.items():
            if self._model and getattr(self._model.encoding, role) is None:
                raise InputError(f"{name} was not given to fit, so it cannot be given here")
        return frame


class ABCForestRegressor(RegressorMixin, _Predicting):  # type: ignore[misc]
    __doc__ = "Select features with ABC Bayesian Forests, then predict a number or a count."
    __doc__ += PARAMETERS
    _outcomes = ("numeric", "binary", "count")

    def fit(self, X: Any, y: Any, groups: Any = None, exposure: Any = None) -> Self:
        """Select features and fit a model to them. `X` may hold categories, dates and gaps.

        `groups` labels the rows that belong together, and `exposure` is what each count was
        counted over.
        """
        y = self._response(y, dtype=np.float64)
        roles = {"target": y, "group": groups, "exposure": exposure}
        self._fit_model(self._select(X, roles, self.outcome))
        self._response_range, self._response_mean = (y.min(), y.max()), y.mean()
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
    _outcomes = ("binary", "classes")

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Select features and fit a model to them. `groups` labels rows that belong together."""
        y = self._response(y, dtype=None)
        check_classification_targets(y)
        self.classes_, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
        self._shares = counts / len(y)
        roles = {"target": codes, "group": groups}
        self._fit_model(self._select(X, roles, self.outcome or "classes"))
        return self

    def predict_proba(self, X: Any, groups: Any = None) -> Floats:
        """Return each row's probability of each of `classes_`."""
        frame = self._new_rows(X, groups)
        if self._model is None:
            return np.tile(self._shares, (len(frame.lines), 1))
        found = self._model.point(frame, ReadOptions())
        # A class whose rows were all dropped is not in the model.
        known = [int(code) for code in self._model.encoding.classes]
        chances = np.zeros((len(frame.lines), len(self.classes_)))
        chances[:, known] = np.column_stack([1 - found, found]) if found.ndim == 1 else found
        return chances

    def predict(self, X: Any, groups: Any = None) -> Any:
        """Return each row's likeliest class."""
        likeliest = self.predict_proba(X, groups).argmax(axis=1)
        return self.classes_[likeliest]
