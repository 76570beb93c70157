"""The floor under a tree update: the row work that it cannot avoid, and nothing else.

    python -m benchmarks.floor

Even with a tree of two leaves, an update must sum the residual over one leaf, count and sum it
over a proposed leaf, and write it back with new leaf values. Here that is all, with no random
number, no decision and no tree to keep. The floor is the faster of one fused pass and the sampler's
three, since a fused pass needs more registers than AVX2 has.
"""

import numpy as np

from abcbf_cli.forest.bins import WIDTH, padded
from abcbf_cli.forest.compiler import jit
from abcbf_cli.forest.lanes import broadcast, count, load, store, total, where
from abcbf_cli.forest.rows import subtract_changes, sum_above, sum_leaf
from abcbf_cli.forest.state import NODE, aligned
from benchmarks.samplers import ours, seconds
from benchmarks.work import WORKS


@jit
def passes(residual, labels, column, sweeps):
    result = 0.0
    for _ in range(sweeps):
        for tree in range(1, len(labels)):
            previous, current = labels[tree - 1], labels[tree]
            leaf, proposed, rows = broadcast(0.0), broadcast(0.0), 0
            for start in range(0, len(residual), WIDTH):
                change = where(load(previous, start) == 0, 0.5, broadcast(-0.5))
                values = load(residual, start) - change
                store(residual, start, values)
                inside = load(current, start) == 0
                above = inside & (load(column, start) > 50)
                leaf = where(inside, leaf + values, leaf)
                proposed = where(above, proposed + values, proposed)
                rows += count(above)
            result += total(leaf) + total(proposed) + rows
    return result


@jit
def separate_passes(residual, labels, column, nodes, sweeps):
    result = 0.0
    for _ in range(sweeps):
        for tree in range(1, len(labels)):
            subtract_changes(residual, labels[tree - 1], nodes, len(nodes))
            result += sum_leaf(residual, labels[tree], nodes[0].label)
            rows, above = sum_above(residual, labels[tree], nodes[0].label, column, 50)
            result += rows + above
    return result


def main() -> None:
    random = np.random.default_rng(1)
    nodes = np.zeros(2, NODE)
    nodes["label"], nodes["change"] = (0, 1), (0.5, -0.5)
    print("\nOne tree update against its floor, least of 5 runs.")
    for work in (each for each in WORKS if each.kind == "bart"):
        rows, sweeps = padded(work.n), 10 * work.sweeps
        residual, column = aligned((rows,), np.float32), aligned((rows,), np.uint8)
        labels = aligned((work.trees + 1, rows), np.uint8)
        residual[:], column[:] = 0, random.integers(0, 100, rows)
        labels[:] = random.integers(0, 2, labels.shape)
        runs = [
            (
                ours(work),
                seconds(passes, residual, labels, column, sweeps) / sweeps,
                seconds(separate_passes, residual, labels, column, nodes, sweeps) / sweeps,
            )
            for _ in range(5)
        ]
        real, fused, separate = 1e9 * np.min(runs, axis=0) / work.trees
        print(
            f"n = {work.n:,}: {real:.0f} ns; fused pass {fused:.0f} ns, separate passes "
            f"{separate:.0f} ns; {real / min(fused, separate):.1f} times the floor"
        )


if __name__ == "__main__":
    main()
