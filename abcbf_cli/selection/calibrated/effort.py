"""How much work the chains get. It depends on sizes alone, so that no clock sways a result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abcbf_cli.arrays import Ints
from abcbf_cli.selection.calibrated.kernel.layout import EXTRA, SHAPE

OPEN_CELLS = 150_000
"""Rows times coefficients up to which any term may be proposed, and not only those summed."""
OPEN_ROWS = 3000
"""Not used: the number of rows has no limit of its own."""
STEPS_PER_TERM = 4
SPARE_TERMS = 8
DRAW_MICROSECONDS = 1500
"""A large model gets fewer proposals for each draw, down to one for each term."""


@dataclass(frozen=True)
class Cost:
    rows: int
    parts: int
    width: int
    models: Sequence[Ints]
    needs_precision: bool = False
    """Open chains work in single precision, which is too coarse for rows of great weight."""

    @property
    def is_open(self) -> bool:
        return not self.needs_precision and self.rows * (self.width + SPARE_TERMS) <= OPEN_CELLS

    @property
    def steps(self) -> int:
        """The proposals between draws."""
        terms = np.concatenate(self.models)
        size = len(terms) / len(self.models) + SPARE_TERMS
        extras = np.count_nonzero(terms[:, SHAPE] == EXTRA) / len(self.models)
        each = 1.5e-4 * self.width**2 + self.is_open * (8e-5 * self.rows * self.width + extras / 4)
        affordable = DRAW_MICROSECONDS / (2 + self.parts * each)
        return int(np.clip(affordable, size, STEPS_PER_TERM * size))
