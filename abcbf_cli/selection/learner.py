"""The contract of an engine that is handed one draw's training rows at a time."""

from dataclasses import dataclass
from typing import Protocol

from abcbf_cli.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Proposal:
    """A regression function, sampled or fitted on one draw's training rows and pool."""

    prediction: Floats
    """Its value at each new row; a probability for a binary response."""
    sigma: float
    """The standard deviation of the noise in the pseudo-data; 1 for a binary response."""
    splits: Ints
    """How often it uses each column of the pool, in the pool's order."""


class Learner(Protocol):
    """Turns training rows into a proposal. `x` has at least one column, which may be constant."""

    def __call__(self, x: Floats, y: Floats, x_new: Floats, seed: int) -> Proposal: ...
