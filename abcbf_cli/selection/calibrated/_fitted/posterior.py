"""The posterior that gave the findings, as the source of sizes, curves and predictions."""

from collections.abc import Sequence
from dataclasses import dataclass

from abcbf_cli.arrays import Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.calibrated.basis import Candidates
from abcbf_cli.selection.calibrated.kernel.layout import Prior


@dataclass(frozen=True, eq=False)
class FittedPosterior:
    """Nothing is computed until it is asked for."""

    data: Dataset
    order: Ints | None
    """The order of the data's rows in the candidates' codes."""
    candidates: Candidates
    models: Sequence[Ints]
    """The draws, chain after chain."""
    prior: Prior
    seed: int
