"""What the scikit-learn estimators share: their parameters, their input and the selection."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any, ClassVar, get_args

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from sklearn.base import BaseEstimator
from sklearn.utils import check_array, check_random_state, column_or_1d
from sklearn.utils.validation import validate_data

from abcbf_cli.analysis import _sizes
from abcbf_cli.analysis._estimator_input import ARGUMENTS, role_columns
from abcbf_cli.analysis.findings import COLUMNS, finding_records
from abcbf_cli.analysis.plan import Plan
from abcbf_cli.analysis.selection import Selection, select
from abcbf_cli.data.dataset import OutcomeName
from abcbf_cli.data.tables.frame import Frame, warn
from abcbf_cli.data.tables.memory import as_cells, as_frame, is_table
from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.data.tables.prepare import NothingToLearnError, prepare
from abcbf_cli.errors import InputError
from abcbf_cli.selection.registry import DEFAULT_SELECTOR
from abcbf_cli.settings import suggest

PARAMETERS = """

    Parameters
    ----------
    method : "calibrated", "adaptive" or "abc"
        Only "calibrated" takes `adjust`, the further arguments of `fit`, and outcomes other than
        numeric and binary. "abc" is the published algorithm, made for about 100 features.
    cutoff : float, optional
        Select the features whose inclusion is at least this.
    fdr : float, optional
        Select at this false discovery rate instead. With neither, "calibrated" takes a rate of
        0.1, and the others a cut-off of 0.5.
    min_features : int
        Select at least this many, by inclusion.
    draws, trees, burn_in, keep, engine : optional
        As the flags of `abcbf select`; None leaves the method's default.
    random_state : int, RandomState or None
        An integer gives the result of `abcbf select --seed`.
    n_jobs : int, optional
        Threads; -1 for all cores. The result does not depend on it.
    outcome : "numeric", "binary", "classes", "ordinal", "count" or "survival", optional
        By default, what `y` plainly is. Numbers are numeric unless they have two values.
    adjust : names or positions of features
        These are always in the model, and never judged or selected.
    keep_copies : bool
        Count every copy of a row, even where chance cannot explain the copies.

    Attributes
    ----------
    findings_ : DataFrame
        A row for each member of each finding, with the finding's chance and how it acts.
    effects_ : DataFrame
        The sizes of effects with 95% intervals, as `abcbf select --effects` prints them.
    outcome_ : str or None
        What `y` was taken for; None if the data held nothing to learn.
    inclusion_, se_ : ndarray of shape (n_features_in_,)
        Each feature's inclusion and its Monte Carlo standard error.
    q_value_ : ndarray of shape (n_features_in_,) or None
        Each feature's q-value, if `fdr` is given.
    support_ : ndarray of bool, of shape (n_features_in_,)
        Which features are selected.
    set_aside_ : dict
        The constant, empty and identifier columns, each with the reason.
    """


class ABCForest(BaseEstimator):  # type: ignore[misc]
    _outcomes: ClassVar[tuple[str, ...]] = get_args(OutcomeName)

    def __init__(
        self,
        *,
        method: str = DEFAULT_SELECTOR,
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
        outcome: OutcomeName | None = None,
        adjust: Any = (),
        keep_copies: bool = False,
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
        self.outcome = outcome
        self.adjust = adjust
        self.keep_copies = keep_copies

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        tags.target_tags.required = True
        return tags

    def _select(
        self, features: Any, roles: Mapping[str, Any], outcome: OutcomeName | None
    ) -> Selection | None:
        """Set the fitted attributes. Data that hold nothing to learn give a warning and None.

        `roles` are the target and the design's columns, under the names of their options.
        """
        plan = self._plan()
        if self.outcome not in (None, *self._outcomes):
            raise InputError(f"outcome must be {' or '.join(self._outcomes)}, not {self.outcome!r}")
        frame = self._frame(features, reset=True)
        names = list(frame.columns)
        adjust = self._adjusted(names)
        frame, columns = with_roles(frame, roles)
        numeric = () if is_table(features) else tuple(names)
        options = TableOptions(**columns, numeric=numeric, adjust=adjust, outcome=outcome)
        self.inclusion_, self.se_ = np.zeros((2, len(names)))
        self.q_value_ = None if plan.fdr is None else np.ones(len(names))
        self.support_ = np.zeros(len(names), bool)
        self.set_aside_: dict[str, str] = {}
        self.findings_ = pd.DataFrame(columns=COLUMNS)
        self.effects_ = pd.DataFrame(columns=_sizes.COLUMNS)
        self.outcome_: OutcomeName | None = None
        judged = ~np.isin(names, adjust)
        try:
            table = prepare(frame, options)
        except NothingToLearnError as error:
            warn(f"{error}; no feature can be told to matter")
            self.support_[np.flatnonzero(judged)[: self.min_features]] = True
            return None
        selection = select(table, plan, effective_n_jobs(self.n_jobs), None, self.keep_copies)
        rows = pd.DataFrame(selection.records()[: len(names)])
        self.inclusion_[:], self.se_[:] = rows["inclusion"], rows["se"]
        if self.q_value_ is not None:
            self.q_value_[:] = rows["q_value"]
        self.support_[:] = rows["selected"]
        ranking = pd.unique(table.origins[selection.ranking])
        self.support_[ranking[judged[ranking]][: self.min_features]] = True
        self.set_aside_ = dict(table.set_aside)
        for name in list(frame.columns)[len(names) :]:
            self.set_aside_.pop(name, None)
        self.findings_ = pd.DataFrame(finding_records(selection), columns=COLUMNS)
        self.effects_ = pd.DataFrame(_sizes.size_records(selection), columns=_sizes.COLUMNS)
        self.outcome_ = table.data.outcome
        return selection

    def _plan(self) -> Plan:
        if not isinstance(self.min_features, Integral) or self.min_features < 0:
            raise InputError(f"min_features must be 0 or more, not {self.min_features!r}")
        seed = self.random_state
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(2**31)
        values = {name: getattr(self, name) for name in Plan.model_fields if name != "seed"}
        return Plan.checked(values | {"seed": int(seed)})

    def _adjusted(self, names: list[str]) -> tuple[str, ...]:
        given = () if self.adjust is None else self.adjust
        found = []
        for each in given if np.iterable(given) and not isinstance(given, str) else [given]:
            is_position = isinstance(each, int | np.integer) and not isinstance(each, bool)
            if not (-len(names) <= each < len(names) if is_position else each in names):
                hint = f"; {suggest(each, names)}" if isinstance(each, str) else ""
                raise InputError(f"adjust must hold features of X, and {each!r} is none{hint}")
            found.append(names[each] if is_position else str(each))
        return tuple(found)

    def _frame(self, features: Any, reset: bool) -> Frame:
        """Return the features as a frame, under the names that they had in `fit`."""
        if is_table(features) and all(features.shape):
            validate_data(self, features, reset=reset, skip_check_array=True)
        else:
            features = validate_data(
                self,
                features,
                reset=reset,
                accept_sparse="csc",
                dtype=(np.float64, np.float32),
                ensure_all_finite=False,
            )
        plain = (f"x{place}" for place in range(features.shape[1]))
        return as_frame(features, list(getattr(self, "feature_names_in_", plain)))

    def _response(self, y: Any, dtype: Any) -> Any:
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None"
            )
        y = check_array(y, ensure_2d=False, dtype=dtype, input_name="y", estimator=self)
        return column_or_1d(y, warn=True)


def with_roles(frame: Frame, roles: Mapping[str, Any]) -> tuple[Frame, dict[str, Any]]:
    """Add the given roles' values as columns; also return the name that each got."""
    names: dict[str, Any] = {}
    columns = {}
    for role, values in role_columns(roles):
        name = ARGUMENTS.get(role, role)
        if (shape := np.shape(values)) != (len(frame.lines),):
            raise InputError(
                f"inconsistent numbers of samples: X has {len(frame.lines)} rows, "
                f"and {name} has the shape {shape}"
            )
        while frame.matches(name) or name in columns:
            name += "_"
        names[role], columns[name] = (*names.get(role, ()), name), as_cells(values)
    given = {role: each if len(each) > 1 else each[0] for role, each in names.items()}
    return frame.with_columns(columns), given
