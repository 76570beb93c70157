"""Reinforcement learning trees (Zhu, Zeng and Kosorok, 2015) by the R package RLT."""

from typing import Literal

from pydantic import PositiveInt

from abcbf_cli.baselines.contract import Fit
from abcbf_cli.baselines.r_method import Design, RMethod


class Rlt(RMethod):
    """Predicts, and ranks variables by out-of-bag permutation; it has no selection rule."""

    method: Literal["rlt"] = "rlt"
    trees: PositiveInt = 100

    package = "RLT"
    takes_factors = True

    def fit_design(self, design: Design, seed: int) -> Fit:
        result = design.call("rlt", seed, levels=design.levels, trees=self.trees)
        return Fit(design.by_variable(result["importance"]), {}, result.get("prediction"))
