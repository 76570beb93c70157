"""A small `select` at its first run and later, and two cores against one.

python -m benchmarks.commands [--against CHECKOUT]
"""

import argparse
import functools
import tempfile
import time
from pathlib import Path

from sklearn.datasets import load_breast_cancer

from abcbf_cli.selection.abc import Abc
from abcbf_cli.workers import local_cores
from benchmarks import samplers
from benchmarks.sizes import select
from benchmarks.tables import ROOT, cell, run, summary
from benchmarks.work import WORKS, spread

seconds = functools.partial(samplers.seconds, clock=time.perf_counter)


def first_and_later(checkout: Path, repeats: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "tumours.csv")
        load_breast_cancer(as_frame=True).frame.to_csv(table, index=False)
        words, cache = select(table, "target"), {"NUMBA_CACHE_DIR": folder}
        first, *later = (run(words, 600, checkout, variables=cache) for _ in range(1 + repeats))
    print(f"{checkout}\n  first run: {cell(first)}\n  later runs: {cell(summary(later))}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    print(f"With {local_cores()} cores to hand.")
    for checkout in filter(None, (ROOT, options.against)):
        first_and_later(checkout, options.repeats)
    data, method = WORKS[0].data(), Abc(draws=4000)
    method.sample(data, 1, range(10))
    ratios = [
        seconds(method.sample, data, 1, None, 1) / seconds(method.sample, data, 1, None, 2)
        for _ in range(options.repeats)
    ]
    print(f"4,000 draws, two cores against one: {spread(ratios, '.2f')} times; target 1.8")


if __name__ == "__main__":
    main()
