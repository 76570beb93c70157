"""The sampler: Newton's method for the smooth part, and then Gibbs steps with the forest.

The forest needs rows of equal precision. So each row is given a common precision c: what it lacks
beside its own information w is imputed from the current score. Its residual is then
(gradient + sqrt(c - w) * standard normal) / c. That is exact for a normal likelihood, and for the
others as good as their quadratic approximation over one step.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.forest.forests import Forests
from abcbf_cli.selection.forecast.smooth import Smooth
from abcbf_cli.selection.forecast.trees import Trees
from abcbf_cli.selection.outcomes.contract import Likelihood, Parameters

_LARGE = 20_000
_LARGEST_RESIDUAL = 8.0
"""The common precision is raised until no residual is larger, which keeps every step safe."""


@dataclass(frozen=True)
class Effort:
    trees: int = 50
    newton_steps: int = 12
    burn_in: int = 30
    draws: int = 100
    sweeps: int = 12
    """Of the forest, in each step; half as many on a large table."""

    def brief(self) -> Self:
        """Return an effort that gives a mean nearly as good, but no intervals."""
        return replace(self, newton_steps=8, burn_in=self.burn_in // 4, draws=self.draws // 7)


def sample(
    likelihood: Likelihood,
    smooths: list[Smooth],
    forests: list[Trees],
    effort: Effort,
    random: np.random.Generator,
) -> Iterator[tuple[list[Forests], Parameters]]:
    """Yield each kept step's forests and parameters, while `smooths` hold its coefficients."""
    scores = np.array([smooth.fitted for smooth in smooths])
    for step in range(effort.newton_steps):
        drawn = np.empty_like(scores)
        for which, smooth in enumerate(smooths):
            drawn[which] = smooth.approach(*likelihood.slopes(scores, which), random)
            if 2 * step >= effort.newton_steps:
                smooth.prune()
            scores[which] = smooth.fitted
        likelihood.redraw(drawn, random)
    for smooth in smooths:
        smooth.settle()
    sweeps = -(-effort.sweeps // (2 if scores.size > _LARGE else 1))
    for step in range(-effort.burn_in, effort.draws):
        kept = []
        for which, (smooth, forest) in enumerate(zip(smooths, forests, strict=True)):
            residual, weight = _level_out(likelihood, scores, which, random)
            target = scores[which] + residual
            smooth.draw(residual, weight, random)
            residual = target - smooth.fitted - forest.fitted
            kept.append(forest.draw(residual, weight, sweeps, random))
            scores[which] = smooth.fitted + forest.fitted
        parameters = likelihood.redraw(scores, random)
        if step >= 0:
            yield kept, parameters


def _level_out(
    likelihood: Likelihood, scores: Floats, which: int, random: np.random.Generator
) -> tuple[Floats, float]:
    """Return residuals that all have one precision, and that precision."""
    gradient, information = likelihood.slopes(scores, which)
    weight = min(information.max(), likelihood.usual_information)
    weight = float(max(weight, np.abs(gradient).max() / _LARGEST_RESIDUAL, 1e-2))
    if information.min() < weight:
        lacking = np.sqrt(np.maximum(weight - information, 0))
        gradient = gradient + lacking * random.standard_normal(len(gradient))
    return gradient / weight, weight
