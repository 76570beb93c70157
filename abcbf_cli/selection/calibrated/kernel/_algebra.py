"""The steps on a symmetric matrix whose cost grows with its square.

The matrix is kept in tiles of four rows by four columns, of which only those on and below the
diagonal are up to date. Each step reads it once, however many vectors it is given. Those vectors
are rows of other arrays, and are padded with zeros to a whole tile.
"""

import importlib
from typing import Any

from abcbf_cli.arrays import Floats
from abcbf_cli.forest.compiler import Deferred, inlined, subroutine

TILE = 4


def _from_simd(name: str) -> Any:
    return Deferred(lambda: getattr(importlib.import_module(f"{__package__}._simd"), name))


add_product, broadcast, if_above, load, repeat, store, total = map(
    _from_simd, ("add_product", "broadcast", "if_above", "load", "repeat", "store", "total")
)


@inlined
def padded(width: int) -> int:
    return (width + TILE - 1) & -TILE


@inlined
def entry_of(matrix: Floats, row: int, column: int) -> float:
    return float(matrix[max(row, column), min(row, column)])


@inlined
def inner(left: Floats, row: int, right: Floats, other: int, width: int) -> float:
    """Return the inner product of a row of one array with a row of another."""
    sums = broadcast(0.0)
    for at in range(0, width, TILE):
        sums = add_product(sums, load(left, (row, at)), load(right, (other, at)))
    return float(total(sums))


@inlined
def add_multiple(rows: Floats, target: int, times: float, source: int, width: int) -> None:
    """Add a multiple of one row to another."""
    for at in range(0, width, TILE):
        added = add_product(load(rows, (target, at)), broadcast(times), load(rows, (source, at)))
        store(rows, (target, at), added)


@subroutine
def multiply(matrix: Floats, width: int, given: Floats, out: Floats, vectors: range) -> None:
    """Set some rows of `out` to the matrix times the same rows of `given`."""
    for top in range(0, width, TILE):
        for vector in vectors:
            x0, x1 = repeat(given, (vector, top)), repeat(given, (vector, top + 1))
            x2, x3 = repeat(given, (vector, top + 2)), repeat(given, (vector, top + 3))
            sum0 = sum1 = sum2 = sum3 = broadcast(0.0)
            # A tile below the diagonal also stands for its mirror image.
            for at in range(0, top + 1, TILE):
                row0, row1 = load(matrix, (top, at)), load(matrix, (top + 1, at))
                row2, row3 = load(matrix, (top + 2, at)), load(matrix, (top + 3, at))
                x, mirrored = load(given, (vector, at)), load(out, (vector, at))
                sum0, sum1 = add_product(sum0, row0, x), add_product(sum1, row1, x)
                sum2, sum3 = add_product(sum2, row2, x), add_product(sum3, row3, x)
                mirrored = add_product(add_product(mirrored, row0, x0), row1, x1)
                store(out, (vector, at), add_product(add_product(mirrored, row2, x2), row3, x3))
            out[vector, top], out[vector, top + 1] = total(sum0), total(sum1)
            out[vector, top + 2], out[vector, top + 3] = total(sum2), total(sum3)


@subroutine
def add_outer(matrix: Floats, width: int, left: Floats, right: Floats, vectors: range) -> None:
    """Add the outer product of each of some rows of `left` with the same row of `right`."""
    for top in range(0, width, TILE):
        for at in range(0, top + 1, TILE):
            row0, row1 = load(matrix, (top, at)), load(matrix, (top + 1, at))
            row2, row3 = load(matrix, (top + 2, at)), load(matrix, (top + 3, at))
            for vector in vectors:
                x = load(right, (vector, at))
                row0 = add_product(row0, x, repeat(left, (vector, top)))
                row1 = add_product(row1, x, repeat(left, (vector, top + 1)))
                row2 = add_product(row2, x, repeat(left, (vector, top + 2)))
                row3 = add_product(row3, x, repeat(left, (vector, top + 3)))
            store(matrix, (top, at), row0)
            store(matrix, (top + 1, at), row1)
            store(matrix, (top + 2, at), row2)
            store(matrix, (top + 3, at), row3)
