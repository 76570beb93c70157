"""Laplace's approximation, at the mode of one model that stands for all the drawn ones.

That reference model gives each feature its mean prior variance over the draws. Its mode is found by
iteratively reweighted least squares, and the variances of the noise and of the groups' levels by
restricted maximum likelihood, with the fixed-point steps of MacKay (1992).
"""

from dataclasses import dataclass

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.selection.calibrated._fitted.design import Design, design_values
from abcbf_cli.selection.calibrated._fitted.expansion import Expansion, Sample
from abcbf_cli.selection.outcomes.contract import Parameters
from abcbf_cli.selection.outcomes.registry import OUTCOMES

WIDE = 4.0
"""The prior standard deviation of an effect that is to be measured, over its column's whole range
and in units of the noise. It leaves the estimate to the data, and keeps it finite."""
_OUTLIER = 5.0
"""A residual of more standard deviations is weighted down (Huber, 1964)."""
_LONGEST_STEP = 3.0
"""Of any row's score, on the scale of a link."""
_SAMPLE_WORK, _SAMPLE_ROWS = 1e9, (3000, 20_000)
_LEAST_NOISE = 1e-8
"""As a share of the fit's variance, well above rounding."""
_MOST_WORK = 2e10
"""Rows times scores times squared features times steps. Fewer steps are taken beyond it."""
_REDRAWN_ROWS = 4000


@dataclass(frozen=True, eq=False)
class Laplace:
    """The expansions, and what is known at the point where they were made."""

    sample: Sample
    expansions: list[Expansion]
    """For each score."""
    units: Floats
    """Per score, the variance of a row's noise on its scale: the unit of prior variances."""
    reference: Floats
    """Scores by places: the reference model's prior variances."""
    wide: Floats
    """Scores by places: the prior variance of a feature whose effect is to be measured."""
    level_variances: Floats
    """Scores by groupings."""
    level_freedoms: Floats
    freedom: float
    """The degrees of freedom of the variances of the levels and, if it is unknown, the noise."""
    scores: Floats
    gradients: Floats
    informations: Floats
    """These three are scores by rows."""
    leverage: float
    """The share of the rows' degrees of freedom that the fit takes."""
    parameters: Parameters
    total: float
    """The weighted sum of squares of the first score's working response, beyond the levels."""


class _Mode:
    """The reference model on its way to the mode."""

    def __init__(self, design: Design, sample: Sample, seed: int) -> None:
        self._seed, self.sample, width = seed, sample, sample.width
        data, likelihood = sample.data, sample.likelihood
        self._likely = design.likely
        self.count = max(design.variances.shape[1], self._likely.max(initial=0) + 1)
        self._drawn = np.zeros(self.count)
        self._drawn[: design.variances.shape[1]] = design.variances.mean(axis=0)
        rows = sample.at(sample.some_rows(_SAMPLE_ROWS[0]))
        self._ranges = np.ptp(design_values(rows, design.features), axis=1).clip(1, 6)
        self.coefficients = np.zeros((width, self.count))
        self.coefficients[:, 0] = likelihood.start
        start = np.repeat(likelihood.start[:, np.newaxis], data.n, axis=1)
        informations = [likelihood.slopes(start, which)[1].sum() for which in range(width)]
        self.units = data.row_weights.sum() / (np.array(informations) + 1e-9)
        self._largest_units = 16 * self.units
        self.level_variances = np.tile(self.units[:, np.newaxis] / 4, len(data.groupings))
        self.level_freedoms = np.ones_like(self.level_variances)
        self._robust = OUTCOMES[data.outcome].working_likelihood(data).additive_noise
        self._deviations = np.zeros((width, self.count))
        self.parameters: Parameters = {}
        self.freedom = np.ones(width)
        self.move_to(sample)

    def move_to(self, sample: Sample) -> None:
        self.sample = sample
        if self.parameters:
            sample.likelihood.resume(self.parameters)
        self.levels, self._level_errors = np.zeros((2, sample.width, len(sample.levels)))
        self.scores = sample.terms(self.coefficients)
        self._doubts = np.zeros_like(self.scores)

    def wide(self) -> Floats:
        total = self.units + self.level_variances.sum(axis=1)
        return np.asarray(np.outer(total, (WIDE / self._ranges) ** 2))

    def variances(self) -> Floats:
        variances = np.outer(self.units, self._drawn)
        variances[:, self._likely] += self.wide()[:, self._likely]
        variances[:, 0] = np.inf
        return np.asarray(variances + 1e-12 * self.units[:, np.newaxis])

    def iterate(self, most: int, tolerance: float, small: Sample | None = None) -> None:
        """`small` has the rows on which the spread and the curvature's correction are found."""
        work = self.sample.width * self.sample.data.n * self.count**2
        for step in range(int(np.clip(_MOST_WORK / work, most // 3, most))):
            before = np.log(np.column_stack([self.units, self.level_variances]))
            correction = self.correction(small or self.sample, self.count)
            moved = max(self._step(which, correction) for which in range(self.sample.width))
            if self.sample.width > 1:  # only the prior says what all classes have in common
                common = np.average(self.coefficients, 0, 1 / self.units, keepdims=True)
                self.coefficients -= common
                self.scores -= self.sample.terms(common)
            after = np.log(np.column_stack([self.units, self.level_variances]))
            settled = moved < tolerance and np.abs(after - before).max() < 3 * tolerance
            if settled and (small is not None or step >= 2):
                return

    def correction(self, small: Sample, count: int) -> Floats | None:
        scores = self.scores if small is self.sample else small.terms(self.coefficients)
        return small.correction(count, scores)

    def expand(
        self, which: int, count: int, correction: Floats | None
    ) -> tuple[Expansion, Floats, Floats]:
        known = self.sample.likelihood.known_variance
        gradient, information = self._slopes(which) if known else self._scaled_slopes()
        if self._doubts[which].any():
            information = np.maximum(information, self._nearby_information(which))
        # The classes' scores are treated one by one, though each works against the others.
        width = self.sample.width
        at = self.coefficients[which], self.levels[which], self.level_variances[which]
        curvature = information * width / max(width - 1, 1)
        return self.sample.expand(count, gradient, curvature, at, correction), gradient, information

    def _step(self, which: int, correction: Floats | None) -> float:
        """Take a Newton step, and return its length in units of the noise."""
        sample, groups = self.sample, self.sample.levels
        expansion, _, information = self.expand(which, self.count, correction)
        known, variances = sample.likelihood.known_variance, self.variances()[which]
        covariance = np.linalg.inv(expansion.gram + np.diag(1 / variances))
        coefficients = covariance @ expansion.pulls
        levels = expansion.levels - expansion.carried @ coefficients
        change = sample.terms(coefficients[np.newaxis])[0] + groups.at_rows(levels)
        change -= self.scores[which]
        reach = np.quantile(np.abs(change[:: len(change) // 3000 + 1]), 0.999)
        damping = _LONGEST_STEP / max(reach, _LONGEST_STEP) if known else 1
        self.coefficients[which] += damping * (coefficients - self.coefficients[which])
        self.levels[which] += damping * (levels - self.levels[which])
        self.scores[which] += damping * change

        self.freedom[which] = np.sum(1 - covariance.diagonal() / variances)
        if known:
            unit = sample.data.row_weights.sum() / (information.sum() + 1e-9)
            self.units[which] = min(unit, self._largest_units[which])
            normal = np.random.default_rng(self._seed).standard_normal(self.count)
            self._deviations[which] = np.linalg.cholesky((covariance + covariance.T) / 2) @ normal
            if sample.data.n <= _SAMPLE_ROWS[0]:
                values = np.hstack([each for _, each in sample.pieces(self.count)])
                errors = np.sqrt(np.sum((covariance @ values) * values, axis=0).clip(0))
                self._doubts[which] += ((errors - 1).clip(0) - self._doubts[which]) / 2
        if len(groups):
            self._level_errors[which] = np.sqrt(expansion.level_errors)
            carried = np.sum((expansion.carried @ covariance) * expansion.carried, axis=1)
            prior = self.level_variances[which, groups.grouping]
            learned = (1 - (expansion.level_errors + carried) / prior).clip(0)
            self.freedom[which] += learned.sum()
            self.level_freedoms[which] = np.bincount(groups.grouping, learned**2) + 1e-9
            # A tenth of a group at a tenth of the noise keeps the variance off zero.
            squares = np.bincount(groups.grouping, self.levels[which] ** 2)
            self.level_variances[which] = (squares + 1e-3 * self.units[which]) / (
                np.bincount(groups.grouping, learned) + 0.1
            )
        return float(np.sqrt(information @ change**2 / sample.data.row_weights.sum()))

    def _slopes(self, which: int) -> tuple[Floats, Floats]:
        """Average the gradient and the information over the levels and the other parameters.

        At the levels' mode alone, small groups would understate their variance and every effect.
        This is the Gaussian variational approximation of Ormerod and Wand (2012), on two points.
        """
        sample, random = self.sample, np.random.default_rng(self._seed)
        likelihood = sample.likelihood
        if not self.parameters:
            self.parameters = likelihood.redraw(self.scores, random)
        if not len(sample.levels) and not (self.parameters and sample.data.n <= _REDRAWN_ROWS):
            self.parameters = likelihood.redraw(self.scores, random)
            return likelihood.slopes(self.scores, which)
        terms, found = sample.terms(self._deviations), []
        for _ in range(2 if sample.data.n <= _REDRAWN_ROWS else 1):
            signs = random.choice([-1, 1], self.levels.shape)
            levels = sample.levels.at_rows((signs * self._level_errors).T).T
            for sign in (1, -1):
                self.parameters = likelihood.redraw(self.scores + sign * (levels + terms), random)
                found.append(likelihood.slopes(self.scores + sign * levels, which))
        gradient, information = np.mean(found, axis=0)
        return gradient, information

    def _nearby_information(self, which: int) -> Floats:
        """Return the information about a standard error away, for rows whose score is very unsure.

        Where a column separates the responses, the likelihood is flat at the mode and steep nearby.
        The curvature at the mode alone would give an interval that excludes nothing (Hauck and
        Donner, 1977).
        """
        moves = np.zeros_like(self.scores)
        signs = np.random.default_rng(self._seed).choice([-1, 1], moves.shape[1])
        moves[which] = signs * self._doubts[which]
        slopes = self.sample.likelihood.slopes
        found = np.mean([slopes(self.scores + sign * moves, which)[1] for sign in (1, -1)], axis=0)
        # No row gets more than a toss of a coin has, though a rate's information has no bound.
        return np.asarray(np.where(self._doubts[which] > 0, found.clip(max=1 / 4), 0))

    def _scaled_slopes(self) -> tuple[Floats, Floats]:
        """Estimate the variance of noise that adds to the score, and weight the rows by it."""
        gradient, information = self.sample.likelihood.slopes(self.scores, 0)
        residuals, weights = gradient / information, self.sample.data.row_weights
        squares, rows = residuals**2, weights.sum()
        freedom = max(rows - self.freedom[0], 1)
        variance = weights @ squares / freedom
        for _ in range(30 * self._robust):
            before = variance
            variance = weights @ np.minimum(squares, _OUTLIER**2 * variance) / freedom
            if variance >= 0.99 * before:
                break
        self.units[0] = variance = np.max([variance, _LEAST_NOISE * self.scores.var(), 1e-24])
        information = weights / variance
        if self._robust:
            information /= np.maximum(np.sqrt(squares / variance) / _OUTLIER, 1)
        return information * residuals, information


def approximate(design: Design, whole: Sample, seed: int) -> Laplace:
    """Find the mode on some rows, go on from there with all, and expand in every feature."""
    affordable = _SAMPLE_WORK / (whole.width * design.variances.shape[1] ** 2)
    small = whole.thinned(int(np.clip(affordable, *_SAMPLE_ROWS)))
    mode = _Mode(design, small, seed)
    mode.iterate(25, 0.01)
    if small is not whole:
        mode.move_to(whole)
        if whole.likelihood.known_variance or len(whole.levels):
            mode.iterate(6, 0.05, small)
    count = len(design.features)
    correction = mode.correction(small, count)
    expansions, gradients, informations = zip(
        *(mode.expand(which, count, correction) for which in range(whole.width)), strict=True
    )
    rows = whole.data.row_weights.sum()
    return Laplace(
        whole,
        list(expansions),
        mode.units,
        mode.variances(),
        mode.wide(),
        mode.level_variances,
        mode.level_freedoms,
        np.inf if whole.likelihood.known_variance else max(rows - mode.freedom[0], 1),
        mode.scores,
        np.array(gradients),
        np.array(informations),
        min(float(mode.freedom.mean() / rows), 0.9),
        mode.parameters,
        _total(mode, expansions[0], gradients[0], informations[0]),
    )


def _total(mode: _Mode, expansion: Expansion, gradient: Floats, information: Floats) -> float:
    own, gram = mode.coefficients[0], expansion.gram[: mode.count, : mode.count]
    of_levels = mode.levels[0] ** 2 / mode.level_variances[0, mode.sample.levels.grouping]
    left = np.sum(gradient**2 / (information + 1e-300)) + of_levels.sum()
    return float(left + 2 * own @ expansion.pulls[: mode.count] - own @ gram @ own)
