"""The normal posterior of one model's coefficients, from which terms can be taken out."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from abcbf_cli.arrays import Bools, Ints
from abcbf_cli.selection.calibrated.chains import Fit
from abcbf_cli.selection.calibrated.kernel.layout import CURVES, FORMS, NONE, STEPS, Basis


@dataclass(frozen=True, eq=False)
class Coefficients:
    fit: Fit
    present: Bools
    """Per feature, whether it is still in the model."""

    @classmethod
    def of(cls, fit: Fit) -> Self:
        return cls(fit, np.ones(len(fit.features), bool))

    @property
    def columns(self) -> Ints:
        return np.setdiff1d(self.fit.features[self.present] // FORMS, [NONE])

    @property
    def extra(self) -> Bools:
        """Which features are steps, vees and products."""
        features = self.fit.features
        extra = (features[:, 1] != NONE) | (features[:, 0] % FORMS >= STEPS)
        return np.asarray(self.present & extra)

    def nonlinear(self, basis: Basis) -> Bools:
        """Return which features are neither a straight line nor a category's level."""
        columns, forms = np.divmod(self.fit.features[:, 0], FORMS)
        curved = self.present & (forms >= CURVES) & (basis.unordered[columns] == 0)
        return np.asarray(self.extra | curved)

    def holding(self, column: int) -> Bools:
        return np.asarray(self.present & (self.fit.features // FORMS == column).any(axis=1))

    def gain(self, features: Bools) -> float:
        """Return Wald's chi-square for some features, given the others."""
        means = self.fit.means[:, features, np.newaxis]
        covariances = self.fit.covariances[:, features][:, :, features]
        return float(np.sum(means * np.linalg.solve(covariances, means)))

    def without(self, features: Bools) -> Self:
        """Condition on the coefficients of some features being 0."""
        fit, rows = self.fit, self.fit.covariances[:, features]
        slopes = np.linalg.solve(rows[:, :, features], rows).mT
        means = fit.means - (slopes @ fit.means[:, features, np.newaxis])[..., 0]
        smaller = Fit(fit.features, means, fit.covariances - slopes @ rows)
        return replace(self, fit=smaller, present=self.present & ~features)

    def pruned(self, least: float) -> Self:
        """Take out the weakest column, until each that is left gains at least so much."""
        model = self
        while len(model.columns):
            gain, column = min((model.gain(model.holding(each)), each) for each in model.columns)
            if gain >= least:
                break
            model = model.without(model.holding(column))
        return model

    def with_extras(self, most: int) -> Self:
        """Take out the weakest steps, vees and products, until at most so many are left."""
        model = self
        while len(extras := np.flatnonzero(model.extra)) > most:
            variances = model.fit.covariances[:, extras, extras]
            gains = np.sum(model.fit.means[:, extras] ** 2 / variances, axis=0)
            model = model.without(np.arange(len(self.present)) == extras[gains.argmin()])
        return model
