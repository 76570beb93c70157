"""The engine `r-bart`: one posterior draw from the R package BART, as in the paper."""

from dataclasses import dataclass

import numpy as np

from abcbf_cli import rbridge
from abcbf_cli.arrays import Floats
from abcbf_cli.errors import UnavailableError
from abcbf_cli.selection.engines.flat import flat_proposal
from abcbf_cli.selection.learner import Proposal


@dataclass(frozen=True)
class RBart:
    """The forest and sigma that follow `burn_in` sweeps of `wbart`, or of `pbart` if `binary`."""

    trees: int
    burn_in: int
    binary: bool = False
    quantile_cuts: bool = False

    def __call__(self, x: Floats, y: Floats, x_new: Floats, seed: int) -> Proposal:
        rbridge.require("BART")
        if np.isnan(x).any() or np.isnan(x_new).any():
            raise UnavailableError("the engine r-bart takes no missing values; use engine native")
        if np.ptp(y) == 0:  # the package scales its priors by the spread of y
            return flat_proposal(x, y, x_new, self.binary)
        result = rbridge.call(
            "bart", seed, x=x, y=y, x_new=x_new, sigma_guess=y.std(ddof=1), **vars(self)
        )
        return Proposal(result["values"][0], result["sigma"].item(), result["splits"].astype(int))
