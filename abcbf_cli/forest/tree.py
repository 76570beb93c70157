"""Reading and changing the shape of one tree, whose layout `state` describes."""

from typing import Any

from abcbf_cli.arrays import Records
from abcbf_cli.forest.compiler import inlined
from abcbf_cli.forest.state import NO_SPLIT


@inlined
def is_prunable(nodes: Records, node: int) -> bool:
    """Say whether a node's split has two leaves as its children."""
    split = nodes[node]
    return bool((split.split_depth + 1 == split.depth) & (split.depth == nodes[node + 1].depth))


@inlined
def count_prunable(nodes: Records, leaves: int) -> int:
    found = 0
    for node in range(leaves - 1):
        found += is_prunable(nodes, node)
    return found


@inlined
def find_prunable(nodes: Records, rank: int) -> int:
    """Return the prunable node that has `rank` others to its left."""
    node = -1
    while rank >= 0:
        node += 1
        rank -= is_prunable(nodes, node)
    return node


@inlined
def count_prunable_after_birth(nodes: Records, leaves: int, leaf: int) -> int:
    """The new split is prunable, and a split next to the leaf no longer is."""
    found = 1
    for node in range(leaves - 1):
        found += is_prunable(nodes, node) & (node != leaf) & (node != leaf - 1)
    return found


@inlined
def open_cuts(nodes: Records, leaves: int, leaf: int, column: int, cuts: int) -> tuple[int, int]:
    """Return the range of a column's cuts that the leaf's ancestors leave open.

    Going outwards from the leaf, its ancestors are the splits higher than all passed so far.
    """
    start, stop = 0, cuts
    depth = nodes[leaf].depth
    for node in range(leaf - 1, -1, -1):
        if (nodes[node].column == column) & (nodes[node].split_depth < depth):
            start = max(start, nodes[node].cut + 1)
        depth = min(depth, nodes[node].split_depth)
    depth = nodes[leaf].depth
    for node in range(leaf, leaves - 1):
        if (nodes[node].column == column) & (nodes[node].split_depth < depth):
            stop = min(stop, int(nodes[node].cut))
        depth = min(depth, nodes[node].split_depth)
    return start, stop


@inlined
def make_stump(nodes: Records, rows: int) -> None:
    root = nodes[0]
    root.value, root.rows, root.depth, root.split_depth = 0.0, rows, 0, NO_SPLIT


@inlined
def insert_split(
    nodes: Records, leaves: int, leaf: int, variable: int, column: int, cut: int
) -> tuple[Any, Any]:
    """Replace a leaf by two copies of itself, and return them."""
    free_label = nodes[leaves].label
    for node in range(leaves, leaf, -1):
        nodes[node] = nodes[node - 1]
    left, right = nodes[leaf], nodes[leaf + 1]
    left.variable, left.column, left.cut, left.split_depth = variable, column, cut, left.depth
    left.depth += 1
    right.depth += 1
    right.label = free_label
    return left, right


@inlined
def remove_split(nodes: Records, leaves: int, node: int) -> None:
    """Join the two leaves of a prunable node into one, with the right one's value and label."""
    left, right = nodes[node], nodes[node + 1]
    freed_label = left.label
    right.rows += left.rows
    right.total += left.total
    right.depth -= 1
    for later in range(node, leaves - 1):
        nodes[later] = nodes[later + 1]
    nodes[leaves - 1].label = freed_label
