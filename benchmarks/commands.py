"""Whole commands, as a user waits for them, and two cores against one.

python -m benchmarks.commands
"""

import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from abcbf_cli.selection.abc import Abc
from abcbf_cli.workers import local_cores
from benchmarks import samplers
from benchmarks.work import WORKS, spread

REPEATS = 5

seconds = functools.partial(samplers.seconds, clock=time.perf_counter)


def command(*words: str, **environment: str) -> float:
    def run() -> None:
        line = [sys.executable, "-m", "abcbf_cli", *words]
        subprocess.run(line, check=True, capture_output=True, env=os.environ | environment)

    return seconds(run)


def main() -> None:
    data = WORKS[0].data()
    print(f"\nMedian (least to most) of {REPEATS} runs, with {local_cores()} cores to hand.")
    with tempfile.TemporaryDirectory() as folder:
        table = str(Path(folder, "friedman.csv"))
        cells, header = np.column_stack([data.x, data.y]), ",".join([*data.names, "y"])
        np.savetxt(table, cells, "%.6g", ",", header=header, comments="")
        select = ["select", table, "--target", "y", "--jobs", "2"]
        cache = {"NUMBA_CACHE_DIR": folder}
        first, second = (command(*select, **cache) for _ in range(2))
        print(f"compiling, once: {first - second:.1f} s")
        for title, words, note in [
            ("--help", ["--help"], "; target 0.2"),
            ("select, 500 x 100", select, "; target 3"),
            ("select --method abc", [*select, "--method", "abc"], ""),
            ("select --out", [*select, "--out", str(Path(folder, "saved"))], ""),
        ]:
            times = [command(*words, **cache) for _ in range(REPEATS)]
            print(f"abcbf {title}: {spread(times, '.2f')} s{note}")
    method = Abc(draws=4000)
    method.sample(data, 1, range(10))
    ratios = [
        seconds(method.sample, data, 1, None, 1) / seconds(method.sample, data, 1, None, 2)
        for _ in range(REPEATS)
    ]
    print(f"4,000 draws, two cores against one: {spread(ratios, '.2f')} times; target 1.8")


if __name__ == "__main__":
    main()
