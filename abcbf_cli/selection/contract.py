"""What every selection method offers: it samples once, and any rule can then select from that."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Self

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import InputError
from abcbf_cli.selection.draws import Progress
from abcbf_cli.selection.engines.registry import EngineSettings
from abcbf_cli.selection.findings import Effect, Finding
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.selection.rules import Acceptance

if TYPE_CHECKING:
    import pyarrow as pa

    from abcbf_cli.selection.calibrated._fitted.posterior import FittedPosterior

DEFAULT_CUTOFF = 0.5


@dataclass(frozen=True)
class Cut:
    """What to select: at the false discovery rate `fdr` if it is given, else by inclusion."""

    cutoff: float = DEFAULT_CUTOFF
    fdr: float | None = None
    acceptance: Acceptance | None = None
    """Which draws count. Only a method with independent draws can decide that after sampling."""


@dataclass(frozen=True, eq=False)
class Answer:
    """The selection under one rule. Its arrays have an entry for each variable."""

    inclusion: Floats
    se: Floats
    selected: Bools
    q_value: Floats | None = None
    findings: tuple[Finding, ...] | None = None
    """Surest first; None from a selector that gives no chances."""
    sets: Sequence[tuple[tuple[int, ...], float]] = ()
    """The most frequent sets of variables, with their shares."""
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    near_misses: tuple[Finding, ...] = ()
    """Groups that more likely than not hold a variable that matters, but fall short of the rate."""
    doubtful: tuple[Finding, ...] = ()
    """The findings that may only stand in for what the model cannot follow of the others."""
    held_back: tuple[int, ...] = ()
    """Variables that improve the model's fit, but by no more than standing in could explain."""


class Evidence(ABC):
    """A selector's stored draws, from which answers are computed without sampling again."""

    draws: ReferenceTable
    """Its ABC draws."""

    @abstractmethod
    def answer(self, cut: Cut) -> Answer: ...

    @abstractmethod
    def forests(self, cut: Cut) -> tuple[ReferenceTable, ReferenceTable]:
        """Return the ABC draws that could be accepted, and those that are."""

    @abstractmethod
    def stored(self, names: Sequence[str]) -> tuple["pa.Table", dict[str, Any]]:
        """Return a table and JSON values, from which `Selector.restore` gives the same answers."""

    def joint_inclusion(self, variables: Sequence[int], cut: Cut) -> float:
        """Return the probability that at least one of these variables is included."""
        return float(self.forests(cut)[1].draws_using(variables).mean())

    def effects(self, findings: Sequence[Finding]) -> tuple[Effect, ...] | None:
        """Say how each finding acts; None without a fitted model, as after `restore`."""
        return None

    @property
    def fitted_posterior(self) -> "FittedPosterior | None":
        """The source of sizes, curves and predictions, from a method that has one."""
        return None

    def residuals(self) -> Floats | None:
        """Return each row's standardised residual, or None if the method fits no single model."""
        return None


class Selector(EngineSettings):
    """The settings of a selection method. `method` is its name in the registry."""

    method: str
    draws: int

    meaning: ClassVar[str]
    """What its inclusion is, for the reader of a report."""
    description: ClassVar[str] = ""
    """What it does, for the methods section of a paper."""
    revision: ClassVar[int] = 1
    """Raise this when the same settings and seed start to give other results."""
    default_cut: ClassVar[Cut] = Cut()
    takes_fdr: ClassVar[bool] = True
    gives_sizes: ClassVar[bool] = False
    """Whether its evidence has a `fitted_posterior`."""
    independent_draws: ClassVar[bool] = False
    """Whether its draws can be made in any blocks, and are accepted afterwards."""
    honours: ClassVar[frozenset[str]] = frozenset()
    """The outcomes and design features that it supports, as keys of `Dataset.demands`."""
    draw_cost: ClassVar[float] = 1
    """What a run costs per draw, in plain ABC draws of the same forest."""

    @property
    def total_draws(self) -> int:
        """The steps that `gather` reports to its `progress`."""
        return self.draws

    def for_fdr(self) -> Self:
        """Return settings whose evidence can be cut at a false discovery rate."""
        return self

    def check(self, data: Dataset) -> None:
        """Refuse data that ask for more than the method can honour."""
        if unmet := [words for name, words in data.demands.items() if name not in self.honours]:
            raise InputError(
                f"the method '{self.method}' cannot take {' or '.join(unmet)}; "
                "use the method 'calibrated'"
            )

    @abstractmethod
    def gather(
        self, data: Dataset, seed: int, jobs: int = 1, progress: Progress | None = None
    ) -> Evidence:
        """Check the data and sample. `jobs` does not change the result."""

    @abstractmethod
    def restore(
        self, table: "pa.Table", details: Mapping[str, Any], names: Sequence[str]
    ) -> Evidence:
        """Undo `Evidence.stored`."""
