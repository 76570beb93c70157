"""What the simulated setups share: correlated columns, a mean function, noise and a test set."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import MIN_ROWS, CutPoints, Dataset
from abcbf_cli.data.source import Source

MAX_CELLS = 200_000_000
EQUICORRELATION = 0.5
AUTOCORRELATION = 0.9

Mean = Callable[[Floats], Floats]


def check_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise ValueError(
            f"{rows:,} rows by {columns:,} variables is past the limit of {MAX_CELLS:,} cells"
        )


def to_uniform(normal: Floats) -> Floats:
    """Pass standard normal values through their distribution function."""
    from scipy.special import ndtr

    return np.asarray(ndtr(normal))


class Simulated(Source):
    """y = f(x) + sigma * noise, where f reads the first `signals` columns only."""

    n: int = Field(500, ge=MIN_ROWS)
    p: int = Field(100, ge=1)
    sigma: float = Field(1.0, ge=0, le=1e12)
    correlation: Literal["none", "equicorrelated", "autocorrelated"] = "none"
    n_test: int = Field(1000, ge=0)

    signals: ClassVar[int] = 5
    cut_points: ClassVar[CutPoints] = "even"

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.p < self.signals:
            raise ValueError(f"p must be at least {self.signals} in the setup {self.setup}")
        if self.sigma == 0 and not self.signals:
            raise ValueError(f"sigma must be above 0 in the setup {self.setup}")
        check_size(self.n + self.n_test, self.p)
        return self

    @abstractmethod
    def mean(self, x: Floats) -> Floats:
        """Return f at each row."""

    def model(self, x: Floats) -> tuple[Mean, list[int]]:
        """Return f and the columns that it reads, given the training rows."""
        return self.mean, list(range(self.signals))

    def columns(self, normal: Floats) -> Floats:
        """Turn correlated standard normal columns into the variables."""
        return to_uniform(normal)

    def noise(self, random: np.random.Generator, rows: int) -> Floats:
        return random.standard_normal(rows)

    def test_permutation(self, training: Ints, random: np.random.Generator) -> Ints:
        """Return the order of the test rows' autocorrelated columns, given the training rows'."""
        return training

    def normal(self, random: np.random.Generator, rows: int) -> Floats:
        """Draw standard normal columns with the chosen correlation, in time rows * p."""
        normal = random.standard_normal((self.p, rows))
        if self.correlation == "equicorrelated":
            normal *= np.sqrt(1 - EQUICORRELATION)
            normal += np.sqrt(EQUICORRELATION) * random.standard_normal(rows)
        elif self.correlation == "autocorrelated":
            normal[1:] *= np.sqrt(1 - AUTOCORRELATION**2)
            for column in range(1, self.p):
                normal[column] += AUTOCORRELATION * normal[column - 1]
        return normal.T

    def make(self, seed: int) -> Dataset:
        layout, training, test = np.random.default_rng(seed).spawn(3)
        # The columns are permuted before f reads them, so the signals keep the names x1, x2, ...
        permuted = self.correlation == "autocorrelated"
        order = layout.permutation(self.p) if permuted else np.arange(self.p)
        x = self.columns(self.normal(training, self.n)[:, order])
        test_order = self.test_permutation(order, layout) if permuted else order
        x_test = self.columns(self.normal(test, self.n_test)[:, test_order])
        mean, used = self.model(x)
        y_test = mean(x_test) + self.sigma * self.noise(test, self.n_test)
        return Dataset(
            x=x,
            y=mean(x) + self.sigma * self.noise(training, self.n),
            names=tuple(f"x{column + 1}" for column in range(self.p)),
            cut_points=self.cut_points,
            truth=np.isin(np.arange(self.p), used),
            x_test=x_test if self.n_test else None,
            y_test=y_test if self.n_test else None,
        )
