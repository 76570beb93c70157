"""Running a whole command on a simulated or real table, and keeping what was measured."""

import contextlib
import csv
import json
import os
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Mapping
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
MOST_CELLS_IN_CSV = 5_000_000


class Shape(NamedTuple):
    """A simulated table with unit noise, written as `500x100` or, with its effects, `2000x200x60`.

    Without `effects`, it has Friedman's function of five uniform columns. With them, so many
    normal columns have straight effects, whose t statistics are about 3.5 to 7.
    """

    rows: int
    columns: int
    effects: int = 0

    target = "y"

    def __str__(self) -> str:
        return "x".join(map(str, filter(None, self)))

    @property
    def title(self) -> str:
        return f"{self.rows:,} by {self.columns:,}" + f", {self.effects} effects" * (
            self.effects > 0
        )

    @property
    def truth(self) -> set[str]:
        return {f"x{j + 1}" for j in range(self.effects or 5)}

    def table(self, folder: Path, seed: int = 1) -> Path:
        """Write the table, unless it is there."""
        large = self.rows * self.columns > MOST_CELLS_IN_CSV
        name = "straight" if self.effects else "friedman"
        path = folder / f"{name}-{self}-{seed}.{'parquet' if large else 'csv'}"
        if not path.exists():
            random = np.random.default_rng([seed, *filter(None, self)])
            x, y = self._columns_and_mean(random)
            y = (y + random.standard_normal(self.rows)).round(6)
            table = pa.table([*x, y], [*(f"x{j + 1}" for j in range(self.columns)), "y"])
            folder.mkdir(parents=True, exist_ok=True)
            partial = path.with_suffix(".partial")
            (pyarrow.parquet.write_table if large else pyarrow.csv.write_csv)(table, partial)
            partial.replace(path)
        return path.resolve()

    def _columns_and_mean(self, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        if self.effects:
            x = random.standard_normal((self.columns, self.rows)).round(6)
            t = random.uniform(3.5, 7, self.effects) * random.choice([-1, 1], self.effects)
            return x, t / np.sqrt(self.rows) @ x[: self.effects]
        x = random.random((self.columns, self.rows)).round(6)
        return x, 10 * np.sin(np.pi * x[0] * x[1]) + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4]


class Real(NamedTuple):
    """A CSV file and its target, written as `ames.csv:SalePrice`."""

    path: Path
    target: str

    truth = None

    def __str__(self) -> str:
        return self.path.name.partition(".")[0]

    @property
    def title(self) -> str:
        return f"`{self}`"

    def table(self, folder: Path, seed: int = 1) -> Path:
        return self.path.resolve()


Case = Shape | Real


def parse_case(text: str) -> Case:
    path, colon, target = text.rpartition(":")
    return Real(Path(path), target) if colon else Shape(*map(int, text.split("x")))


def run(
    command: list,
    cap: float,
    checkout: Path = ROOT,
    truth: set[str] | None = None,
    variables: Mapping[str, str] | None = None,
) -> dict:
    """Run a command that prints `variable` and `selected` as CSV, with a checkout's abcbf.

    It is stopped after `cap` CPU seconds. CPU time and memory are of all its processes together.
    """
    unusual = {*ONE_THREAD, "PYTHONDONTWRITEBYTECODE"}  # an installed package has its bytecode
    environment = {name: value for name, value in os.environ.items() if name not in unusual}
    environment |= {"PYTHONPATH": str(checkout.resolve()), **(variables or {})}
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
        watcher = _Watcher(process.pid, cap)
        watcher.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
            seconds, process.returncode = time.perf_counter() - started, status
        finally:
            watcher.ended.set()
            watcher.join()
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        cpu = max(usage.ru_utime + usage.ru_stime, sum(watcher.cpu.values()))
        result = {"seconds": seconds, "cpu": cpu, "megabytes": watcher.peak / 1e6, "fault": None}
        if status:
            last_line = (err.read_text().strip().splitlines() or [f"status {status}"])[-1]
            return result | {"fault": f"over {cap:g} CPU s" if cpu >= cap else last_line[:80]}
        rows = csv.DictReader(out.read_text().splitlines())
        selected = {row["variable"] for row in rows if row["selected"].lower() == "true"}
    return result | {"selected": len(selected)} | ({"true": len(selected & truth)} if truth else {})


class _Watcher(threading.Thread):
    """Samples the CPU time and the memory of a process and its children, and enforces the cap."""

    def __init__(self, pid: int, cap: float) -> None:
        super().__init__()
        self.pid, self.cap, self.ended = pid, cap, threading.Event()
        self.peak, self.cpu = 0, dict[int, float]()

    def run(self) -> None:
        while not self.ended.wait(0.1):
            with contextlib.suppress(psutil.Error, OSError, IndexError):
                process = psutil.Process(self.pid)
                family = [process, *process.children(recursive=True)]
                self.cpu |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
                if sum(self.cpu.values()) > self.cap:
                    os.killpg(self.pid, signal.SIGKILL)
                self.peak = max(self.peak, sum(each.memory_info().rss for each in family))
                status = Path(f"/proc/{self.pid}/status").read_text()  # Linux keeps the true peak
                self.peak = max(self.peak, 1024 * int(status.split("VmHWM:")[1].split()[0]))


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
    """Return the median times, the peak memory and the mean selection, or else a run's fault."""
    if faults := [record for record in records if record["fault"]]:
        return faults[0]
    ways = {"seconds": np.median, "cpu": np.median, "megabytes": max}
    names = records[0].keys() & {*ways, "selected", "true"}
    found = {name: ways.get(name, np.mean)([each[name] for each in records]) for name in names}
    return found | {"fault": None}


def cell(result: dict) -> str:
    if result["fault"]:
        return result["fault"]
    true = f" ({result['true']:.3g} true)" if "true" in result else ""
    return (
        f"{result['seconds']:.3g} s, {result['cpu']:.3g} CPU s, {result['megabytes']:,.0f} MB, "
        f"{result['selected']:.3g} selected{true}"
    )


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(row), "|")
    print("\nTimes are medians, memory is the peak, and the numbers of columns are means.")
