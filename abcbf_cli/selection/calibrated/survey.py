"""A look at every column of the table, in the light of what a fit leaves unexplained."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Self

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.selection.calibrated import noise, screening
from abcbf_cli.selection.calibrated.coding import slices
from abcbf_cli.selection.calibrated.grouping import KINSHIP
from abcbf_cli.selection.calibrated.likeness import NEIGHBOURS, rank_scores
from abcbf_cli.selection.calibrated.parts import Regressions
from abcbf_cli.selection.calibrated.pilot import Pilot
from abcbf_cli.selection.calibrated.prior import entry_odds
from abcbf_cli.selection.calibrated.screening import best

NEWCOMERS = 50


@dataclass(frozen=True, eq=False)
class Survey:
    regressions: Regressions
    rows: list[Floats]
    """Per part, the residuals as `screening.scan` takes them."""
    scanned: list[Floats]
    log_odds: Floats
    """Per column, roughly, that it would enter the model."""
    spread_odds: Floats
    """The same for moving the residuals' size, as a column in a pure interaction does."""

    @classmethod
    def of(cls, pilot: Pilot, present: float, threads: Executor) -> Self:
        """The model has about `present` columns."""
        regressions, (columns, length) = pilot.linearise(), pilot.codes.shape
        fitted = pilot.predictor[regressions.sources] if pilot.fitted is None else pilot.fitted
        rows = [regressions.residual_rows(part, own) for part, own in enumerate(fitted)]
        rows += regressions.group_rows(rows)
        sizes = noise.unit_rows(np.abs(noise.bounded(pilot.residuals)[0]).sum(axis=0))
        *scanned, by_size = threads.map(
            lambda own: screening.scan(pilot.codes, own), [*rows, sizes]
        )
        odds = np.log(entry_odds(columns, np.array(present)))
        return cls(
            regressions,
            rows,
            scanned,
            odds + screening.log_evidence(scanned, pilot.unordered, length),
            odds + screening.log_evidence([by_size], pilot.unordered, length),
        )

    @property
    def promise(self) -> Floats:
        return np.maximum(self.log_odds, self.spread_odds)

    def newcomers(self) -> Ints:
        return np.append(best(self.log_odds, NEWCOMERS), best(self.spread_odds, NEWCOMERS // 5))


def look_alikes(scores: Floats, table: Pilot, threads: Executor) -> Ints:
    """Return the table's columns that are most like any of those with these rank scores."""

    def likeness(block: slice) -> Floats:
        return np.abs(scores @ rank_scores(table.codes[block], table.unordered[block]).T)

    rows = np.hstack(list(threads.map(likeness, slices(len(table.codes), scores.shape[1]))))
    nearest = [(row, best(row, 2 * NEIGHBOURS)) for row in rows]
    return np.concatenate([top[row[top] >= KINSHIP] for row, top in nearest])
