"""A BART posterior that can predict new rows, and be stored."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import InputError
from abcbf_cli.forest.bins import Binning, apply_binnings
from abcbf_cli.forest.forests import KEPT_NODE, Forests
from abcbf_cli.forest.prior import ForestPrior
from abcbf_cli.forest.sampler import least_squares_sigma, whole_table
from abcbf_cli.selection.engines.binned import binned
from abcbf_cli.selection.intervals import Prediction, summarise

if TYPE_CHECKING:
    import pyarrow as pa

ROWS_AT_ONCE = 4096
_NODE_FIELDS = ("value", "column", "split_depth", "cut")
_FOREST_FIELDS = ("ends", "centres", "scales", "sigmas")


@dataclass(frozen=True, eq=False)
class Posterior:
    """Forests from one chain on all rows, with the binnings of their variables."""

    binnings: list[Binning]
    forests: Forests
    binary: bool

    @classmethod
    def sample(
        cls, data: Dataset, prior: ForestPrior, burn_in: int, samples: int, most: int, seed: int
    ) -> Self:
        """Keep at most `most` evenly spaced forests of the `samples` after the burn-in."""
        binnings, bins = binned(data)
        rough = None if data.binary else least_squares_sigma(data.x, data.y)
        prior = replace(prior, probit=data.binary)
        chain = whole_table(prior, bins, data.y, seed, rough)
        return cls(binnings, chain.sample(burn_in, samples, -(-samples // most)), data.binary)

    def mean_splits(self) -> Floats:
        """Return, per variable, the mean number of splits on it in a forest."""
        bins = apply_binnings(self.binnings, np.empty((0, len(self.binnings))))
        counts = np.bincount(self.forests.splits(bins)[1], minlength=bins.variables)
        return counts / len(self.forests)

    def values(self, x: Floats) -> Floats:
        """Return each forest's value (a probability, if binary) at each row: rows by forests."""
        from scipy.special import ndtr

        values = self.forests.predict(apply_binnings(self.binnings, x), len(x)).T
        return np.asarray(ndtr(values)) if self.binary else values

    def predict(self, x: Floats, level: float = 0.95) -> Prediction:
        sigmas = None if self.binary else self.forests.sigmas
        parts = [
            summarise(self.values(x[start : start + ROWS_AT_ONCE]), sigmas, level)
            for start in range(0, max(len(x), 1), ROWS_AT_ONCE)
        ]
        return Prediction(*np.hstack([(part.mean, part.lower, part.upper) for part in parts]))

    def to_arrow(self) -> "pa.Table":
        """Return one row, whose cells are lists."""
        import pyarrow as pa

        arrays = {name: np.ascontiguousarray(self.forests.nodes[name]) for name in _NODE_FIELDS}
        arrays |= {name: getattr(self.forests, name) for name in _FOREST_FIELDS}
        cut_points = [each.cut_points.tolist() for each in self.binnings]
        orderings = [each.orderings.ravel().tolist() for each in self.binnings]
        return pa.table(
            {name: pa.ListArray.from_arrays([0, len(each)], each) for name, each in arrays.items()}
            | {
                "cut_points": pa.array([cut_points], pa.list_(pa.list_(pa.float64()))),
                "orderings": pa.array([orderings], pa.list_(pa.list_(pa.uint8()))),
                "binary": [self.binary],
            }
        )

    @classmethod
    def from_arrow(cls, table: "pa.Table") -> Self:
        with reading_forests():
            nodes = np.zeros(len(stored_numbers(table, "value")), KEPT_NODE)
            for name in _NODE_FIELDS:
                nodes[name] = stored_numbers(table, name)
            binnings = [
                Binning(_finite(cuts), np.array(bins, np.uint8).reshape(-1, len(cuts) + 2))
                for cuts, bins in zip(
                    table["cut_points"][0].as_py(), table["orderings"][0].as_py(), strict=True
                )
            ]
            ends, centres, scales, sigmas = (stored_numbers(table, name) for name in _FOREST_FIELDS)
            forests = Forests(nodes, ends.astype(np.int64), centres, scales, sigmas)
            forests.check(sum(len(each.orderings) for each in binnings))
            binary = table["binary"][0].as_py()
            if not isinstance(binary, bool):
                raise ValueError("the kind of response is missing")
            return cls(binnings, forests, binary)


@contextmanager
def reading_forests() -> Iterator[None]:
    """Turn whatever goes wrong with a stored table into one message."""
    try:
        yield
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise InputError(f"the stored forests are damaged: {error}") from error


def stored_numbers(table: "pa.Table", name: str) -> Floats:
    """Return the list in a column's one cell."""
    return _finite(table[name][0].values)


def _finite(values: object) -> Floats:
    numbers = np.array(values, float)
    if numbers.ndim != 1 or not np.isfinite(numbers).all():
        raise ValueError("a number is missing")
    return numbers
