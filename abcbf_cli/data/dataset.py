"""The one form in which every method receives its data."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints

CutPoints = Literal["even", "quantile"]
OutcomeName = Literal["numeric", "binary", "classes", "count", "survival"]

MIN_ROWS = 20
"""Half of these rows are the fewest that a tree with five rows per leaf can split."""


@dataclass(frozen=True, eq=False)
class Dataset:
    """A response and its candidate variables, as numbers."""

    x: Floats
    """Rows by variables. NaN is a missing value; a categorical variable holds codes 0, 1, ..."""
    y: Floats
    names: tuple[str, ...]
    categorical: tuple[int, ...] = ()
    """The positions of the variables whose values have no order."""
    binary: bool = False
    """Whether `y` is a 0/1 outcome, to be modelled through a probit link."""
    cut_points: CutPoints = "even"
    """The spacing of cut points for methods that do not set their own."""
    truth: Bools | None = None
    """Which variables really matter, where that is known."""
    groups: tuple[str, ...] | None = None
    """Each variable's group, where discoveries are counted by group (HIV positions)."""
    exact_truth: Bools | None = None
    """With groups, `truth` marks every member of a true group; this marks true members only."""
    x_test: Floats | None = None
    y_test: Floats | None = None
    kind: Literal["classes", "count", "survival"] | None = None
    """For a `y` that is neither numeric nor binary: it holds codes 0, 1, ..., counts, or times."""
    event: Bools | None = None
    """For survival, whether each time ended in the event; the others are right-censored."""
    exposure: Floats | None = None
    """For counts, the positive amount that each was counted over."""
    clusters: Ints | None = None
    """Each row's group (patient, school), as codes 0, 1, ..."""
    adjust: tuple[int, ...] = ()
    """The positions of the variables that are always in the model, and never judged."""

    @property
    def outcome(self) -> OutcomeName:
        return self.kind or ("binary" if self.binary else "numeric")

    @property
    def demands(self) -> dict[str, str]:
        """What it asks of a method beyond independent rows with a numeric or binary response.

        The keys are among outcome, group and adjust; the values say it in a user's words.
        """
        asked = {
            "outcome": self.kind and f"the outcome '{self.kind}'",
            "group": self.clusters is not None and "grouped rows (--group)",
            "adjust": self.adjust and "columns to adjust for (--adjust)",
        }
        return {name: words for name, words in asked.items() if isinstance(words, str)}

    def take(self, rows: Ints | Bools) -> Self:
        """Return the data set with only some of its training rows."""
        by_row = {name: getattr(self, name) for name in ("x", "y", "event", "exposure", "clusters")}
        taken = {name: each[rows] for name, each in by_row.items() if each is not None}
        if "clusters" in taken:
            taken["clusters"] = np.unique(taken["clusters"], return_inverse=True)[1]
        return replace(self, **taken)

    @property
    def n(self) -> int:
        return len(self.y)

    @property
    def p(self) -> int:
        return len(self.names)
