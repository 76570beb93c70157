"""`abcbf select` from small tables to long and wide ones, beside another checkout of abcbf.

    python -m benchmarks.sizes [--against CHECKOUT] [--tables 500x100 ames.csv:SalePrice ...]

Each repeat simulates a table of its own, and the two checkouts take turns on it. Run it on an idle
machine. Runs that the folder's `sizes.jsonl` holds are not made again: remove it to start afresh.
"""

import argparse
import itertools
import sys
from pathlib import Path

from benchmarks.tables import (
    FOLDER,
    ROOT,
    Case,
    Log,
    Shape,
    cell,
    parse_case,
    print_table,
    run,
    summary,
)

LONG = [Shape(rows, 50) for rows in (500, 5_000, 50_000, 1_000_000)]
WIDE = [Shape(1_000, columns) for columns in (100, 1_000, 10_000, 100_000)]
MANY = [Shape(2_000, 200, effects) for effects in (60, 120, 200)]
SHAPES = [Shape(500, 100), *MANY, *LONG[:3], Shape(200, 20_000), *WIDE[:3], LONG[3], WIDE[3]]
LONG_SECONDS = 20
"""A command that takes more CPU seconds is not repeated."""


def select(table: Path, target: str, out: bool = False) -> list:
    words = [sys.executable, "-m", "abcbf_cli", "select", table, "--target", target]
    return [*words, "--format", "csv"] + ["--out", "saved"] * out


def measure(log: Log, checkouts: dict[str, Path], options: argparse.Namespace) -> None:
    for checkout in checkouts.values():  # compiles, if need be
        run(select(Shape(100, 10).table(options.folder), "y", options.out), 600, checkout)
    for case, seed, out, name in itertools.product(
        options.tables, range(1, options.repeats + 1), sorted({False, options.out}), checkouts
    ):
        key = {"shape": str(case), "out": out, "checkout": name}
        enough = any(each["fault"] or each["cpu"] > LONG_SECONDS for each in log.find(**key))
        if not enough and not log.find(**key, seed=seed):
            command = select(case.table(options.folder, seed), case.target, out)
            result = run(command, options.cap, checkouts[name], case.truth)
            log.add(key | {"seed": seed} | result)
            print(case, "--out" * out, name, cell(result), file=sys.stderr)


def report(log: Log, checkouts: dict[str, Path], cases: list[Case]) -> None:
    rows = []
    for case, out in itertools.product(cases, (False, True)):
        found = [log.find(shape=str(case), out=out, checkout=name) for name in checkouts]
        if all(found):
            rows.append([case.title + ", `--out`" * out, *(cell(summary(each)) for each in found)])
    print_table(["table", *checkouts], rows)


def plot(log: Log, labels: dict[str, str], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullFormatter

    figure = Figure(figsize=(7.5, 5.2), layout="constrained")
    grid = figure.subplots(2, 2, sharex="col", sharey="row")
    sides = [("rows", LONG, "Rows, with 50 columns"), ("columns", WIDE, "Columns, with 1,000 rows")]
    measures = {"seconds": "Wall time (s)", "megabytes": "Peak memory (MB)"}
    for (row, measured), (column, (side, shapes, title)) in itertools.product(
        enumerate(measures), enumerate(sides)
    ):
        axes = grid[row, column]
        for (name, label), colour in zip(labels.items(), ("#0072B2", "#D55E00"), strict=False):
            for out in (False, True):
                found = {s: log.find(shape=str(s), out=out, checkout=name) for s in shapes}
                results = {s: summary(records) for s, records in found.items() if records}
                done = {getattr(s, side): r[measured] for s, r in results.items() if not r["fault"]}
                style = {"color": colour, "label": label + ", with --out" * out, "markersize": 4}
                if done:
                    axes.loglog(list(done), list(done.values()), "s--" if out else "o-", **style)
        axes.set(xlabel=title if row else None, ylabel=None if column else measures[measured])
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:,.10g}")
            axis.set_minor_formatter(NullFormatter())
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.9")
    legend = grid[0, 0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(path, dpi=150)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--label", default="other checkout", help="its name in the plot")
    parser.add_argument("--tables", "--shapes", type=parse_case, nargs="+", default=SHAPES)
    parser.add_argument("--out", action="store_true", help="also time select --out")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--cap", type=float, default=150, help="CPU seconds for one command")
    parser.add_argument("--folder", type=Path, default=FOLDER)
    parser.add_argument("--plot", type=Path, metavar="FILE")
    options = parser.parse_args()
    checkouts = {"this": ROOT}
    if options.against:
        if not (options.against / "abcbf_cli").is_dir():
            parser.error(f"{options.against} is no checkout of abcbf")
        checkouts["other"] = options.against
    log = Log(options.folder / "sizes.jsonl")
    measure(log, checkouts, options)
    report(log, checkouts, options.tables)
    if options.plot:
        labels = {"this": "abcbf select", "other": options.label}
        plot(log, {name: labels[name] for name in checkouts}, options.plot)


if __name__ == "__main__":
    main()
