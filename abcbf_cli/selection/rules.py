"""Accept draws from a reference table, and estimate inclusion probabilities from them."""

from collections import Counter
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from abcbf_cli.arrays import Floats
from abcbf_cli.errors import InputError
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.settings import Settings

DEFAULT_KEEP = 0.1
UNSTABLE_DRAWS = 10
"""The dynamic plot leaves out this many of the smallest tolerances, as the paper does."""


class Acceptance(Settings):
    """Which draws are accepted: the best share, the best count, or those under a tolerance."""

    keep: float | None = Field(None, gt=0, le=1)
    count: PositiveInt | None = None
    tolerance: PositiveFloat | None = None

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        given = [name for name, value in self if value is not None]
        if len(given) > 1:
            raise ValueError(f"give one of keep, count and tolerance, not {' and '.join(given)}")
        return self

    def accept(self, table: ReferenceTable) -> ReferenceTable:
        """Return the accepted draws, closest first."""
        if self.tolerance is not None:
            count = int(np.count_nonzero(table.epsilon < self.tolerance))
            if not count:
                raise InputError(
                    f"no draw is accepted at the tolerance {self.tolerance:g}: the smallest "
                    f"discrepancy of {len(table):,} draws is {table.epsilon.min():.4g}; raise "
                    "the tolerance, or accept by keep or count"
                )
        elif self.count is not None:
            count = self.count
            if count > len(table):
                raise InputError(f"count is {count:,}, but there are only {len(table):,} draws")
        else:
            count = max(1, round((self.keep or DEFAULT_KEEP) * len(table)))
        return table.take(np.argsort(table.epsilon, kind="stable")[:count])


@dataclass(frozen=True, eq=False)
class Inclusion:
    """Per variable, the share of accepted forests that use it, and its Monte Carlo error."""

    inclusion: Floats
    se: Floats
    accepted: int
    tolerance: float
    """The largest accepted discrepancy."""


def estimate(table: ReferenceTable, acceptance: Acceptance) -> Inclusion:
    accepted = acceptance.accept(table)
    share = accepted.use_counts() / len(accepted)
    se = np.sqrt(share * (1 - share) / len(accepted))
    return Inclusion(share, se, len(accepted), float(accepted.epsilon[-1]))


def inclusion_path(table: ReferenceTable, points: int = 100) -> tuple[Floats, Floats]:
    """Return rising tolerances, and the inclusion at each (tolerances by variables)."""
    order = np.argsort(table.epsilon, kind="stable")
    fewest = min(UNSTABLE_DRAWS + 1, len(table))
    counts = np.unique(np.geomspace(fewest, len(table), points).round().astype(int))
    added = [table.take(rows).use_counts() for rows in np.split(order, counts)[:-1]]
    return table.epsilon[order[counts - 1]], np.cumsum(added, axis=0) / counts[:, np.newaxis]


def frequent_sets(accepted: ReferenceTable, most: int = 5) -> list[tuple[tuple[int, ...], float]]:
    """Return the commonest sets of used variables and their shares. Ties go to the best draw."""
    sets = np.split(accepted.used, accepted.used_counts.cumsum()[:-1])
    counts = Counter(tuple(each.tolist()) for each in sets)
    return [(variables, count / len(accepted)) for variables, count in counts.most_common(most)]
