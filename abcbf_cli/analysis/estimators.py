"""Selection and prediction as scikit-learn estimators."""

from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import check_array, check_consistent_length, check_random_state, column_or_1d
from sklearn.utils.validation import check_is_fitted, validate_data

from abcbf_cli.analysis.model import Model
from abcbf_cli.analysis.plan import Plan
from abcbf_cli.analysis.selection import Selection, select
from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.data.tables.frame import Frame, check_size, column_names, warn
from abcbf_cli.data.tables.options import ReadOptions, TableOptions
from abcbf_cli.data.tables.prepare import NothingToLearnError, prepare
from abcbf_cli.data.tables.typed import from_pandas
from abcbf_cli.errors import InputError

_PARAMETERS = """

    Parameters
    ----------
    method : "adaptive" or "abc"
        "abc" is the published algorithm, which is made for about 100 features.
    cutoff : float, optional
        Select the features whose inclusion is at least this; 0.5 unless `fdr` is given.
    fdr : float, optional
        Select at this false discovery rate instead ("adaptive" only).
    min_features : int
        Select at least this many, by inclusion.
    draws, trees, burn_in, keep, engine : optional
        As the flags of `abcbf select`; None leaves the method's default.
    random_state : int, RandomState or None
        An integer gives the result of `abcbf select --seed`.
    n_jobs : int, optional
        Threads; -1 for all cores. The result does not depend on it.

    Attributes
    ----------
    inclusion_, se_ : ndarray of shape (n_features_in_,)
        Each feature's inclusion and its Monte Carlo standard error.
    q_value_ : ndarray of shape (n_features_in_,) or None
        Each feature's q-value, if `fdr` is given.
    support_ : ndarray of bool, of shape (n_features_in_,)
        Which features are selected.
    set_aside_ : dict
        The constant, empty and identifier columns, each with the reason.
    """


class _ABCForest(BaseEstimator):  # type: ignore[misc]
    def __init__(
        self,
        *,
        method: str = "adaptive",
        cutoff: float | None = None,
        fdr: float | None = None,
        min_features: int = 0,
        draws: int | None = None,
        trees: int | None = None,
        burn_in: int | None = None,
        keep: float | None = None,
        engine: str | None = None,
        random_state: Any = 1,
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.cutoff = cutoff
        self.fdr = fdr
        self.min_features = min_features
        self.draws = draws
        self.trees = trees
        self.burn_in = burn_in
        self.keep = keep
        self.engine = engine
        self.random_state = random_state
        self.n_jobs = n_jobs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.target_tags.required = True
        return tags

    def _select(self, features: Any, y: Any) -> Selection | None:
        """Set the fitted attributes. Data that hold nothing to learn give a warning and None."""
        plan = self._plan()
        frame = self._frame(features, reset=True)
        names = list(frame.columns)
        check_consistent_length(frame.lines, y)
        target = "y"
        while target in frame.columns:
            target += "_"
        frame.columns[target] = from_pandas(pd.Series(y))
        numeric = () if isinstance(features, pd.DataFrame) else tuple(names)
        self.inclusion_, self.se_ = np.zeros((2, len(names)))
        self.q_value_ = None if plan.fdr is None else np.ones(len(names))
        self.support_ = np.zeros(len(names), bool)
        self.set_aside_: dict[str, str] = {}
        try:
            table = prepare(frame, TableOptions(target=target, numeric=numeric))
        except NothingToLearnError as error:
            warn(f"{error}; no feature can be told to matter")
            self.support_[: self.min_features] = True
            return None
        selection = select(table, plan, effective_n_jobs(self.n_jobs))
        used = np.isin(names, table.data.names)
        self.inclusion_[used], self.se_[used] = selection.inclusion, selection.se
        if self.q_value_ is not None:
            self.q_value_[used] = selection.q_value
        self.support_[used] = selection.selected
        self.support_[np.flatnonzero(used)[selection.ranking[: self.min_features]]] = True
        self.set_aside_ = table.set_aside
        return selection

    def _plan(self) -> Plan:
        if not isinstance(self.min_features, Integral) or self.min_features < 0:
            raise InputError(f"min_features must be 0 or more, not {self.min_features!r}")
        seed = self.random_state
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(2**31)
        values = {name: getattr(self, name) for name in Plan.model_fields if name != "seed"}
        return Plan.checked(values | {"seed": int(seed)})

    def _frame(self, features: Any, reset: bool) -> Frame:
        """Return the features as a frame, under the names that they had in `fit`."""
        if isinstance(features, pd.DataFrame) and not features.empty:
            validate_data(self, features, reset=reset, skip_check_array=True)
            columns = [from_pandas(series) for _, series in features.items()]
        else:
            features = validate_data(
                self, features, reset=reset, dtype=np.float64, ensure_all_finite=False
            )
            columns = list(features.T)
        check_size("X", *features.shape)
        given = getattr(self, "feature_names_in_", [f"x{place}" for place in range(len(columns))])
        named = dict(zip(column_names(given, "X"), columns, strict=True))
        return Frame("X", named, np.arange(len(features)))

    def _response(self, y: Any, dtype: Any) -> Any:
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None"
            )
        y = check_array(y, ensure_2d=False, dtype=dtype, input_name="y", estimator=self)
        return column_or_1d(y, warn=True)


class ABCForestSelector(SelectorMixin, _ABCForest):  # type: ignore[misc]
    __doc__ = "Select features for a numeric or two-valued response with ABC Bayesian Forests."
    __doc__ += _PARAMETERS

    def fit(self, X: Any, y: Any) -> Self:  # noqa: N803
        """Find the features that `y` depends on. `X` may hold categories, dates and gaps."""
        self._select(X, self._response(y, dtype=None))
        return self

    def _get_support_mask(self) -> Bools:
        check_is_fitted(self)
        return self.support_


class ABCForestRegressor(RegressorMixin, _ABCForest):  # type: ignore[misc]
    __doc__ = "Select features with ABC Bayesian Forests, then predict with BART on those."
    __doc__ += _PARAMETERS

    def fit(self, X: Any, y: Any) -> Self:  # noqa: N803
        """Select features and fit a forest to them. `X` may hold categories, dates and gaps."""
        y = self._response(y, dtype=np.float64)
        selection = self._select(X, y)
        self._response_range, self._response_mean = (y.min(), y.max()), y.mean()
        self._model = None
        if selection is not None:
            table = selection.table
            selected = self.support_[[name not in table.set_aside for name in table.columns]]
            self._model = Model.fit(table, selected, selection.plan.seed)
        return self

    def predict(self, X: Any) -> Floats:  # noqa: N803
        """Return the posterior mean of the response."""
        return self._predict(X, 0.95)[:, 0]

    def predict_interval(self, X: Any, level: float = 0.95) -> Floats:  # noqa: N803
        """Return the lower and upper ends of intervals for new responses, as two columns."""
        if not 0 < level < 1:
            raise InputError(f"level must be between 0 and 1, not {level!r}")
        return self._predict(X, level)[:, 1:]

    def _predict(self, features: Any, level: float) -> Floats:
        check_is_fitted(self)
        frame, (low, high) = self._frame(features, reset=False), self._response_range
        if self._model is None:
            return np.tile([self._response_mean, low, high], (len(frame.lines), 1))
        prediction = self._model.predict(frame, ReadOptions(), level)
        columns = np.column_stack([prediction.mean, prediction.lower, prediction.upper])
        return low + (high - low) * columns if self._model.encoding.classes else columns
