"""`abcbf select` beside IPSS, Boruta and SuSiE, as whole commands on the same tables.

    python -m benchmarks.rivals [--shapes 500x100 ...] [--cap SECONDS]

Each rival is a short script that reads the table and calls its authors' package at the defaults,
with every core. One that passes the cap is stopped. Runs that the
folder's `rivals.jsonl` holds are not made again: remove it to start afresh.
"""

import argparse
import itertools
import sys
from pathlib import Path

from benchmarks.sizes import LONG_SECONDS, select
from benchmarks.tables import FOLDER, Log, Shape, cell, print_table, run, summary

SHAPES = [Shape(500, 100), Shape(5_000, 50), Shape(50_000, 50), Shape(200, 20_000)]

# Its first step keeps the 200 best columns, at a cost in memory of rows squared. With no more
# columns than that it changes nothing, so it is left out.
IPSS = """
import sys, pandas
from ipss import ipss

x = pandas.read_csv(sys.argv[1])
y = x.pop("y")
found = ipss(x.to_numpy(), y.to_numpy(), target_fdr=0.1, preselect=x.shape[1] > 200, n_jobs=-1)
print("variable,selected", *(f"{x.columns[j]},true" for j in found["selected_features"]), sep="\\n")
"""


def commands(table: Path) -> dict[str, list]:
    in_r = ["Rscript", Path(__file__).with_suffix(".R").resolve(), table]
    return {
        "abcbf": select(table, out=False),
        "IPSS": [sys.executable, "-c", IPSS, table],
        "Boruta": [*in_r, "Boruta"],
        "SuSiE": [*in_r, "susieR"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--shapes", type=Shape.parse, nargs="+", default=SHAPES)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--cap", type=float, default=120, help="seconds for one command")
    parser.add_argument("--folder", type=Path, default=FOLDER)
    options = parser.parse_args()
    log = Log(options.folder / "rivals.jsonl")
    names = list(first := commands(Shape(100, 10).table(options.folder)))
    run(first["abcbf"], 600)  # compiles, if need be
    for shape, seed, name in itertools.product(
        options.shapes, range(1, options.repeats + 1), names
    ):
        key = {"shape": str(shape), "method": name}
        enough = any(each["fault"] or each["seconds"] > LONG_SECONDS for each in log.find(**key))
        if not enough and not log.find(**key, seed=seed):
            result = run(commands(shape.table(options.folder, seed))[name], options.cap)
            log.add(key | {"seed": seed} | result)
            print(shape, name, cell(result), file=sys.stderr)
    rows = [
        [f"{shape.rows:,} by {shape.columns:,}"]
        + [cell(summary(log.find(shape=str(shape), method=name))) for name in names]
        for shape in options.shapes
    ]
    print_table(["rows by columns", *names], rows)


if __name__ == "__main__":
    main()
