"""One round of the adaptive method: independent draws whose pools follow the round before."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from abcbf_cli.arrays import Bytes, Floats, Ints
from abcbf_cli.selection.draws import Draws, Progress
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.selection.streams import Streams

OFFER_GAIN = 4
"""A variable that a quarter of the accepted forests used is offered to every draw."""


@dataclass(frozen=True, eq=False)
class Offer:
    """Draws a round's pools: the variables that were used before, and about `others` at random."""

    use: Floats
    others: int
    tickets: Floats
    """Each variable's weight when a split chooses among the pool."""

    def __call__(self, streams: Streams) -> Bytes:
        p = len(self.use)
        chances = max(self.others / p, 1 / 15) + OFFER_GAIN * self.use
        offered = streams.uniforms("pool", p) < chances
        return np.asarray(offered * self.tickets.clip(1, 255).round().astype(np.uint8))


@dataclass(frozen=True, eq=False)
class Round:
    table: ReferenceTable
    errors: Floats
    """Per draw, its squared discrepancy over that of the mean response on the same rows."""
    mean_splits: Floats
    """Each variable's mean number of splits in the round's forests."""

    @classmethod
    def run(cls, draws: Draws, numbers: range, jobs: int, progress: Progress) -> Self:
        squares = np.square(draws.data.y - draws.data.y.mean())
        floor = 1e-9 * squares.mean() + np.finfo(float).tiny

        def step(numbers: range) -> tuple[ReferenceTable, Floats, Ints]:
            table, held_out, splits = draws.step(numbers)
            errors = table.epsilon**2 / ((held_out * squares).sum(axis=1) + floor)
            return table, errors, splits.sum(axis=0)

        tables, errors, splits = zip(*draws.each_batch(step, numbers, jobs, progress), strict=True)
        table = ReferenceTable.concatenate(tables)
        return cls(table, np.concatenate(errors), np.sum(splits, axis=0) / len(table))

    def accepted(self, keep: float) -> ReferenceTable:
        count = max(1, round(keep * len(self.table)))
        return self.table.take(self.errors.argsort(kind="stable")[:count])

    def use(self, keep: float) -> Floats:
        """Return, per variable, the share of accepted forests that use it."""
        accepted = self.accepted(keep)
        return accepted.use_counts() / len(accepted)
