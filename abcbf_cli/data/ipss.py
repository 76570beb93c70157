"""The Gaussian study of Melikechi, Dunson and Miller (Bioinformatics, 2025)."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import MIN_ROWS, Dataset
from abcbf_cli.data.planted.shapes import standardised
from abcbf_cli.data.simulated import check_size
from abcbf_cli.data.source import Source

FEWEST, MOST = 5, 15
CORRELATION = 0.5


class Ipss(Source):
    """The signal is the sum of exp(-x^2) over 5 to 15 columns, and its strength is random."""

    setup: str = "ipss"
    n: int = Field(500, ge=MIN_ROWS)
    p: int = Field(500, ge=MOST)
    outcome: Literal["numeric", "binary"] = "numeric"

    @model_validator(mode="after")
    def _fits(self) -> Self:
        check_size(self.n, self.p)
        return self

    def make(self, seed: int) -> Dataset:
        random = np.random.default_rng(seed)
        columns: Floats = random.standard_normal((self.p, self.n))
        columns[1:] *= np.sqrt(1 - CORRELATION**2)
        for column in range(1, self.p):
            columns[column] += CORRELATION * columns[column - 1]
        columns = standardised(columns)
        true = random.permutation(self.p)[: random.integers(FEWEST, MOST + 1)]
        signal = np.exp(-(columns[true] ** 2)).sum(axis=0)
        if self.outcome == "binary":
            log_odds = random.uniform(1, 3) * (signal - signal.mean())
            y = (random.logistic(size=self.n) < log_odds).astype(float)
        else:
            y = random.normal(signal, np.sqrt(signal.var() / random.uniform(0.5, 2)))
        return Dataset(
            x=columns.T,
            y=y,
            names=tuple(f"x{column + 1}" for column in range(self.p)),
            binary=self.outcome == "binary",
            cut_points="quantile",
            truth=np.isin(np.arange(self.p), true),
        )
