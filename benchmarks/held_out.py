"""Held-out scores of selecting and predicting, beside a random forest on all columns.

    python -m benchmarks.held_out FOLDER [--repeats N] [--only TABLE]

FOLDER holds pbc, gbsg, vehicle, dna and quine as .csv.gz. Each repeat is one five-fold
cross-validation, and the columns are selected anew in each fold. The forest needs R's ranger.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np

from abcbf_cli import rbridge
from abcbf_cli.analysis.plan import Plan
from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.data.tables.prepare import load_table
from abcbf_cli.errors import AbcbfWarning
from abcbf_cli.selection.forecast.forecaster import Forecaster, Rows
from abcbf_cli.selection.outcomes.registry import OUTCOMES
from abcbf_cli.selection.prediction import narrowed

FOLDS = 5
TABLES = {
    "pbc": TableOptions(target="time", event="event"),
    "gbsg": TableOptions(target="time", event="event"),
    "vehicle": TableOptions(target="Class"),
    "dna": TableOptions(target="Class"),
    "quine": TableOptions(target="Days", outcome="count"),
}


def ours(training: Dataset, test: Dataset, seed: int) -> tuple[Floats, int]:
    plan = Plan(seed=seed)
    selected = plan.sampler().gather(training, seed).answer(plan.cut).selected
    model = Forecaster.fit(narrowed(training, np.flatnonzero(selected).tolist()), seed)
    return model.point(Rows(test.x[:, selected])), int(selected.sum())


def forest(training: Dataset, test: Dataset, seed: int) -> Floats:
    """A gap is filled with the training rows' median."""
    medians = np.nanmedian(training.x, axis=0)
    x, x_new = (np.where(np.isnan(each.x), medians, each.x) for each in (training, test))
    response = {"y": training.y, "kind": training.kind, "event": training.event}
    return rbridge.call(Path(__file__).with_suffix(".R"), seed, x=x, x_new=x_new, **response)[
        "points"
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--only", choices=TABLES, action="append")
    options = parser.parse_args()
    rbridge.require("ranger", "survival")
    warnings.simplefilter("ignore", AbcbfWarning)
    print("| table | measure | abcbf | forest | difference | columns used |\n" + "|---" * 6 + "|")
    for name in options.only or TABLES:
        data = load_table(options.folder / f"{name}.csv.gz", TABLES[name]).data
        outcome, scores = OUTCOMES[data.outcome], []
        for seed in range(1, options.repeats + 1):
            folds = np.random.default_rng(seed).permutation(data.n) % FOLDS
            for fold in range(FOLDS):
                training, test = data.take(folds != fold), data.take(folds == fold)
                points, used = ours(training, test, seed)
                both = (
                    outcome.score(each, test) for each in (points, forest(training, test, seed))
                )
                scores.append([*both, used])
        own, rival, used = np.mean(scores, axis=0)
        print(
            f"| `{name}` | {outcome.measure} | {own:.3f} | {rival:.3f} | {own / rival - 1:+.1%} "
            f"| {used:.1f} of {data.p} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
