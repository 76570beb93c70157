"""The floor under a tree update: the row work that it cannot avoid, and nothing else.

    python -m benchmarks.floor

Even with a tree of two leaves, an update must sum the residual over one leaf, count and sum it
over a proposed leaf, and write it back with new leaf values. Here all that is one fused pass,
with no random number, no decision and no tree to keep.
"""

import numpy as np

from abcbf_cli.forest.bins import WIDTH, padded
from abcbf_cli.forest.compiler import jit
from abcbf_cli.forest.lanes import broadcast, count, load, store, total, where
from abcbf_cli.forest.state import aligned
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


def main() -> None:
    random = np.random.default_rng(1)
    print("\nOne tree update against its floor, least of 5 runs.")
    for work in (each for each in WORKS if each.kind == "bart"):
        rows, sweeps = padded(work.n), 10 * work.sweeps
        residual, column = aligned((rows,), np.float32), aligned((rows,), np.uint8)
        labels = aligned((work.trees + 1, rows), np.uint8)
        residual[:], column[:] = 0, random.integers(0, 100, rows)
        labels[:] = random.integers(0, 2, labels.shape)
        floor = min(seconds(passes, residual, labels, column, sweeps) for _ in range(5)) / sweeps
        real = min(ours(work) for _ in range(5))
        real, floor = 1e9 * real / work.trees, 1e9 * floor / work.trees
        print(f"n = {work.n:,}: {real:.0f} ns, floor {floor:.0f} ns, {real / floor:.1f} times")


if __name__ == "__main__":
    main()
