"""The settings of the calibrated method."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from pydantic import Field

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.calibrated.evidence import DEFAULT_FDR, CalibratedEvidence
from abcbf_cli.selection.contract import Cut, Selector
from abcbf_cli.selection.draws import Progress
from abcbf_cli.selection.engines.registry import MAX_SWEEPS, MAX_TREES
from abcbf_cli.selection.rules import Acceptance

if TYPE_CHECKING:
    import pyarrow as pa

MAX_DRAWS = 1_000_000
DRAWS = 100
LONGEST = 100


class Calibrated(Selector):
    """The settings of its engine are those of the forests that search."""

    method: Literal["calibrated"] = "calibrated"
    draws: int = Field(DRAWS, ge=1, le=MAX_DRAWS)
    """ABC draws. With more than the default, the chains are longer in proportion."""
    trees: int = Field(10, ge=1, le=MAX_TREES)
    burn_in: int = Field(100, ge=0, le=MAX_SWEEPS)
    keep: float = Field(0.1, gt=0, le=1)

    meaning: ClassVar[str] = (
        "Inclusion is the posterior probability that the response depends on a column, given all "
        "the other columns."
    )
    description: ClassVar[str] = (
        "ABC Bayesian Forests chose starting models. Markov chains then sampled a posterior over "
        "models made of smooth main effects, steps, and products of up to three columns, with the "
        "coefficients integrated out. Where those terms were not straight, a forest and a kernel "
        "smoother measured what they left, and correlated columns were penalised accordingly. "
        "Findings are disjoint groups of correlated columns, each with the posterior probability "
        "that at least one member is in the model."
    )
    revision: ClassVar[int] = 2
    default_cut: ClassVar[Cut] = Cut(fdr=DEFAULT_FDR)
    honours: ClassVar[frozenset[str]] = frozenset(
        {"outcome", "group", "adjust", "groupings", "weights", "survey_weights"}
        | {"ordinal", "trials", "strata", "entry"}
    )
    gives_sizes: ClassVar[bool] = True
    draw_cost: ClassVar[float] = 25

    @property
    def length(self) -> float:
        """The chains' length, as a multiple of the default."""
        return min(max(self.draws / DRAWS, 1), LONGEST)

    def gather(
        self, data: Dataset, seed: int, jobs: int = 1, progress: Progress | None = None
    ) -> CalibratedEvidence:
        from abcbf_cli.selection.calibrated.chains import _compile_on_another_core
        from abcbf_cli.selection.calibrated.run import weigh

        self.check(data)
        if jobs > 1:
            _compile_on_another_core()
        return weigh(self, data, int(seed), jobs, progress)

    def restore(
        self, table: "pa.Table", details: Mapping[str, Any], names: Sequence[str]
    ) -> CalibratedEvidence:
        return CalibratedEvidence.restored(table, details, names, Acceptance(keep=self.keep))
