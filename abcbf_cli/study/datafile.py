"""A data set as a Parquet file: a row per observation, with `set`, `y` and the variables."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from abcbf_cli import storage
from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.data import dataset
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.seeds import digest

KIND = "data"

BY_ROW: dict[str, type] = dict.fromkeys(dataset.BY_ROW, float)
BY_ROW |= dict.fromkeys(("event", "competing"), bool)
BY_ROW |= dict.fromkeys(("clusters", "strata", "other_clusters"), np.int64)
"""What a data set may say of each training row. These columns follow the variables."""


@dataclass(frozen=True)
class DataFile:
    """A stored data set that was found whole."""

    path: Path
    n: int
    p: int
    n_test: int
    training_digest: str
    """Of all that a method sees when it is fitted."""
    digest: str
    """Of that and the test rows."""
    plain: bool = True
    """Whether it makes no `demands` of a method."""
    r_versions: tuple[tuple[str, str], ...] = ()
    """Those of R and its packages, if they made it."""

    @property
    def predictable(self) -> bool:
        """Whether it has test rows of the kind that ABC1 and ABC2 predict."""
        return self.plain and self.n_test > 0


def write_data(path: Path, data: Dataset, origin: Mapping[str, Any]) -> DataFile:
    """Store a data set, with the settings and seed that it came from."""
    x, y = data.x, data.y
    if data.x_test is not None and data.y_test is not None:
        x, y = np.concatenate([x, data.x_test]), np.concatenate([y, data.y_test])
    x, y = np.asfortranarray(x, dtype=float), np.ascontiguousarray(y, dtype=float)
    form: dict[str, Any] = {
        "categorical": [int(position) for position in data.categorical],
        "binary": bool(data.binary),
        "cut_points": data.cut_points,
    }
    by_row = {name: getattr(data, name) for name in BY_ROW}
    by_row = {name: np.asarray(v, BY_ROW[name]) for name, v in by_row.items() if v is not None}
    optional = {
        "kind": data.kind,
        "adjust": [int(position) for position in data.adjust],
        "by_row": {name: hashlib.sha256(v.tobytes()).hexdigest() for name, v in by_row.items()},
    }
    form |= {name: value for name, value in optional.items() if value}
    training = digest(_bytes_digest(x[: data.n], y[: data.n]), data.names, form)
    settings = {
        **origin,
        **form,
        "n": data.n,
        "variables": data.names,
        "truth": _named(data.truth, data.names),
        "exact_truth": _named(data.exact_truth, data.names),
        "groups": data.groups,
        "training_digest": training,
        "digest": digest(training, _bytes_digest(x[data.n :], y[data.n :])),
    }
    if data.true_values:
        settings["true_values"] = {name: float(each) for name, each in data.true_values.items()}
    part = pa.array(["train"] * data.n + ["test"] * (len(y) - data.n))
    columns = [_unused("set", data.names), _unused("y", data.names), *data.names]
    table = pa.Table.from_arrays([part, *map(pa.array, (y, *x.T))], columns)
    for name, values in by_row.items():
        padded = pa.array([*values.tolist(), *[None] * (len(y) - data.n)])
        table = table.append_column(_unused(name, data.names), padded)
    repetitive = len(np.unique(x[:1000, :10])) <= 100
    storage.write_table(path, table, KIND, settings, compress=repetitive)
    return _describe(path, table, settings)


def as_stored(data: Dataset) -> Dataset:
    """Lay out the arrays as `read_data` does, on which the last digits of a result can depend."""
    x_test = None if data.x_test is None else np.asfortranarray(data.x_test, dtype=float)
    return replace(data, x=np.asfortranarray(data.x, dtype=float), x_test=x_test)


def check_data(path: Path) -> DataFile:
    """Read a whole file, so that any damage is found, and keep only its description."""
    found = _describe(path, *storage.read_table(path, KIND))
    _return_memory()
    return found


def read_data(path: Path, *, covariates: bool = True) -> Dataset:
    """Return a stored data set; without `covariates`, its `x` and `x_test` have no columns."""
    table, settings = storage.read_table(path, KIND, None if covariates else [])
    names, n = tuple(settings["variables"]), settings["n"]
    own = {name: _unused(name, names) for name in ("set", "y", *settings.get("by_row", ()))}
    if not covariates:
        table, _ = storage.read_table(path, KIND, list(own.values()))
    y = table.column(1).to_numpy().copy()
    by_row: dict[str, Any] = {
        name: np.array(table[own[name]][:n].to_pylist(), BY_ROW[name])
        for name in own.keys() & BY_ROW
    }
    width = len(names) if covariates else 0
    x, x_test = (np.empty((rows, width), order="F") for rows in (n, len(y) - n))
    for position in range(x.shape[1]):
        x[:, position], x_test[:, position] = np.split(table.column(2 + position).to_numpy(), [n])
    del table
    _return_memory()
    return Dataset(
        x,
        y[:n],
        names,
        tuple(settings["categorical"]),
        settings["binary"],
        settings["cut_points"],
        _mask(settings["truth"], names),
        settings["groups"] and tuple(settings["groups"]),
        _mask(settings["exact_truth"], names),
        x_test if len(y) > n else None,
        y[n:] if len(y) > n else None,
        kind=settings.get("kind"),
        adjust=tuple(settings.get("adjust", ())),
        true_values=settings.get("true_values"),
        **by_row,
    )


def _return_memory() -> None:
    """Arrow would keep a freed table's memory for itself, which doubles a large data set's cost."""
    pa.default_memory_pool().release_unused()


def _describe(path: Path, table: pa.Table, settings: Mapping[str, Any]) -> DataFile:
    n, digests = settings["n"], (settings["training_digest"], settings["digest"])
    plain = not (
        {"kind", "adjust"} & settings.keys() or {*settings.get("by_row", ())} - {"exposure"}
    )
    sizes, versions = (
        (len(settings["variables"]), table.num_rows - n),
        settings.get("r_versions", {}),
    )
    return DataFile(path, n, *sizes, *digests, plain, tuple(versions.items()))


def _bytes_digest(x: Floats, y: Floats) -> str:
    hasher = hashlib.sha256()
    for column in (y, *x.T):
        hasher.update(column.tobytes())
    return hasher.hexdigest()


def _unused(name: str, names: tuple[str, ...]) -> str:
    return _unused(f"_{name}", names) if name in names else name


def _named(mask: Bools | None, names: tuple[str, ...]) -> list[str] | None:
    return None if mask is None else [names[position] for position in np.flatnonzero(mask)]


def _mask(chosen: list[str] | None, names: tuple[str, ...]) -> Bools | None:
    return None if chosen is None else np.isin(names, np.array(chosen, dtype=str))
