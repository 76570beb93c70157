"""BART (Chipman, George and McCulloch, 2010) and DART (Linero, 2018) by the R package BART."""

import math
from typing import Literal

import numpy as np
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from abcbf_cli.baselines.contract import Fit
from abcbf_cli.baselines.r_method import Design, RMethod

MOST_DRAWS = 1000
"""Longer chains are thinned: to count splits, the package stores every kept tree as text."""


class _Chain(RMethod):
    """Importance is the mean number of splits on a variable; one or more selects it."""

    trees: PositiveInt
    burn_in: NonNegativeInt = 10_000
    samples: PositiveInt = 10_000

    package = "BART"

    def _split_prior(self) -> dict[str, object]:
        return {}

    def fit_design(self, design: Design, seed: int) -> Fit:
        step = math.ceil(self.samples / MOST_DRAWS)
        result = design.call(
            "bart",
            seed,
            trees=self.trees,
            burn_in=self.burn_in,
            draws=self.samples // step,
            step=step,
            quantile_cuts=design.data.cut_points == "quantile",
            **self._split_prior(),
        )
        splits = design.by_variable(result["splits"])
        selected = {"splits": splits >= 1}
        if design.x_new is None:
            return Fit(splits, selected)
        values, interval = result["values"], None
        if not design.data.binary:
            responses = np.random.default_rng(seed).normal(values, result["sigma"][:, None])
            lower, upper = np.quantile(responses, [0.025, 0.975], axis=0)
            interval = lower, upper
        return Fit(splits, selected, values.mean(axis=0), interval)


class RBart(_Chain):
    """Every variable is as likely as any other to be split on."""

    method: Literal["r-bart"] = "r-bart"
    trees: PositiveInt = 20


class RDart(_Chain):
    """Split probabilities are Dirichlet(theta / p), with theta / (theta + p) ~ Beta(a, b)."""

    method: Literal["r-dart"] = "r-dart"
    trees: PositiveInt = 200
    a: PositiveFloat = 0.5
    b: PositiveFloat = 1.0

    def _split_prior(self) -> dict[str, object]:
        return {"sparse": True, "a": self.a, "b": self.b}
