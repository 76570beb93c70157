"""The LASSO (Tibshirani, 1996) by the R package glmnet."""

from typing import Literal

import numpy as np
from pydantic import Field

from abcbf_cli.baselines.contract import Fit
from abcbf_cli.baselines.r_method import Design, RMethod


class Lasso(RMethod):
    """Importance is the size of the standardised coefficient, at the one-standard-error penalty."""

    method: Literal["lasso"] = "lasso"
    folds: int = Field(10, ge=3)

    package = "glmnet"

    def fit_design(self, design: Design, seed: int) -> Fit:
        result = design.call("lasso", seed, folds=self.folds)
        importance = design.by_variable(np.abs(result["coefficients"]) * design.x.std(axis=0))
        return Fit(
            importance,
            {"one-se": importance > 0},
            result.get("prediction"),
            diagnostics={"penalty": result["penalty"].item()},
        )
