"""How each sampler is timed: in CPU seconds per draw or sweep, or None for work it cannot do."""

import functools
import importlib.util
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from abcbf_cli.forest.bins import apply_binnings, learn_binnings
from abcbf_cli.forest.prior import ForestPrior, Sparsity
from abcbf_cli.forest.sampler import whole_table
from abcbf_cli.selection.abc import Abc
from benchmarks.work import BURN_IN, Work

Timer = Callable[[Work], float | None]


def seconds(function: Callable[..., object], *arguments: object, clock=time.process_time) -> float:
    started = clock()
    function(*arguments)
    return clock() - started


def ours(work: Work) -> float:
    """Draws are timed whole: binning, splits, pools, pseudo-data and the reference table."""
    data = work.data()
    if work.kind == "draw":
        method = Abc(trees=work.trees, burn_in=BURN_IN)
        return seconds(method.sample, data, 1) / method.draws
    sparsity = Sparsity(0, beta=(0.5, 1)) if work.kind == "dart" else None
    bins = apply_binnings(learn_binnings(data.x), data.x)
    chain = whole_table(ForestPrior(work.trees, sparsity=sparsity), bins, data.y, 1)
    return seconds(chain.sample, 10 * work.sweeps - 1) / (10 * work.sweeps)


def r_package(package: str, work: Work) -> float | None:
    if work.kind == "dart" and package != "BART":
        return None
    data = work.data()
    sizes = (work.n, work.p, work.trees, work.sweeps, BURN_IN)
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "table.bin")
        np.column_stack([data.x, data.y]).T.tofile(table)
        script = Path(__file__).with_name("peers.R")
        command = ["Rscript", script, package, work.kind, *map(str, sizes), table]
        return float(subprocess.check_output(command))


def stochtree(work: Work) -> float | None:
    from stochtree import BARTModel

    def fit(x: np.ndarray, y: np.ndarray, x_new: np.ndarray | None, sweeps: int) -> None:
        BARTModel().sample(
            x,
            y,
            X_test=x_new,
            num_gfr=0,
            num_burnin=sweeps,
            num_mcmc=1,
            general_params={"num_threads": 1, "random_seed": 1},
            mean_forest_params={"num_trees": work.trees, "sample_sigma2_leaf": False},
        )

    data = work.data()
    if work.kind == "dart":
        return None
    if work.kind == "bart":
        long, short = (seconds(fit, data.x, data.y, None, extra + 2) for extra in (work.sweeps, 0))
        return (long - short) / work.sweeps
    times = [
        seconds(fit, data.x[rows][:, pool], data.y[rows], data.x[others][:, pool], BURN_IN)
        for rows, others, pool in work.draws()
    ]
    return float(np.mean(times))


def bartz(work: Work) -> float:
    """It compiles for each shape, so its pools all have the mean size. Compiling is not timed."""
    import jax
    from bartz.BART import gbart

    def fit(x: np.ndarray, y: np.ndarray, x_new: np.ndarray | None, sweeps: int) -> None:
        chain = gbart(
            x,
            y,
            x_test=x_new,
            sigest=float(y.std()),
            ntree=work.trees,
            nskip=sweeps,
            ndpost=1,
            sparse=work.kind == "dart",
            printevery=None,
        )
        jax.block_until_ready((chain.sigma, chain.yhat_test))

    def warm(*arguments: object) -> float:
        return min(seconds(fit, *arguments) for _ in range(2))

    data = work.data()
    x, y = data.x.astype(np.float32), data.y.astype(np.float32)
    if work.kind == "draw":
        training, held_out = np.split(x[:, : work.p // 2], 2)
        return warm(training, y[: len(training)], held_out, BURN_IN)
    return (warm(x, y, None, work.sweeps + 2) - warm(x, y, None, 2)) / work.sweeps


def find_peers() -> dict[str, Timer | None]:
    """Return each peer's timer, or None for a peer that is not installed."""
    found: dict[str, Timer | None] = {}
    for package in ("dbarts", "dbarts-bd", "BART"):
        probe = ["Rscript", "-e", f"library({package.removesuffix('-bd')})"]
        there = (
            shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode
        )
        found[package] = functools.partial(r_package, package) if there else None
    for timer in (stochtree, bartz):
        found[timer.__name__] = timer if importlib.util.find_spec(timer.__name__) else None
    return found
