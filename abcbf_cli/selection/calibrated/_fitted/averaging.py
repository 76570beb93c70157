"""Draws of the whole fit: each model's coefficients, the groups' levels, a forest, the noise."""

from collections.abc import Sequence

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.forest.bins import apply_binnings, learn_binnings
from abcbf_cli.forest.forests import Forests
from abcbf_cli.seeds import derive_seed
from abcbf_cli.selection.calibrated._fitted.background import WithBackground
from abcbf_cli.selection.calibrated._fitted.design import design_values
from abcbf_cli.selection.calibrated._fitted.expansion import Sample
from abcbf_cli.selection.calibrated._fitted.posterior import FittedPosterior
from abcbf_cli.selection.calibrated._fitted.tabulating import Tabulation
from abcbf_cli.selection.calibrated.kernel.layout import NONE
from abcbf_cli.selection.forecast._averaged import Averaged
from abcbf_cli.selection.forecast._noise import Noise, Spread
from abcbf_cli.selection.forecast.chain import _level_out
from abcbf_cli.selection.forecast.forecaster import _normal_quantiles
from abcbf_cli.selection.forecast.trees import Trees

DRAWS = 96
_FOREST_SCORES = 50_000
"""The forest and the noise are fitted to at most this many rows times scores."""
_FOREST_COLUMNS = 30
_BURN_IN, _SWEEPS = 24, 3
_NOISE_DRAWS = 8
_REDRAWN_SCORES = 2_000_000
_MARGIN = 0.1
"""A new row's terms may go beyond those of the training rows by this share of their range."""


def average(posterior: FittedPosterior, required: Sequence[int]) -> Averaged:
    laplace, design, candidates = posterior.laplace, posterior.design, posterior.candidates
    random = np.random.default_rng(derive_seed(posterior.seed, "predictions"))
    whole, background = laplace.sample, posterior.background
    coefficients = np.array([_coefficients(posterior, each, random) for each in range(whole.width)])
    places = np.union1d(
        np.arange(design.variances.shape[1]), np.r_[background[0], laplace.spread_places]
    )
    asked = np.flatnonzero(np.isin(candidates.columns, required))
    table = Tabulation(posterior, design.features[places], asked)
    factors, missed = table.factors()

    mean = coefficients.mean(axis=2)
    terms = whole.terms(mean)
    mean_levels = np.array(
        [
            each.levels - each.carried @ own
            for each, own in zip(laplace.expansions, mean, strict=True)
        ]
    )
    scores = terms + whole.levels.at_rows(mean_levels.T).T
    levels = _levels(posterior, coefficients, random)
    rows = whole.some_rows(_FOREST_SCORES // whole.width)
    sample = whole.thinned(_FOREST_SCORES // whole.width)
    if laplace.parameters:
        sample.likelihood.resume(laplace.parameters)

    def scores_of(draws: Ints, sample: Sample, rows: Ints | slice) -> Floats:
        """Return scores by rows by some draws, without the forest."""
        own = np.array([sample.terms(each[:, draws].T).T for each in coefficients])
        return own + np.array([whole.levels.at_rows(each[:, draws], rows) for each in levels])

    spread, scales = None, np.ones(len(rows))
    if additive := sample.likelihood.additive_noise:
        gradient, information = sample.likelihood.slopes(scores[:, rows], 0)
        response, weights = scores[0, rows] + gradient / information, sample.data.row_weights
        some = np.arange(0, DRAWS, DRAWS // _NOISE_DRAWS + 1)
        residuals = response[:, np.newaxis] - scores_of(some, sample, rows)[0]
        guides = design_values(sample.basis, design.features[np.r_[0, laplace.spread_places]])[1:]
        among = np.searchsorted(places, laplace.spread_places)
        spread = Spread.fit(np.abs(residuals).mean(axis=1), terms[0, rows], guides, among, weights)
        scales = spread.at(terms[0, rows], guides)

    columns = _forest_columns(posterior, table, rows)
    numbers = table.values(table.first[columns] + 1, rows).T
    binnings = learn_binnings(numbers, np.flatnonzero(table.categorical[columns]), "quantile")
    bins = apply_binnings(binnings, numbers)
    count = int(np.clip(np.sqrt(len(rows)), 50, 200)) if len(columns) else 1
    pool = np.ones(len(columns), bool)
    trees = [
        Trees(count, bins, len(rows), pool, each)
        for each in random.integers(2**63, size=whole.width).tolist()
    ]
    forests, remainders = _grow(sample, scores[:, rows], scales, trees, random)

    noise = None
    if additive and spread is not None:
        left = (residuals - remainders[0][:, some]) / scales[:, np.newaxis]
        noise = Noise.fit(spread, left, terms[0, rows], weights)
    # Parameters such as a baseline hazard need all rows, and a long table leaves little to draw.
    if sample is whole:
        drawn = scores_of(np.arange(DRAWS), whole, rows) + remainders
    else:
        drawn = scores[..., np.newaxis]
    again = [whole.likelihood.redraw(each, random) for each in np.moveaxis(drawn, 2, 0)]
    parameters = {
        name: np.array([again[draw % len(again)][name] for draw in range(DRAWS)])
        for name in again[0]
    }
    margin = _MARGIN * np.ptp(terms, axis=1)
    single = np.flatnonzero((table.features != NONE).sum(axis=1) == 1)
    lost = np.zeros((len(table.columns), missed.shape[1]))
    own = table.features[single, 0]
    np.add.at(lost, table.owners[own], mean[0, places[single], np.newaxis] * missed[own])
    return Averaged(
        posterior.data.outcome,
        candidates.columns[table.columns],
        factors,
        table.features,
        coefficients[:, places],
        np.column_stack([terms.min(axis=1) - margin, terms.max(axis=1) + margin]),
        columns,
        binnings,
        forests,
        _by_grouping(posterior, levels, random),
        parameters,
        lost.var(axis=1),
        noise,
        _bounds(posterior.data.y) if additive else np.array([-np.inf, np.inf]),
    )


def _coefficients(posterior: FittedPosterior, which: int, random: np.random.Generator) -> Floats:
    """Return places by draws. They come in pairs around each model's mean, so theirs is exact."""
    laplace, variances = posterior.laplace, posterior.design.variances
    (places, variance), unit = posterior.background, laplace.units[which]
    fit = WithBackground.of(laplace.expansions[which], unit * variances, places, unit * variance)
    repeats = -(-DRAWS // (2 * len(variances)))
    means = np.tile(fit.means(), (repeats, 1))[: DRAWS // 2]
    deviations = fit.deviations(repeats, random)[: DRAWS // 2]
    return np.vstack([means + deviations, means - deviations]).T


def _levels(
    posterior: FittedPosterior, coefficients: Floats, random: np.random.Generator
) -> Floats:
    """Return scores by groups by draws."""
    drawn = []
    for expansion, own in zip(posterior.laplace.expansions, coefficients, strict=True):
        normal = random.standard_normal((len(expansion.levels), DRAWS // 2), np.float32)
        errors = np.sqrt(expansion.level_errors)[:, np.newaxis] * np.hstack([normal, -normal])
        drawn.append(expansion.levels[:, np.newaxis] - expansion.carried @ own + errors)
    return np.array(drawn, np.float32)


def _by_grouping(
    posterior: FittedPosterior, levels: Floats, random: np.random.Generator
) -> list[Floats]:
    """Part the levels by grouping, and add to each the draws for a new group."""
    laplace, parted = posterior.laplace, []
    for grouping, variances in enumerate(laplace.level_variances.T):
        new = np.sqrt(variances)[:, np.newaxis] * _normal_quantiles(len(levels), DRAWS, random)
        own = levels[:, laplace.sample.levels.grouping == grouping]
        parted.append(np.concatenate([own, new[:, np.newaxis]], axis=1, dtype=np.float32))
    return parted


def _forest_columns(posterior: FittedPosterior, table: Tabulation, rows: Ints) -> Ints:
    """Return the likeliest of the tabulated columns.

    Through one that is constant in each group, a forest would learn the groups' levels.
    """
    ranked = np.array([each for each in posterior.design.linear if each in table.columns], int)
    likely = np.count_nonzero(posterior.design.inclusion > 0.5)
    ranked = ranked[: max(_FOREST_COLUMNS, likely)]
    for groups in posterior.laplace.sample.levels.codes[:, rows]:
        _, first, group = np.unique(groups, return_index=True, return_inverse=True)
        codes = posterior.candidates.basis.codes[np.ix_(ranked, rows)]
        ranked = ranked[(codes != codes[:, first[group]]).any(axis=1)]
    return np.searchsorted(table.columns, np.sort(ranked))


def _grow(
    sample: Sample, offsets: Floats, scales: Floats, trees: list[Trees], random: np.random.Generator
) -> tuple[Forests, Floats]:
    """Fit a forest to what the `offsets` leave of each score, in units of the rows' `scales`.

    Also return its values, as scores by rows by draws.
    """
    likelihood, scores, weights = sample.likelihood, offsets.copy(), sample.data.row_weights
    kept: list[list[Forests]] = [[] for _ in trees]
    values = np.empty((*scores.shape, DRAWS), np.float32)
    for step in range(-_BURN_IN, DRAWS):
        for which, forest in enumerate(trees):
            if likelihood.known_variance:
                residuals, precision = _level_out(likelihood, scores, which, random)
            else:
                gradient, information = likelihood.slopes(scores, which)
                residuals = gradient / information / scales
                residuals = residuals.clip(*np.multiply([-6, 6], np.abs(residuals).mean() * 1.5))
                precision = weights.sum() / max(weights @ residuals**2, 1e-10)
                # Rows of less weight than the greatest are made up to it, as `_level_out` does.
                lacking = np.sqrt(precision * (weights.max() - weights))
                residuals = precision * weights * residuals + lacking * random.normal(
                    size=len(weights)
                )
                precision *= weights.max()
                residuals /= precision
            drawn = forest.draw(residuals, precision, _SWEEPS, random)
            scores[which] = offsets[which] + scales * forest.fitted
            if step >= 0:
                kept[which].append(drawn)
                values[which, :, step] = scales * forest.fitted
    return Forests.concatenate([each for own in kept for each in own]), values


def _bounds(y: Floats) -> Floats:
    """Return what a number cannot pass: 0, 1 for a share, and an end at which many rows lie."""
    low, high = y.min(), y.max()
    bounds = [
        0 if low >= 0 else -np.inf,
        0 if high <= 0 else 1 if 0 <= low <= high <= 1 else np.inf,
    ]
    for side, end in enumerate((low, high)):
        if np.count_nonzero(y == end) >= max(0.02 * len(y), 4):
            bounds[side] = end
    return np.array(bounds, float)
