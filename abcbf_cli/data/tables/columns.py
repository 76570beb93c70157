"""The forms in which a frame holds a column before it is interpreted."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from abcbf_cli.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Text:
    """A column of text, packed into one string: a list of cells takes four times the memory."""

    packed: str
    categorical: bool = False
    """Whether the file itself declares the cells to be categories."""

    @classmethod
    def of(cls, cells: Iterable[str], categorical: bool = False) -> "Text":
        return Text("\0".join(cells), categorical)

    @classmethod
    def joined(cls, parts: Iterable["Text"]) -> "Text":
        return cls.of(part.packed for part in parts)

    def cells(self) -> list[str]:
        return self.packed.split("\0")

    def distinct(self) -> list[str]:
        return list(dict.fromkeys(self.cells()))

    def last(self, count: int) -> list[str]:
        return self.packed.rsplit("\0", count)[-count:]

    def spread(self, values: Mapping[str, float | None]) -> Floats:
        """Return the value of each cell, or NaN."""
        return np.array(list(map(values.get, self.cells())), np.float64)

    def take(self, rows: Bools) -> "Text":
        return Text.of(compress(self.cells(), rows.tolist()), self.categorical)


@dataclass(frozen=True, eq=False, kw_only=True)
class CodedText(Text):
    """Text of which each distinct cell is packed once, so that a long column is quick to read."""

    codes: Ints
    numbers: Floats | None = None
    """The column's own numbers, where the cells are their value labels."""
    order: tuple[str, ...] = ()
    """The levels from lowest to highest, where the file declares that they have an order."""

    __eq__, __hash__ = object.__eq__, object.__hash__

    @classmethod
    def from_codes(
        cls,
        levels: Collection[str],
        codes: Ints,
        categorical: bool,
        numbers: Floats | None = None,
        order: Iterable[str] = (),
    ) -> "CodedText":
        used = np.bincount(codes, minlength=len(levels)) > 0
        if not used.all():
            codes = (np.cumsum(used) - 1)[codes]
        packed = "\0".join(compress(levels, used.tolist()))
        codes = codes.astype(np.min_scalar_type(len(levels)))
        return cls(packed, categorical, codes=codes, numbers=numbers, order=tuple(order))

    def cells(self) -> list[str]:
        return self._at(self.codes)

    def distinct(self) -> list[str]:
        return self.packed.split("\0")

    def last(self, count: int) -> list[str]:
        return self._at(self.codes[-count:])

    def spread(self, values: Mapping[str, float | None]) -> Floats:
        return Text(self.packed).spread(values)[self.codes]

    def take(self, rows: Bools) -> "Text":
        numbers = None if self.numbers is None else self.numbers[rows]
        codes = self.codes[rows]
        return self.from_codes(self.distinct(), codes, self.categorical, numbers, self.order)

    def _at(self, codes: Ints) -> list[str]:
        cells: list[str] = np.array(self.distinct(), object)[codes].tolist()
        return cells


Cells = Text | Floats | NDArray[np.datetime64]


def take(cells: Cells, rows: Bools) -> Cells:
    return cells.take(rows) if isinstance(cells, Text) else cells[rows]


class OnDemand(Mapping[str, Cells]):
    """Columns that are made one at a time, so that the table is never copied whole."""

    def __init__(self, names: Collection[str], make: Callable[[str], Cells]) -> None:
        self._names, self._make = names, make
        self._latest: tuple[str, Cells] | None = None

    def __getitem__(self, name: str) -> Cells:
        latest = self._latest
        if latest is None or latest[0] != name:
            latest = self._latest = name, self._make(name)
        return latest[1]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
