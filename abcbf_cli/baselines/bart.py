"""BART (Chipman, George and McCulloch, 2010) and DART (Linero, 2018) on the native sampler."""

from typing import Literal

from pydantic import Field, PositiveFloat

from abcbf_cli.baselines.contract import Baseline, Fit
from abcbf_cli.baselines.demands import refuse_demands
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.forest.prior import ForestPrior, Sparsity
from abcbf_cli.selection.engines.registry import MAX_SWEEPS, MAX_TREES

MOST_FORESTS = 1000
"""Longer chains are thinned to this many forests."""


class _Chain(Baseline):
    """Importance is the mean number of splits on a variable; one or more selects it."""

    trees: int
    burn_in: int = Field(10_000, ge=0, le=MAX_SWEEPS)
    samples: int = Field(10_000, ge=1, le=MAX_SWEEPS)

    def _sparsity(self) -> Sparsity | None:
        return None

    def fit(self, data: Dataset, seed: int) -> Fit:
        from abcbf_cli.selection.posterior import Posterior

        refuse_demands(self.method, data)
        prior = ForestPrior(self.trees, sparsity=self._sparsity())
        posterior = Posterior.sample(data, prior, self.burn_in, self.samples, MOST_FORESTS, seed)
        splits = posterior.mean_splits()
        if data.x_test is None:
            return Fit(splits, {"splits": splits >= 1})
        prediction = posterior.predict(data.x_test)
        interval = None if data.binary else (prediction.lower, prediction.upper)
        return Fit(splits, {"splits": splits >= 1}, prediction.mean, interval)


class Bart(_Chain):
    """Every variable is as likely as any other to be split on."""

    method: Literal["bart"] = "bart"
    trees: int = Field(20, ge=1, le=MAX_TREES)


class Dart(_Chain):
    """Split probabilities are Dirichlet(theta / p), with theta / (theta + p) ~ Beta(a, b)."""

    method: Literal["dart"] = "dart"
    trees: int = Field(200, ge=1, le=MAX_TREES)
    a: PositiveFloat = 0.5
    b: PositiveFloat = 1.0

    def _sparsity(self) -> Sparsity:
        return Sparsity(self.burn_in // 2, beta=(self.a, self.b))
