"""One round of the fit: the posterior over models at the pilot fit, and the chains' draws from it.

A round never changes. Each method that does more work returns a new one.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.seeds import derive_seed
from abcbf_cli.selection.calibrated import effort, guide
from abcbf_cli.selection.calibrated._remainder import Remainder
from abcbf_cli.selection.calibrated._rows import row_order
from abcbf_cli.selection.calibrated.basis import Candidates, feature_values
from abcbf_cli.selection.calibrated.chains import Chain, Fit, Target, mean_fit, plain_model
from abcbf_cli.selection.calibrated.coding import code_table, slices
from abcbf_cli.selection.calibrated.kernel.layout import MOST_COLUMNS, SHAPE, Prior
from abcbf_cli.selection.calibrated.kernel.marginal import NOISE_FLOOR
from abcbf_cli.selection.calibrated.parts import Regressions
from abcbf_cli.selection.calibrated.pilot import Pilot
from abcbf_cli.selection.calibrated.prior import model_prior
from abcbf_cli.selection.calibrated.screening import best
from abcbf_cli.selection.calibrated.sums import _gather_each, gather_sums
from abcbf_cli.selection.calibrated.survey import Survey, look_alikes

CHAINS = 4
CANDIDATES = 1000
"""A wider table starts with half as many, and each round adds those that the last one missed."""
FOLLOWED = 0.1
"""A column in this share of the models brings its look-alikes among the candidates."""
DRAWS_AT_ONCE = 100
"""Between calls of the kernel, Ctrl-C is heard and rounding errors are cleared."""
FITS = 3
"""The mean fit is taken over this many models of each chain."""
FIRST_WIDTH = 50
"""The number of coefficients that the first round's models are expected to grow to."""
MOST_REWEIGHTINGS, SMALL_STEP = 25, 0.1
"""The first pilot fit stops after this many steps, or at one that moves the scores by less."""

Draws = Sequence[Sequence[Ints]]
"""For each chain, its models in the order drawn."""
Remainders = Sequence[Remainder | None]
"""For each chain. Chains that agree on the core share one."""


@dataclass(frozen=True, eq=False)
class Table:
    """A data set as every round sees it: coded once, with one likelihood for all of its rows."""

    data: Dataset
    order: Ints | None
    """The data's rows in the order of the pilot's, if that differs."""
    pilot: Pilot
    seed: int
    threads: Executor
    followed: set[int] = field(default_factory=set)
    """The candidates whose look-alikes have been sought."""

    @classmethod
    def of(cls, data: Dataset, seed: int, threads: Executor) -> Self:
        order = row_order(data, np.random.default_rng(derive_seed(seed, "rows")))
        codes, bare = code_table(data, threads), replace(data, x=np.empty((data.n, 0)))
        if order is not None:
            codes, bare = codes.take(order, axis=1), bare.take(order)
        pilot = Pilot(bare, codes, np.isin(np.arange(data.p), data.categorical))
        return cls(data, order, pilot, seed, threads)

    def candidates(self, columns: Ints) -> Candidates:
        return Candidates.of(self.data, self.pilot.codes, columns, self.order)

    def first_candidates(self, survey: Survey) -> Candidates:
        count = self.data.p if self.data.p <= CANDIDATES else CANDIDATES // 2
        adjusted = np.array(self.data.adjust, int)
        return self.candidates(np.union1d(best(survey.promise, count), adjusted))

    def first_models(self, candidates: Candidates, starts: Sequence[Ints]) -> Draws:
        """Give each chain a model of the adjusted columns and one of the sets `starts`."""
        forced, models = np.isin(candidates.columns, self.data.adjust), []
        for chain in range(CHAINS):
            own = np.isin(candidates.columns, starts[chain % len(starts)]) & ~forced
            models.append([plain_model(np.append(forced.nonzero(), own.nonzero()))])
            # New terms take after the old, and a model of many bent lines is slow to straighten.
            models[-1][0][:, SHAPE] = 0
        return models

    def prior(self, forced: Bools) -> Prior:
        judged = self.data.p - len(self.data.adjust)
        return model_prior(judged, forced, float(self.data.row_weights.sum()))

    def fits(
        self, candidates: Candidates, regressions: Regressions, models: Sequence[Ints]
    ) -> list[Fit]:
        """Return the coefficients of some given models, with no chain to run."""
        keys, count = guide._model_keys(candidates, models), len(candidates.columns)
        sums = gather_sums(candidates.basis, regressions, keys, False, self.threads)
        prior = self.prior(np.zeros(count, bool))
        way = guide.make_guide(candidates, np.ones(count), keys[:0])
        chain = Chain(Target(candidates.basis, regressions.parts, sums, prior, way), 0)
        return list(map(chain.fit, models))

    def values(self, candidates: Candidates, fits: Sequence[Fit]) -> Floats:
        """Return parts by rows: the mean of what some fits' terms give."""
        features, means = mean_fit(fits)
        pieces = self.threads.map(
            lambda rows: means @ feature_values(candidates.basis, features, rows),
            slices(self.data.n, len(features)),
        )
        return np.hstack(list(pieces), dtype=float)


@dataclass(frozen=True, eq=False)
class Round:
    table: Table
    number: int
    candidates: Candidates
    survey: Survey
    target: Target
    """That of the first chain. The others' differ from it by their remainders at most."""
    chains: Sequence[Chain]
    steps: int
    """The proposals between two draws."""
    draws: Draws
    remainders: Remainders

    @classmethod
    def at_pilot(
        cls,
        table: Table,
        number: int,
        candidates: Candidates,
        draws: Draws,
        width: int = 0,
        remainders: Remainders = (None,) * CHAINS,
    ) -> Self:
        """Set up the posterior at the table's pilot fit, with chains that go on from `draws`.

        Those have about `width` coefficients each.
        """
        data, models = table.data, _later_halves(draws)
        shares = guide.uses(models, len(candidates.columns))
        survey = Survey.of(table.pilot, shares.sum(), table.threads)
        if len(shares) < data.p:
            candidates = _widened(table, candidates, survey, shares)
        forced = np.isin(candidates.columns, data.adjust)
        parts, is_heavy = len(survey.regressions.sources), survey.regressions._has_heavy_rows
        cost = effort.Cost(data.n, parts, width, models, is_heavy)
        way, keys = guide.plan(candidates, survey, models, forced, cost.is_open)

        distinct, regressions = list(dict.fromkeys(remainders)), survey.regressions
        responses = [
            np.asarray(regressions.responses - (each.offset if each else 0), np.float32)
            for each in distinct
        ]
        basis, prior = candidates.basis, table.prior(forced)
        sums = _gather_each(basis, regressions, responses, keys, cost.is_open, table.threads)
        priors = [prior._replace(costs=r.costs(candidates)) if r else prior for r in distinct]
        targets = [
            Target(basis, regressions.parts, sums[place], priors[place], way)
            for place in map(distinct.index, remainders)
        ]
        chains = [Chain(own, derive_seed(table.seed, number, i)) for i, own in enumerate(targets)]
        steps = cost.steps
        return cls(table, number, candidates, survey, targets[0], chains, steps, draws, remainders)

    @classmethod
    def first(cls, table: Table, candidates: Candidates, starts: Sequence[Ints]) -> Self:
        """Start the chains from some sets of columns, and the pilot from straight lines in those.

        Far from its mode, a likelihood can be so flat that no column seems to matter and the pilot
        hardly moves. Iteratively reweighted least squares on fixed columns gets past that.
        """
        draws, pilot = table.first_models(candidates, starts), table.pilot
        lines = np.unique(np.concatenate([own[0] for own in draws]), axis=0)
        for _ in range(MOST_REWEIGHTINGS):
            before = pilot.predictor
            fits = table.fits(candidates, pilot.linearise(), [lines])
            pilot.start_at(table.values(candidates, fits))
            if np.mean((pilot.predictor - before) ** 2) < SMALL_STEP**2:
                break
        return cls.at_pilot(table, 0, candidates, draws, FIRST_WIDTH)

    def drawn(self, count: int, keep: bool = False) -> Self:
        """Draw from each chain. The draws replace its earlier ones, unless those are to be kept."""
        draws = [list(own if keep else own[-1:]) for own in self.draws]
        for done in range(0, count, DRAWS_AT_ONCE):
            work = partial(Chain.sample, draws=min(DRAWS_AT_ONCE, count - done), steps=self.steps)
            pieces = self.table.threads.map(work, self.chains, [own[-1] for own in draws])
            for own, piece in zip(draws, list(pieces), strict=True):
                own += piece
        return replace(self, draws=draws if keep else [own[1:] for own in draws])

    def following(self, remainders: Remainders, fitted: Floats, draws: Draws) -> Self:
        """Move the pilot to a fit, and set up the next round there."""
        self.table.pilot.refit(fitted)
        number = self.number + 1
        return self.at_pilot(self.table, number, self.candidates, draws, self.width, remainders)

    @property
    def width(self) -> int:
        """The mean number of coefficients that a model has in each part."""
        return sum(len(fit.features) for fit in self.fits) // len(self.fits)

    @property
    def models(self) -> list[Ints]:
        return [model for own in self.draws for model in own]

    @cached_property
    def noise(self) -> Floats:
        """Parts by 1: the standard deviation of the cells' noise, at this round's fit."""
        regressions, spreads = self.survey.regressions, np.ones((len(self.fitted), 1))
        for part in np.flatnonzero(regressions.parts.freedom).tolist():
            cells = regressions.cells(part, regressions.responses[part] - self.fitted[part])
            squares = cells @ cells + NOISE_FLOOR * self.target.sums.products[part, 0, 0]
            spreads[part] = np.sqrt(squares / regressions.parts.freedom[part])
        return spreads

    @cached_property
    def movement(self) -> float:
        """How far this round's fit is from the pilot's, as a chi-square."""
        regressions, before = self.survey.regressions, self.table.pilot.fitted
        change = self.fitted if before is None else self.fitted - before
        cells = np.array([regressions.cells(*each) for each in enumerate(change)])
        return float(np.sum((cells / self.noise) ** 2))

    @cached_property
    def shares(self) -> Floats:
        """Per candidate, the share of the later half of the draws that hold it."""
        return guide.uses(_later_halves(self.draws), len(self.candidates.columns))

    @cached_property
    def fits(self) -> list[Fit]:
        """The coefficients of a few models, spread over the later half of each chain."""

        def of(chain: Chain, own: Sequence[Ints]) -> list[Fit]:
            return list(map(chain.fit, own[:: -len(own) // (2 * FITS)][:FITS]))

        return [fit for own in self.table.threads.map(of, self.chains, self.draws) for fit in own]

    @cached_property
    def fitted(self) -> Floats:
        """Parts by rows: the mean fitted values of the drawn models, with their offsets."""
        offsets = [each.offset for each in self.remainders if each]
        return self.values(self.fits) + sum(offsets) / CHAINS

    def values(self, fits: Sequence[Fit]) -> Floats:
        """Return parts by rows: the mean of what some fits' terms give."""
        return self.table.values(self.candidates, fits)


def _later_halves(draws: Draws) -> list[Ints]:
    return [model for own in draws for model in own[len(own) // 2 :]]


def _widened(table: Table, candidates: Candidates, survey: Survey, shares: Floats) -> Candidates:
    """Add the columns that the residuals ask for, and those like the ones in the models."""
    more = survey.newcomers()
    leading = [
        each for each in np.flatnonzero(shares > FOLLOWED).tolist() if each not in table.followed
    ]
    if leading:
        table.followed.update(leading)
        more = np.append(more, look_alikes(candidates.scores[leading], table.pilot, table.threads))
    columns = candidates.columns
    return table.candidates(np.append(columns, np.setdiff1d(more, columns))[:MOST_COLUMNS])
