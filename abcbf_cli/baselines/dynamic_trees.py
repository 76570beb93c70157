"""Dynamic trees (Taddy, Gramacy and Polson, 2011) by the R package dynaTree."""

from typing import Literal

import numpy as np
from pydantic import PositiveInt

from abcbf_cli.baselines.contract import Fit
from abcbf_cli.baselines.r_method import Design, RMethod


class DynamicTrees(RMethod):
    """Importance is mean relevance: the fall in predictive variance at a variable's splits.

    A variable is selected if its median relevance is positive, as the package's authors advise.
    """

    method: Literal["dynamic-trees"] = "dynamic-trees"
    particles: PositiveInt = 1000
    passes: PositiveInt = 1
    """Independent runs through the rows, each in a new order; their particles are pooled."""

    package = "dynaTree"

    def fit_design(self, design: Design, seed: int) -> Fit:
        result = design.call("dynamic_trees", seed, particles=self.particles, passes=self.passes)
        relevance = design.by_variable(result["relevance"])
        selected = {"relevance": np.median(relevance, axis=0) > 0}
        return Fit(relevance.mean(axis=0), selected, result.get("prediction"))
