"""CPU time and test error of the model that `select --out` stores, beside the paper's plain BART.

    python -m benchmarks.predictors [--rows N ...] [--bart-up-to N]

Both get the five true columns. The noise has variance 1, so no test error can be below 1.
"""

import argparse
import os
import time
from collections.abc import Callable

from abcbf_cli.workers import ONE_THREAD

os.environ.update(ONE_THREAD)


def main() -> None:
    import numpy as np

    from abcbf_cli.data.dataset import Dataset
    from abcbf_cli.data.paper import Cart, Friedman
    from abcbf_cli.selection.forecast.all_rows import fit_to_all
    from abcbf_cli.selection.forecast.forecaster import Forecaster
    from abcbf_cli.selection.prediction import Predictor

    def bart(data: Dataset, seed: int) -> Predictor:
        return Predictor.fit(data, np.ones(data.p, bool), seed)

    def measure(fit: Callable[[Dataset, int], Predictor | Forecaster], data: Dataset) -> str:
        fit(data.take(np.arange(50)), 1)
        start = time.process_time()
        model = fit(data, 1)
        seconds = time.process_time() - start
        error = np.mean((model.values(data.x_test).mean(axis=1) - data.y_test) ** 2)
        return f"{seconds:.2f} s | {error:.2f}"

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, nargs="+", default=[500, 5000, 50_000, 1_000_000])
    parser.add_argument("--bart-up-to", type=int, default=50_000)
    options = parser.parse_args()
    print("| data | rows | time | error | BART's time | BART's error |\n" + "|---" * 6 + "|")
    for family in (Friedman, Cart):
        for rows in options.rows:
            if family is Cart and rows > options.bart_up_to:
                continue
            source = family(n=rows, p=5, n_test=10_000)
            data = source.make(1)
            rival = measure(bart, data) if rows <= options.bart_up_to else " | "
            print(
                f"| `{source.setup}` | {rows:,} | {measure(fit_to_all, data)} | {rival} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
