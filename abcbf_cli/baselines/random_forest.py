"""Random forests (Breiman, 2001) by the R package randomForest, with three selection rules."""

from statistics import NormalDist
from typing import Literal

from pydantic import Field, PositiveInt

from abcbf_cli.arrays import Bools
from abcbf_cli.baselines.contract import Fit
from abcbf_cli.baselines.r_method import Design, RMethod

Rule = Literal["bonferroni", "quantile", "rfe"]


class RandomForest(RMethod):
    """Importance is the z score of the rise in out-of-bag error when a variable is permuted."""

    method: Literal["random-forest"] = "random-forest"
    trees: PositiveInt = 500
    rules: tuple[Rule, ...] = Field(("bonferroni", "quantile"), min_length=1)
    """The first is the default. `rfe` grows many more forests, so it runs only when listed."""
    alpha: float = Field(0.05, gt=0, lt=0.5)
    folds: int = Field(5, ge=2)
    """The folds of the cross-validation in `rfe`."""

    package = "randomForest"
    takes_factors = True

    def r_packages(self) -> tuple[str, ...]:
        return (self.package, "caret") if "rfe" in self.rules else (self.package,)

    def fit_design(self, design: Design, seed: int) -> Fit:
        folds = self.folds if "rfe" in self.rules else None
        result = design.call(
            "random_forest", seed, levels=design.levels, trees=self.trees, folds=folds
        )
        z = design.by_variable(result["z"])

        def select(rule: Rule) -> Bools:
            if rule == "rfe":
                return design.by_variable(result["rfe"]) > 0
            tail = self.alpha / design.data.p if rule == "bonferroni" else self.alpha
            return z > -NormalDist().inv_cdf(tail)

        return Fit(z, {rule: select(rule) for rule in self.rules}, result.get("prediction"))
