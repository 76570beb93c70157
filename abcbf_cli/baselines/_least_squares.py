"""Least squares on all columns, with the rule of Benjamini and Hochberg (1995)."""

from typing import Literal

import numpy as np
from pydantic import Field

from abcbf_cli.arrays import Floats
from abcbf_cli.baselines.contract import Baseline, Fit
from abcbf_cli.baselines.r_method import Design
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import UnavailableError


class LeastSquares(Baseline):
    """Each variable has an F test given all the others. Importance is -log10 of its p-value."""

    method: Literal["least-squares"] = "least-squares"
    fdr: float = Field(0.1, gt=0, lt=1)

    def fit(self, data: Dataset, seed: int) -> Fit:
        from scipy import stats

        design = Design.checked(self.method, data, factors=False)
        centre, unit = design.x.mean(axis=0), design.x.std(axis=0)
        x, y = (design.x - centre) / unit, data.y - data.y.mean()
        slopes, squares, rank = _regress(x, y)
        freedom = data.n - 1 - rank
        if freedom < 1:
            raise UnavailableError(
                f"{self.method} cannot be fitted: it needs more rows than columns"
            )
        p_values = np.ones(data.p)
        for variable in np.unique(design.variables):
            _, without, lower = _regress(x[:, design.variables != variable], y)
            if lower < rank:
                ratio = (without - squares) / (rank - lower) / (squares / freedom + 1e-300)
                p_values[variable] = stats.f.sf(ratio, rank - lower, freedom)
        prediction = None
        if design.x_new is not None:
            prediction = data.y.mean() + (design.x_new - centre) / unit @ slopes
            prediction = prediction.clip(0, 1) if data.binary else prediction
        selected = stats.false_discovery_control(p_values) <= self.fdr
        return Fit(-np.log10(p_values.clip(1e-300)), {"benjamini-hochberg": selected}, prediction)


def _regress(x: Floats, y: Floats) -> tuple[Floats, float, int]:
    """Return the slopes, the residual sum of squares, and the rank of the columns."""
    slopes, _, rank, _ = np.linalg.lstsq(x, y)
    return slopes, float(np.sum((y - x @ slopes) ** 2)), int(rank)
