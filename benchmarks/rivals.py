"""`abcbf select` beside IPSS, SuSiE, Boruta and an explainable boosting machine, on one core.

    python -m benchmarks.rivals [--tables 500x100 ames.csv:SalePrice ...] [--cap CPU_SECONDS]

Each rival is a short script that reads the table and calls its authors' package at the defaults.
Rivals get a real table with its categories numbered and its gaps filled, which is not timed. Runs
that the folder's `rivals.jsonl` holds are not made again: remove it to start afresh.
"""

import argparse
import itertools
import sys
from pathlib import Path

import pandas as pd

from abcbf_cli.workers import ONE_THREAD
from benchmarks.sizes import LONG_SECONDS, select
from benchmarks.tables import (
    FOLDER,
    Case,
    Log,
    Real,
    Shape,
    cell,
    parse_case,
    print_table,
    run,
    summary,
)

SHAPES = [Shape(500, 100), Shape(5_000, 50), Shape(50_000, 50), Shape(200, 20_000)]
METHODS = ["abcbf", "SuSiE", "IPSS", "Boruta", "EBM"]

READ = """
import sys, pandas

x = pandas.read_csv(sys.argv[1])
y = x.pop("y")
print("variable,selected")
"""

# Its first step keeps the 200 best columns, at a cost in memory of rows squared. With no more
# columns than that it changes nothing, so it is left out.
IPSS = """
from ipss import ipss

found = ipss(x.to_numpy(), y.to_numpy(), target_fdr=0.1, preselect=x.shape[1] > 200, n_jobs=1)
print(*(f"{x.columns[j]},true" for j in found["selected_features"]), sep="\\n")
"""

# It ranks terms and has no rule to select them, so only its time is of interest.
EBM = """
from interpret.glassbox import ExplainableBoostingRegressor

ExplainableBoostingRegressor(n_jobs=1).fit(x, y).term_importances()
"""


def numeric_copy(case: Real, folder: Path) -> Path:
    """Write a real table as the rivals take it: all numbers, with the target last, as `y`."""
    x = pd.read_csv(case.path)
    y = x.pop(case.target)
    for name in x.columns.difference(x.select_dtypes("number").columns):
        x[name] = x[name].factorize()[0]
    x = x.fillna(x.median()).set_axis([f"x{j + 1}" for j in range(x.shape[1])], axis=1)
    path = (folder / f"{case}-numeric.csv").resolve()
    x.assign(y=y).astype(float).to_csv(path, index=False)
    return path


def command(method: str, case: Case, folder: Path, seed: int) -> list:
    if method == "abcbf":
        return [*select(case.table(folder, seed), case.target), "--jobs", 1]
    table = numeric_copy(case, folder) if isinstance(case, Real) else case.table(folder, seed)
    if script := {"IPSS": IPSS, "EBM": EBM}.get(method):
        return [sys.executable, "-c", READ + script, table]
    return ["Rscript", Path(__file__).with_suffix(".R").resolve(), table, method]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tables", "--shapes", type=parse_case, nargs="+", default=SHAPES)
    parser.add_argument("--methods", choices=METHODS, nargs="+", default=METHODS)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--cap", type=float, default=120, help="CPU seconds for one command")
    parser.add_argument("--folder", type=Path, default=FOLDER)
    options = parser.parse_args()
    log = Log(options.folder / "rivals.jsonl")
    if "abcbf" in options.methods:
        run(command("abcbf", Shape(100, 10), options.folder, 1), 600)  # compiles, if need be
    for case, seed, name in itertools.product(
        options.tables, range(1, options.repeats + 1), options.methods
    ):
        key = {"shape": str(case), "method": name}
        enough = any(each["fault"] or each["cpu"] > LONG_SECONDS for each in log.find(**key))
        if not enough and not log.find(**key, seed=seed):
            words = command(name, case, options.folder, seed)
            result = run(words, options.cap, truth=case.truth, variables=ONE_THREAD)
            log.add(key | {"seed": seed} | result)
            print(case, name, cell(result), file=sys.stderr)
    rows = [
        [case.title]
        + [cell(summary(log.find(shape=str(case), method=name))) for name in options.methods]
        for case in options.tables
    ]
    print_table(["table", *options.methods], rows)


if __name__ == "__main__":
    main()
