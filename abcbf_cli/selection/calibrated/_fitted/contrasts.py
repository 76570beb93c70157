"""What happens to the score as a column changes, averaged over the rows and the drawn models.

A model that was drawn to judge columns shrinks small effects and drops weak confounders, and both
would bias a size. So each model is given the column's line or levels with a wide prior, and those
of the columns that predict it. That is the double selection of Belloni, Chernozhukov and Hansen
(2014). The models' estimates are pooled by the law of total variance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.selection.calibrated._fitted.design import Design, design_values
from abcbf_cli.selection.calibrated._fitted.expansion import Expansion
from abcbf_cli.selection.calibrated._fitted.laplace import Laplace
from abcbf_cli.selection.calibrated.kernel.layout import CURVES, FORMS, LINE, NONE, STEPS

_UNNOTICED = 4.0
"""The prior standard deviation of a confounder's effect, in standard errors."""
_MOST_CONFOUNDERS = 40
_ROWS_PER_CONFOUNDER = 8
_MOST_BIAS = 0.05
"""As a share of the estimate, for each standard error that it has. A bend that only chance could
show in a modest effect must not blur it."""
_SANDWICH_ROWS = 5000


@dataclass(frozen=True, eq=False)
class Solved:
    """One score's posterior in each model. Short models are padded with places of no variance."""

    places: Ints
    """Models by their places."""
    means: Floats
    covariances: Floats


def solve_models(gram: Floats, pulls: Floats, variances: Floats) -> Solved:
    """`variances` are models by places. The intercept has a flat prior."""
    held = variances > 0
    held[:, 0] = True
    places = np.argsort(~held, axis=1, kind="stable")[:, : held.sum(axis=1).max()]
    scales = np.sqrt(np.take_along_axis(variances, places, axis=1))
    scales[:, 0] = 1e3 / np.sqrt(gram[0, 0])
    squares = scales[:, :, np.newaxis] * scales[:, np.newaxis]
    precisions = gram[places[:, :, np.newaxis], places[:, np.newaxis]] * squares
    prior = np.diag(np.arange(places.shape[1]) > 0)
    covariances = np.linalg.inv(precisions + prior) * squares
    means = (covariances @ pulls[places][..., np.newaxis])[..., 0]
    return Solved(places, means, covariances)


class Contrasts:
    def __init__(self, design: Design, laplace: Laplace) -> None:
        self._design, self._laplace = design, laplace
        self.solved = [
            solve_models(each.gram, each.pulls, unit * design.variances)
            for each, unit in zip(laplace.expansions, laplace.units, strict=True)
        ]

    def estimate(
        self, contrasts: Floats, measured: Sequence[int], moved: Sequence[int]
    ) -> tuple[Floats, Floats, Floats]:
        """Return means, variances and degrees of freedom, each as scores by contrasts.

        `contrasts` are places by contrasts. They measure some candidates, and move those and
        their near copies.
        """
        design, laplace = self._design, self._laplace
        own = np.concatenate([design.linear[column] for column in measured])
        others = self._confounders(own, moved)
        added, found = np.concatenate([own, others]), []
        for which, expansion in enumerate(laplace.expansions):
            gram = expansion.gram
            known = gram.diagonal()[others] - gram[0, others] ** 2 / gram[0, 0]
            wide = laplace.wide[which]
            prior = np.r_[wide[own], np.minimum(_UNNOTICED**2 / known, wide[others])]
            means, variances, weights = _with_added(
                expansion, self.solved[which], added, prior, contrasts
            )
            within = variances.mean(axis=0) + 1e-300
            excess, freedom = self._checked(which, weights, within)
            excess += self._bent(which, measured, added, prior, contrasts, means, within)
            variance = self._noise_ratio * (within + excess) + means.var(axis=0)
            found.append((means.mean(axis=0), variance, freedom))
        by_kind = np.array(found)
        return by_kind[:, 0], by_kind[:, 1], by_kind[:, 2]

    def _bent(
        self,
        which: int,
        measured: Sequence[int],
        added: Ints,
        prior: Floats,
        contrasts: Floats,
        means: Floats,
        variances: Floats,
    ) -> Floats | float:
        """Return the squared bias that may come of taking a curve for straighter than it is.

        The estimate is made again with curves as free as the line. What the squared difference has
        beyond half its own variance is an estimate of that bias, as in Hausman's (1978) test.
        """
        design = self._design
        drawn = design.variances.mean(axis=0)
        columns, forms = np.divmod(design.features[: len(drawn), 0], FORMS)
        own = np.isin(columns, measured) & (design.features[: len(drawn), 1] == NONE)
        curves = np.setdiff1d(np.flatnonzero(own & (forms >= CURVES) & (forms < STEPS)), added)
        if len(measured) > 1 or not len(curves):
            return 0
        size = self._laplace.units[which] * drawn[own & (forms == LINE)].sum()
        size = max(size, np.max(means.mean(axis=0) ** 2) / np.max(contrasts[added] ** 2 + 1e-300))
        added, prior = np.r_[added, curves], np.r_[prior, np.full(len(curves), size + 1e-300)]
        expansion = self._laplace.expansions[which]
        free, wider, _ = _with_added(expansion, self.solved[which], added, prior, contrasts)
        squares = np.mean(free - means, axis=0) ** 2 - (wider.mean(axis=0) - variances) / 2
        return np.asarray(squares.clip(0, _MOST_BIAS**2 * means.mean(axis=0) ** 4 / variances))

    def _confounders(self, own: Ints, moved: Sequence[int]) -> Ints:
        """Return the places of other columns' lines and levels that go with these beyond chance."""
        gram, others = self._pooled_gram, self._linear
        others = others[~np.isin(self._design.owners[others, 0], moved)]
        if not len(others) or not len(own):
            return others[:0]
        squares = (gram[np.ix_(own, others)] ** 2).max(axis=0)
        order = np.argsort(-squares, kind="stable")
        # The k-th largest of p chance correlations has a squared z of less than 2 log(p / k).
        by_chance = 2 * np.log(len(order) / np.arange(1, len(order) + 1))
        rows = self._laplace.sample.data.row_weights.sum()
        if self._laplace.sample.likelihood.known_variance:  # rare events make rows worth less
            rows = min(rows, 4 * self._laplace.informations.sum(axis=1).mean())
        beyond = np.logical_and.accumulate(rows * squares[order] > by_chance)
        most = min(_MOST_CONFOUNDERS, int(rows // _ROWS_PER_CONFOUNDER))
        return np.asarray(others[order[beyond][:most]])

    def _checked(self, which: int, weights: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """Return what a sandwich estimate adds to the variances, and their degrees of freedom.

        The first guards against unequal noise, overdispersion and sampling weights (White, 1980).
        The second is Satterthwaite's, and is small for a column that differs between few groups.
        """
        laplace, (rows, values) = self._laplace, self._sandwich_rows
        groups, repeats = laplace.sample.levels, laplace.sample.data.weights
        used = np.flatnonzero(weights.any(axis=1))
        carried = laplace.expansions[which].carried @ weights
        influence = (values[used].T @ weights[used] - groups.at_rows(carried, rows)) ** 2
        seen = laplace.gradients[which, rows] ** 2 / (1 if repeats is None else repeats[rows])
        expected = laplace.informations[which, rows] @ influence + 1e-300
        ratio = seen @ influence / (1 - laplace.leverage) / expected
        of_rows, inverse = np.ones(len(variances)), np.zeros(len(variances))
        for grouping, variance in enumerate(laplace.level_variances[which]):
            share = np.sum(carried[groups.grouping == grouping] ** 2, axis=0) / variance / variances
            inverse += share**2 / laplace.level_freedoms[which, grouping]
            of_rows = (of_rows - share).clip(0)
        inverse += of_rows**2 / laplace.freedom
        return variances * of_rows * np.maximum(ratio - 1, 0), 1 / inverse.clip(1e-9, 1)

    @cached_property
    def _noise_ratio(self) -> float:
        """The drawn models' mean residual variance, over that of the reference model.

        The reference has every term that some model drew. Those were chosen on the data, so with
        few rows it fits much of the noise, and its residual variance is far too small.
        """
        laplace, (expansion, *_) = self._laplace, self._laplace.expansions
        if laplace.sample.likelihood.known_variance:
            return 1
        reference = solve_models(expansion.gram, expansion.pulls, laplace.reference)
        lost, freed = _explained(expansion, reference) - _explained(expansion, self.solved[0])
        ratios = (laplace.freedom + lost) / np.maximum(laplace.freedom + freed, 1)
        return max(float(ratios.mean()), 1)

    @cached_property
    def _linear(self) -> Ints:
        return np.concatenate(list(self._design.linear.values()))

    @cached_property
    def _pooled_gram(self) -> Floats:
        """The features' weighted correlations."""
        gram = np.sum([each.gram for each in self._laplace.expansions], axis=0)
        centred = gram - np.outer(gram[0], gram[0]) / gram[0, 0]
        scales = np.sqrt(np.maximum(centred.diagonal(), 1e-9 * gram.diagonal()))
        return np.asarray(centred / np.outer(scales, scales))

    @cached_property
    def _sandwich_rows(self) -> tuple[Ints, Floats]:
        sample = self._laplace.sample
        rows = sample.some_rows(_SANDWICH_ROWS)
        return rows, design_values(sample.at(rows), sample.features)


def _explained(expansion: Expansion, solved: Solved) -> Floats:
    """Return two rows: each model's explained sum of squares, and its degrees of freedom."""
    places, means = solved.places, solved.means
    grams = expansion.gram[places[:, :, np.newaxis], places[:, np.newaxis]]
    squares = means * (2 * expansion.pulls[places] - (grams @ means[..., np.newaxis])[..., 0])
    return np.array([squares.sum(axis=1), np.sum(grams * solved.covariances, axis=(1, 2))])


def _with_added(
    expansion: Expansion, solved: Solved, added: Ints, prior: Floats, contrasts: Floats
) -> tuple[Floats, Floats, Floats]:
    """Add features with these prior variances to each model, by the inverse of a bordered matrix.

    Return the contrasts' means and variances, as models by contrasts, and the mean of the weights
    by which the pulls make each estimate, as places by contrasts.
    """
    gram, pulls, places = expansion.gram, expansion.pulls, solved.places
    border = gram[:, added][places]
    carried = solved.covariances @ border
    precisions = gram[np.ix_(added, added)] - border.mT @ carried + np.diag(1 / prior)
    of_added = np.linalg.solve(precisions, contrasts[added] - carried.mT @ contrasts[places])
    of_own = solved.covariances @ contrasts[places] - carried @ of_added
    means = np.sum(of_own * pulls[places][..., np.newaxis], axis=1) + pulls[added] @ of_added
    variances = np.sum(of_own * contrasts[places], axis=1)
    variances += np.sum(of_added * contrasts[added], axis=1)
    weights = np.zeros_like(contrasts)
    for own, each in zip(places, of_own / len(places), strict=True):
        weights[own] += each
    weights[added] += of_added.mean(axis=0)
    return means, variances.clip(0), weights
