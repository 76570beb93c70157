"""Modest straight effects on a few rows and columns of a real table, as in a small study."""

from pathlib import Path
from typing import Self

import numpy as np
from pydantic import Field

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import MIN_ROWS, Dataset
from abcbf_cli.data.planted.real import Planted
from abcbf_cli.data.planted.recipe import MOST_TIED
from abcbf_cli.data.planted.shapes import standardised
from abcbf_cli.data.source import Source
from abcbf_cli.errors import InputError

T_RANGE = (2, 5)


class Modest(Source):
    """Half of the columns have a slope whose t in least squares on all of them is from 2 to 5."""

    setup: str = "modest"
    folder: Path | None = None
    """Holds `NAME.csv` or `NAME.csv.gz`; by default, what PLANTED_DATA names."""
    table: str = "all"
    n: int = Field(200, ge=MIN_ROWS)
    p: int = Field(6, ge=1)

    def expand(self) -> list[Self]:
        """Return a source for each table that `table` stands for."""
        return [self.model_copy(update={"table": each.table}) for each in self._planted().expand()]

    def files(self) -> list[Path]:
        return self._planted().files()

    def make(self, seed: int) -> Dataset:
        random = np.random.default_rng(seed)
        x, names = self._planted().columns(random)
        chosen = self._choose(x, random)
        z = standardised(x.T[chosen]).T
        truth = random.permutation(self.p) < (self.p + 1) // 2
        errors = np.sqrt(np.diag(np.linalg.inv(z.T @ z)))
        slopes = truth * errors * random.uniform(*T_RANGE, self.p) * random.choice([-1, 1], self.p)
        return Dataset(
            x=np.asfortranarray(x[:, chosen]),
            y=z @ slopes + random.standard_normal(len(x)),
            names=tuple(names[each] for each in chosen),
            cut_points="quantile",
            truth=truth,
        )

    def _choose(self, x: Floats, random: np.random.Generator) -> list[int]:
        """Return random columns that vary enough, and on which least squares has one solution."""
        chosen: list[int] = []
        for column in random.permutation(x.shape[1]).tolist():
            tied = np.unique(x[:, column], return_counts=True)[1].max() / len(x)
            rank = np.linalg.matrix_rank(standardised(x.T[[*chosen, column]]))
            if tied <= MOST_TIED and rank > len(chosen):
                chosen.append(column)
            if len(chosen) == self.p:
                return chosen
        raise InputError(f"p: the table '{self.table}' has only {len(chosen)} usable columns")

    def _planted(self) -> Planted:
        return Planted(setup=self.setup, folder=self.folder, table=self.table, n=self.n)
