"""The order of the work: short runs that improve the pilot fit and the guide, then the long run."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.seeds import derive_seed
from abcbf_cli.selection.calibrated import guide, noise, screening
from abcbf_cli.selection.calibrated.basis import NEIGHBOURS, Candidates, feature_values, rank_scores
from abcbf_cli.selection.calibrated.chains import Chain, Target
from abcbf_cli.selection.calibrated.coding import code_table, slices
from abcbf_cli.selection.calibrated.kernel.layout import (
    FEATURE,
    FORMS,
    MOST_COLUMNS,
    NONE,
    SHAPES,
    SIZE,
    TERM,
    feature_keys,
    keyed_features,
)
from abcbf_cli.selection.calibrated.pilot import Pilot
from abcbf_cli.selection.calibrated.prior import entry_odds, model_prior
from abcbf_cli.selection.calibrated.screening import best
from abcbf_cli.selection.calibrated.sums import gather_sums

CHAINS = 4
ROWS = 3000
"""A longer table is searched on this many rows, and then weighed on sums over all of them."""
SAMPLED_GROUPS = 300
CANDIDATES = 1000
"""A wider table starts with half as many, and each stage adds those that the last one missed."""
NEWCOMERS = 50
PILOT_DRAWS = 24
PILOT_FITS = 4
LEAST_INTEREST = 0.003


class Weighing:
    """The state of the work on one table."""

    def __init__(self, data: Dataset, seed: int, threads: Executor) -> None:
        self.data, self._seed, self._threads = data, seed, threads
        self._unordered = np.isin(np.arange(data.p), data.categorical)
        self.order, self.sample = _arrange(data, np.random.default_rng(derive_seed(seed, "rows")))
        codes, bare = code_table(data, threads), replace(data, x=np.empty((data.n, 0)))
        if self.order is not None:
            codes, bare = codes.take(self.order, axis=1), bare.take(self.order)
        self.whole = self.pilot = Pilot(bare, codes, self._unordered)
        self._stage, self._followed = 0, set[int]()
        self._features, self._means = np.zeros((0, 3), np.int32), None
        self.models: list[list[Ints]] = [[np.zeros((0, TERM), np.int32)] for _ in range(CHAINS)]
        self._look(None)
        self.first_look = np.maximum(self.log_odds, self._spread_odds)
        self.first_residuals = self.pilot.residuals[0]
        count = data.p if data.p <= CANDIDATES else CANDIDATES // 2
        columns = np.union1d(best(self.first_look, count), np.array(data.adjust, int))
        self.candidates = Candidates.of(data, codes, columns, self.order)
        if self.sample is not None:
            self.pilot = self.whole.take(self.sample)

    def start_from(self, starts: Sequence[Ints]) -> None:
        """Put some of the table's columns, and the adjusted ones, in each chain's first model."""
        for chain in range(CHAINS):
            own = np.concatenate([self.data.adjust, starts[chain % len(starts)]])
            columns = np.flatnonzero(np.isin(self.candidates.columns, own))
            model = np.full((len(columns), TERM), NONE, np.int32)
            model[:, 0], model[:, SIZE], model[:, FEATURE] = SHAPES - 2, 1, columns * FORMS
            self.models[chain] = [model]

    def use_all_rows(self) -> None:
        """Carry the fit on the sample over to the whole table."""
        sources, level = self.regressions.sources, self.pilot.predictor.mean(axis=1, keepdims=True)
        self.pilot = self.whole
        fitted = self._fitted()[np.unique(sources, return_index=True)[1]]
        self._means = None
        if len(fitted) == len(self.whole.predictor):  # the sample may lack a class
            self.whole.predictor = fitted - fitted.mean(axis=1, keepdims=True) + level

    def improve(self) -> None:
        """Run the chains briefly, and make their mean fit the pilot."""
        self.aim()
        self.run(PILOT_DRAWS, keep=False)
        fits = [
            chain.fit(model)
            for chain, models in zip(self.chains, self.models, strict=True)
            for model in models[:: -PILOT_DRAWS // (2 * PILOT_FITS)][:PILOT_FITS]
        ]
        keys = feature_keys(np.concatenate([fit.features for fit in fits]))
        keys, places = np.unique(keys, return_inverse=True)
        means = np.concatenate([fit.means for fit in fits], axis=1) / len(fits)
        self._features = keyed_features(keys)
        self._means = np.array([np.bincount(places, part, len(keys)) for part in means], float)
        self._fit = self._fitted()
        self.pilot.refit(self._fit)

    def aim(self) -> None:
        """Set up the posterior at the pilot fit, and a guide from its residuals."""
        self._stage += 1
        self._look(None if self._means is None else self._fit)
        models = [model for own in self.models for model in own[len(own) // 2 :]]
        self._widen(guide.uses(models, len(self.candidates.columns)))
        candidates, columns = self._on_pilot_rows(), self.candidates.columns
        share = guide.uses(models, len(columns))
        chances = guide.interest(candidates, share, self.log_odds[columns])
        spreading = 0.3 / (1 + np.exp(-self._spread_odds[columns].clip(-30, 30)))
        leaders = best(share + np.maximum(spreading, 0.1 * chances), screening.LEADERS)
        scanned = [scores[columns] for scores in self._scanned]
        hints = screening.hinted_terms(candidates, self._rows, scanned, leaders)
        present = guide.common_extras([own[-1] for own in self.models], 10_000)
        hints = np.unique(np.concatenate([hints, present, guide.common_extras(models)]))
        wanted, short = best(chances, len(chances)), self.pilot.data.n <= ROWS
        if not short:
            hints = np.union1d(hints, guide.twin_keys(candidates, guide.common_extras(models, 40)))
            hinted = keyed_features(hints)[:, :, np.newaxis] // FORMS
            needed = guide.uses([own[-1] for own in self.models], len(columns)) > 0
            wanted = wanted[np.argsort(~needed[wanted], kind="stable")]
            wanted = wanted[(needed | (chances > LEAST_INTEREST))[wanted]]
            keys = guide.main_keys(candidates, wanted, int(needed.sum()))
            lines = np.unique(hinted[hinted >= 0]) * FORMS + 1
            keys = np.concatenate([keys, lines])
        else:
            keys = guide.main_keys(candidates, wanted, 0)
        forced = np.isin(columns, self.data.adjust)
        sums = gather_sums(
            candidates.basis, self.regressions, np.concatenate([keys, hints]), short, self._threads
        )
        self.target = Target(
            candidates.basis,
            self.regressions.parts,
            sums,
            model_prior(self.data.p - len(self.data.adjust), forced),
            guide.make_guide(candidates, chances * ~forced + 1e-12, hints),
        )
        seeds = (derive_seed(self._seed, self._stage, chain) for chain in range(CHAINS))
        self.chains = [Chain(self.target, seed) for seed in seeds]
        self._steps = 4 * (int(np.mean([len(model) for model in models])) + 8)

    def run(self, draws: int, keep: bool) -> None:
        """Draw from each chain. The draws replace its earlier ones, unless those are to be kept."""

        def advance(chain: Chain, models: list[Ints]) -> list[Ints]:
            return (models if keep else []) + chain.sample(models[-1], draws, self._steps)

        self.models = list(self._threads.map(advance, self.chains, self.models))

    def _on_pilot_rows(self) -> Candidates:
        if self.pilot is self.whole:
            return self.candidates
        return self.candidates.at_rows(self.sample)

    def _fitted(self) -> Floats:
        """Return parts by rows."""
        basis, rows = self._on_pilot_rows().basis, self.pilot.data.n
        means = self._means.astype(np.float32)
        pieces = self._threads.map(
            lambda piece: means @ feature_values(basis, self._features, piece),
            slices(rows, len(self._features)),
        )
        return np.hstack(list(pieces), dtype=float)

    def _look(self, fitted: Floats | None) -> None:
        """Score every column of the table on what the fit leaves."""
        pilot, self.regressions = self.pilot, self.pilot.linearise()
        sources = self.regressions.sources
        fitted = pilot.predictor[sources] if fitted is None else fitted
        self._rows = [self.regressions.residual_rows(*each) for each in enumerate(fitted)]
        sizes = noise.unit_rows(np.abs(pilot.residuals).clip(max=4).sum(axis=0))
        *self._scanned, by_size = self._threads.map(
            lambda rows: screening.scan(pilot.codes, rows), [*self._rows, sizes]
        )
        present = np.mean([len(np.unique(own[-1][:, FEATURE] // FORMS)) for own in self.models])
        odds = np.log(entry_odds(self.data.p, present))
        self.log_odds = odds + screening.log_evidence(self._scanned, self._unordered, pilot.data.n)
        self._spread_odds = odds + screening.log_evidence([by_size], self._unordered, pilot.data.n)

    def _widen(self, share: Floats) -> None:
        """Add the columns that the residuals ask for, and those like the ones in the model."""
        columns = self.candidates.columns
        if len(columns) == self.data.p:
            return
        more = [best(self.log_odds, NEWCOMERS), best(self._spread_odds, NEWCOMERS // 5)]
        leading = [each for each in np.flatnonzero(share > 0.1) if each not in self._followed]
        if leading:
            self._followed.update(leading)
            own, codes = self.candidates.scores[leading], self.whole.codes
            likeness = np.hstack(
                list(
                    self._threads.map(
                        lambda block: np.abs(
                            own @ rank_scores(codes[block], self._unordered[block]).T
                        ),
                        slices(self.data.p, own.shape[1]),
                    )
                )
            )
            more += [
                np.intersect1d(best(row, 2 * NEIGHBOURS), np.flatnonzero(row > 0.5))
                for row in likeness
            ]
        new = np.setdiff1d(np.concatenate(more), columns)
        columns = np.concatenate([columns, new])[:MOST_COLUMNS]
        self.candidates = Candidates.of(self.data, self.whole.codes, columns, self.order)


def _arrange(data: Dataset, random: np.random.Generator) -> tuple[Ints | None, Ints | None]:
    """Return an order of the rows with each group together, and a sample of a long table's."""
    if data.clusters is None:
        long = data.n > ROWS
        return (random.permutation(data.n), np.arange(ROWS)) if long else (None, None)
    groups = random.permutation(data.clusters.max() + 1)[data.clusters]
    order = np.lexsort((random.random(data.n), groups))
    if data.n <= ROWS:
        return order, None
    among = max(ROWS, np.count_nonzero(groups < SAMPLED_GROUPS))
    return order, np.sort(random.choice(among, ROWS, replace=False))
