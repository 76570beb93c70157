"""The posterior that gave the findings, as the source of sizes, curves and predictions."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.seeds import derive_seed
from abcbf_cli.selection._sizes import Profile, Size
from abcbf_cli.selection.calibrated._fitted.columns import Column
from abcbf_cli.selection.calibrated._fitted.contrasts import Contrasts
from abcbf_cli.selection.calibrated._fitted.design import Design, factor_tables
from abcbf_cli.selection.calibrated._fitted.expansion import Sample, without_columns
from abcbf_cli.selection.calibrated._fitted.laplace import Laplace, approximate
from abcbf_cli.selection.calibrated.basis import Candidates, feature_values
from abcbf_cli.selection.calibrated.chains import Fit
from abcbf_cli.selection.calibrated.effects import Anatomy
from abcbf_cli.selection.calibrated.kernel.layout import NONE, Prior
from abcbf_cli.selection.findings import Effect, Finding
from abcbf_cli.selection.outcomes.contract import Draws
from abcbf_cli.selection.outcomes.registry import OUTCOMES

if TYPE_CHECKING:
    from abcbf_cli.selection.forecast._averaged import Averaged

_SHARE_ROWS = 2000
_AVERAGED_ROWS = 200_000
_DONOR_ROWS, _DONOR_SHARE = 5000, 0.05
_ROWS_PER_LEVEL, _FEWEST_LEVELS = 8, 12
_LARGEST_LOG = 300


@dataclass(frozen=True, eq=False)
class FittedPosterior:
    """Nothing is computed until it is asked for. Variables are positions in the table."""

    data: Dataset
    order: Ints | None
    """The order of the data's rows in the candidates' codes."""
    candidates: Candidates
    models: Sequence[Ints]
    """The draws, chain after chain."""
    prior: Prior
    seed: int
    ranking: Floats | None = None
    """Per variable, a score that orders those which no draw holds."""
    _columns: dict[int, Column] = field(default_factory=dict, init=False, repr=False)
    _sizes: dict[tuple[int, ...], list[Size]] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def design(self) -> Design:
        columns = self.candidates.columns
        categorical = np.flatnonzero(np.isin(columns, self.data.categorical))
        ranking = np.zeros(len(columns)) if self.ranking is None else self.ranking[columns]
        basis = self.candidates.basis
        return Design.of(self.models, basis, self.prior, categorical, ranking, self._width)

    @cached_property
    def laplace(self) -> Laplace:
        data = without_columns(self.data, self.order)
        whole = Sample(data, self.candidates.basis, self.design.features, self._width)
        return approximate(self.design, whole, derive_seed(self.seed, "mode"))

    @cached_property
    def contrasts(self) -> Contrasts:
        return Contrasts(self.design, self.laplace)

    @cached_property
    def candidate(self) -> dict[int, int]:
        """The variables whose effect can be measured, each with its place among the candidates."""
        return {int(self.candidates.columns[each]): each for each in self.design.linear}

    def column(self, candidate: int) -> Column:
        if candidate not in self._columns:
            variable, codes = self.candidates.columns[candidate], self.candidates.basis.codes
            own = Column.of(self.data, self.order, int(variable), codes[candidate])
            # A long table's columns are not all kept in memory twice.
            if len(self._columns) * self.data.n > 20_000_000:
                self._columns.clear()
            self._columns[candidate] = own
        return self._columns[candidate]

    def sizes(self, variable: int, copies: Sequence[int] = ()) -> list[Size]:
        """Return a variable's sizes. Its near `copies`, which share its finding, move with it."""
        if (team := (variable, *sorted(copies))) not in self._sizes:
            self._sizes[team] = self._measure(variable, copies)
        return self._sizes[team]

    def _measure(self, variable: int, copies: Sequence[int]) -> list[Size]:
        if variable not in self.candidate:
            return []
        data, outcome = self.laplace.sample.data, OUTCOMES[self.data.outcome]
        most = max(data.n // _ROWS_PER_LEVEL, _FEWEST_LEVELS)
        column = self.column(self.candidate[variable])
        start, ends, between = column.comparisons(data.row_weights, most)
        if not len(ends):
            return []
        found = self.profile([(variable, *copies)], ends[:, np.newaxis], np.array([start]))
        pairs: list[tuple[int, int] | None] = [None]
        if self._width > 1:
            first = int(self.laplace.sample.likelihood.start.argmax())
            rest = np.flatnonzero(np.arange(self._width) != first)
            pairs = [(each, first) for each in rest.tolist()]
            errors = np.hypot(found.errors[rest], found.errors[first])
            found = Profile(found.means[rest] - found.means[first], errors, found.freedoms[rest])
        logs = found.means + np.multiply.outer([0, -1, 1], found.margins())
        shown = (
            np.exp(logs.clip(-_LARGEST_LOG, _LARGEST_LOG)) if outcome.ratio else logs * self._unit
        )
        return [
            Size(
                variable,
                start,
                end,
                outcome.ratio or "difference",
                estimate=float(shown[0, row, place]),
                lower=float(shown[1, row, place]),
                upper=float(shown[2, row, place]),
                magnitude=abs(float(logs[0, row, place])),
                between=between,
                classes=pair,
            )
            for place, end in enumerate(ends.tolist())
            for row, pair in enumerate(pairs)
        ]

    def profile(
        self, teams: Sequence[Sequence[int]], settings: Floats, origin: Floats | None = None
    ) -> Profile:
        """Return the mean score with some variables set to each row of `settings`.

        Each team is a variable, followed by its near copies. The score is taken from that at the
        setting `origin`, or else from the mean score of the rows as they are.
        """
        changes = self._changes(
            teams, settings if origin is None else np.vstack([origin, settings])
        )
        if origin is not None:
            changes = changes[:, 1:] - changes[:, :1]
        measured = [self.candidate[team[0]] for team in teams]
        means, variances, freedoms = self.contrasts.estimate(changes, measured, self._moved(teams))
        if origin is None:  # the mean score is unsure too
            variances = variances + [[1 / each.gram[0, 0]] for each in self.laplace.expansions]
        return Profile(means, np.sqrt(variances), freedoms)

    def effects(self, findings: Sequence[Finding]) -> tuple[Effect, ...]:
        """Say how each finding acts. No direction is given that its size would contradict."""
        if not findings:
            return ()
        effects = list(self._anatomy.effects(findings))
        for place, (finding, effect) in enumerate(zip(findings, effects, strict=True)):
            if effect.direction != "neither":
                for size in self.sizes(finding.members[0], finding.members[1:]):
                    rises = size.estimate > (size.measure != "difference")
                    if rises != (effect.direction == "rises"):
                        effects[place] = replace(effect, direction="neither")
        return tuple(effects)

    def averaged(self, required: Sequence[int]) -> "Averaged":
        """Return draws that predict new rows, which need have only the `required` variables."""
        from abcbf_cli.selection.calibrated._fitted.averaging import average

        return average(self, required)

    @cached_property
    def _width(self) -> int:
        return OUTCOMES[self.data.outcome].width(self.data)

    @cached_property
    def _unit(self) -> float:
        """What one unit of the score is worth, for an outcome whose values follow it in a line."""
        laplace = self.laplace
        drawn = laplace.sample.likelihood.redraw(laplace.scores, np.random.default_rng(0))
        parameters = {name: np.array([each]) for name, each in drawn.items()}
        ends = Draws(np.array([[[0.0], [1.0]]]), parameters)
        return float(np.diff(OUTCOMES[self.data.outcome].values(ends)[:, 0])[0])

    @cached_property
    def _anatomy(self) -> Anatomy:
        solved, sample = self.contrasts.solved, self.laplace.sample
        fits = []
        for model, variances in enumerate(self.design.variances):
            own = slice(1, 1 + np.count_nonzero(variances[1:]))
            means = np.array([each.means[model, own] for each in solved])
            covariances = np.array([each.covariances[model, own, own] for each in solved])
            fits.append(Fit(self.design.features[solved[0].places[model, own]], means, covariances))
        weights, columns = sample.data.row_weights, self.candidates.columns
        count = _SHARE_ROWS if np.ptp(weights) else min(_SHARE_ROWS, len(weights))
        rows = np.searchsorted(weights.cumsum(), (np.arange(count) + 0.5) / count * weights.sum())
        return Anatomy(
            columns,
            sample.at(rows),
            np.zeros(count, int),
            [False] * self._width,
            None,
            self.models,
            ~np.isin(columns, self.data.categorical) & (self._width == 1),
            derive_seed(self.seed, "effects"),
            fits,
        )

    def _moved(self, teams: Sequence[Sequence[int]]) -> list[int]:
        variables = [each for team in teams for each in team]
        return np.flatnonzero(np.isin(self.candidates.columns, variables)).tolist()

    def _overlap(self, teams: Sequence[Sequence[int]], settings: Floats) -> Floats:
        """Return the weights of the rows over which a contrast is averaged.

        Where the column interacts with another, and both have few values, rows are left out if no
        row with their value of the other has all the settings: the model knows nothing of those.
        """
        weights = self.laplace.sample.data.row_weights[:_AVERAGED_ROWS]
        leader, owners = self.candidate[teams[0][0]], self.design.owners
        column, basis = self.column(leader), self.candidates.basis
        if len(teams) > 1 or len(column.knots) > _FEWEST_LEVELS:
            return weights
        kept = np.ones(len(weights), bool)
        for other in np.setdiff1d(owners[(owners == leader).any(axis=1)], [leader, NONE]):
            if np.count_nonzero(basis.shares[other]) <= _FEWEST_LEVELS:
                codes = basis.codes[other]
                for value in np.intersect1d(settings, column.knots):
                    kept &= np.isin(codes[: len(kept)], np.unique(codes[column.values == value]))
        return weights * kept if kept.mean() >= 0.5 else weights

    def _mean_over_rows(self, features: Ints, weights: Floats) -> Floats:
        """A feature without factors has the mean 1, and a single factor 0 if weights are equal."""
        factors = (features != NONE).sum(axis=1)
        means = (factors == 0).astype(float)
        asked = np.flatnonzero(factors > (0 if np.ptp(weights) else 1))
        ordered, shares = -np.sort(-features[asked], axis=1), weights / weights.sum()
        for start in range(0, len(asked), 64):
            values = feature_values(
                self.candidates.basis, ordered[start : start + 64], slice(0, len(weights))
            )
            means[asked[start : start + 64]] = values @ shares.astype(np.float32)
        return np.asarray(means)

    def _changes(self, teams: Sequence[Sequence[int]], settings: Floats) -> Floats:
        """Return places by settings: how each feature's mean over the rows changes."""
        design, basis = self.design, self.candidates.basis
        is_moved = np.isin(design.owners, self._moved(teams))
        places = np.flatnonzero(is_moved.any(axis=1))
        features, owners = design.features[places], design.owners[places]
        weights = self._overlap(teams, settings)
        means = np.zeros((len(design.features), len(settings)))
        others = np.where(is_moved[places], NONE, features)
        means[places] = self._mean_over_rows(others, weights)[:, np.newaxis]
        for team, values in zip(teams, settings.T, strict=True):
            leader = self.candidate[team[0]]
            column = self.column(leader)
            donors = _donors(column, values) if len(team) > 1 else []
            for member in self._moved([team]):
                own, factor = np.nonzero(owners == member)
                if not len(own):
                    continue
                tables = factor_tables(basis, features[own, factor])
                if member == leader:
                    means[places[own]] *= column.at(tables, values)
                else:
                    at_donors = [tables[:, basis.codes[member, rows]] for rows in donors]
                    means[places[own]] *= np.transpose([each.mean(axis=1) for each in at_donors])
        means[places] -= self._mean_over_rows(features, weights)[:, np.newaxis]
        return means


def _donors(column: Column, settings: Floats) -> list[Ints]:
    """Return for each setting the rows that are nearest in rank, whose values a copy takes."""
    rows = np.flatnonzero(~np.isnan(column.values))
    rows = rows[:: -(-len(rows) // _DONOR_ROWS)]
    rows = rows[np.argsort(column.values[rows], kind="stable")]
    first, last = (
        np.searchsorted(column.values[rows], settings, side) for side in ("left", "right")
    )
    more = -(-np.maximum(max(_DONOR_SHARE * len(rows), 3) - (last - first), 0).astype(int) // 2)
    more = np.where(column.categorical & (last > first), 0, more)
    gaps = np.flatnonzero(np.isnan(column.values))[:_DONOR_ROWS]
    ends = zip(settings, first - more, last + more, strict=True)
    return [
        rows[max(low, 0) : high] if not np.isnan(value) else gaps if len(gaps) else rows
        for value, low, high in ends
    ]
