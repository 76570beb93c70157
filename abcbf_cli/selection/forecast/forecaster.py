"""A fitted model of any outcome, which predicts new rows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Self

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import Dataset, OutcomeName
from abcbf_cli.forest.bins import Binning, apply_binnings, learn_binnings
from abcbf_cli.forest.forests import Forests
from abcbf_cli.selection.forecast.basis import Basis
from abcbf_cli.selection.forecast.chain import Effort, sample
from abcbf_cli.selection.forecast.smooth import Groups, Smooth
from abcbf_cli.selection.forecast.trees import Trees
from abcbf_cli.selection.intervals import Prediction
from abcbf_cli.selection.outcomes.contract import Draws, Question
from abcbf_cli.selection.outcomes.registry import OUTCOMES

EFFORT = Effort()
MOST_SCORES = 50_000
"""Past this many rows times scores, the model is fitted to a random sample of the rows."""
_SCORES_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows to predict."""

    x: Floats
    """The model's own variables only."""
    exposure: Floats | None = None
    clusters: Ints | None = None
    """Their groups, with -1 for a new one. Without any, all have the level of a typical group."""
    strata: Ints | None = None
    """Their strata, with -1 for a new one."""
    other_clusters: Ints | None = None
    """Rows by further groupings, like `clusters`."""

    def take(self, rows: slice) -> Self:
        taken = {name: each[rows] for name, each in vars(self).items() if each is not None}
        return replace(self, **taken)

    def groupings(self, count: int) -> list[Ints]:
        """Return each row's group in so many groupings; none if they are of a typical group."""
        if self.clusters is None:
            return []
        others = [] if self.other_clusters is None else list(self.other_clusters.T)
        return [self.clusters, *others, *[np.full(len(self.x), -1)] * count][:count]

    def as_draws(self, scores: Floats, parameters: Mapping[str, Floats]) -> Draws:
        return Draws(scores, parameters, 1 if self.exposure is None else self.exposure, self.strata)


@dataclass(frozen=True, eq=False)
class Forecaster:
    outcome: OutcomeName
    basis: Basis
    binnings: Sequence[Binning]
    coefficients: Floats
    """Scores by the basis's columns by draws."""
    forests: Forests
    """All draws of the first score, then of the second, and so on."""
    levels: Floats
    """Scores by groups by draws. The last group stands for any new one."""
    parameters: Mapping[str, Floats]

    @classmethod
    def fit(
        cls, data: Dataset, seed: int, effort: Effort | None = None, width: int | None = None
    ) -> Self:
        """Fit to all variables of the data. `width` gives room for classes that they lack."""
        outcome, effort, random = (
            OUTCOMES[data.outcome],
            effort or EFFORT,
            np.random.default_rng(seed),
        )
        width = width or outcome.width(data)
        rows, clusters = np.arange(data.n), data.clusters
        if data.n * width > MOST_SCORES:
            rows = np.sort(random.choice(data.n, MOST_SCORES // width, replace=False))
        if clusters is not None:
            rows = rows[np.argsort(clusters[rows], kind="stable")]
        groups, data = Groups(None if clusters is None else clusters[rows]), data.take(rows)
        x = np.asfortranarray(data.x)
        basis = Basis.learn(x, data.categorical)
        binnings = learn_binnings(x, data.categorical, "quantile")
        columns, bins = basis.expand(x), apply_binnings(binnings, x)
        likelihood = outcome.likelihood(data, width)
        smooths = [Smooth(basis, columns, groups, start) for start in likelihood.start]
        # Through a column that is constant in each group, a forest would learn their levels.
        pool = groups.varying(np.nan_to_num(x.T))
        seeds = random.integers(2**63, size=width).tolist()
        trees = [
            Trees(effort.trees if pool.any() else 1, bins, data.n, pool, each) for each in seeds
        ]

        coefficients = np.zeros((width, len(columns), effort.draws))
        coefficients[:, 0] = likelihood.start[:, np.newaxis]
        known = 0 if clusters is None else clusters.max() + 1
        levels = np.zeros((width, known + 1, effort.draws), np.float32)
        new_levels = _normal_quantiles(width, effort.draws, random) * (clusters is not None)
        steps = []
        for draw, step in enumerate(sample(likelihood, smooths, trees, effort, random)):
            steps.append(step)
            for which, smooth in enumerate(smooths):
                coefficients[which, smooth.used, draw] += smooth.coefficients
                levels[which, :, draw] = np.sqrt(smooth.level_variance) * new_levels[which, draw]
                levels[which, groups.codes, draw] = smooth.levels
        forests = Forests.concatenate([step[0][which] for which in range(width) for step in steps])
        parameters = {name: np.array([step[1][name] for step in steps]) for name in steps[0][1]}
        return cls(data.outcome, basis, binnings, coefficients, forests, levels, parameters)

    def thinned(self, most: int) -> Self:
        """Return the model with at most this many of its draws."""
        width, _, draws = self.coefficients.shape
        kept = np.arange(draws)[:: -(-draws // most)]
        whole = self.forests
        chosen = (draws * np.arange(width)[:, np.newaxis] + kept).ravel()
        nodes = [whole.nodes[whole.ends[each] : whole.ends[each + 1]] for each in chosen]
        forests = Forests(
            np.concatenate(nodes, dtype=whole.nodes.dtype),
            np.cumsum([0, *map(len, nodes)]),
            *(each[chosen] for each in (whole.centres, whole.scales, whole.sigmas)),
        )
        return replace(
            self,
            coefficients=self.coefficients[..., kept],
            forests=forests,
            levels=self.levels[..., kept],
            parameters={name: each[kept] for name, each in self.parameters.items()},
        )

    def values(self, x: Floats) -> Floats:
        """Return rows by draws (by classes) of the outcome's summary, for a typical group."""
        return np.concatenate(list(map(OUTCOMES[self.outcome].values, self.draws(Rows(x)))))

    def predict(self, x: Floats, level: float = 0.95) -> Prediction:
        """Return means and intervals for rows of new groups."""
        return Prediction.of(self.columns(Rows(x, None, np.full(len(x), -1)), Question(level)))

    def point(self, rows: Rows) -> Floats:
        return np.concatenate(list(map(OUTCOMES[self.outcome].point, self.draws(rows))))

    def columns(self, rows: Rows, question: Question) -> dict[str, Floats]:
        """Return what `predict` prints."""
        parts = [OUTCOMES[self.outcome].columns(each, question) for each in self.draws(rows)]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def draws(self, rows: Rows) -> Iterator[Draws]:
        """Yield the draws for a few thousand rows at a time."""
        width, _, draws = self.coefficients.shape
        at_once = _SCORES_AT_ONCE // width
        for start in range(0, max(len(rows.x), 1), at_once):
            part = slice(start, start + at_once)
            x = rows.x[part]
            trees = self.forests.predict(apply_binnings(self.binnings, x), len(x))
            scores = self.basis.expand(x).T.astype(float) @ self.coefficients
            scores += trees.reshape(width, draws, len(x)).transpose(0, 2, 1)
            if rows.clusters is not None:
                scores += self.levels[:, rows.clusters[part]]
            yield rows.take(part).as_draws(scores, self.parameters)


def _normal_quantiles(width: int, draws: int, random: np.random.Generator) -> Floats:
    """Return evenly spaced quantiles in random order: a sample with next to no chance error."""
    quantiles = [NormalDist().inv_cdf((draw + 0.5) / draws) for draw in range(draws)]
    return random.permuted(np.tile(quantiles, (width, 1)), axis=1)
