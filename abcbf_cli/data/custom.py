"""Data from a user's own function, named in a config as `package.module:function`."""

import dataclasses
import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import ConfigDict, model_validator

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.data.dataset import MIN_ROWS, Dataset
from abcbf_cli.data.source import Source
from abcbf_cli.errors import InputError, WorkError
from abcbf_cli.settings import defining_files, load_object, suggest


class Custom(Source):
    """Calls `function(seed=seed, **other_keys)`.

    The function returns a `Dataset`, a mapping of its fields, or `(x, y)` or `(x, y, truth)`.
    """

    model_config = ConfigDict(extra="allow")

    @model_validator(mode="after")
    def _takes_these_keys(self) -> Self:
        try:
            inspect.signature(load_object(self.setup)).bind(seed=0, **(self.model_extra or {}))
        except TypeError as error:
            raise ValueError(
                f"cannot call {self.setup} with seed and these keys: {error}"
            ) from None
        return self

    def files(self) -> list[Path]:
        return defining_files(self.setup)

    def make(self, seed: int) -> Dataset:
        try:
            made = load_object(self.setup)(seed=seed, **(self.model_extra or {}))
        except Exception as error:
            raise WorkError(f"{self.setup} raised {type(error).__name__}: {error}") from error
        try:
            return _checked(_fields(made))
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.setup} returned unusable data: {error}") from None


def _fields(made: object) -> dict[str, Any]:
    if isinstance(made, Dataset):
        return dict(vars(made))
    if isinstance(made, tuple) and len(made) in (2, 3):
        return dict(zip(("x", "y", "truth"), made, strict=False))
    if not isinstance(made, Mapping) or not {"x", "y"} <= made.keys():
        raise ValueError("expected (x, y), (x, y, truth), a mapping with x and y, or a Dataset")
    known = [field.name for field in dataclasses.fields(Dataset)]
    for key in made:
        if key not in known:
            raise ValueError(f"there is no field '{key}'; {suggest(key, known)}")
    return dict(made)


def _checked(fields: dict[str, Any]) -> Dataset:
    fields = {key: value for key, value in fields.items() if value is not None}
    x, y = _rows(fields["x"], fields["y"], "")
    if len(y) < MIN_ROWS or np.ptp(y) == 0:
        raise ValueError(f"y needs at least {MIN_ROWS} values, not all the same")
    p = x.shape[1]
    numbered = [f"x{column + 1}" for column in range(p)]
    fields.setdefault("names", getattr(fields["x"], "columns", numbered))
    fields.update(x=x, y=y)
    for key in {"names", "groups"} & fields.keys():
        fields[key] = tuple(map(str, fields[key]))
    if len(set(fields["names"])) != p or len(fields.get("groups", numbered)) != p:
        raise ValueError(f"x has {p} columns; each needs its own name, and a group if any has")
    for key in {"truth", "exact_truth"} & fields.keys():
        fields[key] = _mask(fields[key], p)
    if {"x_test", "y_test"} & fields.keys():
        test = _rows(fields.get("x_test"), fields.get("y_test"), "_test")
        if test[0].shape[1] != p:
            raise ValueError(f"x_test needs the {p} columns of x")
        fields["x_test"], fields["y_test"] = test
    return Dataset(**fields)


def _rows(x: Any, y: Any, suffix: str) -> tuple[Floats, Floats]:
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if x.ndim != 2 or not x.size or y.shape != x.shape[:1]:
        raise ValueError(
            f"x{suffix} must be rows by variables and y{suffix} one value per row, "
            f"but their shapes are {x.shape} and {y.shape}"
        )
    if np.isinf(x).any() or not np.isfinite(y).all():
        raise ValueError(f"x{suffix} must be finite or NaN, and y{suffix} finite")
    return x, y


def _mask(truth: Any, p: int) -> Bools:
    """Read p booleans, or the positions of the true columns."""
    truth = np.asarray(truth)
    if truth.shape == (p,) and np.isin(truth, (0, 1)).all():
        return np.asarray(truth, dtype=bool)
    if truth.dtype != bool and truth.ndim == 1 and np.isin(truth, np.arange(p)).all():
        return np.isin(np.arange(p), truth)
    raise ValueError(f"truth must be {p} booleans, or column positions from 0 to {p - 1}")
