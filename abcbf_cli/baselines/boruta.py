"""Boruta (Kursa and Rudnicki, 2010) by the R package Boruta."""

from typing import Literal

from pydantic import Field, PositiveInt

from abcbf_cli.baselines.contract import Fit
from abcbf_cli.baselines.r_method import Design, RMethod


class Boruta(RMethod):
    """Boruta (Kursa and Rudnicki, 2010) selects variables that beat permuted copies."""

    method: Literal["boruta"] = "boruta"
    trees: PositiveInt = 500
    runs: int = Field(100, ge=11)
    """The most forests that are grown; a variable undecided by then is tentative."""
    alpha: float = Field(0.01, gt=0, lt=0.5)

    package = "Boruta"
    takes_factors = True

    def r_packages(self) -> tuple[str, ...]:
        return (self.package, "ranger")

    def fit_design(self, design: Design, seed: int) -> Fit:
        result = design.call(
            "boruta", seed, levels=design.levels, trees=self.trees, runs=self.runs, alpha=self.alpha
        )
        rules = {rule: design.by_variable(result[rule]) > 0 for rule in ("confirmed", "tentative")}
        return Fit(design.by_variable(result["z"]), rules)
