"""The draws that predict new rows: of the drawn models, and of two that select nothing.

The prior over models is made to judge columns, and expects few to matter. Small real tables are
often predicted better by a ridge regression with a forest, or by a forest alone. So those get as
many of the draws as their predictions of left-out rows earn them.
"""

from collections.abc import Sequence

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.forest.bins import apply_binnings, learn_binnings
from abcbf_cli.forest.forests import Forests
from abcbf_cli.seeds import derive_seed
from abcbf_cli.selection.calibrated._fitted.components import DRAWS, Linear, grow_forests
from abcbf_cli.selection.calibrated._fitted.design import design_values
from abcbf_cli.selection.calibrated._fitted.expansion import Sample
from abcbf_cli.selection.calibrated._fitted.laplace import Laplace
from abcbf_cli.selection.calibrated._fitted.posterior import FittedPosterior
from abcbf_cli.selection.calibrated._fitted.stacking import stacking_weights
from abcbf_cli.selection.calibrated._fitted.tabulating import Tabulation
from abcbf_cli.selection.forecast._averaged import Averaged
from abcbf_cli.selection.forecast._noise import Noise, Spread
from abcbf_cli.selection.forecast.forecaster import _normal_quantiles

_FOREST_SCORES = 50_000
"""Forests, their weight and the noise are fitted to at most this many rows times scores."""
_FOREST_COLUMNS = 30
_SPREAD_FEATURES = 40
_NOISE_DRAWS = slice(None, None, 11)
_MARGIN = 0.5
"""A new row's terms may go beyond those of the training rows by this share of their range."""


def average(posterior: FittedPosterior, required: Sequence[int]) -> Averaged:
    laplace, design, candidates = posterior.laplace, posterior.design, posterior.candidates
    random = np.random.default_rng(derive_seed(posterior.seed, "predictions"))
    whole, most = laplace.sample, _FOREST_SCORES // laplace.sample.width
    rows, sample = whole.some_rows(most), whole.thinned(most)
    if laplace.parameters:
        sample.likelihood.resume(laplace.parameters)
    guides = design.likely[:_SPREAD_FEATURES]
    # Columns that the response picked from many more would all seem to matter to a ridge.
    is_fair = 2 * len(design.linear) > posterior.data.p
    background = np.concatenate([np.empty(0, int), *(design.linear.values() if is_fair else ())])
    places = np.union1d(np.arange(design.variances.shape[1]), [*background, *guides])
    places = places.astype(int)
    asked = np.flatnonzero(np.isin(candidates.columns, required))
    table = Tabulation(posterior, design.features[places], asked)

    nothing = 0 * design.variances[:1]
    kinds = [(design.variances, background), (nothing, background), (nothing, background[:0])]
    linears = [Linear.draw(laplace, *each, random) for each in kinds[: 3 if is_fair else 1]]
    drawn = [each.scores(sample, whole.levels.codes[:, rows]) for each in linears]
    guide = linears[0].coefficients[0].mean(axis=1)
    guided = sample.terms(guide[np.newaxis])[0]
    scales: Floats = np.ones(len(rows))
    spread, variance = None, 1.0
    if sample.likelihood.additive_noise:
        residuals = _residuals(sample, drawn[0])
        values = design_values(sample.basis, design.features[np.r_[0, guides]])[1:]
        among = np.searchsorted(places, guides)
        sizes = np.abs(residuals).mean(axis=1)
        spread = Spread.fit(sizes, guided, values, among, sample.data.row_weights)
        scales = spread.at(guided, values)
        variance = np.pi / 2 * np.mean(sizes / scales) ** 2

    columns = _forest_columns(posterior, table, rows)
    numbers = table.values(table.first[columns] + 1, rows).T
    binnings = learn_binnings(numbers, np.flatnonzero(table.categorical[columns]), "quantile")
    bins, forests = apply_binnings(binnings, numbers), []
    for scores in drawn:
        kept, remainders = grow_forests(sample, bins, scores.mean(axis=2), scales, variance, random)
        forests.append(kept)
        scores += remainders

    weights, left_out = stacking_weights(sample, drawn)
    shares = weights.cumsum()
    kind = np.searchsorted(shares, (np.arange(DRAWS) // 2 + 0.5) / (DRAWS // 2) * shares[-1])

    def stacked(each: Sequence[Floats]) -> Floats:
        return np.asarray(np.choose(kind, each))

    linear = Linear(*map(stacked, zip(*((x.coefficients, x.levels) for x in linears), strict=True)))
    scores, mean = stacked(drawn), linear.coefficients.mean(axis=2)
    terms, noise = whole.terms(mean), None
    if spread is not None:
        residuals = _residuals(sample, left_out[..., np.newaxis])[:, 0] / scales
        unsure = float(np.quantile(scores[0].var(axis=1) / scales**2, 0.9))
        noise = Noise.fit(spread, residuals, guided, sample.data.row_weights, unsure)
    factors, lost = table.factors(mean[0, places])
    margin = _MARGIN * np.ptp(terms, axis=1)
    chosen = [forests[k][which][d] for which in range(whole.width) for d, k in enumerate(kind)]
    return Averaged(
        outcome=posterior.data.outcome,
        variables=candidates.columns[table.columns],
        factors=factors,
        features=table.features,
        coefficients=linear.coefficients[:, places],
        reach=np.column_stack([terms.min(axis=1) - margin, terms.max(axis=1) + margin]),
        forest_columns=columns,
        binnings=binnings,
        forests=Forests.concatenate(chosen),
        levels=_by_grouping(laplace, linear.levels, random),
        parameters=_parameters(laplace, scores, rows, random),
        lost=lost,
        noise=noise,
        guide=guide[places],
        bounds=np.array([-np.inf, np.inf]) if noise is None else _bounds(posterior.data.y),
    )


def _residuals(sample: Sample, scores: Floats) -> Floats:
    """Return rows by some draws of what an additive noise must have been."""
    mean = scores.mean(axis=2)
    gradient, information = sample.likelihood.slopes(mean, 0)
    response = mean[0] + gradient / information
    return np.asarray(response[:, np.newaxis] - scores[0, :, _NOISE_DRAWS])


def _parameters(
    laplace: Laplace, scores: Floats, rows: Ints, random: np.random.Generator
) -> dict[str, Floats]:
    """Draw the likelihood's other parameters. They may need all rows, as a baseline hazard does."""
    whole = laplace.sample
    if len(rows) == whole.data.n:
        again = [whole.likelihood.redraw(each, random) for each in np.moveaxis(scores, 2, 0)]
    else:  # so many rows leave little to draw
        shift = np.mean(scores.mean(axis=2) - laplace.scores[:, rows], axis=1, keepdims=True)
        again = [whole.likelihood.redraw(laplace.scores + shift, random)] * DRAWS
    return {name: np.array([each[name] for each in again]) for name in again[0]}


def _by_grouping(laplace: Laplace, levels: Floats, random: np.random.Generator) -> list[Floats]:
    """Part the levels by grouping, and add to each the draws for a new group."""
    parted = []
    for grouping, variances in enumerate(laplace.level_variances.T):
        new = np.sqrt(variances)[:, np.newaxis] * _normal_quantiles(len(levels), DRAWS, random)
        own = levels[:, laplace.sample.levels.grouping == grouping]
        parted.append(np.concatenate([own, new[:, np.newaxis]], axis=1, dtype=np.float32))
    return parted


def _forest_columns(posterior: FittedPosterior, table: Tabulation, rows: Ints) -> Ints:
    """Return the likeliest of the tabulated columns.

    Through one that is constant in each group, a forest would learn the groups' levels.
    """
    ranked = np.array(list(posterior.design.linear), int)
    likely = np.count_nonzero(posterior.design.inclusion > 0.5)
    ranked = ranked[np.isin(ranked, table.columns)][: max(_FOREST_COLUMNS, likely)]
    for groups in posterior.laplace.sample.levels.codes[:, rows]:
        _, first, group = np.unique(groups, return_index=True, return_inverse=True)
        codes = posterior.candidates.basis.codes[np.ix_(ranked, rows)]
        ranked = ranked[(codes != codes[:, first[group]]).any(axis=1)]
    return np.searchsorted(table.columns, np.sort(ranked))


def _bounds(y: Floats) -> Floats:
    """Return what a number cannot pass: 0, 1 for a share, and an end at which many rows lie."""
    low, high = y.min(), y.max()
    bounds = [0 if low >= 0 else -np.inf, 0 if high <= 0 else np.inf]
    if 0 <= low < high <= 1:
        bounds[1] = 1
    for side, end in enumerate((low, high)):
        if np.count_nonzero(y == end) >= max(0.05 * len(y), 5):
            bounds[side] = end
    return np.array(bounds, float)
