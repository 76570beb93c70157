"""How far the default method's findings on real responses depend on the seed.

python -m benchmarks.stability TABLE...    each table's last column is its response
"""

import itertools
import time
import warnings
from pathlib import Path

import click
import numpy as np
import pandas as pd

from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.data.tables.prepare import load_table
from abcbf_cli.selection.calibrated.method import Calibrated


@click.command(help=__doc__)
@click.argument("tables", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--seeds", default=4, show_default=True)
def main(tables: tuple[Path, ...], seeds: int) -> None:
    click.echo("table,findings,overlap,unsettled runs,CPU seconds a run")
    for path in tables:
        data = load_table(path, TableOptions(target=pd.read_csv(path, nrows=0).columns[-1])).data
        started = time.process_time()
        with warnings.catch_warnings(record=True, action="always") as caught:
            runs = [Calibrated().gather(data, seed) for seed in range(1, seeds + 1)]
        seconds = (time.process_time() - started) / seeds
        found = [each.answer(Calibrated.default_cut).findings or () for each in runs]
        overlaps = [
            any(set(finding.members) & set(other.members) for other in others)
            for own, others in itertools.permutations(found, 2)
            for finding in own
        ]
        count = np.mean([len(each) for each in found])
        click.echo(f"{path.name},{count:.1f},{np.mean(overlaps):.3f},{len(caught)},{seconds:.1f}")


if __name__ == "__main__":
    main()
