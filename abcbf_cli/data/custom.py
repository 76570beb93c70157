"""Data from a user's own function, named as `package.module:function` or `file.R:function`."""

import dataclasses
import inspect
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self, get_args

import numpy as np
from pydantic import ConfigDict, PrivateAttr, model_validator

from abcbf_cli import user_files
from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.data.dataset import BY_ROW, MIN_ROWS, Dataset, OutcomeName
from abcbf_cli.data.source import Source
from abcbf_cli.data.variables import positions
from abcbf_cli.errors import InputError, WorkError
from abcbf_cli.settings import defining_files, failure_of, load_object, suggest


class Custom(Source):
    """Calls `function(seed=seed, **other_keys)`; an R function need not take the seed.

    The function returns a `Dataset`, a mapping of its fields, or `(x, y)` or `(x, y, truth)`.
    """

    model_config = ConfigDict(extra="allow")

    _r_file: Path | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _takes_these_keys(self) -> Self:
        if user_files.is_r(self.setup):
            self._r_file = user_files.r_file(self.setup)
            return self
        try:
            inspect.signature(load_object(self.setup)).bind(seed=0, **self._keys)
        except TypeError as error:
            raise ValueError(
                f"cannot call {self.setup} with seed and these keys: {error}"
            ) from None
        return self

    @property
    def _keys(self) -> dict[str, Any]:
        return self.model_extra or {}

    def files(self) -> list[Path]:
        return [self._r_file] if self._r_file else defining_files(self.setup)

    def defaults(self) -> dict[str, Any]:
        """Return those defaults of the function's arguments that a config could give."""
        if self._r_file:
            found = self._r_arguments(self._r_file)
        else:
            arguments = inspect.signature(load_object(self.setup)).parameters
            found = {name: each.default for name, each in arguments.items()}
        return {name: v for name, v in found.items() if name != "seed" and _is_plain(v)}

    def spelled(self, with_defaults: bool) -> Self:
        """Return the same settings for all that mean the same: 1.0, 1, and a default of 1."""
        defaults = {name: _spelled(value) for name, value in self.defaults().items()}
        keys = {name: _spelled(value) for name, value in self._keys.items()}
        keys = {name: v for name, v in keys.items() if repr(v) != repr(defaults.get(name, ...))}
        keys = (defaults if with_defaults else {}) | keys
        construct: Callable[..., Any] = self.model_construct
        spelled: Self = construct(**keys | {"setup": self.setup})
        return spelled

    def make(self, seed: int) -> Dataset:
        if self._r_file:
            from abcbf_cli.rbridge.functions import call_function

            made = call_function(self._r_file, self.setup.rpartition(":")[2], seed, self._keys)
        else:
            function, defaults = load_object(self.setup), self.defaults()
            keys = {name: _like(value, defaults.get(name)) for name, value in self._keys.items()}
            try:
                made = function(seed=seed, **keys)
            except Exception as error:
                raise failure_of(self.setup, error) from error
        try:
            return _checked(_coded(_fields(made), bool(self._r_file)), int(bool(self._r_file)))
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.setup} returned unusable data: {error}") from None

    def _r_arguments(self, path: Path) -> dict[str, Any]:
        from abcbf_cli.rbridge.functions import arguments_of

        try:
            found = arguments_of(path, self.setup.rpartition(":")[2])
        except WorkError as error:
            raise InputError(str(error)) from None
        for key in () if "..." in found else self._keys:
            if key not in found:
                raise InputError(f"{self.setup} has no argument '{key}'; {suggest(key, found)}")
        return {name: value for name, value in found.items() if value is not None}


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    if isinstance(value, dict):
        return all(isinstance(key, str) and _is_plain(each) for key, each in value.items())
    return (
        value is None
        or type(value) in (bool, int, str)
        or (type(value) is float and math.isfinite(value))
    )


def _spelled(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_spelled, value))
    if isinstance(value, dict):
        return {key: _spelled(value[key]) for key in sorted(value)}
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _like(value: Any, default: Any) -> Any:
    """Give a whole number the type of its default, however it was written."""
    if type(default) in (int, float) and type(_spelled(value)) is int:
        return type(default)(value)
    return value


def _coded(fields: dict[str, Any], from_r: bool) -> dict[str, Any]:
    """Turn categories into codes. Python's that are numbers stay numbers."""

    def levels(column: Any) -> Any:
        categories = getattr(getattr(column, "dtype", None), "categories", None)
        return None if categories is None or categories.dtype.kind in "biuf" else categories

    def codes(column: Any, categories: Any) -> Floats:
        found = categories.get_indexer(column)
        return np.where(found < 0, np.nan, found)

    x, y = fields["x"], fields["y"]
    columns = (
        [x.iloc[:, j] for j in range(x.shape[1])]
        if hasattr(x, "columns") and hasattr(x, "iloc")
        else []
    )
    factors = {j: found for j, each in enumerate(columns) if (found := levels(each)) is not None}
    for key in ("x", "x_test") if factors else ():
        if (frame := fields.get(key)) is not None:
            fields[key] = frame = frame.copy()
            for j, categories in factors.items():
                frame.isetitem(j, codes(frame.iloc[:, j], categories))
    if factors:
        fields.setdefault("categorical", [j + from_r for j in factors])
    if (classes := levels(y)) is not None:
        fields |= {
            k: codes(fields[k], classes) for k in ("y", "y_test") if fields.get(k) is not None
        }
        fields |= {"binary": True} if len(classes) == 2 else {"kind": "classes"}
    elif from_r and np.asarray(y).dtype == bool:
        fields["binary"] = True
    return fields


def _fields(made: object) -> dict[str, Any]:
    if isinstance(made, Dataset):
        return dict(vars(made))
    if isinstance(made, tuple | list) and len(made) in (2, 3):
        return dict(zip(("x", "y", "truth"), made, strict=False))
    if not isinstance(made, Mapping) or not {"x", "y"} <= made.keys():
        raise ValueError("expected (x, y), (x, y, truth), a mapping with x and y, or a Dataset")
    known = [field.name for field in dataclasses.fields(Dataset)]
    for key in made:
        if key not in known:
            raise ValueError(f"there is no field '{key}'; {suggest(key, known)}")
    return dict(made)


def _checked(fields: dict[str, Any], first: int) -> Dataset:
    """Positions are counted from `first`."""
    fields = {key: value for key, value in fields.items() if value is not None}
    x, y = _rows(fields["x"], fields["y"], "")
    if len(y) < MIN_ROWS or np.ptp(y) == 0:
        raise ValueError(f"y needs at least {MIN_ROWS} values, not all the same")
    p = x.shape[1]
    numbered = [f"x{column + 1}" for column in range(p)]
    names = list(getattr(fields["x"], "columns", numbered))
    fields.setdefault("names", numbered if first and names == list(range(p)) else names)
    fields.update(x=x, y=y)
    for key in {"names", "groups"} & fields.keys():
        fields[key] = tuple(
            map(str, [fields[key]] if isinstance(fields[key], str) else fields[key])
        )
    if len(set(fields["names"])) != p or len(fields.get("groups", numbered)) != p:
        raise ValueError(f"x has {p} columns; each needs its own name, and a group if any has")
    for key in {"truth", "exact_truth"} & fields.keys():
        fields[key] = _mask(fields[key], fields["names"], first)
    for key in {"categorical", "adjust"} & fields.keys():
        fields[key] = tuple(positions(fields[key], fields["names"], first))
    _check_outcome(fields)
    if "true_values" in fields:
        fields["true_values"] = _true_values(fields["true_values"])
    if {"x_test", "y_test"} & fields.keys():
        test = _rows(fields.get("x_test"), fields.get("y_test"), "_test")
        if test[0].shape[1] != p:
            raise ValueError(f"x_test needs the {p} columns of x")
        fields["x_test"], fields["y_test"] = test
    return Dataset(**fields)


def _rows(x: Any, y: Any, suffix: str) -> tuple[Floats, Floats]:
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    y = y[:, 0] if y.shape[1:] == (1,) else y  # as from a product of matrices
    if x.ndim != 2 or not x.size or y.shape != x.shape[:1]:
        raise ValueError(
            f"x{suffix} must be rows by variables and y{suffix} one value per row, "
            f"but their shapes are {x.shape} and {y.shape}"
        )
    if np.isinf(x).any() or not np.isfinite(y).all():
        raise ValueError(f"x{suffix} must be finite or NaN, and y{suffix} finite")
    return x, y


def _check_outcome(fields: dict[str, Any]) -> None:
    kinds = get_args(OutcomeName)[2:]
    if fields.get("kind", kinds[0]) not in kinds:
        raise ValueError(f"there is no kind '{fields['kind']}'; {suggest(fields['kind'], kinds)}")
    if (fields.get("kind") == "survival") != ("event" in fields):
        raise ValueError("kind 'survival' and event go together")
    for kind, key in (("binomial", "trials"), ("matched", "strata")):
        if fields.get("kind") == kind and key not in fields:
            raise ValueError(f"kind '{kind}' needs {key}")
    for key in fields.keys() & BY_ROW:
        values = np.asarray(fields[key])
        if values.shape[: 1 if key == "other_clusters" else None] != fields["y"].shape:
            raise ValueError(f"{key} needs one value per row")
        if key == "other_clusters":
            fields[key] = np.column_stack([*map(_codes, values.reshape(len(values), -1).T)])
        elif key in ("clusters", "strata"):
            fields[key] = _codes(values)
        else:
            fields[key] = values.astype(bool if key in ("event", "competing") else float)


def _codes(labels: Any) -> Any:
    return np.unique(labels, return_inverse=True)[1]


def _true_values(given: Any) -> dict[str, float]:
    if not hasattr(given, "items"):
        raise ValueError("true_values must give each value a name, as in {'slope': 2}")
    values = {str(name): np.asarray(each, dtype=float) for name, each in given.items()}
    for name, value in values.items():
        if value.size != 1 or not np.isfinite(value).all():
            raise ValueError(f"the true value of '{name}' must be one finite number")
    return {name: value.item() for name, value in values.items()}


def _mask(truth: Any, names: tuple[str, ...], first: int) -> Bools:
    """Read p booleans, or the names or positions of the true columns."""
    p = len(names)
    if (
        np.shape(truth) == (p,)
        and np.asarray(truth).dtype.kind in "iuf"
        and np.isin(truth, (0, 1)).all()
    ):
        return np.asarray(truth, dtype=bool)
    try:
        return np.isin(np.arange(p), positions(truth, names, first))
    except ValueError as error:
        raise ValueError(f"truth: {error}") from None
