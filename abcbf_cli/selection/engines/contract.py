"""The contract of an engine."""

from dataclasses import dataclass
from typing import Protocol

from abcbf_cli.arrays import Bytes, Floats, Ints


@dataclass(frozen=True, eq=False)
class Batch:
    """Some draws, before their forests are sampled. Each array has a row per draw."""

    rows: Ints
    """The training rows."""
    tickets: Bytes
    """Per variable, 0 if it is not in the pool, else its relative chance in a split."""
    seeds: Ints


@dataclass(frozen=True, eq=False)
class Proposals:
    """A regression function for each draw of a batch."""

    predictions: Floats
    """Draws by new rows; probabilities for a binary response."""
    sigmas: Floats
    splits: Ints
    """Draws by variables: how often the function uses each."""


class Engine(Protocol):
    """Made for one data set and the rows to predict, and then called from several threads."""

    batch_size: int
    """How many draws make a call worth its overhead."""

    def propose(self, batch: Batch) -> Proposals: ...
