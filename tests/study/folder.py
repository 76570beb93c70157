"""A folder with a small study in it, and the commands that a user would run there."""

import contextlib
import subprocess
import sys
import time
import uuid

import pandas as pd
from click.testing import CliRunner

from abcbf_cli.cli.main import cli

CONFIG = """
replicates: 2
data: {setup: friedman, n: 60, p: 40, n_test: 10}
abc: {draws: 120, trees: 5, burn_in: 20, keep: 0.25}
baselines: [{method: "MODULE:correlation", label: mine}]
"""

USER_CODE = '''
import os, pathlib, time
import numpy as np

def correlation(data, seed):
    importance = np.abs(np.corrcoef(data.x.T, data.y)[-1, :-1]) + seed % 7 * 1e-3
    return {"importance": importance, "selected": importance > 0.3}

def troubled(data, seed, trouble, folder):
    """Is in trouble while the file `trouble` exists in the folder."""
    pathlib.Path(folder, f"started-{os.getpid()}-{os.getppid()}").touch()
    while pathlib.Path(folder, "trouble").exists():
        if trouble == "raise":
            raise ValueError("no luck")
        if trouble == "crash":
            os._exit(9)
        time.sleep(0.05)
    return correlation(data, seed)
'''


class Folder:
    def __init__(self, path, module=None):
        self.path, self.module = path, module or f"user_{uuid.uuid4().hex}"
        self.results = path / "results" / "study"
        path.mkdir(exist_ok=True)
        (path / f"{self.module}.py").write_text(USER_CODE)
        (path / "study.yaml").write_text(CONFIG.replace("MODULE", self.module))

    def run(self, command, *arguments, status=0):
        with contextlib.chdir(self.path):
            words = [command, "study.yaml", *_spelled_out(arguments)]
            result = CliRunner().invoke(cli, words, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    def start(self, command, *arguments):
        words = [sys.executable, "-m", "abcbf_cli", command, "study.yaml", *_spelled_out(arguments)]
        return subprocess.Popen(words, cwd=self.path, stderr=subprocess.PIPE, text=True)

    def troubled(self, trouble):
        """Return an override that adds a baseline in trouble."""
        (self.path / "trouble").touch()
        options = f"{{trouble: {trouble}, folder: '{self.path}'}}"
        entry = f"{{method: '{self.module}:troubled', label: troubled, options: {options}}}"
        return f"baselines=[{{method: '{self.module}:correlation', label: mine}}, {entry}]"

    def stored(self, pattern="*/*.parquet"):
        """Return the task files with the times at which they were written."""
        return {path: path.stat().st_mtime_ns for path in (self.results / "tasks").glob(pattern)}

    def table(self, name):
        return pd.read_parquet(self.results / f"{name}.parquet")

    def scores(self, *arguments):
        """Evaluate, and return all that does not depend on the clock, as text."""
        self.run("evaluate", *arguments)
        metrics = self.table("metrics").drop(columns="seconds")
        tables = [metrics, *map(self.table, ("variables", "diagnostics", "notes"))]
        return [table.to_csv() for table in tables]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


def _spelled_out(arguments):
    return [word for each in arguments for word in (("--set", each) if "=" in each else (each,))]
