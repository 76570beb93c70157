"""The work on one table: short runs improve the pilot fit and the guide for the long one."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.seeds import derive_seed
from abcbf_cli.selection.calibrated import effort, guide
from abcbf_cli.selection.calibrated._rows import row_order
from abcbf_cli.selection.calibrated.basis import Candidates, feature_values
from abcbf_cli.selection.calibrated.chains import Chain, Target, mean_fit, plain_model
from abcbf_cli.selection.calibrated.coding import code_table, slices
from abcbf_cli.selection.calibrated.kernel.layout import MOST_COLUMNS
from abcbf_cli.selection.calibrated.pilot import Pilot
from abcbf_cli.selection.calibrated.prior import model_prior
from abcbf_cli.selection.calibrated.screening import best
from abcbf_cli.selection.calibrated.sums import gather_sums
from abcbf_cli.selection.calibrated.survey import Survey, look_alikes

CHAINS = 4
ROWS = 3000
"""A longer table is searched on this many rows, and then weighed on all of them."""
SAMPLED_GROUPS = 300
CANDIDATES = 1000
"""A wider table starts with half as many, and each stage adds those that the last one missed."""
FOLLOWED = 0.1
"""A column in this share of the models brings its look-alikes among the candidates."""
DRAWS_AT_ONCE = 100
"""Between calls of the kernel, Ctrl-C is heard and rounding errors are cleared."""
PILOT_DRAWS = 24
PILOT_FITS = 3


class Weighing:
    """`whole` has all rows, in `order`. `pilot` is that, or for a while the rows `sample` of it."""

    def __init__(self, data: Dataset, seed: int, threads: Executor) -> None:
        self.data, self._seed, self._threads = data, seed, threads
        self.order, self.sample = _arrange(data, np.random.default_rng(derive_seed(seed, "rows")))
        codes, bare = code_table(data, threads), replace(data, x=np.empty((data.n, 0)))
        if self.order is not None:
            codes, bare = codes.take(self.order, axis=1), bare.take(self.order)
        self.whole = Pilot(bare, codes, np.isin(np.arange(data.p), data.categorical))
        self.pilot = self.whole
        if self.sample is not None and _varies(bare.take(self.sample)):
            self.pilot = self.whole.take(self.sample)
        self.survey = Survey.of(self.whole, 0, threads)
        count = data.p if data.p <= CANDIDATES else CANDIDATES // 2
        columns = np.union1d(best(self.survey.promise, count), np.array(data.adjust, int))
        self.candidates = Candidates.of(data, codes, columns, self.order)
        self.models: list[list[Ints]] = []
        """Each chain's latest draws."""
        self._stage, self._width, self._followed = 0, 0, set[int]()

    def start_from(self, starts: Sequence[Ints]) -> None:
        """Put some of the table's columns, and the adjusted ones, in each chain's first model."""
        columns = self.candidates.columns
        forced = np.isin(columns, self.data.adjust)
        for chain in range(CHAINS):
            own = np.isin(columns, starts[chain % len(starts)]) & ~forced
            self.models.append([plain_model(np.append(forced.nonzero(), own.nonzero()))])

    def improve(self) -> None:
        """Run the chains briefly, and make their mean fit the pilot."""
        self.aim()
        self.run(PILOT_DRAWS)
        fits = [
            chain.fit(model)
            for chain, models in zip(self.chains, self.models, strict=True)
            for model in models[:: -PILOT_DRAWS // (2 * PILOT_FITS)][:PILOT_FITS]
        ]
        self._width = sum(len(fit.features) for fit in fits) // len(fits)
        self._fit = mean_fit(fits)
        self.pilot.refit(self._fitted())

    def use_all_rows(self) -> None:
        """Carry the fit on the sample over to the whole table."""
        level = self.pilot.predictor.mean(axis=1, keepdims=True)
        alike, self.pilot = self.pilot.has_scale_of(self.whole), self.whole
        fitted = self._fitted()[np.unique(self.survey.regressions.sources, return_index=True)[1]]
        if alike:
            self.whole.predictor = fitted - fitted.mean(axis=1, keepdims=True) + level

    def aim(self) -> None:
        """Set up the posterior at the pilot fit, and a guide from its residuals."""
        self._stage += 1
        models = [model for own in self.models for model in own[len(own) // 2 :]]
        shares = guide.uses(models, len(self.candidates.columns))
        self.survey = Survey.of(self.pilot, shares.sum(), self._threads)
        if len(shares) < self.data.p:
            self._widen(shares)
        candidates, regressions = self._on_pilot_rows(), self.survey.regressions
        forced = np.isin(candidates.columns, self.data.adjust)
        cost = effort.Cost(self.pilot.data.n, len(regressions.sources), self._width, models)
        way, keys = guide.plan(candidates, self.survey, models, forced, cost.is_open)
        sums = gather_sums(candidates.basis, regressions, keys, cost.is_open, self._threads)
        prior = model_prior(self.data.p - len(self.data.adjust), forced)
        self.target = Target(candidates.basis, regressions.parts, sums, prior, way)
        seeds = (derive_seed(self._seed, self._stage, chain) for chain in range(CHAINS))
        self.chains, self._steps = [Chain(self.target, seed) for seed in seeds], cost.steps

    def run(self, draws: int, keep: bool = False) -> None:
        """Draw from each chain. The draws replace its earlier ones, unless those are to be kept."""
        drawn = self.models if keep else [own[-1:] for own in self.models]
        for done in range(0, draws, DRAWS_AT_ONCE):
            count = min(DRAWS_AT_ONCE, draws - done)
            work = partial(Chain.sample, draws=count, steps=self._steps)
            pieces = list(self._threads.map(work, self.chains, [own[-1] for own in drawn]))
            for own, piece in zip(drawn, pieces, strict=True):
                own += piece
        self.models = drawn if keep else [own[1:] for own in drawn]

    def _on_pilot_rows(self) -> Candidates:
        if self.sample is None or self.pilot is self.whole:
            return self.candidates
        return self.candidates.at_rows(self.sample)

    def _fitted(self) -> Floats:
        """Return parts by rows."""
        basis, (features, means) = self._on_pilot_rows().basis, self._fit
        pieces = self._threads.map(
            lambda piece: means @ feature_values(basis, features, piece),
            slices(self.pilot.data.n, len(features)),
        )
        return np.hstack(list(pieces), dtype=float)

    def _widen(self, shares: Floats) -> None:
        """Add the columns that the residuals ask for, and those like the ones in the models."""
        columns, more = self.candidates.columns, self.survey.newcomers()
        if leading := sorted(set(np.flatnonzero(shares > FOLLOWED).tolist()) - self._followed):
            self._followed.update(leading)
            alike = look_alikes(self.candidates.scores[leading], self.whole, self._threads)
            more = np.append(more, alike)
        columns = np.append(columns, np.setdiff1d(more, columns))[:MOST_COLUMNS]
        self.candidates = Candidates.of(self.data, self.whole.codes, columns, self.order)


def _varies(data: Dataset) -> bool:
    """A sample may hold none of a rare response."""
    return bool(np.ptp(data.y) > 0 and (data.event is None or data.event.any()))


def _arrange(data: Dataset, random: np.random.Generator) -> tuple[Ints | None, Ints | None]:
    """Return an order of the rows with each group together, and a sample of a long table's."""
    if data.strata is not None or data.other_clusters is not None:
        return row_order(data, random), None
    if data.clusters is None:
        return (random.permutation(data.n), np.arange(ROWS)) if data.n > ROWS else (None, None)
    groups = random.permutation(data.clusters.max() + 1)[data.clusters]
    order = np.lexsort((random.random(data.n), groups))
    if data.n <= ROWS:
        return order, None
    among = max(ROWS, int(np.sum(groups < SAMPLED_GROUPS)))
    return order, np.sort(random.choice(among, ROWS, replace=False))
