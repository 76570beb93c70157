"""The real tables of `benchmarks.predictions`, and their folds."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.data.tables.prepare import load_table

FOLDS = 5
LONG = 1500
"""A table with more rows has only its first fold held out."""

# A source is an R expression, or the name of a file in the user's folder.
TABLES = {
    "swiss": ("datasets::swiss", {"target": "Fertility"}),
    "UScrime": ("MASS::UScrime", {"target": "y"}),
    "savings": ("datasets::LifeCycleSavings", {"target": "sr"}),
    "Cars93": ("MASS::Cars93[c(3, 5, 7:26)]", {"target": "Price"}),
    "airquality": ("datasets::airquality", {"target": "Ozone"}),
    "eyedata": ("eyedata", {}),
    "cpus": ("MASS::cpus[2:8]", {"target": "perf"}),
    "tecator": ("tecator", {}),
    "mpg": ("ggplot2::mpg[c(1, 3:7, 9:11)]", {"target": "hwy"}),
    "Boston": ("MASS::Boston", {"target": "medv"}),
    "quakes": ("datasets::quakes", {"target": "mag"}),
    "crime": ("crime", {}),
    "ames": ("ames", {}),
    "diamonds": ("diamonds", {"target": "price"}),
    "birthwt": ("birthwt", {"target": "low", "exclude": ("bwt",)}),
    "saheart": ("saheart", {"target": "chd"}),
    "wdbc": ("wdbc", {}),
    "spam": ("spam", {}),
    "vehicle": ("vehicle", {"target": "Class"}),
    "quine": ("quine", {"target": "Days", "outcome": "count"}),
    "lung": ("lung", {"target": "time", "event": "status"}),
    "pbc": ("pbc", {"target": "time", "event": "event"}),
    "gbsg": ("gbsg", {"target": "time", "event": "event"}),
}


def load(name: str, folder: Path) -> Dataset:
    """Without a named target, it is the last column."""
    import pandas as pd

    source, options = TABLES[name]
    with tempfile.TemporaryDirectory() as scratch:
        if "::" in source:
            path = Path(scratch) / "table.csv"
            script = f"write.csv({source}, commandArgs(TRUE), row.names = FALSE)"
            subprocess.run(["Rscript", "-e", script, path], check=True)
        else:
            path = next(folder.rglob(f"{source}.csv.gz"))
        last = pd.read_csv(path, nrows=1).columns[-1]
        return load_table(path, TableOptions(**{"target": last, **options})).data


def folds(data: Dataset) -> Iterator[tuple[Dataset, Dataset]]:
    """Yield training and test rows."""
    fold = np.random.default_rng(1).permutation(data.n) % FOLDS
    for held in range(1 if data.n > LONG else FOLDS):
        yield data.take(fold != held), data.take(fold == held)
