"""ABC Bayesian Forests as published: Algorithm 1 of Liu, Ročková and Wang."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import AbcbfWarning
from abcbf_cli.forest.prior import ForestPrior, joint_complexity
from abcbf_cli.selection.contract import Answer, Cut, Evidence, Selector
from abcbf_cli.selection.draws import Draws, Progress
from abcbf_cli.selection.pools.beta_binomial import BetaBinomial
from abcbf_cli.selection.pools.joint_complexity import JointComplexity
from abcbf_cli.selection.pools.registry import AnyPoolPrior
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.selection.rules import Acceptance, estimate, frequent_sets
from abcbf_cli.selection.tree_priors import Branching

if TYPE_CHECKING:
    import pyarrow as pa

MAX_DRAWS = 100_000_000
FREQUENT_SETS = 10
FEWEST_VARIABLES_PER_TREE = 2
"""With fewer, a forest has splits to spare for most of its pool, whether they help or not."""


@dataclass(frozen=True, eq=False)
class AbcEvidence(Evidence):
    draws: ReferenceTable

    def answer(self, cut: Cut) -> Answer:
        """It is an `InputError` if the cut accepts no draw."""
        found = estimate(self.draws, cut.acceptance or Acceptance())
        return Answer(
            found.inclusion,
            found.se,
            found.inclusion >= cut.cutoff,
            sets=frequent_sets(self.forests(cut)[1], FREQUENT_SETS),
            diagnostics={"accepted": found.accepted, "tolerance": found.tolerance},
        )

    def forests(self, cut: Cut) -> tuple[ReferenceTable, ReferenceTable]:
        return self.draws, (cut.acceptance or Acceptance()).accept(self.draws)

    def stored(self, names: Sequence[str]) -> tuple["pa.Table", dict[str, Any]]:
        return self.draws.to_arrow(names), {}


class Abc(Selector):
    """The settings that determine a reference table."""

    method: Literal["abc"] = "abc"
    draws: int = Field(1000, ge=1, le=MAX_DRAWS)
    train_share: float = Field(0.5, ge=0, lt=1)
    """0 is naive ABC: forests and sigma come from the prior."""
    split: Literal["internal", "fixed"] = "internal"
    pool: AnyPoolPrior = BetaBinomial()

    meaning: ClassVar[str] = (
        "Inclusion is the share of accepted forests that use a variable: its approximate "
        "posterior probability."
    )
    takes_fdr: ClassVar[bool] = False
    independent_draws: ClassVar[bool] = True

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.train_share == 0 and self.engine != "native":
            raise ValueError("naive ABC (train_share 0) needs the engine 'native'")
        if isinstance(self.pool, JointComplexity) and (
            not self.is_native or self.tree_prior != Branching()
        ):
            raise ValueError(
                "the pool prior 'joint-complexity' is also the prior on trees: it needs the "
                "engine 'native' or 'bart-mean', and no tree_prior"
            )
        return self

    def forest_prior(self, data: Dataset) -> ForestPrior:
        prior = replace(super().forest_prior(data), likelihood=self.train_share > 0)
        if isinstance(self.pool, JointComplexity):
            return replace(prior, tree=joint_complexity(self.pool.constant, data.n, data.p))
        return prior

    def sequence(self, data: Dataset, seed: int, x_new: Floats | None = None) -> Draws:
        """Return the draws for a seed; their engine predicts `x_new`, or else the data's rows."""
        self.check(data)
        pools = self.pool.sampler(data.names, data.n, self.trees)
        engine = self.make_engine(data, data.x if x_new is None else x_new)
        return Draws(data, seed, engine, pools, self.train_share, self.split == "fixed")

    def gather(
        self, data: Dataset, seed: int, jobs: int = 1, progress: Progress | None = None
    ) -> AbcEvidence:
        return AbcEvidence(self.sample(data, seed, jobs=jobs, progress=progress))

    def restore(
        self, table: "pa.Table", details: Mapping[str, Any], names: Sequence[str]
    ) -> AbcEvidence:
        return AbcEvidence(ReferenceTable.from_arrow(table, names))

    def sample(
        self,
        data: Dataset,
        seed: int,
        numbers: range | None = None,
        jobs: int = 1,
        progress: Progress | None = None,
    ) -> ReferenceTable:
        """Run the draws with these numbers, by default all. `jobs` does not change the result."""
        is_forest = self.is_native or self.engine == "r-bart"
        if is_forest and data.p < FEWEST_VARIABLES_PER_TREE * self.trees:
            warnings.warn(
                f"with p = {data.p} and {self.trees} trees, forests use most of what they are "
                "offered, so the method 'abc' selects noise too; use the method 'adaptive' "
                "or 'calibrated'",
                AbcbfWarning,
                stacklevel=2,
            )
        numbers = range(self.draws) if numbers is None else numbers
        return self.sequence(data, seed).table(numbers, jobs, progress)
