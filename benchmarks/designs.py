"""Each study design against its usual fit in R, with Benjamini and Hochberg's rule.

python -m benchmarks.designs FOLDER    holds the real tables that the responses are planted on
"""

import subprocess
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import BY_ROW, Dataset
from abcbf_cli.data.planted.real import Planted
from abcbf_cli.selection.calibrated.method import Calibrated
from abcbf_cli.selection.contract import Cut

RATE, COLUMNS = 0.1, 20
TABLES = ("ames", "bfi", "crime", "spam", "wdbc")
DESIGNS: dict[str, dict[str, Any]] = {
    "matched sets": {"outcome": "matched", "signal": 0.25},
    "strata": {"outcome": "survival", "strata": 10},
    "late entry": {"outcome": "survival", "entry": "late"},
    "start and stop": {
        "outcome": "survival",
        "entry": "previous",
        "groups": 150,
        "group_share": 0.2,
    },
    "ordinal": {"outcome": "ordinal", "classes": 5},
    "trials": {"outcome": "binomial"},
    "frequency weights": {"outcome": "binary", "weights": "frequency", "signal": 0.05},
    "survey, numeric": {"weights": "survey", "signal": 0.2},
    "survey, binary": {"outcome": "binary", "weights": "survey", "signal": 0.3},
    "one grouping": {"groups": 100, "signal": 0.25},
    "binary in groups": {"outcome": "binary", "groups": 50, "signal": 0.4},
    "nested groups": {"groups": 100, "other_groups": 20, "signal": 0.3},
    "crossed groups": {"groups": 50, "other_groups": 20, "nested": False, "signal": 0.3},
    "costs": {"signal": 0.25},
}
"""The signals are such that the usual fit finds about half of the true columns."""


class Narrow(Planted):
    """The usual fits need many more rows than columns."""

    def columns(self, random: np.random.Generator) -> tuple[Floats, tuple[str, ...]]:
        x, names = super().columns(random)
        chosen = random.permutation(len(names))[:COLUMNS]
        return x[:, chosen], tuple(names[each] for each in chosen)


def make(design: str, folder: Path, seed: int, shape: str) -> Dataset:
    keys = {"signal": 0.15, "shape": shape, "table": TABLES[seed % len(TABLES)]} | DESIGNS[design]
    for attempt in range(100):  # a table of rare words may offer too few columns that vary
        try:
            data = Narrow(folder=folder, **keys).make(1000 * attempt + seed)
        except ValueError:
            continue
        if design != "costs":
            return data
        noise = np.random.default_rng(seed).standard_normal(data.n)
        return replace(data, y=np.exp(data.y + noise / 2) * (data.y + noise > 0.5))
    raise click.ClickException(f"cannot plant {design} on {keys['table']}")


def write(design: str, data: Dataset, path: Path) -> None:
    table = pd.DataFrame((data.x - data.x.mean(axis=0)) / (data.x.std(axis=0) + 1e-9)).add_prefix(
        "x"
    )
    for name in ("y", *BY_ROW):
        if (values := getattr(data, name)) is not None:
            table["others" if name == "other_clusters" else name] = 1 * values.ravel()
    table.assign(design=design).to_csv(path, index=False)


def ours(data: Dataset, seed: int) -> tuple[list[tuple[int, ...]], float]:
    started = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        findings = Calibrated().gather(data, seed).answer(Cut(fdr=RATE)).findings or ()
    return [each.members for each in findings], time.process_time() - started


def judged(findings: list[tuple[int, ...]], data: Dataset, who: str) -> dict[str, float]:
    assert data.truth is not None
    if not data.truth.any():
        return {f"{who} in noise": bool(findings)}
    true = sum(data.truth[list(each)].any() for each in findings)
    false = (len(findings) - true) / max(len(findings), 1)
    return {f"{who} false": false, f"{who} found": true / data.truth.sum()}


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.option("--design", "designs", multiple=True, type=click.Choice(list(DESIGNS)))
@click.option("--sets", default=30, show_default=True, help="With a signal; as many without.")
@click.option("--first-seed", default=0, show_default=True)
def main(folder: Path, designs: tuple[str, ...], sets: int, first_seed: int) -> None:
    seeds, rows = range(first_seed, first_seed + sets), []
    ours(make("ordinal", folder, 0, "null"), 0)  # compiling is not to be timed
    with tempfile.TemporaryDirectory() as scratch:
        cases = [
            (d, s, shape) for d in designs or DESIGNS for s in seeds for shape in ("linear", "null")
        ]
        made = {
            Path(scratch, f"{at}.csv"): make(d, folder, s, shape)
            for at, (d, s, shape) in enumerate(cases)
        }
        for (design, _, _), (path, data) in zip(cases, made.items(), strict=True):
            write(design, data, path)
        subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), scratch], check=True)
        for (design, seed, _), (path, data) in zip(cases, made.items(), strict=True):
            findings, seconds = ours(data, seed)
            rows.append({"design": design, "seconds": seconds} | judged(findings, data, "abcbf"))
            q_values = np.genfromtxt(f"{path}.q")
            if not np.isnan(q_values).all():  # a fit that fails does not count against R
                rows[-1] |= judged(
                    [(each,) for each in np.flatnonzero(q_values <= RATE)], data, "R"
                )
    means = (
        pd.DataFrame(rows).set_index("design").astype(float).groupby("design", sort=False).mean()
    )
    click.echo(means.sort_index(axis=1).round(2).to_string())


if __name__ == "__main__":
    main()
