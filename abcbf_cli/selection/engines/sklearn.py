"""The engine `sklearn`: ABC Forest Fit with any scikit-learn regressor."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.errors import InputError, WorkError
from abcbf_cli.selection.engines.flat import flat_proposal, nothing_to_learn
from abcbf_cli.selection.learner import Proposal
from abcbf_cli.settings import load_object

CHECK_SHARE = 0.2
"""The share of a draw's training rows that is kept from the fit, to measure its error."""
SHUFFLES = 5


@dataclass(frozen=True)
class Sklearn:
    """The regressor that `reference` (`package.module:Class`, or a function) makes of `options`.

    Sigma is its root mean squared error on rows it was not fitted to, since a flexible learner
    leaves no residual on the others. A variable is used if its entry in `feature_importances_`
    or `coef_` is not zero; with neither, if shuffling it raises that squared error by more than
    two standard errors. For a 0/1 response, predictions are clipped to [0, 1].
    """

    reference: str
    options: Mapping[str, Any] = field(default_factory=dict)
    binary: bool = False

    def __post_init__(self) -> None:
        self._regressor(seed=0)

    def __call__(self, x: Floats, y: Floats, x_new: Floats, seed: int) -> Proposal:
        generator = np.random.default_rng(seed)
        check, train = np.split(generator.permutation(len(y)), [max(2, int(CHECK_SHARE * len(y)))])
        if nothing_to_learn(x[train], y[train]):
            return flat_proposal(x, y, x_new, self.binary)
        model = self._regressor(seed)
        try:
            model.fit(x[train], y[train])
            errors = _squared_errors(model, x[check], y[check])
            used = _reported_use(model, x.shape[1])
            if used is None:
                used = _shuffled_use(model, x[check], y[check], errors, generator)
            prediction = np.asarray(model.predict(x_new), dtype=float).ravel()
        except Exception as error:
            cause = str(error).partition("\n")[0]
            raise WorkError(f"'{self.reference}' raised {type(error).__name__}: {cause}") from error
        if not (np.isfinite(prediction).all() and np.isfinite(errors).all()):
            raise WorkError(f"'{self.reference}' predicted a missing or infinite value")
        if self.binary:
            return Proposal(prediction.clip(0, 1), 1.0, used.astype(int))
        return Proposal(prediction, float(np.sqrt(errors.mean())), used.astype(int))

    def _regressor(self, seed: int) -> Any:
        from sklearn.base import BaseEstimator, is_regressor

        make = load_object(self.reference)
        try:
            model = make(**copy.deepcopy(dict(self.options)))
        except Exception as error:
            raise InputError(f"cannot make the learner '{self.reference}': {error}") from error
        if not (isinstance(model, BaseEstimator) and is_regressor(model)):
            raise InputError(f"the learner '{self.reference}' is not a scikit-learn regressor")
        states = [name for name in model.get_params() if name.split("__")[-1] == "random_state"]
        return model.set_params(**dict.fromkeys(states, seed % 2**32))


def _squared_errors(model: Any, x: Floats, y: Floats) -> Floats:
    errors: Floats = (np.ravel(model.predict(x)) - y) ** 2
    return errors


def _reported_use(model: Any, columns: int) -> Bools | None:
    for name in ("feature_importances_", "coef_"):
        weights = getattr(model, name, None)
        if weights is not None and np.size(weights) == columns:
            used: Bools = np.abs(np.ravel(weights)) > 0
            return used
    return None


def _shuffled_use(
    model: Any, x: Floats, y: Floats, errors: Floats, generator: np.random.Generator
) -> Bools:
    rows, responses = np.tile(x, (SHUFFLES, 1)), np.tile(y, SHUFFLES)
    used = np.zeros(x.shape[1], dtype=bool)
    for column in range(x.shape[1]):
        shuffled = rows.copy()
        shuffled[:, column] = generator.permutation(rows[:, column])
        after = _squared_errors(model, shuffled, responses).reshape(SHUFFLES, -1)
        rise = (after - errors).mean(axis=0)
        used[column] = rise.mean() > 2 * rise.std(ddof=1) / np.sqrt(len(y))
    return used
