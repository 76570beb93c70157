"""The work that every sampler is timed on."""

import statistics
from dataclasses import dataclass

import numpy as np

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.data.paper import Friedman


@dataclass(frozen=True)
class Work:
    """An ABC draw (half the rows, a uniform share of the columns), or one sweep of a long chain."""

    kind: str
    """draw, bart or dart."""
    n: int
    p: int
    trees: int
    sweeps: int
    """Timed in each run of a peer; for draws, the number of draws."""
    rival: str
    target: int

    @property
    def title(self) -> str:
        what = "ABC draw" if self.kind == "draw" else f"{self.kind.upper()} sweep"
        return f"{what}, n = {self.n:,}, p = {self.p:,}, {self.trees} trees"

    def data(self) -> Dataset:
        return Friedman(n=self.n, p=self.p, n_test=0).make(seed=1)

    def draws(self) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Return training rows, held-out rows and a pool; the pools' sizes are evenly spread."""
        random = np.random.default_rng(1)
        sizes = np.ceil((np.arange(self.sweeps) + 0.5) / self.sweeps * self.p).astype(int)
        return [
            (*np.split(random.permutation(self.n), 2), random.permutation(self.p)[:size])
            for size in sizes
        ]


BURN_IN = 200

WORKS = [
    Work("draw", 500, 100, 20, 20, "dbarts", 55),
    Work("draw", 500, 1000, 20, 20, "dbarts", 100),
    Work("bart", 500, 100, 200, 300, "dbarts", 25),
    Work("bart", 10_000, 100, 200, 40, "dbarts", 25),
    Work("dart", 500, 1000, 200, 100, "BART", 50),
]


def spread(values: list[float], form: str) -> str:
    return f"{statistics.median(values):{form}} ({min(values):{form}} to {max(values):{form}})"
