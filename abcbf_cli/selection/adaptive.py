"""The method `adaptive`: rounds of ABC draws, each with pools learned from the round before.

It extends the paper's method, and its score is not a posterior probability.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PositiveInt

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import AbcbfWarning, InputError
from abcbf_cli.forest.bins import Bins
from abcbf_cli.seeds import derive_seed
from abcbf_cli.selection import search
from abcbf_cli.selection.contract import Answer, Cut, Evidence, Selector
from abcbf_cli.selection.draws import Progress
from abcbf_cli.selection.engines.binned import binned
from abcbf_cli.selection.engines.registry import MAX_SWEEPS, MAX_TREES
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.selection.screening import any_effect_p_value, contrasts, strongest_pairs

if TYPE_CHECKING:
    import pyarrow as pa

MAX_DRAWS = 1_000_000
FEWEST_COLUMNS = 150
"""A narrower table is padded with shuffled copies, so that its columns compete with noise."""
HINTS = 8
PAIR_HINTS = 3
SIGNAL_LEVEL = 0.025
NO_SIGNAL_DISCOUNT = 0.1
NULL_RUNS = 10


@dataclass(frozen=True, eq=False)
class AdaptiveResult(Evidence):
    table: ReferenceTable
    scoring: ReferenceTable
    """The draws of the last rounds, from which the score is computed."""
    accepted: ReferenceTable
    """The accepted draws of those rounds."""
    discount: float
    """Inclusion is this times the share of accepted forests; below 1 where no signal is found."""
    inclusion: Floats
    se: Floats
    q_value: Floats | None
    """Given if there were null runs."""

    @property
    def draws(self) -> ReferenceTable:  # type: ignore[override]
        return self.table

    def answer(self, cut: Cut) -> Answer:
        if cut.fdr is None:
            return Answer(self.inclusion, self.se, self.inclusion >= cut.cutoff, self.q_value)
        if self.q_value is None:
            raise InputError("a false discovery rate needs null runs; set null_runs")
        return Answer(self.inclusion, self.se, self.q_value <= cut.fdr, self.q_value)

    def forests(self, cut: Cut) -> tuple[ReferenceTable, ReferenceTable]:
        return self.scoring, self.accepted

    def joint_inclusion(self, variables: Sequence[int], cut: Cut) -> float:
        return self.discount * super().joint_inclusion(variables, cut)

    def stored(self, names: Sequence[str]) -> tuple["pa.Table", dict[str, Any]]:
        import pyarrow as pa

        arrays = {"inclusion": self.inclusion, "se": self.se, "q_value": self.q_value}
        scores = {name: values.tolist() for name, values in arrays.items() if values is not None}
        accepted = pa.array(np.isin(self.scoring.draw, self.accepted.draw))
        table = self.scoring.to_arrow(names).append_column("accepted", accepted)
        return table, {"scores": scores, "discount": self.discount}


class Adaptive(Selector):
    """The settings of the adaptive method."""

    method: Literal["adaptive"] = "adaptive"
    draws: int = Field(1080, ge=1, le=MAX_DRAWS)
    """The number of draws over all rounds; each round gets at least one."""
    trees: int = Field(10, ge=1, le=MAX_TREES // search.MOST_GROWTH)
    """The number of trees at the start, which a run may double twice."""
    burn_in: int = Field(150, ge=0, le=MAX_SWEEPS)
    min_leaf: PositiveInt = 3
    train_share: float = Field(0.9, gt=0, lt=1)
    keep: float = Field(0.4, gt=0, le=1)
    null_runs: int = Field(0, ge=0, le=1000)
    """Further runs on shuffled columns, from which the q-values come."""

    meaning: ClassVar[str] = (
        "Inclusion is the adaptive method's score, an extension of ABC Bayesian Forests. "
        "It is not a posterior probability."
    )
    draw_cost: ClassVar[float] = 3

    @property
    def total_draws(self) -> int:
        return max(self.draws, search.FEWEST_LINEAGES * search.ROUNDS) * (1 + self.null_runs)

    def with_null_runs(self) -> Self:
        """Return settings that give q-values."""
        return self.model_copy(update={"null_runs": self.null_runs or NULL_RUNS})

    def for_fdr(self) -> Self:
        return self.with_null_runs()

    def gather(
        self, data: Dataset, seed: int, jobs: int = 1, progress: Progress | None = None
    ) -> AdaptiveResult:
        return self.run(data, seed, jobs, progress)

    def restore(
        self, table: "pa.Table", details: Mapping[str, Any], names: Sequence[str]
    ) -> AdaptiveResult:
        scoring = ReferenceTable.from_arrow(table, names)
        accepted = scoring.take(np.flatnonzero(table["accepted"].to_numpy()))
        scores = {name: np.array(each) for name, each in details["scores"].items()}
        numbers = scores["inclusion"], scores["se"], scores.get("q_value")
        return AdaptiveResult(scoring, scoring, accepted, details.get("discount", 1.0), *numbers)

    def run(
        self, data: Dataset, seed: int, jobs: int = 1, progress: Progress | None = None
    ) -> AdaptiveResult:
        """Score every variable. `jobs` does not change the result."""
        self.check(data)
        data = data if data.binary else replace(data, y=tame_tails(data.y))
        padding = max(FEWEST_COLUMNS - data.p, 0)
        scores = self._search(data, np.arange(data.p), padding, seed, jobs, progress)
        use = scores.use[:, : data.p]
        share = use.mean(axis=0)
        variance = np.maximum(
            use.var(axis=0, ddof=1) / len(use), share * (1 - share) / len(scores.accepted)
        )
        discount = 1.0 if _has_signal(data, scores.error, seed) else NO_SIGNAL_DISCOUNT
        q_value = None
        if self.null_runs:
            found = np.flatnonzero(discount * share >= 0.5)
            copies = max(data.p, FEWEST_COLUMNS - len(found))
            nulls = []
            for index in range(self.null_runs):
                null_seed = derive_seed(int(seed), "null", index)
                null = self._search(data, found, copies, null_seed, jobs, progress)
                nulls.append(_standing(null)[len(found) :])
            q_value = q_values(_standing(scores)[: data.p], np.concatenate(nulls))
        return AdaptiveResult(
            scores.table.first_variables(data.p),
            scores.scoring.first_variables(data.p),
            scores.accepted.first_variables(data.p),
            discount,
            discount * share,
            discount * np.sqrt(variance),
            q_value,
        )

    def _search(
        self,
        data: Dataset,
        real: Ints,
        copies: int,
        seed: int,
        jobs: int,
        progress: Progress | None,
    ) -> search.Scores:
        table = with_shuffled_copies(data, real, copies, seed)
        return search.Search(
            self,
            self.draws,
            self.train_share,
            self.keep,
            table,
            _hints(table),
            seed,
            jobs,
            progress,
        ).run()


def tame_tails(y: Floats) -> Floats:
    """Limit the influence of outliers by an inverse hyperbolic sine transformation.

    The response is centred at its median and capped at thirty robust standard deviations. Values
    within three of them barely change.
    """
    deviations = y - np.median(y)
    sizes = np.abs(deviations)
    spread = max(np.median(sizes), np.quantile(sizes, 0.9) / 4) or sizes.mean()
    knee = 3 * 1.48 * float(spread) or 1.0
    return np.asarray(knee * np.arcsinh((deviations / knee).clip(-10, 10)))


def with_shuffled_copies(data: Dataset, real: Ints, copies: int, seed: int) -> Dataset:
    """Return the variables at the positions `real`, followed by `copies` permuted variables.

    Each full set of copies has its rows shuffled together, which keeps their correlations.
    """
    if not copies and len(real) == data.p:
        return data
    shuffles = np.random.default_rng(derive_seed(int(seed), "copies"))
    blocks = [data.x[:, real]] + [
        data.x[shuffles.permutation(data.n), : copies - done] for done in range(0, copies, data.p)
    ]
    sources = np.concatenate([real, np.arange(copies) % data.p])
    return Dataset(
        np.hstack(blocks),
        data.y,
        tuple(data.names[source] for source in sources),
        tuple(np.flatnonzero(np.isin(sources, data.categorical)).tolist()),
        data.binary,
        data.cut_points,
    )


def q_values(scores: Floats, null_scores: Floats) -> Floats:
    """Return each variable's q-value, by the rule of Benjamini and Hochberg (1995).

    Its permutation p-value is the share of `null_scores` that reach its score, counting itself.
    """
    order = np.argsort(scores)
    passing = len(null_scores) - np.searchsorted(np.sort(null_scores), scores[order])
    taken = len(scores) - np.searchsorted(scores[order], scores[order])
    rates = (passing + 1) / (len(null_scores) + 1) * len(scores) / taken
    return np.minimum.accumulate(np.minimum(rates, 1))[np.argsort(order)]


def _standing(scores: search.Scores) -> Floats:
    """Return each variable's usage, with ties broken by its mean number of splits."""
    return np.asarray(scores.use.mean(axis=0).round(9) + 1e-9 * scores.mean_splits)


def _hints(data: Dataset) -> Floats:
    """Return a starting usage for the variables most related to the response's mean or spread."""
    bins = _quantile_bins(data)
    effects = contrasts(bins, np.column_stack([data.y, np.abs(data.y - np.median(data.y))]))
    rankings = np.argsort(-effects.round(3), axis=0, kind="stable")
    hints = np.zeros(data.p)
    hints[rankings[:HINTS]] = 0.5
    hints[strongest_pairs(bins, data.y, rankings[:, 1], PAIR_HINTS)] = 0.7
    return hints


def _quantile_bins(data: Dataset) -> Bins:
    return binned(data, "quantile")[1]


def _has_signal(data: Dataset, error: float, seed: int) -> bool:
    """Say whether the response depends on anything; forests split on something in any case."""
    if error < 1:
        return True
    p_value = any_effect_p_value(_quantile_bins(data), data.y, derive_seed(int(seed), "signal"))
    if p_value > SIGNAL_LEVEL:
        warnings.warn(
            "no evidence that the response depends on any variable, so the adaptive scores are "
            f"multiplied by {NO_SIGNAL_DISCOUNT:g} and serve only as a ranking",
            AbcbfWarning,
            stacklevel=3,
        )
    return p_value <= SIGNAL_LEVEL
