"""The one form in which every method receives its data."""

from dataclasses import dataclass
from typing import Literal

from abcbf_cli.arrays import Bools, Floats

CutPoints = Literal["even", "quantile"]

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

    @property
    def n(self) -> int:
        return len(self.y)

    @property
    def p(self) -> int:
        return len(self.names)
