"""How a study scales with cores, rows, variables, draws and replicates.

    python benchmarks/scaling.py [--small] [--only cores|sizes]

Each line is the real `abcbf` command in an empty folder. Memory is the peak resident size of the
command and its worker together. Run it on an idle machine; the status is 1 if a target is missed.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil
import yaml

LEAST_SPEED_UP = 1.8
MOST_MEGABYTES = 1000


class Size(NamedTuple):
    n: int = 500
    p: int = 100
    draws: int = 10_000
    replicates: int = 1


SIZES = [
    Size(),
    Size(n=5_000),
    Size(p=1_000),
    Size(draws=100_000),
    Size(draws=1_000, replicates=10),
    Size(draws=1_000, replicates=100),
    Size(p=10_000, draws=100_000),
    Size(n=100_000, draws=200),
]


def measure(command: list[str], folder: str) -> tuple[float, float]:
    """Return the seconds and the peak megabytes of a command."""
    started, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as output:
        words = [sys.executable, "-m", "abcbf_cli", *command]
        process = psutil.Popen(words, cwd=folder, stdout=output, stderr=output)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            with contextlib.suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                process.wait(0.2)
        if process.returncode:
            output.seek(0)
            sys.exit(output.read().decode())
    return time.perf_counter() - started, peak / 1e6


def study(size: Size, jobs: int, stages: list[str]) -> list[tuple[float, float]]:
    config = {
        "replicates": size.replicates,
        "data": {"setup": "friedman", "n": size.n, "p": size.p, "n_test": 0},
        "abc": {"draws": size.draws},
        "run": {"jobs": jobs},
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(yaml.safe_dump(config))
        return [measure([stage, "study.yaml"], folder) for stage in stages]


def cores(small: bool) -> bool:
    size = Size(draws=200 if small else 5_000, replicates=2 if small else 20)
    one, two = (study(size, jobs, ["run-abc"])[0][0] for jobs in (1, 2))
    print(f"{size.replicates} replicates of {size.draws:,} draws, simulation and start-up included")
    print(f"one core {one:.1f} s, two cores {two:.1f} s: {one / two:.2f} times as fast\n")
    return one / two >= LEAST_SPEED_UP


def sizes(small: bool) -> bool:
    stages = ["simulate", "run-abc", "evaluate"]
    print(*(f"{name:>10}" for name in Size._fields), *(f"{stage:>18}" for stage in stages))
    fits = True
    for size in [Size(draws=200), Size(n=1_000, draws=200)] if small else SIZES:
        costs = study(size, 1, stages)
        cells = (f"{seconds:8.1f} s {megabytes:4.0f} MB" for seconds, megabytes in costs)
        print(*(f"{value:10,}" for value in size), *cells, flush=True)
        fits &= all(megabytes <= MOST_MEGABYTES for _, megabytes in costs)
    return fits


def main() -> None:
    parts = {"cores": cores, "sizes": sizes}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--small", action="store_true", help="only check that the script works")
    parser.add_argument("--only", choices=parts)
    options = parser.parse_args()
    study(Size(draws=20), 1, ["run-abc"])  # compiles the sampler, if need be
    chosen = [options.only] if options.only else parts
    missed = [name for name in chosen if not parts[name](options.small)]
    if missed and not options.small:
        sys.exit(f"missed: {', '.join(missed)} ({LEAST_SPEED_UP} times; {MOST_MEGABYTES} MB)")


if __name__ == "__main__":
    main()
