"""Held-out error of the default method's predictions, beside four rivals, on real tables.

    python -m benchmarks.predictions FOLDER [--only TABLE] [--cache FILE] [--rivals-only]

FOLDER holds, at any depth, the .csv.gz files that `_prediction_tables.py` names; the other tables
come from R. Everything, the selection included, is fitted anew in each of five folds. The rivals
need interpret-core and R's ranger, and their errors are kept in the cache for the next run.
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np

from abcbf_cli.analysis.plan import Plan
from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.forecast.forecaster import Rows
from abcbf_cli.selection.outcomes.contract import Question
from abcbf_cli.selection.outcomes.registry import OUTCOMES
from benchmarks._prediction_rivals import RIVALS, predict
from benchmarks._prediction_tables import TABLES, folds, load


def error(points: Floats, test: Dataset) -> float:
    """Return the squared error, the log loss, the Poisson deviance, or 1 - concordance."""
    if test.outcome == "numeric":
        return float(np.mean((points - test.y) ** 2))
    outcome = OUTCOMES[test.outcome]
    score = outcome.score(points, test)
    return 1 - score if outcome.higher_is_better else score


def rival_errors(data: Dataset) -> dict[str, float]:
    errors: dict[str, list[float]] = {}
    for training, test in folds(data):
        for rival in RIVALS:
            if (points := predict(rival, training, test)) is not None:
                errors.setdefault(rival, []).append(error(points, test))
    return {rival: float(np.mean(each)) for rival, each in errors.items()}


def own_error(data: Dataset) -> tuple[float, str]:
    """Also give, for a number, the coverage of 95% intervals: in all, and by fifth of the fit."""
    errors, points, covered = [], [], []
    for training, test in folds(data):
        model = Plan().sampler().gather(training, 1).fitted_posterior.averaged(range(data.p))
        rows = Rows(test.x[:, model.variables])
        points.append(model.point(rows))
        errors.append(error(points[-1], test))
        if data.outcome == "numeric":
            found = model.columns(rows, Question())
            covered.append((found["lower"] <= test.y) & (test.y <= found["upper"]))
    if not covered:
        return float(np.mean(errors)), ""
    inside = np.concatenate(covered)[np.concatenate(points).argsort()]
    fifths = [each.mean() for each in np.array_split(inside, 5)]
    return float(np.mean(errors)), f"{inside.mean():.2f} ({min(fifths):.2f} to {max(fifths):.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=TABLES, action="append")
    parser.add_argument("--cache", type=Path, default=Path("build/prediction-rivals.json"))
    parser.add_argument("--rivals-only", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    options.cache.parent.mkdir(parents=True, exist_ok=True)
    cached = json.loads(options.cache.read_text()) if options.cache.exists() else {}
    header = ["table", "rows", "columns", "outcome", "abcbf", *RIVALS, "coverage"]
    print("Each error is divided by the least of ridge, forest and boosting.\n")
    print(f"| {' | '.join(header)} |\n" + "|---" * len(header) + "|")
    ratios = []
    for name in options.only or TABLES:
        data = load(name, options.folder)
        if name not in cached:
            cached[name] = rival_errors(data)
            options.cache.write_text(json.dumps(cached, indent=1))
        if options.rivals_only:
            continue
        own, coverage = own_error(data)
        errors = np.array([own, *(cached[name].get(rival, np.nan) for rival in RIVALS)])
        ratios.append(errors / np.nanmin(errors[1:4]))
        cells = [f"{each:.2f}".replace("nan", "") for each in ratios[-1]]
        about = f"`{name}` | {data.n:,} | {data.p} | {data.outcome}"
        print(f"| {about} | {' | '.join(cells)} | {coverage} |", flush=True)
    if ratios:
        summaries = np.exp(np.nanmean(np.log(ratios), axis=0)), np.nanmax(ratios, axis=0)
        for name, values in zip(("geometric mean", "worst"), summaries, strict=True):
            print(f"| {name} | | | | {' | '.join(f'{each:.2f}' for each in values)} | |")


if __name__ == "__main__":
    main()
