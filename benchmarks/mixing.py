"""Effective samples per second, and the time to a given test error, beside each installed peer.

    python -m benchmarks.mixing [--rows N] [--sweeps N] [--only SAMPLER] [--folder FOLDER]

Every sampler runs four chains of BART with 200 trees on the same Friedman data, on one core, and
keeps every tenth sweep from the start. Times are CPU seconds. A sampler's chains are stored in the
folder, and not run again.
"""

import argparse
import functools
import importlib.util
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from abcbf_cli.workers import ONE_THREAD

os.environ.update(ONE_THREAD)

import numpy as np

from abcbf_cli.data.paper import Friedman
from abcbf_cli.forest.bins import apply_binnings, learn_binnings
from abcbf_cli.forest.prior import ForestPrior
from abcbf_cli.forest.sampler import whole_table
from benchmarks.efficiency import effective_samples, errors

CHAINS, TREES, THIN, TEST_ROWS = 4, 200, 10, 100
NEAR = 1.05
"""The error to reach is this times the largest that any sampler ends with."""


def timed(sampler):
    """Add its CPU seconds to a sampler's sigmas, and its predictions as draws by test rows."""

    @functools.wraps(sampler)
    def run(*arguments, **options):
        started = time.process_time()
        return *sampler(*arguments, **options), time.process_time() - started

    return run


@timed
def ours(data, sweeps, seed, changes=0.0):
    binnings = learn_binnings(data.x)
    bins = apply_binnings(binnings, data.x)
    chain = whole_table(ForestPrior(TREES), bins, data.y, seed, changes=changes)
    forests = chain.sample(0, sweeps, THIN)
    return forests.sigmas, forests.predict(apply_binnings(binnings, data.x_test), TEST_ROWS)


def dbarts(data, sweeps, seed):
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "table.bin")
        np.column_stack([np.vstack([data.x, data.x_test]), [*data.y, *data.y_test]]).T.tofile(table)
        sizes = map(str, (data.n, TEST_ROWS, data.p, TREES, sweeps, THIN, seed))
        subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), table, *sizes], check=True)
        seconds, *draws = np.fromfile(table)
    sigmas, *predictions = np.reshape(draws, (1 + TEST_ROWS, -1))
    return sigmas, np.transpose(predictions), seconds


@timed
def stochtree(data, sweeps, seed):
    """It starts, as by default, from five sweeps that grow each tree from its root."""
    from stochtree import BARTModel

    model = BARTModel()
    model.sample(
        data.x,
        data.y,
        X_test=data.x_test,
        num_gfr=5,
        num_mcmc=sweeps // THIN,
        general_params={"num_threads": 1, "random_seed": seed, "keep_every": THIN},
        mean_forest_params={"num_trees": TREES, "sample_sigma2_leaf": False},
    )
    return np.sqrt(model.global_var_samples), model.y_hat_test.T


@timed
def bartz(data, sweeps, seed):
    from bartz.BART import gbart

    x, y, x_test = (each.astype(np.float32) for each in (data.x, data.y, data.x_test))
    sizes = {"ntree": TREES, "nskip": 0, "ndpost": sweeps // THIN, "keepevery": THIN}
    fit = gbart(x, y, x_test=x_test, sigest=float(y.std()), seed=seed, printevery=None, **sizes)
    return np.asarray(fit.sigma), np.asarray(fit.yhat_test)


def installed():
    samplers = {"abcbf": ours, "abcbf-changes": functools.partial(ours, changes=0.5)}
    probe = ["Rscript", "-e", "library(dbarts)"]
    if shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode:
        samplers["dbarts"] = dbarts
    peers = (each for each in (stochtree, bartz) if importlib.util.find_spec(each.__name__))
    return samplers | {each.__name__: each for each in peers}


def measure(sampler, data, sweeps):
    """Run the chains. The least time counts, which leaves out compiling."""
    set_up = min(sampler(data, THIN, 1)[2] for _ in range(2))
    sigmas, predictions, seconds = zip(
        *(sampler(data, sweeps, seed) for seed in range(1, CHAINS + 1)), strict=True
    )
    return {"sigmas": sigmas, "predictions": predictions, "set_up": set_up, "time": min(seconds)}


def report(runs, y):
    curves = {name: errors(run["predictions"], y) for name, run in runs.items()}
    goal = NEAR * max(curve[-1] for curve in curves.values())
    print(
        f"{'':14} s/chain  sigma: size   per s  predictions: size   per s  error  s to {goal:.2f}"
    )
    for name, run in runs.items():
        kept, seconds = run["sigmas"].shape[1], float(run["time"])
        sigma = effective_samples(run["sigmas"][:, kept // 4 :])
        by_row = np.moveaxis(run["predictions"][:, kept // 4 :], 2, 0)
        rows = np.median([effective_samples(each) for each in by_row])
        share = np.argmax(curves[name] <= goal) / (kept - 1)
        reached = run["set_up"] + share * (seconds - run["set_up"])
        print(
            f"{name:14} {seconds:7.2f} {sigma:12.0f} {sigma / CHAINS / seconds:7.1f} {rows:18.0f}"
            f" {rows / CHAINS / seconds:7.1f} {curves[name][-1]:6.2f} {reached:10.3f}"
        )


def main():
    samplers = installed()
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=500)
    parser.add_argument("--columns", type=int, default=100)
    parser.add_argument("--sweeps", type=int, default=4000)
    parser.add_argument("--only", choices=samplers, action="append")
    parser.add_argument("--folder", type=Path, default=Path("build", "benchmarks"))
    options = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    data = Friedman(n=options.rows, p=options.columns, sigma=1, n_test=TEST_ROWS).make(seed=1)
    options.folder.mkdir(parents=True, exist_ok=True)
    runs = {}
    for name in options.only or samplers:
        path = options.folder / f"mixing-{name}-{data.n}-{data.p}-{options.sweeps}.npz"
        if not path.exists():
            np.savez(path, **measure(samplers[name], data, options.sweeps))
        runs[name] = dict(np.load(path))
    report(runs, data.y_test)


if __name__ == "__main__":
    main()
