"""The same recipe on normal columns, which needs no files: a family for each kind of study."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import OutcomeName
from abcbf_cli.data.planted.recipe import Recipe
from abcbf_cli.data.planted.shapes import SIGNALS
from abcbf_cli.data.simulated import check_size
from abcbf_cli.data.stress import Noise


class Synthetic(Recipe):
    setup: str = "synthetic"
    p: int = Field(100, ge=1)
    correlation: Literal["none", "equicorrelated", "autocorrelated"] = "none"

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.p <= SIGNALS and self.shape != "null":
            raise ValueError(f"p must be at least {SIGNALS + 1} in the setup {self.setup}")
        check_size(self.n, self.p)
        return self

    def columns(self, random: np.random.Generator) -> tuple[Floats, tuple[str, ...]]:
        normal = Noise(n=self.n, p=self.p, correlation=self.correlation, n_test=0).normal
        return normal(random, self.n), tuple(f"x{column + 1}" for column in range(self.p))


class TwoClasses(Synthetic):
    setup: str = "two-classes"
    outcome: OutcomeName = "binary"


class Classes(Synthetic):
    setup: str = "classes"
    outcome: OutcomeName = "classes"


class Counts(Synthetic):
    setup: str = "counts"
    outcome: OutcomeName = "count"


class Survival(Synthetic):
    setup: str = "survival"
    outcome: OutcomeName = "survival"


class Grouped(Synthetic):
    setup: str = "grouped"
    groups: int = Field(50, ge=2)
