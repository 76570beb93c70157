"""The memory that a chain works in.

A tree with k leaves is its first k nodes. Node i holds the i-th leaf from the left, and the split
that lies between that leaf and the next. The depths determine the shape, so there are no
pointers: a birth inserts a node, and a death removes one.
"""

from typing import Any, NamedTuple

import numpy as np

from abcbf_cli.arrays import Bytes, Floats, Ints, Records
from abcbf_cli.forest.bins import Bins, padded

MAX_LEAVES = 255
"""A row's leaf is one byte. A chain that wants a larger tree fails; it is never cut short."""

NO_SPLIT = -1
"""The split depth of a tree's last node."""


def record(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


NODE = record(
    total=np.float64,  # the sum, over the leaf's rows, of the response less the other trees
    value=np.float32,
    change=np.float32,  # how far the last draw moved `value`
    rows=np.int32,
    variable=np.int32,
    column=np.int32,
    depth=np.int16,
    split_depth=np.int16,
    cut=np.uint8,
    label=np.uint8,  # nodes past the last leaf keep the labels that are free
)

MODEL = record(
    leaf_precision=np.float64,
    sigma_degrees=np.float64,
    sigma_quantile=np.float64,
    leaf_cost=np.float64,
    free_leaves_per_variable=np.float64,
    concentration=np.float64,
    sparse_a=np.float64,
    sparse_b=np.float64,
    changes=np.float64,  # the share of tree updates that try to change a rule
    sparse_from=np.int64,
    min_leaf=np.int64,
    probit=np.bool_,
    likelihood=np.bool_,
)

CHAIN = record(
    random=np.uint64,
    sigma=np.float64,
    precision=np.float64,  # of one row: 1 / sigma^2, or 0 with the likelihood off
    rough_sigma=np.float64,
    threshold=np.float64,  # probit: the outcome is 1 where the latent response exceeds this
    residual_total=np.float64,
    concentration=np.float64,
    free_splits=np.float64,
    rows=np.int64,
    tickets=np.int64,
    splits=np.int64,
    gathered=np.int64,
    sparse=np.bool_,
    overflowed=np.bool_,
)


class Model(NamedTuple):
    """A `ForestPrior` as arrays."""

    settings: Records
    by_depth: Floats
    by_leaves: Floats


class State(NamedTuple):
    """One chain. It can be started again on other rows and another pool."""

    chain: Records
    """The scalars, as one record."""
    nodes: Records
    """Trees by nodes."""
    leaves: Ints
    """Per tree, its number of leaves."""
    labels: Bytes
    """Trees by training rows: the label of the leaf that the row is in."""
    rows: Ints
    """The training rows' places in the binned table."""
    target: Floats
    """The standardised response, or its latent version."""
    residual: Floats
    """The target less the forest."""
    pool: Ints
    """Each variable that may be split on, once for each of its tickets."""
    slot: Ints
    """Per column, its place in `gathered`, or -1 while no proposal has asked for it."""
    gathered: Bytes
    """Columns of bins, of the training rows only."""
    urn: Ints
    """Under the sparse prior, the variable of every split in the forest."""
    seen: Ints
    """Scratch counts per variable, all zero between uses."""


def allocate(bins: Bins, trees: int, rows: int, tickets: int) -> State:
    """Reserve a chain's memory. The large parts are touched only as far as they are used."""
    nodes = np.zeros((trees, MAX_LEAVES), NODE)
    nodes["label"] = np.arange(MAX_LEAVES)
    return State(
        chain=np.zeros(1, CHAIN),
        nodes=nodes,
        leaves=np.ones(trees, np.int32),
        labels=aligned((trees, padded(rows)), np.uint8),
        rows=np.empty(rows, np.uint32),
        target=np.empty(rows, np.float32),
        residual=aligned((padded(rows),), np.float32),
        pool=np.empty(tickets + 1, np.int32),
        slot=np.empty(len(bins.cuts), np.int32),
        gathered=aligned((len(bins.cuts), padded(rows)), np.uint8),
        urn=np.empty(trees * MAX_LEAVES, np.int32),
        seen=np.zeros(bins.variables, np.int32),
    )


def aligned(shape: tuple[int, ...], dtype: type[np.generic]) -> Any:
    """Return an empty array that starts on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)
