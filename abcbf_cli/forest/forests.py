"""Sampled forests, and what can be read from them: predictions and split counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from abcbf_cli.arrays import Bytes, Floats, Ints, Records
from abcbf_cli.forest.bins import WIDTH, Bins
from abcbf_cli.forest.compiler import entry, inlined
from abcbf_cli.forest.rows import add_to_leaf, split_leaf
from abcbf_cli.forest.state import MAX_LEAVES, NO_SPLIT, record
from abcbf_cli.forest.vectors import empty_table, load, look_up, put, store, table_size

KEPT_NODE = record(value=np.float32, column=np.int32, split_depth=np.int16, cut=np.uint8)
"""A leaf's value, and the split between that leaf and the next: the layout of `state`."""


@dataclass(frozen=True, eq=False)
class Forests:
    """A sequence of forests. Forest i predicts `centres[i] + scales[i] * (sum of its trees)`."""

    nodes: Records
    ends: Ints
    """Forest i is `nodes[ends[i] : ends[i + 1]]`."""
    centres: Floats
    scales: Floats
    sigmas: Floats
    """In the units of the response."""

    def __len__(self) -> int:
        return len(self.sigmas)

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        sizes = np.concatenate([[0], *(np.diff(part.ends) for part in parts)])
        return cls(
            nodes=np.concatenate([part.nodes for part in parts], dtype=KEPT_NODE),
            ends=np.cumsum(sizes),
            centres=np.concatenate([part.centres for part in parts]),
            scales=np.concatenate([part.scales for part in parts]),
            sigmas=np.concatenate([part.sigmas for part in parts]),
        )

    def check(self, columns: int) -> None:
        """Raise ValueError unless the kernel, which checks no index, can safely read these."""
        depths, used = self.nodes["split_depth"], self.nodes["column"]
        sizes = np.diff(np.flatnonzero(depths == NO_SPLIT), prepend=-1)
        if not (
            len(self.ends) - 1 == len(self.centres) == len(self.scales) == len(self) > 0
            and np.all(np.diff(self.ends, prepend=0, append=len(self.nodes)) >= 0)
            and np.all((depths == NO_SPLIT) | ((depths >= 0) & (used >= 0) & (used < columns)))
            and np.all(sizes <= MAX_LEAVES)
        ):
            raise ValueError("a node points outside its forest or its table")

    def predict(self, bins: Bins, rows: int) -> Floats:
        """Return forests by rows; under a probit link, on the latent scale."""
        width = bins.columns.shape[1]
        sums = np.zeros((len(self), width), np.float32)
        sum_trees(self.nodes, self.ends, bins.columns, np.empty(width, np.uint8), sums)
        return self.centres[:, np.newaxis] + self.scales[:, np.newaxis] * sums[:, :rows]

    def splits(self, bins: Bins) -> tuple[Ints, Ints]:
        """Return, for every split, its forest and its variable."""
        is_split = self.nodes["split_depth"] != NO_SPLIT
        forest = np.repeat(np.arange(len(self)), np.diff(self.ends))
        return forest[is_split], bins.owners()[self.nodes["column"][is_split]]


@inlined
def label_rows(nodes: Records, first: int, last: int, columns: Bytes, labels: Bytes) -> None:
    """Label each row with its leaf, counted from the left, in the tree of nodes `first` to `last`.

    Level by level, a row carries the number of the leftmost leaf of the cell that it is in.
    """
    for row in range(len(labels)):
        labels[row] = 0
    depth, pending = 0, last - first
    while pending > 0:
        cell = 0
        for leaf in range(last - first):
            node = nodes[first + leaf]
            if node.split_depth == depth:
                split_leaf(labels, cell, columns[node.column], node.cut, leaf + 1)
                pending -= 1
            if node.split_depth <= depth:
                cell = leaf + 1
        depth += 1


@inlined
def _add_leaves(leaves: Records, labels: Bytes, sums: Floats) -> None:
    if len(leaves) > table_size():
        for leaf in range(len(leaves)):
            add_to_leaf(sums, labels, leaf, leaves[leaf].value)
        return
    values = empty_table()
    for leaf in range(len(leaves)):
        values = put(values, leaf, leaves[leaf].value)
    for start in range(0, len(labels), WIDTH):
        store(sums, start, load(sums, start) + look_up(values, load(labels, start)))


@entry
def sum_trees(nodes: Records, ends: Ints, columns: Bytes, labels: Bytes, sums: Floats) -> None:
    """Add each forest's trees to its row of `sums`."""
    for forest in range(len(sums)):
        first = ends[forest]
        for last in range(ends[forest], ends[forest + 1]):
            if nodes[last].split_depth == NO_SPLIT:
                label_rows(nodes, first, last, columns, labels)
                _add_leaves(nodes[first : last + 1], labels, sums[forest])
                first = last + 1
