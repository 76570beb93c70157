"""The reference table: what is kept of every ABC draw."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

_COLUMNS = ("draw", "epsilon", "sigma", "splits", "pool_size")


@dataclass(frozen=True, eq=False)
class ReferenceTable:
    """A row per draw. The variables that each forest uses are stored sparsely."""

    draw: Ints
    epsilon: Floats
    """The discrepancy between the pseudo-data and the held-out responses."""
    sigma: Floats
    splits: Ints
    pool_size: Ints
    used_counts: Ints
    """How many variables each draw uses."""
    used: Ints
    """Their positions, draw after draw, ascending within a draw."""
    variables: int

    def __len__(self) -> int:
        return len(self.draw)

    def take(self, rows: Ints | Sequence[int] | slice) -> Self:
        """Return some of the draws, in the order given."""
        counts = self.used_counts[rows]
        starts = (self.used_counts.cumsum() - self.used_counts)[rows]
        entries = np.repeat(starts - (counts.cumsum() - counts), counts) + np.arange(counts.sum())
        columns = {name: getattr(self, name)[rows] for name in _COLUMNS}
        return type(self)(
            **columns, used_counts=counts, used=self.used[entries], variables=self.variables
        )

    def first_variables(self, variables: int) -> Self:
        """Return the table without the uses of any later variable."""
        wanted = self.used < variables
        counts = np.bincount(self._rows()[wanted], minlength=len(self))
        return replace(self, used_counts=counts, used=self.used[wanted], variables=variables)

    def use_counts(self) -> Ints:
        """Return, per variable, the number of draws that use it."""
        return np.bincount(self.used, minlength=self.variables)

    def draws_using(self, variables: Sequence[int]) -> Bools:
        """Mark the draws that use at least one of some variables."""
        return np.bincount(self._rows()[np.isin(self.used, variables)], minlength=len(self)) > 0

    def _rows(self) -> Ints:
        """Return the row that each entry of `used` belongs to."""
        return np.repeat(np.arange(len(self)), self.used_counts)

    @classmethod
    def concatenate(cls, tables: Sequence[Self]) -> Self:
        names = (*_COLUMNS, "used_counts", "used")
        columns = {name: np.concatenate([getattr(each, name) for each in tables]) for name in names}
        return cls(**columns, variables=tables[0].variables)

    def to_arrow(self, names: Sequence[str]) -> "pa.Table":
        """Return the columns of `draws.parquet`; `used` is a list of the variables' names."""
        import pyarrow as pa

        offsets = np.concatenate([[0], self.used_counts.cumsum()]).astype(np.int32)
        used = pa.ListArray.from_arrays(offsets, pa.array(names, pa.string()).take(self.used))
        return pa.table({name: getattr(self, name) for name in _COLUMNS} | {"used": used})

    @classmethod
    def from_arrow(cls, table: "pa.Table", names: Sequence[str]) -> Self:
        import pyarrow as pa
        import pyarrow.compute as pc

        used = pc.index_in(pc.list_flatten(table["used"]), pa.array(names, pa.string()))
        if used.null_count:
            raise InputError("the stored draws use a variable that the data do not have")
        return cls(
            **{name: table[name].to_numpy() for name in _COLUMNS},
            used_counts=pc.list_value_length(table["used"]).to_numpy().astype(np.int64),
            used=used.to_numpy(),
            variables=len(names),
        )
