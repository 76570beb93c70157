"""The size of a column's effect, and the curve that it is read from."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from abcbf_cli.arrays import Floats

LEVEL = 0.95
Between = Literal["quartiles", "values", "levels"]


@dataclass(frozen=True)
class Size:
    """What the response does as a column goes from one value to another, with a 95% interval."""

    variable: int
    start: float
    end: float
    measure: str
    """"difference", or the outcome's ratio."""
    estimate: float
    lower: float
    upper: float
    magnitude: float
    """The absolute change of the score, by which sizes of any measure can be ordered."""
    between: Between
    """What the two values are. Each level of a category is set against the commonest."""
    classes: tuple[int, int] | None = None
    """With several classes, the odds are of the first against the second."""


@dataclass(frozen=True, eq=False)
class Profile:
    """The score at some settings of a column or two. Its arrays are scores by settings."""

    means: Floats
    errors: Floats
    freedoms: Floats

    def margins(self) -> Floats:
        """Return the half widths of 95% intervals."""
        return self.errors * student_quantile(self.freedoms)


def student_quantile(freedoms: Floats) -> Floats:
    """Return the 97.5% quantile of Student's t, by the series of Cornish and Fisher.

    It is within 1% from two degrees of freedom up, and spares the import of SciPy.
    """
    z = NormalDist().inv_cdf((1 + LEVEL) / 2)
    series = (
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (z**3 + z) / 4,
        z,
    )
    return np.asarray(np.polyval(series, 1 / freedoms))
