"""What the methods that run in R share: their checks, and the columns that R is given."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from abcbf_cli import rbridge
from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.baselines.contract import Baseline, Fit
from abcbf_cli.baselines.demands import refuse_demands
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import UnavailableError

MOST_LEVELS = 53
"""The most categories in a factor that randomForest and RLT accept."""


@dataclass(frozen=True, eq=False)
class Design:
    """A data set's columns as R gets them. All of them vary; names stay in Python."""

    data: Dataset
    x: Floats
    x_new: Floats | None
    variables: Ints
    """The variable that each column comes from."""
    levels: Ints
    """Each column's number of categories; 0 unless it is to be a factor."""

    @classmethod
    def of(cls, data: Dataset, factors: bool) -> "Design":
        """Give a categorical variable one column of codes if `factors`, else an indicator each."""
        rows = data.x if data.x_test is None else np.vstack([data.x, data.x_test])
        columns, variables, levels = [], [], []
        for variable, column in enumerate(rows.T):
            parts, count = [column], 0
            if variable in data.categorical:
                categories, codes = np.unique(column, return_inverse=True)
                if factors:
                    parts, count = [codes], len(categories)
                else:
                    wanted = categories[1:] if len(categories) == 2 else categories
                    parts = [column == category for category in wanted]
            for part in parts:
                if (part[: data.n] != part[0]).any():
                    columns.append(part)
                    variables.append(variable)
                    levels.append(count)
        matrix = np.array(columns, dtype=float).reshape(len(columns), len(rows)).T
        x_new = matrix[data.n :] if len(rows) > data.n else None
        return cls(data, matrix[: data.n], x_new, np.array(variables), np.array(levels))

    @classmethod
    def checked(cls, method: str, data: Dataset, factors: bool) -> "Design":
        """Like `of`, but raise `UnavailableError` for data that another package cannot take."""
        refuse_demands(method, data)
        design = cls.of(data, factors)
        if obstacle := _obstacle(design):
            raise UnavailableError(f"{method} cannot be fitted: {obstacle}")
        return design

    def call(self, script: str, seed: int, **settings: object) -> dict[str, Floats]:
        """Run one of the bridge's scripts on these columns."""
        rows = {"x": self.x, "y": self.data.y, "x_new": self.x_new, "binary": self.data.binary}
        return rbridge.call(script, seed, **rows, **settings)

    def by_variable(self, values: Floats) -> Floats:
        """Add up, along the last axis, the values of each variable's columns; 0 if it has none."""
        totals = np.zeros((*values.shape[:-1], self.data.p))
        np.add.at(totals.T, self.variables, values.T)
        return totals


class RMethod(Baseline):
    """A comparison method that an R package computes."""

    package: ClassVar[str]
    takes_factors: ClassVar[bool] = False

    def r_packages(self) -> tuple[str, ...]:
        return (self.package,)

    def fit(self, data: Dataset, seed: int) -> Fit:
        rbridge.require(*self.r_packages())
        return self.fit_design(Design.checked(self.method, data, self.takes_factors), seed)

    @abstractmethod
    def fit_design(self, design: Design, seed: int) -> Fit:
        """Fit on complete data in which the response and some column vary."""


def _obstacle(design: Design) -> str | None:
    data = design.data
    for rows in (data.x, data.x_test):
        if rows is not None and (incomplete := np.isnan(rows).any(axis=0)).any():
            return f"it takes no missing values, and '{data.names[incomplete.argmax()]}' has some"
    if np.ptp(data.y) == 0:
        return "the response is constant"
    if not design.variables.size:
        return "every variable is constant"
    if design.levels.max() > MOST_LEVELS:
        name = data.names[design.variables[design.levels.argmax()]]
        return f"'{name}' has {design.levels.max()} categories, and it takes {MOST_LEVELS} at most"
    return None
