"""The native forest as one block of a larger Gibbs sampler."""

import numpy as np

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.forest.bins import Bins
from abcbf_cli.forest.forests import Forests
from abcbf_cli.forest.prior import ForestPrior
from abcbf_cli.forest.sampler import Chains

_FIXED = 1e15
"""So many prior degrees of freedom that the kernel's own draw leaves sigma where it was put."""
_PRIOR_DEGREES = 3.0
_PRIOR_SD = 0.2
"""The prior guess at the forest's standard deviation, in those of a row's noise."""
_FIRST_SD = 2.0
"""Where it starts: a small forest finds nothing, and so never learns that it should grow."""


class Trees(Chains):
    """A forest whose residuals and noise are set from outside, and whose leaves learn a scale."""

    def __init__(self, trees: int, bins: Bins, rows: int, pool: Bools, seed: int) -> None:
        every = np.arange(rows)[np.newaxis]
        tickets, seeds = pool.astype(np.uint8)[np.newaxis], np.array([seed])
        super().__init__(ForestPrior(trees), bins, np.zeros(rows), every, tickets, seeds)
        self._sweeps = 1
        self._run(slice(1), 0, np.ones(1, np.uint8))
        self._model.settings["sigma_degrees"] = self._model.settings["sigma_quantile"] = _FIXED
        self.fitted: Floats = self._fitted()
        self._leaf_variance: float | None = None

    def draw(
        self, residual: Floats, weight: float, sweeps: int, random: np.random.Generator
    ) -> Forests:
        """Sweep, given the residuals of rows that have one precision; return the last forest."""
        state, unit = self.state, 1 / weight / self._trees
        state.target[:] = self.fitted + residual
        state.residual[: len(residual)] = residual
        chain = state.chain[0]
        chain["residual_total"], chain["precision"] = residual.sum(), weight
        chain["sigma"] = chain["rough_sigma"] = weight**-0.5
        self._model.settings["leaf_precision"] = 1 / (self._leaf_variance or _FIRST_SD**2 * unit)
        keep = np.zeros(sweeps, np.uint8)
        keep[-1] = 1
        forest = self._run(slice(1), self._sweeps, keep)
        self._sweeps += sweeps
        self.fitted = self._fitted()
        leaves = forest.nodes["value"].astype(float)
        squares = _PRIOR_DEGREES * _PRIOR_SD**2 * unit + leaves @ leaves
        self._leaf_variance = squares / random.chisquare(_PRIOR_DEGREES + len(leaves))
        return forest

    def _fitted(self) -> Floats:
        target = self.state.target
        return np.subtract(target, self.state.residual[: len(target)], dtype=float)
