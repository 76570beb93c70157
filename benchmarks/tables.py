"""Running a whole command on a Friedman table, and keeping what was measured."""

import contextlib
import csv
import json
import os
import signal
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from abcbf_cli.workers import ONE_THREAD

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "build" / "benchmarks"
SIGNALS = {"x1", "x2", "x3", "x4", "x5"}
MOST_CELLS_IN_CSV = 5_000_000


class Shape(NamedTuple):
    rows: int
    columns: int

    def __str__(self) -> str:
        return f"{self.rows}x{self.columns}"

    @classmethod
    def parse(cls, text: str) -> "Shape":
        return cls(*map(int, text.split("x")))

    def table(self, folder: Path, seed: int = 1) -> Path:
        """Write, unless it is there, Friedman's function of uniform columns with unit noise."""
        large = self.rows * self.columns > MOST_CELLS_IN_CSV
        path = folder / f"friedman-{self}-{seed}.{'parquet' if large else 'csv'}"
        if not path.exists():
            random = np.random.default_rng([seed, *self])
            x = random.random((self.columns, self.rows)).round(6)
            y = 10 * np.sin(np.pi * x[0] * x[1]) + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4]
            y = (y + random.standard_normal(self.rows)).round(6)
            table = pa.table([*x, y], [*(f"x{j + 1}" for j in range(self.columns)), "y"])
            folder.mkdir(parents=True, exist_ok=True)
            partial = path.with_suffix(".partial")
            (pyarrow.parquet.write_table if large else pyarrow.csv.write_csv)(table, partial)
            partial.replace(path)
        return path.resolve()


def run(command: list, cap: float, checkout: Path = ROOT) -> dict:
    """Run a command that prints `variable` and `selected` as CSV, with a checkout's abcbf.

    Memory is the larger of the command's own peak and the sampled sum over its processes.
    """
    unusual = {*ONE_THREAD, "PYTHONDONTWRITEBYTECODE"}  # an installed package has its bytecode
    environment = {name: value for name, value in os.environ.items() if name not in unusual}
    environment["PYTHONPATH"] = str(checkout.resolve())
    with tempfile.TemporaryDirectory() as folder:
        out, err = Path(folder, "stdout"), Path(folder, "stderr")
        with out.open("w") as stdout, err.open("w") as stderr:
            started = time.perf_counter()
            process = subprocess.Popen(
                list(map(str, command)),
                cwd=folder,
                env=environment,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )
        ended, peaks = threading.Event(), [0]
        watcher = threading.Thread(target=_watch, args=(process.pid, started + cap, ended, peaks))
        watcher.start()
        try:
            status = process.wait()
            seconds = time.perf_counter() - started
        finally:
            ended.set()
            watcher.join()
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        result = {"seconds": seconds, "megabytes": max(peaks) / 1e6, "fault": None}
        if status:
            last_line = (err.read_text().strip().splitlines() or [f"status {status}"])[-1]
            return result | {"fault": "over the cap" if seconds >= cap else last_line[:80]}
        rows = csv.DictReader(out.read_text().splitlines())
        selected = {row["variable"] for row in rows if row["selected"].lower() == "true"}
    return result | {"true": len(selected & SIGNALS), "false": len(selected - SIGNALS)}


def _watch(pid: int, deadline: float, ended: threading.Event, peaks: list[int]) -> None:
    while not ended.wait(0.05):
        with contextlib.suppress(psutil.Error, OSError, IndexError):
            if time.perf_counter() > deadline:
                os.killpg(pid, signal.SIGKILL)
            process = psutil.Process(pid)
            family = [process, *process.children(recursive=True)]
            peaks.append(sum(each.memory_info().rss for each in family))
            status = Path(f"/proc/{pid}/status").read_text()  # Linux keeps the true peak
            peaks.append(1024 * int(status.split("VmHWM:")[1].split()[0]))


class Log:
    """Measurements in a file of JSON lines, so that a benchmark goes on where it stopped."""

    def __init__(self, path: Path) -> None:
        self.path = path
        lines = path.read_text().splitlines() if path.exists() else []
        self.records = [json.loads(line) for line in lines]

    def find(self, **key: object) -> list[dict]:
        return [record for record in self.records if key.items() <= record.items()]

    def add(self, record: dict) -> None:
        self.records.append(record)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a") as file:
            print(json.dumps(record), file=file)


def summary(records: list[dict]) -> dict:
    """Return the median time, the peak memory and the mean selection, or else a run's fault."""
    if faults := [record for record in records if record["fault"]]:
        return faults[0]
    means = {name: np.mean([record[name] for record in records]) for name in ("true", "false")}
    seconds = np.median([record["seconds"] for record in records])
    megabytes = max(record["megabytes"] for record in records)
    return {"seconds": seconds, "megabytes": megabytes, "fault": None, **means}


def cell(result: dict) -> str:
    if result["fault"]:
        return f"{result['fault']} ({result['seconds']:.3g} s)"
    found = f"{result['true']:.2g} + {result['false']:.2g}"
    return f"{result['seconds']:.3g} s, {result['megabytes']:,.0f} MB, {found}"


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(row), "|")
    print("\nA cell has the median time, the peak memory, and the true + false columns selected.")
