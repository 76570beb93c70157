"""A kernel made of the passes over the rows. As a script, it prints its code and its results."""

import json
import sys

import numba
import numpy as np

from abcbf_cli.forest import rows
from abcbf_cli.forest.bins import padded
from abcbf_cli.forest.compiler import jit
from abcbf_cli.forest.state import NODE

LABELS, CHANGES, CUT = [7, 0, 200], np.float32([0.5, -2, 0.125]), 130


@jit
def every_pass(residual, labels, column, nodes):
    leaf = rows.sum_leaf(residual, labels, 7)
    count, above = rows.sum_above(residual, labels, 200, column, CUT)
    total, squares = rows.sum_moments(residual, labels)
    rows.subtract_changes(residual, labels, nodes, len(nodes))
    rows.split_leaf(labels, 0, column, CUT, 254)
    rows.add_to_leaf(residual, labels, 254, 1.5)
    rows.relabel_leaf(labels, 7, 3)
    return leaf, count, above, total, squares


def arguments(n, seed):
    generator = np.random.default_rng(seed)
    labels = generator.choice(np.uint8(LABELS), padded(n))
    labels[n:] = rows.NO_LEAF
    residual = generator.standard_normal(padded(n), np.float32)
    residual[n:] = np.nan  # the padding must reach no result
    nodes = np.zeros(3, NODE)
    nodes["label"], nodes["change"] = LABELS, CHANGES
    return residual, labels, generator.integers(256, size=padded(n), dtype=np.uint8), nodes


def report():
    given = arguments(5000, seed=0)
    results = [*every_pass(*given), *given[0][:5000].tolist(), *given[1].tolist()]
    return {"code": every_pass.inspect_asm(every_pass.signatures[0]), "results": results}


if __name__ == "__main__":
    if sys.argv[1:] == ["--code"]:  # for a processor that this one may be unable to stand in for
        every_pass.compile(tuple(map(numba.typeof, arguments(1, 0))))
        print(every_pass.inspect_asm(every_pass.signatures[0]))
    else:
        print(json.dumps(report()))
