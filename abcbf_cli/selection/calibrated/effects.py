"""How each finding acts: its direction, its share of the explained variance, its interactions."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.selection.calibrated.basis import feature_values
from abcbf_cli.selection.calibrated.chains import Chain, Fit
from abcbf_cli.selection.calibrated.kernel.layout import FEATURE, FORMS, NONE, RAW, Basis
from abcbf_cli.selection.findings import Direction, Effect, Finding

MODELS = 48
COEFFICIENT_DRAWS = 8
LEAST_CHANCE = 1 / MODELS
BINS = 8
TURNING = 0.2
"""A curve neither rises nor falls if this share of its movement goes the other way."""
LEAST_ALONE = 0.1
"""Nor does one that has less than this share of its finding's variance, the rest being joint."""


@dataclass(frozen=True, eq=False)
class Anatomy:
    """Splits the variance that the drawn models explain among the findings, on some of the rows."""

    columns: Ints
    """The candidates' positions in the table."""
    basis: Basis
    groups: Ints
    """Each row's group; a group's rows stand together."""
    pooled: Sequence[bool]
    chain: Chain | None
    models: Sequence[Ints]
    directed: Bools
    """Per candidate, whether it has a direction: not for a category, and never with classes."""
    seed: int
    fits: Sequence[Fit] = ()
    """The coefficients of some of the models. Without them, the `chain` gives its own."""

    def effects(self, findings: Sequence[Finding]) -> tuple[Effect, ...]:
        """A finding that hardly any model holds, as a low cut-off makes them, has no effect."""
        places = [place for place, each in enumerate(findings) if each.chance >= LEAST_CHANCE]
        effects = [Effect("neither", 0.0, 0.0, 0.0)] * len(findings)
        for place, effect in zip(
            places, self._of([findings[each] for each in places]), strict=True
        ):
            partners = tuple((places[other], chance) for other, chance in effect.interactions)
            effects[place] = replace(effect, interactions=partners)
        return tuple(effects)

    def _of(self, findings: Sequence[Finding]) -> tuple[Effect, ...]:
        count = len(findings)
        if not count:
            return ()
        # The last two entries stand for any other column, and for NONE.
        owners = np.full(len(self.columns) + 1, count)
        owners[NONE] = NONE
        for place, finding in enumerate(findings):
            owners[:-1][np.isin(self.columns, finding.members)] = place
        random = np.random.default_rng(self.seed)
        fits = self.fits
        if self.chain is not None and not fits:
            fits = [self.chain.fit(each) for each in self.models[:: -(-len(self.models) // MODELS)]]
        draws = COEFFICIENT_DRAWS * MODELS // len(fits)
        variances, curves, joints = zip(
            *(self._take_apart(each, owners, count, draws, random) for each in fits), strict=True
        )
        variance, curve = np.hstack(variances), np.mean(curves, axis=0)
        joint = np.mean(joints, axis=0) / max(variance.sum(axis=0).mean(), 1e-300)
        shares = variance[:count] / np.maximum(variance.sum(axis=0), 1e-300)
        chances = self._interactions(owners, count)
        return tuple(
            Effect(
                self._direction(finding, curve[place], variance[place].mean()),
                float(shares[place].mean()),
                float(np.quantile(shares[place], 0.025)),
                float(np.quantile(shares[place], 0.975)),
                tuple(
                    (int(other), float(chances[place, other]))
                    for other in np.flatnonzero(chances[place] > 0.5)
                ),
                tuple(joint[place, :count][chances[place] > 0.5].tolist()),
            )
            for place, finding in enumerate(findings)
        )

    def _take_apart(
        self, fit: Fit, owners: Ints, count: int, draws: int, random: np.random.Generator
    ) -> tuple[Floats, Floats, Floats]:
        """Return one model's variance, mean curve and joint variances, for each finding.

        The first is findings by draws of the coefficients, with a product shared equally among its
        findings. The last is findings by findings, and is that of the products of the two.
        """
        rows = len(self.groups)
        values = feature_values(self.basis, fit.features, slice(0, rows))
        starts = np.flatnonzero(np.diff(self.groups, prepend=-1))
        sizes = np.diff(starts, append=rows)
        between = np.repeat(np.add.reduceat(values, starts, axis=1) / sizes, sizes, axis=1)
        teams: dict[frozenset[int], list[int]] = {}
        for place, team in enumerate(owners[fit.features // FORMS].tolist()):
            teams.setdefault(frozenset(team) - {NONE}, []).append(place)
        variances, curves = np.zeros((count + 1, draws)), np.zeros((count + 1, rows))
        joint = np.zeros((count + 1, count + 1))
        for pooled, mean, covariance in zip(self.pooled, fit.means, fit.covariances, strict=True):
            own = between - values.mean(axis=1, keepdims=True) if pooled else values - between
            root = np.linalg.cholesky(covariance + 1e-6 * np.diag(covariance.diagonal()))
            drawn = mean[:, np.newaxis] + root @ random.standard_normal((len(mean), draws))
            for team, places in teams.items():
                products = own[places] @ own[places].T / rows
                variance = (drawn[places] * (products @ drawn[places])).sum(axis=0)
                variances[list(team)] += variance / len(team)
                if len(team) == 1:
                    curves[min(team)] += mean[places] @ own[places]
                else:
                    joint[np.ix_(list(team), list(team))] += variance.mean()
        return variances, curves, joint

    def _direction(self, finding: Finding, curve: Floats, variance: float) -> Direction:
        column = int(np.flatnonzero(self.columns == finding.members[0])[0])
        if not self.directed[column] or curve.var() < LEAST_ALONE * variance:
            return "neither"
        values = self.basis.tables[self.basis.first[column] + RAW][self.basis.codes[column]]
        _, level, counts = np.unique(values, return_inverse=True, return_counts=True)
        ranks = (counts.cumsum() - counts / 2)[level] / len(values)
        bins = np.unique((BINS * ranks).astype(int), return_inverse=True)[1]
        moves = np.diff(np.bincount(bins, curve) / np.bincount(bins))
        if abs(moves.sum()) <= (1 - 2 * TURNING) * np.abs(moves).sum():
            return "neither"
        return "rises" if moves.sum() > 0 else "falls"

    def _interactions(self, owners: Ints, count: int) -> Floats:
        """Return findings by findings: the share of the draws with a product of the two."""
        teams = owners[np.concatenate(self.models)[:, FEATURE:] // FORMS]
        draws = np.repeat(np.arange(len(self.models)), [len(model) for model in self.models])
        met = []
        for one, other in itertools.permutations(teams.T, 2):
            both = (one != other) & (np.minimum(one, other) >= 0) & (np.maximum(one, other) < count)
            met.append(((draws * count + one) * count + other)[both])
        pairs = np.unique(np.concatenate(met)) % count**2
        return np.bincount(pairs, minlength=count**2).reshape(count, count) / len(self.models)
