"""The passes over the rows: everything whose cost grows with n.

`labels` says which leaf of one tree each row is in, and `column` holds one column's bins. All
arrays are padded to whole vectors, and the padding has the label `NO_LEAF`.
"""

from abcbf_cli.arrays import Bytes, Floats, Records
from abcbf_cli.forest.bins import WIDTH
from abcbf_cli.forest.compiler import inlined
from abcbf_cli.forest.vectors import (
    add_where,
    broadcast,
    count,
    empty_table,
    load,
    look_up,
    put,
    store,
    table_size,
    total,
    where,
)

NO_LEAF = 255


@inlined
def sum_leaf(residual: Floats, labels: Bytes, label: int) -> float:
    """Return the sum of the residuals in one leaf."""
    sums = broadcast(0.0)
    for start in range(0, len(labels), WIDTH):
        sums = add_where(sums, load(residual, start), load(labels, start), label)
    return float(total(sums))


@inlined
def sum_above(
    residual: Floats, labels: Bytes, label: int, column: Bytes, cut: int
) -> tuple[int, float]:
    """Return the number of a leaf's rows that lie above a cut, and the sum of their residuals."""
    rows, sums = 0, broadcast(0.0)
    for start in range(0, len(labels), WIDTH):
        above = (load(labels, start) == label) & (load(column, start) > cut)
        rows += count(above)
        sums = where(above, sums + load(residual, start), sums)
    return rows, total(sums)


@inlined
def sum_moments(residual: Floats, labels: Bytes) -> tuple[float, float]:
    """Return the sum of all residuals, and of their squares."""
    sums, squares = broadcast(0.0), broadcast(0.0)
    for start in range(0, len(labels), WIDTH):
        values = where(load(labels, start) != NO_LEAF, load(residual, start), broadcast(0.0))
        sums = sums + values
        squares = squares + values * values
    return total(sums), total(squares)


@inlined
def split_leaf(labels: Bytes, label: int, column: Bytes, cut: int, new_label: int) -> None:
    """Give a new label to those of a leaf's rows that lie above a cut."""
    for start in range(0, len(labels), WIDTH):
        old = load(labels, start)
        store(labels, start, where((old == label) & (load(column, start) > cut), new_label, old))


@inlined
def relabel_leaf(labels: Bytes, label: int, new_label: int) -> None:
    """Give a new label to all of a leaf's rows."""
    for start in range(0, len(labels), WIDTH):
        old = load(labels, start)
        store(labels, start, where(old == label, new_label, old))


@inlined
def add_to_leaf(values: Floats, labels: Bytes, label: int, amount: float) -> None:
    """Add an amount to the values of one leaf's rows."""
    for start in range(0, len(labels), WIDTH):
        added = add_where(load(values, start), broadcast(amount), load(labels, start), label)
        store(values, start, added)


@inlined
def subtract_changes(residual: Floats, labels: Bytes, nodes: Records, leaves: int) -> None:
    """Subtract from each row's residual the `change` of its leaf."""
    changes, highest = empty_table(), 0
    for leaf in range(leaves):
        changes = put(changes, nodes[leaf].label, nodes[leaf].change)
        highest = max(highest, nodes[leaf].label)
    if highest < table_size():
        for start in range(0, len(labels), WIDTH):
            store(residual, start, load(residual, start) - look_up(changes, load(labels, start)))
        return
    for start in range(0, len(labels), WIDTH):
        label = load(labels, start)
        change = broadcast(nodes[0].change)
        for leaf in range(1, leaves):
            change = where(label == nodes[leaf].label, nodes[leaf].change, change)
        store(residual, start, load(residual, start) - change)
