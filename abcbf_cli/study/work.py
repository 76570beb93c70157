"""What runs inside a worker process. Results travel back as tables, so no disk need be shared."""

import functools
import time
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pyarrow as pa

from abcbf_cli import rbridge, storage
from abcbf_cli.arrays import Bools
from abcbf_cli.baselines.contract import Baseline
from abcbf_cli.baselines.registry import BASELINES
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import AbcbfWarning, UnavailableError
from abcbf_cli.selection import prediction
from abcbf_cli.selection.abc import Abc
from abcbf_cli.selection.contract import Selector
from abcbf_cli.selection.draws import Draws
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.selection.registry import SELECTORS
from abcbf_cli.study.datafile import DataFile, read_data
from abcbf_cli.workers import WorkerPool

Made = tuple[pa.Table, dict[str, Any]]
"""A table, and what is stored with it in its metadata."""

_FINDING = pa.struct({"members": pa.list_(pa.int64()), "chance": pa.float64()})
_BRIEF: dict[str, object] = {"burn_in": 10, "samples": 10}


@dataclass(frozen=True)
class Job:
    """A call of `function(data, *arguments)`."""

    function: Callable[..., Made]
    arguments: tuple[Any, ...]
    r_packages: tuple[str, ...] = ()
    kernels: str | None = None
    """A native baseline that needs the same compiled code."""

    def run(
        self,
        pool: WorkerPool,
        time_limit: float | None,
        file: DataFile,
        sent: Dataset | None = None,
    ) -> "Product":
        """Do the job in a worker, whose start counts toward neither its time nor its limit.

        The worker reads the data's `file`, unless they are `sent` along.
        """
        prepare = functools.partial(warm_up, self.r_packages, self.kernels)
        return pool.call(_perform, self, file, sent, time_limit=time_limit, prepare=prepare)


@dataclass(frozen=True)
class Product:
    table: pa.Table
    details: dict[str, Any]
    versions: Mapping[str, str]


def kernels_of(settings: Selector | Baseline) -> str | None:
    if settings.method in SELECTORS:
        if settings.method == "calibrated":
            return settings.method
        return "bart" if cast(Selector, settings).is_native else None
    is_chain = settings.method in BASELINES and _BRIEF.keys() <= type(settings).model_fields.keys()
    return settings.method if is_chain and not settings.r_packages() else None


@functools.cache
def warm_up(r_packages: tuple[str, ...], kernels: str | None) -> Mapping[str, str]:
    """Start R and load compiled code, as needed, and return the versions of the software."""
    versions = dict(storage.package_versions())
    if r_packages:
        rbridge.require(*r_packages)
        versions |= rbridge.versions(*(each for each in r_packages if each != "base"))
    if kernels:
        x = np.random.default_rng(0).random((40, 3))
        tiny = Dataset(x, x.sum(axis=1), ("a", "b", "c"), x_test=x)
        with warnings.catch_warnings(action="ignore"):
            if kernels in SELECTORS:
                SELECTORS[kernels].model_validate({"method": kernels, "draws": 1}).gather(tiny, 0)
            else:
                BASELINES[kernels].model_validate({"method": kernels} | _BRIEF).fit(tiny, 0)
    return versions


_last_data: dict[str, Dataset] = {}
_last_sequence: dict[tuple[str, int], Draws] = {}


def _perform(job: Job, file: DataFile, sent: Dataset | None) -> Product:
    if file.digest not in _last_data:
        _last_data.clear()
        _last_sequence.clear()
        _last_data[file.digest] = sent or read_data(file.path)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AbcbfWarning)
        started = time.perf_counter()
        table, details = job.function(_last_data[file.digest], *job.arguments)
        seconds = time.perf_counter() - started
    cautions = {str(each.message): None for each in caught if each.category is AbcbfWarning}
    details |= {"seconds": seconds, "warnings": list(cautions)}
    return Product(table, details, warm_up(job.r_packages, job.kernels))


def _admit(data: Dataset, method: str, honoured: Collection[str]) -> None:
    """Skip a method that would take survival times for plain numbers, say."""
    if unmet := [words for name, words in data.demands.items() if name not in honoured]:
        raise UnavailableError(f"the method '{method}' cannot take {' or '.join(unmet)}")


def draw(data: Dataset, method: Abc, seed: int, numbers: range) -> Made:
    """Make a block of ABC draws. Only the first warns, and later ones reuse the binned data."""
    _admit(data, method.method, method.honours)
    if numbers.start == 0:
        return method.sample(data, seed, numbers).to_arrow(data.names), {}
    run = method.model_dump_json(), seed
    if run not in _last_sequence:
        _last_sequence.clear()
        _last_sequence[run] = method.sequence(data, seed)
    return _last_sequence[run].table(numbers, 1, None).to_arrow(data.names), {}


def adapt(data: Dataset, method: Selector, seed: int) -> Made:
    """Run a selector whose draws depend on each other."""
    _admit(data, method.method, method.honours)
    return method.gather(data, seed).stored(data.names)


def fit(data: Dataset, method: Baseline, seed: int) -> Made:
    """Return a row for each selection rule, with lists over the variables and the test rows."""
    _admit(data, method.method, method.honoured())
    result = method.fit(data, seed)
    alone = "estimates" if np.isnan(result.importance).all() else "prediction"
    rules: Mapping[str, Bools | None] = result.selected or {alone: None}
    lower, upper = result.interval or (None, None)
    numbers = {
        "importance": result.importance,
        "prediction": result.prediction,
        "lower": lower,
        "upper": upper,
    }
    columns = {
        "rule": pa.array(list(rules)),
        "selected": pa.array(list(rules.values()), pa.list_(pa.bool_())),
    }
    for name, values in numbers.items():
        row = None if values is None else np.asarray(values, dtype=float)
        columns[name] = pa.array([row] * len(rules), pa.list_(pa.float64()))
    if result.findings:
        found = [result.findings.get(rule) for rule in rules]
        listed = [None if each is None else list(map(vars, each)) for each in found]
        columns["findings"] = pa.array(listed, pa.list_(_FINDING))
    diagnostics = {name: float(value) for name, value in result.diagnostics.items()}
    sets = [(list(map(int, members)), float(share)) for members, share in result.sets]
    estimates = {name: vars(each) for name, each in result.estimates.items()}
    optional = {name: each for name, each in (("sets", sets), ("estimates", estimates)) if each}
    return pa.table(columns), {"diagnostics": diagnostics} | optional


def average(
    data: Dataset, method: Abc, seed: int, accepted: ReferenceTable, selected: Bools
) -> Made:
    return _forecast(prediction.abc1(method, data, seed, accepted, selected))


def refit(data: Dataset, seed: int, selected: Bools) -> Made:
    assert data.x_test is not None
    return _forecast(prediction.Predictor.fit(data, selected, seed).predict(data.x_test))


def _forecast(made: prediction.Prediction) -> Made:
    return pa.table({"prediction": made.mean, "lower": made.lower, "upper": made.upper}), {}
